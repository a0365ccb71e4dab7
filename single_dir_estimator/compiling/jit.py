"""How the hot loops are compiled.

A `kernel` is called from Python, compiled on first use and cached on disk. A `formula` is plain Python
that is compiled into whichever kernel calls it, so tests can call it without waiting for the compiler.
"""

import functools
import gc
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from .caches import folder_for

Function = TypeVar("Function", bound=Callable[..., Any])

_config: Any = numba.config
_levels: dict[Callable[..., Any], int | None] = {}  # of optimisation, for our functions; None is numba's own

# The numba of Ubuntu 22.04 and Debian 12 lacks only this for arrays of records inside a record.
if not hasattr(numba.types.Record([], 0, False), "bitwidth"):
    setattr(numba.types.Record, "bitwidth", property(lambda record: 8 * record.size))  # noqa: B010


class _Thrift(event.Listener):
    """Saves the compiler two kinds of work on our functions, and leaves a user's own as they are.

    The garbage collector waits, or it would walk the compiler's many objects again and again. A formula is
    optimised only lightly, since each of its callers optimises it again, and the kernel does so fully.
    """

    def __init__(self) -> None:
        self._before: list[tuple[bool, Any]] = []

    def on_start(self, compiling: Any) -> None:
        if (function := compiling.data["dispatcher"].py_func) in _levels:
            self._before.append((gc.isenabled(), _config.OPT))
            gc.disable()
            _config.OPT = _levels[function] or _config.OPT

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func in _levels:
            was_collecting, _config.OPT = self._before.pop()
            if was_collecting:
                gc.enable()


event.register("numba:compile", _Thrift())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock."""
    folder, theirs = folder_for(Path(function.__code__.co_filename)), _config.CACHE_DIR
    _config.CACHE_DIR, _levels[function] = str(folder or theirs), None
    try:
        compiled: Any = numba.njit(cache=folder is not None, nogil=True, error_model="numpy")(function)
    finally:
        _config.CACHE_DIR = theirs

    @functools.wraps(compiled, updated=())
    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except (EOFError, pickle.UnpicklingError):  # The cache is damaged, as after a power cut.
            for file in Path(compiled.stats.cache_path).glob(f"*.{function.__name__}-*.nb[ic]"):
                file.unlink(missing_ok=True)
            return compiled(*arguments)

    return cast(Function, call)


def formula(function: Function) -> Function:
    """Let kernels call a function."""
    _levels[function] = 1
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))
