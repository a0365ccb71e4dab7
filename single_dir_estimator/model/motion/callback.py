"""Lets compiled code call a potential that is written in Python."""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from ...compiling.jit import formula
from ...geometry.linear import Matrix
from ...geometry.vectors import Vector, vector
from .potential import Potential

# The function's one argument: R (9 values) going in, then M (3) and K (9) coming out.
_VALUES = ctypes.c_double * 21
_FUNCTION = ctypes.CFUNCTYPE(None, ctypes.POINTER(_VALUES))


class Callback:
    """A C function that evaluates a Potential. An exception cannot cross it, so it waits for `check`."""

    def __init__(self, potential: Potential) -> None:
        self.potential = potential
        self._fault: BaseException | None = None
        self._last = np.full(21, np.nan)  # A step asks three times about each attitude.
        self._function = _FUNCTION(self._evaluate)
        self.address = float(ctypes.cast(self._function, ctypes.c_void_p).value or 0)

    def _evaluate(self, pointer: Any) -> None:
        values = np.frombuffer(pointer.contents)
        if values[:9].tobytes() == self._last[:9].tobytes():
            values[9:] = self._last[9:]
            return
        values[9:] = np.nan
        if self._fault is None and not math.isnan(values[0]):
            try:
                torque, stiffness = self.potential._evaluate(values[:9].reshape(3, 3).copy())
                values[9:12], values[12:] = torque, stiffness.ravel()
                self._last = values.copy()
            except BaseException as fault:
                self._fault = fault

    @property
    def has_failed(self) -> bool:
        return self._fault is not None

    def check(self) -> None:
        """Raise what the potential raised, if anything."""
        fault, self._fault = self._fault, None
        if fault is not None:
            raise fault


def _invoke(address: int, values: NDArray[np.float64]) -> None:
    _FUNCTION(address)(_VALUES.from_buffer(values.data))


@intrinsic
def _jump(_: Any, address: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[1]).data
        pointer = ir.FunctionType(ir.VoidType(), [data.type]).as_pointer()
        builder.call(builder.inttoptr(arguments[0], pointer), [data])
        return context.get_dummy_value()

    return types.none(address, values), generate


@overload(_invoke)
def _invoke_compiled(address: int, values: NDArray[np.float64]) -> Any:
    def invoke(address: int, values: NDArray[np.float64]) -> None:
        _jump(address, values)  # type: ignore[call-arg]

    return invoke


@formula
def call(address: float, attitude: Matrix) -> tuple[Vector, Matrix]:
    """The torque and stiffness that the Callback at this address gives; NaN if it failed."""
    values = np.empty(21)
    for i in range(9):
        values[i] = attitude[i // 3][i % 3]
    _invoke(int(address), values)
    return vector(values, 9), (vector(values, 12), vector(values, 15), vector(values, 18))
