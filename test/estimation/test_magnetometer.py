"""A magnetometer's proven direction, bias and scale, with each error on the edge of its bound."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from tumbler import SUN, Tumbler, angles, events, field, merged, units

from single_dir_estimator import Parameters
from single_dir_estimator.estimation.guaranteed import SetFilter
from single_dir_estimator.estimation.guaranteed.sensors.intake import Sensors
from single_dir_estimator.estimation.records import LOST, REJECTED
from single_dir_estimator.estimation.star_trackers import as_direction_sensors

MOUNT = Rotation.from_rotvec([0.4, -1.0, 2.0])
TERMS = {"bias_bound": 5e-6, "scale_bound": 0.03, "field_bound": 2e-7}


class Flight:
    """A tumbling magnetometer, and perhaps a sun sensor. `error` says where the field's error points."""

    def __init__(self, seed, error="random", duration=900.0, sun=False, chance=1e-6, **terms):
        random, self.body, self.times = (
            np.random.default_rng(seed),
            Tumbler(0.05, 0.03),
            np.arange(0, duration, 2.0),
        )
        values = {f"sensor.mag.{key}": value for key, value in (TERMS | terms).items()}
        values |= {
            "sensors": ["mag", "sun"],
            "sensor.sun.bound": 0.003,
            "sensor.mag.mount_xyzw": MOUNT.as_quat(),
        }
        self.parameters = Parameters(values | {"body.inertia": [2.0, 2.0, 3.0], "risk": chance})
        given = {
            key.rpartition(".")[2]: v for key, v in self.parameters.items() if key.startswith("sensor.mag.")
        }
        self._given_bias, self._given_stretch = given["bias"], np.eye(3) + np.reshape(given["scale"], (3, 3))

        axes, away = Rotation.random(random_state=seed).as_matrix(), 0.999 * units(random, 1)
        self.stretch = self._given_stretch + 0.999 * given["scale_bound"] * axes * [1, -1, 1] @ axes.T
        self.biases = given["bias"] + away * (
            given["bias_bound"] + given["bias_drift_bound"] * self.times[:, None]
        )
        self.truth = self.body.attitude(self.times).inv().apply(field(self.times))
        seen = MOUNT.inv().apply(self.truth)
        outward = seen / np.linalg.norm(seen, axis=1, keepdims=True)
        errors = {"random": units(random, len(seen)), "steady": away, "none": 0.0}
        errors["like a bias"] = outward * np.sign(outward[:, :1])
        errors["like a shear"] = outward * np.sign(outward[:, :1] * outward[:, 1:2])
        self.readings = seen @ self.stretch + self.biases + 0.999 * given["field_bound"] * errors[error]
        self.readings += given["field_noise"] * random.normal(size=seen.shape)
        self._sun = [self.body.directions(random, 1, self.times, SUN, 0.003)] if sun else []

    def events(self):
        corrected = MOUNT.apply((self.readings - self._given_bias) @ np.linalg.inv(self._given_stretch))
        return merged(events(0, self.times, corrected, field(self.times), 0.0), *self._sun)

    def follow(self):
        """Set each sample's `bounds`, `ratios` of error to bound and `verdicts`, and what was `learned`."""
        sensors = Sensors(self.parameters, 0, 0.0)
        found, verdicts = sensors.bounded(self.events())
        own = found["source"] == 0
        self.bounds, self.verdicts = (
            found["bound"][own],
            np.array([verdicts.get(i, 0) for i in np.flatnonzero(own)]),
        )
        self.ratios = angles(found["vector"][own], self.truth) / self.bounds
        self.learned = {key.rpartition(".")[2]: v for key, v in sensors.calibration(self.times[-1]).items()}
        return self

    def holds(self):
        scale_error = np.eye(3) + np.reshape(self.learned["scale"], (3, 3)) - self.stretch
        return (
            self.ratios.max() <= 1.0
            and np.linalg.norm(self.learned["bias"] - self.biases[-1]) <= self.learned["bias_bound"] + 1e-18
            and np.linalg.norm(scale_error, 2) <= self.learned["scale_bound"] + 1e-12
        )


@pytest.mark.parametrize("sun", [False, True])
@pytest.mark.parametrize("error", ["random", "steady", "like a bias", "like a shear"])
def test_errors_on_their_edges_stay_inside_bounds_that_shrink(error, sun):
    flight = Flight(len(error), error, sun=sun).follow()
    assert flight.holds() and not flight.verdicts.any()
    assert flight.bounds[0] > 0.2 and np.median(flight.bounds[-100:]) < 0.045
    assert flight.learned["bias_bound"] < 1.2e-6


@pytest.mark.parametrize(
    ("terms", "most"),
    [
        ({"bias_bound": 1.5e-4, "scale_bound": 0.1}, 3e-6),
        ({"bias_drift_bound": 2e-9}, 3e-6),
        ({"scale_bound": 0.0}, 1e-6),
        ({"field_bound": 1e-12}, 1e-8),
        ({"bias": [3e-5, 0.0, -1e-5], "scale": [0.2, 0.1, 0.0, 0.1, -0.2, 0.0, 0.0, 0.0, 0.1]}, 2.2e-6),
    ],
    ids=["a bias above the field", "drift", "no scale error", "exact samples", "a given calibration"],
)
def test_other_magnetometers_are_learned_too(terms, most):
    flight = Flight(3, "like a bias", **terms).follow()
    assert flight.holds() and not flight.verdicts.any()
    assert flight.learned["bias_bound"] < most


