"""The one exception that bad input raises, as does a library that is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager

# The name that pip knows each library by, under the name that it is imported by.
_DISTRIBUTIONS = {
    **{name: name for name in ("cvxpy", "lz4", "matplotlib", "numba", "numpy", "openpyxl", "pandas")},
    **{name: name for name in ("ppigrf", "rosbags", "scipy", "sgp4", "tqdm", "transforms3d")},
    "backports": "backports.zstd",
    "erfa": "pyerfa",
    "yaml": "pyyaml",
}


class InputError(ValueError):
    """A parameter, file or measurement is unusable. The message is one line: where, why, and the mend."""


@contextmanager
def missing_explained() -> Iterator[None]:
    """Turn the failed import of a library that the package needs into an InputError."""
    try:
        yield
    except ImportError as fault:
        distribution = _DISTRIBUTIONS.get((fault.name or "").partition(".")[0])
        if distribution is None:
            raise
        state = "is not installed" if isinstance(fault, ModuleNotFoundError) else "is too old or broken"
        raise InputError(
            f"{distribution} {state}: run `pip install -U {distribution}` in a virtual environment; with "
            "ROS, activate the one that scripts/make-venv makes (docs/install.md)"
        ) from fault
