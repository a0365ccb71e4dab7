"""How the hot loops are compiled.

A `kernel` is called from Python, compiled on first use and cached on disk. A `formula` is plain Python
that is compiled into whichever kernel calls it, so tests can call it without waiting for the compiler.
"""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# The numba of Ubuntu 22.04 and Debian 12 lacks only this for arrays of records inside a record.
if not hasattr(numba.types.Record([], 0, False), "bitwidth"):
    setattr(numba.types.Record, "bitwidth", property(lambda record: 8 * record.size))  # noqa: B010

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


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock."""
    config: Any = numba.config
    root, theirs = _cache_root(), config.CACHE_DIR
    if root is not None:
        config.CACHE_DIR = str(root / _cache_name(Path(function.__code__.co_filename)))
    try:
        return cast(Function, numba.njit(cache=root is not None, nogil=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR = theirs


def formula(function: Function) -> Function:
    """Let kernels call a function."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, register_jitable(**options)(function))
