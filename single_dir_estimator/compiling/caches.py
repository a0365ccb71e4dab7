"""Where compiled code is kept between runs."""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILED = re.compile(r"^@(formula|kernel|intrinsic)", re.MULTILINE)


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _imported(path: Path) -> Iterator[Path]:
    """The package's own modules that a module imports."""
    for dots, module, names in _RELATIVE_IMPORT.findall(_source(path)):
        target = path.parents[len(dots) - 1].joinpath(*module.split("."))
        if target.is_dir():
            files = (target / f"{name}.py" for name in re.findall(r"\w+", names))
            yield from filter(Path.is_file, files)
        else:
            yield target.with_suffix(".py")


@cache
def _cache_name(module: Path) -> str:
    """Name the cache after all the compiled code that a module reaches, and what that code imports.

    numba itself watches only a kernel's own file, and so would miss a changed formula or constant.
    """
    reached, waiting = {module}, [module]
    while waiting:
        new = set(_imported(waiting.pop())) - reached
        reached |= new
        waiting += [path for path in new if _COMPILED.search(_source(path))]
    digest = hashlib.sha256("".join(map(_source, sorted(reached))).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    """The folder of the caches, or None with a warning if it cannot be written.

    numba would then fall back on __pycache__, where a changed formula goes unnoticed, or fail.
    """
    home = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home, "single_dir_estimator"))
    try:
        root.expanduser().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root.expanduser()).close()
    except (OSError, RuntimeError):  # The second is for a user with no home.
        logging.getLogger(__package__).warning(
            "warning: %s cannot be written, so the numerical code is compiled anew in every run: "
            "set NUMBA_CACHE_DIR to a folder that can",
            root,
        )
        return None
    return root.expanduser()


def folder_for(module: Path) -> Path | None:
    """The cache of a module's kernels, if there can be one."""
    root = _cache_root()
    return root and root / _cache_name(module)
