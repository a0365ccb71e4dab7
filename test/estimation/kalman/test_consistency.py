"""The whole 6×6 covariance against the errors of attitude and rate: their normalised square, the NEES."""

import numpy as np
import pytest
from best_estimates import filtered, simulated, smoothed
from made_runs import wandering
from scipy.stats import chi2
from shipped import scenario

from single_dir_estimator.model.move import MOTIONS
from single_dir_estimator.simulation.run import simulate

RUNS = 100
_SENSOR = {"bound": 1e-7, "noise": 1e-3}
# For each motion, a scenario whose only errors are white, so that the covariance should be exact.
WHITE = {
    "dynamics": ("one_star", {"sensor.star": _SENSOR, "body.torque_bound": 0.0}),
    "held": ("one_star", {"sensor.star": _SENSOR}),
    "both": (
        "one_star",
        {"model": "both", "sensor.star": _SENSOR, "body.torque_bound": 0.0, "simulation.gyro.period": 2.0}
        | {"gyro": {"bound": 1e-8, "noise": 1e-4, "bias_bound": 0.0}},
    ),
    "gyro": (
        "gyro",
        {"gyro": {"bound": 1e-8, "noise": 1e-3, "acceleration_bound": 1e-3}}
        | {f"sensor.{name}": _SENSOR for name in ("sun", "mag")}
        | {f"simulation.sensor.{name}.outlier_share": 0.0 for name in ("sun", "mag")},
    ),
}


def second_moments(whitened):
    """The eigenvalues of the whitened errors' mean square, which are near 1 if every entry of P is right."""
    return np.linalg.eigvalsh(whitened.T @ whitened / len(whitened))


@pytest.mark.parametrize("model", [*MOTIONS, "both"])
def test_under_white_noise_the_nees_has_its_chi_square_distribution(model):
    name, changes = WHITE[model]
    drawn = scenario(name, changes | {"simulation.duration": 40.0})
    runs = [simulate(drawn, seed) for seed in range(RUNS)]
    if model == "held":
        runs = [wandering(run, seed, 0.05, _SENSOR["noise"]) for seed, run in enumerate(runs)]
    whitened = np.array([filtered(run).whitened[-1] for run in runs])
    low, high = chi2.interval(0.999, 6 * RUNS)  # It leaves each sigma a tenth either way.
    assert low < np.sum(whitened**2) < high
    # A held body's rate is its frame's, and P does not say how that error goes with the attitude's.
    for part in np.hsplit(whitened, 2 if model == "held" else 1):
        assert np.all(np.abs(second_moments(part) - 1.0) < 3.0 * np.sqrt(part.shape[1] / RUNS))


@pytest.mark.parametrize("estimate", [filtered, smoothed])
@pytest.mark.parametrize("variant", ["", "_mag_only", "_wheels", "_detumble", "_gyro"])
def test_on_a_real_satellite_no_direction_of_the_state_is_much_overclaimed(variant, estimate):
    """Bounded errors are slow, and lie at 0.8 of their bounds. So the covariance is only about right."""
    runs = (simulated(f"cubesat_real{variant}", seed, duration=2400.0) for seed in range(3))
    whitened = np.concatenate([estimate(run).whitened[-500:] for run in runs])
    assert 2.5 < np.mean(np.sum(whitened**2, axis=1)) < 8.0
    assert second_moments(whitened).max() < 2.5
