"""What went wrong in a whole run, from what its Estimator says at the right moments."""

import copy
import re

from .estimate import Estimates
from .estimator import Estimator


class Review:
    """Follows a run in parts. A misfit's cause is sought once, in the data up to where it last showed."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._at_misfit = estimator, estimator

    def add(self, estimates: Estimates) -> None:
        """Take note of the estimates that the Estimator has just given."""
        is_first_loss = self._at_misfit is self._estimator and "lost" in estimates.status
        if is_first_loss or (
            "inconsistent" in estimates.estimate_status[-1:] and estimates.status[-1] != "lost"
        ):
            self._at_misfit = copy.copy(self._estimator)

    def causes(self) -> list[str]:
        """Those at the last misfit and at the end. Of two that differ only in figures, the later stands."""
        causes = (*self._at_misfit.health.causes, *self._estimator.health.causes)
        return list({re.sub(r"[-\d.]+", "", cause): cause for cause in causes}.values())
