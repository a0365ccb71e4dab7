"""Made-up TLEs of low orbits."""

import math
from datetime import datetime, timezone

import numpy as np

from ...parameters.element_sets import checksum

_DATES = (1_577_836_800, 1_890_000_000)  # from 2020 to late in 2029, where IGRF-14 ends
_REVOLUTIONS = (14.85, 15.5)  # a day: from 620 km up to 420 km
_SUN_SYNCHRONOUS, _SPACE_STATION = 97.5, 51.6  # deg


def random_start(random: np.random.Generator) -> int:
    """Draw a Unix stamp."""
    return int(random.integers(*_DATES))


def random_tle(random: np.random.Generator, epoch: float) -> list[str]:
    """Draw an orbit such as CubeSats are launched to, and a place on it at this Unix stamp."""
    inclination = random.choice(
        [_SUN_SYNCHRONOUS, _SPACE_STATION, random.uniform(30.0, 100.0)], p=[0.5, 0.25, 0.25]
    )
    node, perigee, anomaly = random.uniform(0.0, 360.0, 3)
    date = datetime.fromtimestamp(epoch, timezone.utc)
    day = date.timetuple().tm_yday + math.fmod(epoch, 86400.0) / 86400.0
    lines = (
        f"1 99999U          {date:%y}{day:012.8f}  .00000000  00000-0  20000-3 0    0",
        f"2 99999 {inclination:8.4f} {node:8.4f} {random.integers(50_000):07d} {perigee:8.4f} {anomaly:8.4f} "
        f"{random.uniform(*_REVOLUTIONS):11.8f}    0",
    )
    return [f"{line}{checksum(line)}" for line in lines]
