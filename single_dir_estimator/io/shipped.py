"""Where the files in config/ and msg/ are, however the package was installed."""

from pathlib import Path

_PACKAGE = Path(__file__).absolute().parents[1]


def shipped(name: str) -> Path:
    """A file by its path in the repository: in a wheel, in a checkout, or in a colcon install's share/."""
    shares = (prefix / "share" / _PACKAGE.name for prefix in _PACKAGE.parents)
    for root in (_PACKAGE / "share", _PACKAGE.parent, *shares):
        if (root / name).is_file():
            return root / name
    raise FileNotFoundError(f"{name} is not installed with {_PACKAGE}; install the package again")
