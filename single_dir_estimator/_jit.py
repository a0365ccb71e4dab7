"""How the hot loops are compiled.

A `kernel` is called from Python, compiled on first use and cached on disk. A `formula` is plain Python
that is compiled into whichever kernel calls it, so tests can call it without waiting for the compiler.
"""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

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
def _cache_directory(module: Path) -> str:
    """Name the cache after all the compiled code that a module reaches, and what that code imports.

    numba itself watches only a kernel's own file, and so would miss a changed formula or constant.
    """
    reached, waiting = {module}, [module]
    while waiting:
        new = set(_imported(waiting.pop())) - reached
        reached |= new
        waiting += [path for path in new if _COMPILED.search(_source(path))]
    digest = hashlib.sha256("".join(map(_source, sorted(reached))).encode())
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    root = os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "single_dir_estimator"
    return str(Path(root) / digest.hexdigest()[:16])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock."""
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, _cache_directory(Path(function.__code__.co_filename))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR = theirs


def formula(function: Function) -> Function:
    """Let kernels call a function."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))
