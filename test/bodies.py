"""Random bodies, and their true motion by SciPy's DOP853, for many states at once."""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from sets import unit_vectors

from single_dir_estimator import Parameters, Potential
from single_dir_estimator.compiling.arrays import new
from single_dir_estimator.estimation.guaranteed.flow.records import SEGMENT
from single_dir_estimator.estimation.guaranteed.model import Model
from single_dir_estimator.estimation.guaranteed.tracking.tracker import Tracker
from single_dir_estimator.geometry.linear import hat
from single_dir_estimator.geometry.vectors import ZERO
from single_dir_estimator.model.motion.body_bounds import TRACELESS
from single_dir_estimator.model.motion.callback import Callback
from single_dir_estimator.model.surroundings import NO_ROWS, ORBIT_ROW

# A "satellite" has a dipole, magnetorquers and an orbit's table, all at the scale of the others.
KINDS = ("none", "gravity_gradient", "pendulum", "supplied", "satellite", "wheels")
DOWN = np.array([0.0, 0.0, -9.80665])
SEGMENT_END = 20.0


@dataclass
class Sample:
    """`tracker` is what the estimator is told. The truth has each error on its bound's edge."""

    kind: str
    values: dict
    tracker: Tracker
    inertia: np.ndarray
    rigid_inertia: np.ndarray  # without the share of `inertia_tolerance`
    disturbance: np.ndarray
    arm: np.ndarray
    way: np.ndarray  # of the errors of the inputs and of the field
    segment: np.record
    rows: np.ndarray = field(default_factory=lambda: NO_ROWS)
    dipole: np.ndarray = field(default_factory=lambda: np.zeros(3))

    @property
    def body(self):
        return self.tracker.model.body

    @property
    def constants(self):
        """The true values, as guaranteed/flow/constants.py defines them."""
        moments, axes = np.linalg.eigh(self.body.inertia)
        whiten = axes / np.sqrt(moments) @ axes.T
        relative = whiten @ self.rigid_inertia @ whiten
        scale = 3.0 / np.trace(relative)
        return np.r_[scale * self.dipole, np.tensordot(TRACELESS, scale * relative), scale]

    def _tabled(self, name, time):
        return np.array([np.interp(time, self.rows["time"], column) for column in self.rows[name].T])

    def torque(self, time, attitudes):
        if self.kind == "gravity_gradient":
            n = self.values["potential.orbit_rate"]
            outward = attitudes.inv().apply([np.cos(n * (time - 3.0)), np.sin(n * (time - 3.0)), 0.0])
            return 3.0 * n * n * np.cross(outward, outward @ self.inertia)
        if self.kind == "satellite":
            tide = attitudes.inv().apply(self._tabled("tide", time))
            magnetic = attitudes.inv().apply(
                self._tabled("field", time) + self.rows["field_error"][0] * self.way
            )
            command = (
                self.segment.dipole + self.body.command_error * np.linalg.norm(self.segment.dipole) * self.way
            )
            return np.cross(tide, tide @ self.inertia) + np.cross(self.dipole + command, magnetic)
        return (
            np.cross(self.arm, attitudes.inv().apply(DOWN)) if self.kind in ("pendulum", "supplied") else 0.0
        )

    def move(self, attitudes, rates, start, end):
        """The rates are a cell's: J⁻¹ times the total momentum less the wheels' declared line."""
        inverse, segment = np.linalg.inv(self.inertia), self.segment

        def line(time):
            return segment.momentum + (time - segment.time) * segment.momentum_rate

        def slope(time, flat):
            q, total = np.split(flat.reshape(-1, 7), [4], axis=1)
            rate = (total - line(time) - segment.momentum_error * self.way) @ inverse
            moment = np.cross(total, rate) + self.torque(time, Rotation.from_quat(q))
            turning = np.c_[q[:, 3:] * rate + np.cross(q[:, :3], rate), -np.sum(q[:, :3] * rate, axis=1)]
            return np.c_[0.5 * turning, moment + self.disturbance + segment.torque].ravel()

        first = np.c_[np.atleast_2d(attitudes.as_quat()), np.atleast_2d(rates) @ self.inertia + line(start)]
        path = solve_ivp(slope, (start, end), first.ravel(), "DOP853", rtol=3e-14, atol=1e-15)
        last = path.y[:, -1].reshape(-1, 7)
        return Rotation.from_quat(last[:, :4]), (last[:, 4:] - line(end)) @ inverse


