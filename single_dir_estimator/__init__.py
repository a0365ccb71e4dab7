"""Attitude and rate from one direction measurement at a time, with a bound that holds."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# A ROS build generates single_dir_estimator.msg in another directory.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from .errors import InputError
    from .estimation.estimate import Estimate, Estimates, EstimateStatus, Status
    from .estimation.estimator import Estimator
    from .io.parameter_files import load_parameters
    from .io.state_files import resume, save_state
    from .model.motion.potential import Potential
    from .parameters import Parameters

__all__ = [
    "Estimate",
    "EstimateStatus",
    "Estimates",
    "Estimator",
    "InputError",
    "Parameters",
    "Potential",
    "Status",
    "load_parameters",
    "resume",
    "save_state",
]

_MODULES = {
    "Estimate": ".estimation.estimate",
    "EstimateStatus": ".estimation.estimate",
    "Estimates": ".estimation.estimate",
    "Estimator": ".estimation.estimator",
    "InputError": ".errors",
    "Parameters": ".parameters",
    "Potential": ".model.motion.potential",
    "Status": ".estimation.estimate",
    "load_parameters": ".io.parameter_files",
    "resume": ".io.state_files",
    "save_state": ".io.state_files",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
