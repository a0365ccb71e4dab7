"""An Estimator's state in a file."""

import math
import os
from pathlib import Path

from ..errors import InputError
from ..estimation.estimator import Estimator
from ..estimation.state.handover import resume_from, state_of
from .files import whole_file


def save_state(estimator: Estimator, path: str | os.PathLike[str]) -> None:
    """Write all that an Estimator has learned. The file is replaced whole, or not at all."""
    write_state(state_of(estimator), Path(path))


def write_state(data: bytes, path: Path) -> None:
    try:
        with whole_file(path) as draft:
            draft.write_bytes(data)
    except OSError as fault:
        raise InputError(f"{path}: cannot be written ({fault.strerror})") from None


def resume(estimator: Estimator, path: str | os.PathLike[str]) -> float:
    """Let an Estimator go on from a saved state, in place of whatever it was given before.

    Return the state's time, in s since the time origin. Inputs up to then are late.

    Raises:
        InputError: if the file is missing or damaged, or was saved with other sensors or bounds. The
            Estimator is then as it was.
    """
    return resume_before(estimator, Path(path), math.inf)


def resume_before(estimator: Estimator, path: Path, latest: float) -> float:
    """The same, but a state from after the latest time is refused."""
    state = read_state(path)
    try:
        return resume_from(estimator, state, latest)
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None


def read_state(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as fault:
        raise InputError(f"{path}: cannot be read ({fault.strerror})") from None