def _edge_matrix(random):
    """Symmetric, with eigenvalues of ±1."""
    axes = Rotation.random(random_state=random).as_matrix()
    return axes * random.choice([-1.0, 1.0], 3) @ axes.T


def _put_in_orbit(random, truth, error, share):
    """Give a sample an orbit's table, a dipole whose error is `share` of it, and a command."""
    body, rows = truth.tracker.model.record[0].body, np.zeros(8, ORBIT_ROW)
    rows["time"], rows["field_error"] = 4.0 * np.arange(8), error
    rows["tide"], rows["field"] = 0.7 * unit_vectors(random, 8), unit_vectors(random, 8)
    given, truth.segment.dipole = 0.3 * body.least * unit_vectors(random, 2)
    truth.rows, truth.dipole = rows, given + share * 0.3 * body.least * unit_vectors(random, 1)[0]
    body.tide, body.field, body.dipole, body.command_error = 0.7, 1.0, np.linalg.norm(truth.dipole), error
    body.depth = 0.5 * 0.49 * (body.true_greatest - body.true_least) + 2.0 * body.dipole
    body.power, truth.tracker.model.body = 0.5 * body.depth, body
    balls = truth.tracker.track.balls
    balls.values[:3] = given
    balls.radii[0] = np.linalg.norm(truth.constants[:3] - given) + 1e-12


def sample(random, kind, torque_bound=0.0, tolerance=0.0, scale_bound=0.0, input_error=0.0):
    """A body that turns at about 1 rad/s in its potential."""
    spreads = [(1, 1, 1), (1, 1, 0.2), (1, 0.05, 0.03), (1, 0.4, 0), random.random(3) + 0.1]
    spread, axes = spreads[random.integers(5)], Rotation.random(random_state=random).as_matrix()
    moments = np.sum(spread) - np.array(spread, float)
    inertia, root = axes * moments @ axes.T, axes * np.sqrt(moments) @ axes.T
    arm, way = 0.05 * moments.min() * unit_vectors(random, 1)[0], unit_vectors(random, 1)[0]
    tolerance *= moments.min() / moments.max()
    values = {"body.inertia": inertia.ravel().tolist(), "sensors": ["any"], "sensor.any.bound": 0.01}
    values |= {"body.torque_bound": torque_bound * moments.min(), "body.inertia_tolerance": tolerance}
    values |= {"body.inertia_scale_bound": scale_bound}
    segment, callback = (
        new(SEGMENT, time=SEGMENT_END)[0],
        Callback(hanging(arm)) if kind == "supplied" else None,
    )
    if kind == "gravity_gradient":
        values |= {
            "potential.type": kind,
            "potential.orbit_rate": random.uniform(0.1, 1.0),
            "potential.epoch": 3,
        }
        values |= {"potential.orbit_normal": [0, 0, 1], "potential.orbit_radial": [1, 0, 0]}
    elif kind == "pendulum":
        values |= {"potential.type": kind, "potential.mass": 1.0, "potential.center_of_mass": arm.tolist()}
    elif kind == "wheels":
        values |= {"wheels.bound": input_error * moments.min(), "wheels.torque_bound": 1.0}
        segment.momentum, segment.momentum_rate = moments.min() * unit_vectors(random, 2) * [[1.0], [0.1]]
        segment.momentum_error = values["wheels.bound"]

    parameters = Parameters(values)
    tracker = Tracker(Model(parameters, callback, 0, 0.0), parameters, 0.0)
    tracker.forget(ZERO, np.inf)
    tracker.callback = callback  # which must live as long as the model
    rigid = inertia + scale_bound * root @ _edge_matrix(random) @ root
    true = rigid + tolerance * moments.max() * _edge_matrix(random)
    disturbance = values["body.torque_bound"] * unit_vectors(random, 1)[0]
    truth = Sample(kind, values, tracker, true, rigid, disturbance, arm, way, segment)
    if kind == "satellite":
        _put_in_orbit(random, truth, input_error, 10.0 * scale_bound)
    return truth


def hanging(arm):
    """A pendulum of 1 kg, as a user would write it."""
    lever = np.array(hat(arm))
    return Potential(
        lambda r: lever @ r.T @ DOWN, lambda r: lever @ hat(r.T @ DOWN), np.linalg.norm(arm) * 9.80665
    )
