"""Whether a sun sensor is silent while the satellite is in sunlight."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats, Records
from ...environment import sun
from ...environment.orbit import Orbit, orbit_of
from ...parameters import Parameters
from ...parameters.clock import track_slack, utc_origin
from ...parameters.orbit import is_logged

_LONGEST = 600.0  # s of sunlight. For less, the sun may only be outside the sensor's view.
_WAITS = 10.0  # of the sensor's usual ones
_GAP = 120.0  # s with no input at all, which count for nothing
_LONGEST_ECLIPSE = 5000.0  # s


def is_sunlit(parameters: Parameters, orbit: Orbit, time_origin: int, times: Floats) -> NDArray[np.bool_]:
    """Whether the satellite is surely out of the shadow."""
    margin = sun.PENUMBRA + orbit.position_error + orbit.greatest_speed * track_slack(parameters)
    toward_sun = sun.direction(utc_origin(parameters, time_origin) + times)
    return np.asarray(sun.clearance(orbit.position(times).T, toward_sun) > margin)


def is_in_the_dark(parameters: Parameters, name: str, time_origin: int, first: float, last: float) -> bool:
    """Whether a sensor is of the sun, and may have had none to see between these times."""
    if parameters.get(f"sensor.{name}.reference_model") != "sun" or not last - first < _LONGEST_ECLIPSE:
        return False
    if is_logged(parameters) and not parameters["orbit.positions"]:
        return False  # The log has not yet given the orbit.
    orbit, times = orbit_of(parameters, time_origin), np.linspace(first, last, int(last - first) // 30 + 2)
    return orbit is not None and not is_sunlit(parameters, orbit, time_origin, times).any()


def causes(
    parameters: Parameters, orbit: Orbit, time_origin: int, pages: Sequence[Records], said: str, off: set[str]
) -> Iterator[str]:
    """Name the longest silence of each, unless it was off or something has been said of its samples."""
    times, sources = (np.concatenate([page[field] for page in pages]) for field in ("time", "source"))
    for source, name in enumerate(parameters["sensors"]):
        is_excused = name in off or f" {name} " in said
        if parameters[f"sensor.{name}.reference_model"] != "sun" or is_excused or len(times) < 2:
            continue
        own = np.flatnonzero(sources == source)
        edges = np.r_[0, own, len(times) - 1]
        longest = max(_LONGEST, _WAITS * np.median(np.diff(times[own])) if len(own) > 1 else 0.0)
        silences = []
        for k in np.flatnonzero(np.diff(times[edges]) > longest):
            heard = times[edges[k] : edges[k + 1] + 1]
            heard = heard[np.diff(heard // 10.0, prepend=-np.inf) > 0.0]
            is_lit, waits = is_sunlit(parameters, orbit, time_origin, heard), np.diff(heard)
            silences.append((waits[is_lit[1:] & is_lit[:-1] & (waits < _GAP)].sum(), heard[0]))
        if silences and (silence := max(silences))[0] > longest:
            yield (
                f"{name} was silent for {silence[0]:.0f} s of sunlight, after the stamp "
                f"{time_origin + silence[1]:.0f}: check its topic or columns, and whether it can see the sun"
            )
