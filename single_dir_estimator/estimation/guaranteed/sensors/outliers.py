"""Keeps the directions that the ellipsoid or the floor has rejected out of a magnetometer's calibration."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....compiling.arrays import Floats, Records


class Outliers(NamedTuple):
    """The stamps at which a magnetometer's fresh blocks hold an outlier."""

    own: tuple[float, ...] = ()  # Its own sample was rejected.
    partners: tuple[float, ...] = ()  # Another sensor's direction was.
    last_partner: float = -math.inf  # the last such stamp, though the magnetometer may have no sample there

    def with_more(self, samples: Floats, own: Floats, others: Floats) -> "Outliers":
        """Add more stamps of rejections, given those of the magnetometer's samples over the same time."""
        others = np.r_[self.last_partner, others]
        partners = np.intersect1d(others, samples)
        return Outliers((*self.own, *own), (*self.partners, *partners), float(others[-1]))

    def screened(self, blocks: Records) -> Records:
        """These consecutive blocks, less those with an outlier of their own, and less a partner's sums."""
        blocks["pairs"][_spanning(blocks, self.partners)] = 0.0
        return blocks[~_spanning(blocks, self.own)]

    def cleared(self) -> "Outliers":
        return Outliers(last_partner=self.last_partner)


def _spanning(blocks: Records, stamps: tuple[float, ...]) -> NDArray[np.bool_]:
    """Which blocks may hold one of the stamps. Two blocks may each have a sample of one stamp."""
    begins = blocks["time"][:, None]
    ends = np.append(blocks["time"][1:], math.inf)[:, None]
    return np.any((begins <= np.array(stamps)) & (np.array(stamps) <= ends), axis=1)
