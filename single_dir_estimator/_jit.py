"""How the hot loops are compiled.

A `kernel` is called from Python, compiled on first use and cached on disk. A `formula` is plain Python
that is compiled into whichever kernel calls it, so tests can call it without waiting for the compiler.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent


@cache
def _cache_directory() -> str:
    """Name the cache after all the formulas, since numba watches only a kernel's own file."""
    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    digest = hashlib.sha256(
        b"".join(source for source in sources if b"@formula" in source or b"@intrinsic" in source)
    )
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    root = os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "single_dir_estimator"
    return str(Path(root) / digest.hexdigest()[:16])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock."""
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, _cache_directory()
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR = theirs


def formula(function: Function) -> Function:
    """Let kernels call a function."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))
