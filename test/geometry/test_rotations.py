import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from single_dir_estimator.geometry import rotations

AXIS = np.array([2.0, -3.0, 6.0]) / 7.0
ANGLES = [0.0, 1e-20, 1e-9, 0.3, 2.0, np.pi - 1e-6]


def same_rotation(quaternion, rotation):
    unit = abs(np.linalg.norm(quaternion) - 1.0) < 1e-15
    return unit and (Rotation.from_quat(quaternion).inv() * rotation).magnitude() < 1e-14


@pytest.mark.parametrize("seed", range(10))
def test_the_group_against_scipy(seed):
    random = np.random.default_rng(seed)
    first, second = (Rotation.from_quat(random.normal(size=4)) for _ in range(2))
    p, q = rotations.quaternion(first.as_quat()), rotations.quaternion([9, *second.as_quat()], 1)
    a = random.normal(size=3)
    assert same_rotation(rotations.compose(p, q), first * second)
    assert same_rotation(rotations.conjugate(p), first.inv())
    np.testing.assert_allclose(rotations.rotate(p, a), first.apply(a), atol=1e-14)
    np.testing.assert_allclose(rotations.to_matrix(p), first.as_matrix(), atol=1e-14)
    assert rotations.distance(p, q) == pytest.approx((first.inv() * second).magnitude())


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_rotation_vector(angle, sign):
    rotation = Rotation.from_rotvec(angle * AXIS)
    assert same_rotation(rotations.exp(angle * AXIS), rotation)
    np.testing.assert_allclose(rotations.log(sign * rotation.as_quat()), angle * AXIS, rtol=1e-14)


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_gibbs_vector(angle, sign):
    rotation, length = Rotation.from_rotvec(angle * AXIS), 2.0 * np.tan(angle / 2.0)
    assert same_rotation(rotations.from_gibbs(length * AXIS), rotation)
    np.testing.assert_allclose(rotations.to_gibbs(sign * rotation.as_quat()), length * AXIS, rtol=1e-9)
    assert rotations.gibbs_angle(length) == pytest.approx(angle, rel=1e-14)


def test_a_half_turn_is_finite_in_both_charts():
    half = (*AXIS, 0.0)
    np.testing.assert_allclose(rotations.log(half), np.pi * AXIS)
    assert same_rotation(rotations.from_gibbs(rotations.to_gibbs(half)), Rotation.from_quat(half))


@pytest.mark.parametrize("angle", [*ANGLES, np.pi - 3e-8, np.pi - 1e-9, np.pi])
def test_aligning_is_the_shortest_turn(angle):
    target = Rotation.from_rotvec(angle * np.array([3.0, 2.0, 0.0]) / np.sqrt(13.0)).apply(AXIS)
    found = Rotation.from_quat(rotations.aligning(AXIS, target))
    tolerance = 1e-14 if angle < 3 else 2e-8
    np.testing.assert_allclose(found.apply(AXIS), target, atol=tolerance, rtol=0)
    assert found.magnitude() == pytest.approx(angle, abs=tolerance)
