"""Random bodies, and their true motion by SciPy's DOP853, for many states at once."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from sets import unit_vectors

from single_dir_estimator import Parameters, Potential
from single_dir_estimator.geometry.linear import hat
from single_dir_estimator.models.body import make_body
from single_dir_estimator.models.callback import Callback

KINDS = ("none", "gravity_gradient", "pendulum", "supplied")
DOWN = np.array([0.0, 0.0, -9.80665])


@dataclass
class Sample:
    """`body` is what the estimator is told. The truth has an inertia and a torque on their bounds' edges."""

    kind: str
    values: dict
    callback: Callback | None
    body: tuple
    inertia: np.ndarray
    disturbance: np.ndarray
    arm: np.ndarray

    def torque(self, time, attitudes):
        if self.kind == "gravity_gradient":
            n = self.values["potential.orbit_rate"]
            outward = attitudes.inv().apply([np.cos(n * (time - 3.0)), np.sin(n * (time - 3.0)), 0.0])
            return 3.0 * n * n * np.cross(outward, outward @ self.inertia)
        return np.cross(self.arm, attitudes.inv().apply(DOWN)) if self.kind != "none" else 0.0

    def move(self, attitudes, rates, start, end, control=(0.0, 0.0, 0.0)):
        inverse = np.linalg.inv(self.inertia)

        def slope(time, flat):
            q, rate = np.split(flat.reshape(-1, 7), [4], axis=1)
            moment = np.cross(rate @ self.inertia, rate) + self.torque(time, Rotation.from_quat(q))
            turning = np.c_[q[:, 3:] * rate + np.cross(q[:, :3], rate), -np.sum(q[:, :3] * rate, axis=1)]
            return np.c_[0.5 * turning, (moment + self.disturbance + control) @ inverse].ravel()

        first = np.c_[np.atleast_2d(attitudes.as_quat()), np.atleast_2d(rates)].ravel()
        last = solve_ivp(slope, (start, end), first, "DOP853", rtol=3e-14, atol=1e-15).y[:, -1].reshape(-1, 7)
        return Rotation.from_quat(last[:, :4]), last[:, 4:]


def sample(random, kind, torque_bound=0.0, tolerance=0.0):
    """A body that turns at about 1 rad/s in its potential."""
    spread = [(1, 1, 1), (1, 1, 0.2), (1, 0.05, 0.03), (1, 0.4, 0), random.random(3) + 0.1][
        random.integers(5)
    ]
    moments, axes = np.sum(spread) - np.array(spread, float), Rotation.random(random_state=random).as_matrix()
    inertia, arm = axes * moments @ axes.T, 0.05 * moments.min() * unit_vectors(random, 1)[0]
    tolerance *= moments.min() / moments.max()
    values = {"body.inertia": inertia.ravel().tolist(), "sensors": ["any"], "sensor.any.bound": 0.01}
    values |= {"body.torque_bound": torque_bound * moments.min(), "body.inertia_tolerance": tolerance}
    callback = None
    if kind == "gravity_gradient":
        values |= {
            "potential.type": kind,
            "potential.orbit_rate": random.uniform(0.1, 1.0),
            "potential.epoch": 3,
        }
        values |= {"potential.orbit_normal": [0, 0, 1], "potential.orbit_radial": [1, 0, 0]}
    elif kind == "pendulum":
        values |= {"potential.type": kind, "potential.mass": 1.0, "potential.center_of_mass": arm.tolist()}
    elif kind == "supplied":
        callback = Callback(hanging(arm))
    error = Rotation.random(random_state=random).as_matrix()
    error = tolerance * moments.max() * (error * random.choice([-1.0, 1.0], 3)) @ error.T
    disturbance = values["body.torque_bound"] * unit_vectors(random, 1)[0]
    body = make_body(Parameters(values), callback, 0)
    return Sample(kind, values, callback, body, inertia + error, disturbance, arm)


def hanging(arm):
    """A pendulum of 1 kg, as a user would write it."""
    lever = np.array(hat(arm))
    return Potential(
        lambda r: lever @ r.T @ DOWN, lambda r: lever @ hat(r.T @ DOWN), np.linalg.norm(arm) * 9.80665
    )
