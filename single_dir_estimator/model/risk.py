"""How `risk` is shared among samples, and how far white noise reaches at a given chance.

A chance p is carried as its level, −ln p. docs/floor.md derives all of this.
"""

import math

from ..compiling.arrays import Record, record
from ..compiling.jit import formula
from ..parameters import Parameters

HOUR = 3600.0
LONGEST_WAIT = 60.0  # s. A sample earns chance for the time since the last one, up to this.
CLAIMS = 3  # that a sample's chance is divided among: on its angle, on its vector, and on sums that it ends
# A magnetometer that is calibrated claims sums of other sensors' noise, even if it has none of its own.
_SPENDING = ("noise", "field_noise", "reading_noise", "bias_bound", "bias_drift_bound", "scale_bound")

# One noisy source's share of the risk.
BUDGET = record(
    chance_per_second=float,  # for each claim
    time=float,  # of the last sample
    wait=float,  # between the last two stamps
    count=float,  # of the samples at the last stamp
)


def new_budget(parameters: Parameters) -> tuple[float, ...]:
    """A BUDGET whose samples in any hour spend at most an equal share of the risk."""
    spends = [any(parameters[f"sensor.{name}.{key}"] for key in _SPENDING) for name in parameters["sensors"]]
    sources = max(sum(spends) + bool(parameters["gyro.noise"]), 1)
    return parameters["risk"] / (sources * CLAIMS * (HOUR + LONGEST_WAIT)), -math.inf, 0.0, 0.0


@formula
def spend(budget: Record, time: float) -> float:
    """Return the level of each claim on a sample. The j-th at a stamp gets 1 / j(j + 1) of that stamp's."""
    if time > budget.time:
        budget.wait = min(time - budget.time, LONGEST_WAIT)
        budget.time, budget.count = time, 0.0
    budget.count += 1.0
    share = budget.wait / (budget.count * (budget.count + 1.0))
    return -math.log(max(budget.chance_per_second, 1e-300)) - math.log(max(share, 1e-300))


@formula
def reach_in_plane(level: float) -> float:
    """The k for which a standard Gaussian in two dimensions is longer with the chance exp(−k²/2)."""
    return math.sqrt(2.0 * level)


@formula
def reach_in_space(level: float) -> float:
    """The same in three, for any sum of Gaussian terms: the chance is below (k²/3)^(3/2) exp((3 − k²)/2)."""
    most = 3.0 + 2.0 * (level + math.sqrt(3.0 * level))  # Laurent and Massart's k², which is above that one
    return math.sqrt(3.0 + 2.0 * level + 3.0 * math.log(most / 3.0))


@formula
def reach_of_run(level: float, count: float) -> float:
    """The same for the sum over the last n intervals, which gets 1 / n(n + 1) of a sample's claim."""
    return reach_in_space(level + math.log(count * (count + 1.0)))


@formula
def suspected(suspicion: float, is_outlier: bool) -> float:
    """A sensor's count toward `outliers.lost_after`: up by 1 for a rejection, down by ½ for a sample used."""
    return suspicion + 1.0 if is_outlier else max(suspicion - 0.5, 0.0)