def test_a_known_bias_stays_as_given():
    flight = Flight(0, bias_bound=0.0).follow()
    assert flight.holds() and flight.learned["bias_bound"] == 0.0


def test_noise_is_averaged():
    noisy = Flight(0, "none", field_bound=0.0, field_noise=1e-7).follow()
    bounded = Flight(0, "none", field_bound=7e-7).follow()
    assert noisy.holds() and noisy.learned["bias_bound"] < 0.6 * bounded.learned["bias_bound"]


def test_the_suns_angle_shows_what_a_short_turn_does_not():
    alone, with_sun = (Flight(0, duration=100.0, sun=sun).follow() for sun in (False, True))
    assert with_sun.holds() and with_sun.bounds[-1] < 0.8 * alone.bounds[-1]


def test_spikes_are_rejected_or_left_out_and_spoil_no_other_sample():
    flight, spiked = Flight(0, "none", field_noise=5e-8), np.arange(5, 450, 23)
    outward = MOUNT.inv().apply(flight.truth[spiked])
    flight.readings[spiked] += 3e-6 * outward / np.linalg.norm(outward, axis=1, keepdims=True)
    flight.follow()
    assert set(flight.verdicts[spiked[-10:]]) == {REJECTED} and not np.delete(flight.verdicts, spiked).any()
    flight.ratios[spiked] = 0.0
    assert flight.holds() and flight.learned["bias_bound"] < 1.7e-6


def test_a_bias_that_jumps_is_lost_and_learned_again():
    flight = Flight(0, "none", duration=1500.0)
    jump = -1.6 * flight.biases[0]
    flight.readings[300:] += jump
    flight.biases[300:] += jump
    lost = np.flatnonzero(flight.follow().verdicts == LOST)
    assert len(lost) == 1 and 300 < lost[0] < 320
    flight.ratios[: lost[0]] = 0.0
    assert flight.holds() and flight.learned["bias_bound"] < 1e-6

    few_cells = flight.parameters.updated({"acquisition.max_cells": 200})
    rows = SetFilter(few_cells, None, 0, 0.0).process(flight.events()[: lost[0] + 2])
    assert rows["status"][lost[0]] == LOST and rows["tilt_bound"][-1] == np.pi


def test_a_bias_beyond_its_bound_is_lost_though_no_one_length_shows_it():
    flight = Flight(0, "none", scale_bound=0.1)
    flight.readings += 0.3 * flight.biases
    assert LOST in flight.follow().verdicts


def test_calls_may_be_split_anywhere_and_copies_go_their_own_way():
    flight = Flight(0, duration=200.0, sun=True, field_noise=5e-8)
    given, sensors, parts = flight.events(), Sensors(flight.parameters, 0, 0.0), []
    whole = sensors.copy().bounded(given)[0]
    for part in np.array_split(given, 61):
        sensors.copy().bounded(given[-1:])
        parts.append(sensors.bounded(part)[0])
    assert np.concatenate(parts).tobytes() == whole.tobytes()


@pytest.mark.parametrize("drift", [0.0, 1e-9])
def test_the_last_calibration_serves_the_first_samples(drift):
    flight = Flight(1, "like a bias", bias_drift_bound=drift, field_noise=2e-8)
    sensors = Sensors(flight.parameters, 0, 0.0)
    first, _ = sensors.bounded(flight.events())
    again, verdicts = sensors.rewound().bounded(flight.events())
    assert not verdicts and np.all(angles(again["vector"], flight.truth) <= again["bound"])
    assert again["bound"][:10].max() < (0.8 if drift else 0.4) * first["bound"][:10].min()


@pytest.mark.parametrize("sigmas", [1.0, 5.0])
def test_a_sums_variance_allows_for_noise_that_is_in_a_star_trackers_reference(sigmas):
    """The noise puts the boresight's reference right on the field, though the two are truly apart."""
    noise, strength, up = 0.01, 3e-5, np.array([[0.0, 0.0, 1.0]])
    values = {"sensors": ["mag", "star"], "sensor.mag": TERMS, "body.inertia": [2.0, 2.0, 3.0]}
    values |= {"sensor.star": {"boresight": up[0], "noise": noise, "roll_noise": noise}}
    sensors = Sensors(as_direction_sensors(Parameters(values)), 0, 0.0)
    seen = Rotation.from_rotvec([sigmas * noise, 0.0, 0.0]).apply(strength * up)
    for time in (0.0, 1.0):
        sensors.bounded(merged(events(0, [time], seen, strength * up, 0.0), events(1, [time], up, up, 0.0)))
    block = sensors._magnetometers["blocks"][0, 0]
    true_sigma = noise * np.linalg.norm(np.cross(up, seen))
    assert block["pairs"] == 1
    assert true_sigma <= np.sqrt(block["variance"]) < 0.1 * noise * strength
