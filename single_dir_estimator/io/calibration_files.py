"""What a run has learned, as a parameter file that starts the next one."""

from collections.abc import Mapping
from typing import Any

from ..parameters import Parameters
from ..parameters.schema import declarations
from .commented_yaml import Entry, commented_file

_INTRODUCTION = (
    "The constants learned from the stamps {first:.3f} to {last:.3f} s. Give this file as a further "
    "--params, after the one that it was made with. Each bound is proven around the value beside it, if the "
    "bounds of that run held. Widen a bound by what its constant may have drifted since the last stamp."
)


def calibration_file(learned: Mapping[str, Any], parameters: Parameters, span: tuple[float, float]) -> str:
    """The text for `Estimator.calibration`, with each parameter's unit and what a bound was before."""
    declared = {declaration.name: declaration for declaration in declarations(parameters["sensors"])}
    entries = []
    for name, value in learned.items():
        remarks = [declared[name].unit]
        if isinstance(before := parameters[name], float):
            remarks.append(f"it was {before:.3g}")
        entries.append(Entry(name, declared[name].plain(value), "; ".join(filter(None, remarks))))
    introduction = _INTRODUCTION.format(first=span[0], last=span[1])
    if not entries:
        introduction = "This run gave no learned constants, so the file changes nothing."
    return commented_file(introduction, entries)
