"""The ellipsoid alone on a real satellite's terms, with sensors fine enough for it to hold them."""

import numpy as np
import pytest
from shipped import scenario

from single_dir_estimator import Estimator, InputError, Parameters
from single_dir_estimator.estimation import estimator as estimators
from single_dir_estimator.estimation.guaranteed.filter import GuaranteedFilter
from single_dir_estimator.estimation.guaranteed.search import branching
from single_dir_estimator.estimation.records import LOST
from single_dir_estimator.model.events import EVENT
from single_dir_estimator.simulation.assessment import assess
from single_dir_estimator.simulation.run import simulate

FINE = {f"sensor.mag.{key}": 0.0 for key in ("bias_bound", "scale_bound", "field_bound", "field_noise")}
FINE |= {
    "simulation.vary": False,
    "sensor.sun.noise": 0.0,
    "sensor.sun.bound": 3e-4,
    "sensor.mag.bound": 3e-4,
    "orbit.position_bound": 0.0,
}


class _Alone(GuaranteedFilter):
    def calibration(self, _=None):
        return super().calibration()


@pytest.fixture(autouse=True)
def _ellipsoid_alone(monkeypatch):
    monkeypatch.setattr(estimators, "_filter_class", lambda _: _Alone)


def followed(run, changes=None):
    estimator = run.estimator(changes)
    found = assess(run.truth, estimator.process(*run.rows()))
    assert not found.escaped.any()
    assert set(found.status) <= {"acquiring", "tracking"}
    return found, estimator


@pytest.mark.parametrize(
    ("name", "inertia"),
    [("cubesat_real", 0.003), ("cubesat_real_wheels", 0.05), ("cubesat_real_detumble", 0.002)],
)
def test_a_satellite_is_acquired_with_its_inertia_and_dipole_unknown(name, inertia):
    changes = FINE | {"simulation.duration": 40.0, "body.inertia_scale_bound": inertia}
    found, _ = followed(simulate(scenario(name, changes), 1))
    assert np.degrees(np.median(found.bound[-12:])) < 1.0


def test_the_window_proves_the_dipole_and_pays_less_for_it_than_for_a_torque():
    changes = FINE | {"simulation.duration": 900.0, "body.inertia_scale_bound": 0.0, "tightening.effort": 0.5}
    run = simulate(scenario("cubesat_real_wheels", changes), 1)
    found, estimator = followed(run)
    center, bound = estimator.calibration["body.dipole"], estimator.calibration["body.dipole_bound"]
    assert np.linalg.norm(center - run.constants["body.dipole"]) <= bound < 0.025
    as_torque, _ = followed(run, {"body.dipole_bound": 0.0, "body.torque_bound": 2e-7 + 0.05 * 5e-5})
    assert np.median(found.rate_bound[-200:]) < 0.7 * np.median(as_torque.rate_bound[-200:])


def test_searches_that_cannot_succeed_spend_only_what_the_data_has_earned(monkeypatch):
    spent, added = [], branching.Search.added

    def counted(*arguments, **options):
        spent.append((outcome := added(*arguments, **options)).steps)
        return outcome

    monkeypatch.setattr(branching.Search, "added", counted)
    run = simulate(scenario("one_star", {"simulation.duration": 600.0}), 1)
    found, _ = followed(run, {"acquisition.max_cells": 200, "initial.rate_bound": 3.0})
    assert set(found.bound) == {np.pi}
    assert 10_000 < sum(spent) < 22_000


def test_a_steady_spin_that_is_sampled_slowly_can_say_so():
    values = {"model": "gyro", "gyro.bound": 1e-3, "gyro.bias_bound": 1e-3, "gyro.acceleration_bound": 1e-4}
    values |= {"sensors": ["sun"], "sensor.sun.bound": 0.01, "initial.attitude_bound": 0.01}
    bounds = []
    for coupling in (1.0, 0.01):
        estimator = Estimator(values | {"gyro.coupling_bound": coupling})
        for time in range(9):
            estimator.add_rate(time, [0.0, 0.0, 1.0])
        bounds.append(estimator.estimate().attitude_bound)
    assert bounds[0] == np.pi
    assert 0.04 < bounds[1] < 0.15


def test_two_bounds_on_the_inertia_must_leave_every_moment_above_zero():
    values = {"body.inertia": [1, 2, 2], "body.inertia_tolerance": 0.3, "body.inertia_scale_bound": 0.5}
    with pytest.raises(InputError, match="together allow a moment of zero"):
        Estimator(values | {"sensors": ["sun"], "sensor.sun.bound": 0.01})


def test_searches_that_reach_their_caps_do_not_report_lost_for_ever():
    values = {"body.inertia": [1, 1.5, 2], "sensors": ["star"], "sensor.star.bound": 1e-3}
    core = GuaranteedFilter(Parameters(values | {"acquisition.max_cells": 1}), None, 0, 0.0)
    core.lose()
    core.lose()
    events = np.zeros(300, EVENT)
    events["time"], events["bound"] = 100.0 * np.arange(300), 1e-3
    events["vector"] = events["reference"] = np.tile(np.eye(3), (100, 1))
    assert np.count_nonzero(core.process(events)["status"] == LOST) == 2
