"""Enclosures of linear constraints, against linear programs and solutions on the constraints' edges."""

import numpy as np
import pytest
from scipy.optimize import linprog

from single_dir_estimator.estimation.guaranteed.enclosure import (
    BallConstraints,
    enclosed,
    is_empty,
    robust_residuals,
    stacked,
)


def slabs(random, matrix, depth):
    """Constraints, and a solution whose residuals are all this large."""
    solution = random.uniform(-1.0, 1.0, matrix.shape[1])
    values = matrix @ solution + depth * random.choice([-1.0, 1.0], len(matrix))
    return stacked((matrix[:, None], values[:, None])), solution


def greatest(constraints, goal, bounds):
    matrix, values, _ = constraints
    return -linprog(-goal, np.r_[matrix, -matrix], np.r_[1.0 + values, 1.0 - values], bounds=bounds).fun


@pytest.mark.parametrize("seed", range(4))
def test_the_ellipsoid_holds_the_linear_programs_extremes_and_is_near_them(seed):
    random = np.random.default_rng(seed)
    constraints, _ = slabs(random, 5.0 * random.normal(size=(60, 6)), 0.0)
    goal = random.normal(size=(1, 6))
    found, exact = enclosed(constraints, 10.0, goal, 30), greatest(constraints, goal[0], (None, None))
    middle = float(goal[0] @ found.center)
    assert exact - middle <= found.reach(goal) <= 1.1 * (exact - middle)


@pytest.mark.parametrize("decades", [0, 6, 12, 16])
def test_no_conditioning_makes_the_ellipsoid_wrong(decades):
    random = np.random.default_rng(decades)
    for _ in range(20):
        mixing = np.linalg.qr(random.normal(size=(5, 5)))[0] * np.logspace(0, decades, 5)
        constraints, solution = slabs(random, random.normal(size=(12, 5)) @ mixing.T, 1.0)
        goal = random.normal(size=(1, 5))
        found = enclosed(constraints, 3.0, goal, 12)
        assert abs(goal[0] @ (solution - found.center)) <= found.reach(goal)


@pytest.mark.parametrize("seed", range(4))
def test_multipliers_bound_the_linear_program_closely(seed):
    random = np.random.default_rng(seed)
    constraints, solution = slabs(random, 3.0 * random.normal(size=(10, 14)), 0.7)
    goal, in_balls = random.normal(size=14), BallConstraints(constraints, np.arange(14))
    high, low = greatest(constraints, goal, (-1, 1)), -greatest(constraints, -goal, (-1, 1))
    assert high <= in_balls.greatest(goal, 60) <= high + 0.03 * (high - low)
    assert high <= in_balls.greatest(goal, 1)
    found = in_balls.enclosed(np.eye(3, 14), 10)
    offset = solution[:3] - found.center
    assert offset @ np.linalg.solve(found.shape, offset) <= 1.0


def test_an_outlier_is_found_and_proves_that_there_is_no_solution():
    random = np.random.default_rng(0)
    constraints, _ = slabs(random, random.normal(size=(40, 3)), 0.999)
    assert not is_empty(constraints)
    constraints, _ = slabs(random, random.normal(size=(40, 3)), 0.3)
    constraints.values[7] += 30.0
    assert is_empty(constraints)
    assert np.flatnonzero(robust_residuals(constraints) > 1.0).tolist() == [7]
