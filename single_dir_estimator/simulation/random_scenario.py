"""Short scenarios drawn over everything that the guarantee covers."""

import numpy as np

from .problems import extreme, ordinary, recovery, satellite, telemetry
from .problems.parts import Values, sometimes
from .scenarios import Scenario

# The narrow ones are the ordinary problems alone, with bounded errors and inputs that all arrive in order.
NAMES = ("random", "random_narrow")

_FAMILIES = {ordinary: 0.2, extreme: 0.4, recovery: 0.1, satellite: 0.3}
_TELEMETRY = 0.4  # the share of the satellites
_START = 1000  # s: a stamp for problems that have no date, since a stamp of 0 reads as unset


def random_scenario(seed: int, name: str = NAMES[0]) -> Scenario:
    """Draw a body, what acts on it, its sensors and its start. Simulate it with the same seed."""
    if name == "random_narrow":
        values, potential = ordinary.draw(np.random.default_rng(seed))
        return Scenario(values | {"simulation.seed": seed}, potential)
    random, potential = np.random.default_rng([seed, 1]), None
    family = list(_FAMILIES)[random.choice(len(_FAMILIES), p=list(_FAMILIES.values()))]
    if family is satellite and np.random.default_rng([seed, 2]).random() < _TELEMETRY:
        values = telemetry.draw(random)
    elif family is ordinary:
        values, potential = ordinary.draw(random)
        values.setdefault("acquisition.max_cells", 3000)
        values |= ordinary.further_errors(random, values, potential)
    else:
        values = family.draw(random)
    if family is not recovery:  # Its burst must reach the estimator whole.
        values |= _mishaps(random, values)
    return Scenario(values | {"simulation.seed": seed}, potential)


def _mishaps(random: np.random.Generator, values: Values) -> Values:
    """Spoil some samples, reorder some, and leave the start to the first input, which is dropped."""
    interval = values[f"simulation.sensor.{values['sensors'][0]}.period"]
    max_lag = random.uniform(0.5, 3.0) * interval
    mishaps = sometimes(random, 0.2, {"simulation.spoiled_share": random.uniform(0.05, 0.3)})
    late = {"max_lag": max_lag, "simulation.delay": random.uniform(0.3, 1.2) * max_lag}
    unknown_start = {"initial.time": None, "simulation.start": values["initial.time"] or _START}
    return mishaps | sometimes(random, 0.15, late) | sometimes(random, 0.15, unknown_start)
