"""The measurement log: time,sensor,x,y,z[,ref_x,ref_y,ref_z]."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...parameters import Parameters
from ..files import whole_file
from ..recording import RECORD, Recording, Records
from .reader import Block, read_table

VECTOR = ("x", "y", "z")
REFERENCE = ("ref_x", "ref_y", "ref_z")


def read_log(path: Path, parameters: Parameters, recording: Recording) -> list[str]:
    """Check a log and add its rows to a recording. Return warnings."""
    if parameters["log.time"]:
        return _read_wide(path, parameters, recording)
    model = parameters["model"]
    unused = "torque" if model == "gyro" else "gyro"
    needy = np.array([_needs_reference(parameters, source) for source in recording.sources])
    seen: Counter[str] = Counter()
    with read_table(path, ("time", "sensor", *VECTOR), REFERENCE) as blocks:
        for block in blocks:
            records = np.empty(len(block), RECORD)
            records["stamp"], records["seconds"] = block.times()
            records["source"] = _sources(block, recording.sources)
            records["vector"] = block.numbers(VECTOR)
            records["reference"] = block.numbers(REFERENCE) if REFERENCE[0] in block else np.nan
            _check_references(block, records, needy[records["source"]])
            seen.update(recording.sources[source] for source in records["source"].tolist())
            recording.extend(records[records["source"] != recording.sources.index(unused)])
    silent = [name for name in recording.sources if not seen[name] and name not in ("torque", unused)]
    if set(silent) >= set(parameters["sensors"]):
        raise InputError(f"{path}: has no directions; add rows of {' or '.join(parameters['sensors'])}")
    warnings = [f"{path}: has no {name} rows" for name in silent]
    if not recording.ordered:
        warnings.append(f"{path}: its rows are out of order, and were sorted by time")
    if seen[unused]:
        warnings.append(f"{path}: its {seen[unused]} {unused} rows are not used, since model is {model}")
    return warnings


def _read_wide(path: Path, parameters: Parameters, recording: Recording) -> list[str]:
    """Read a log with one row for each instant. A source whose cells are empty has no sample there."""
    keys = {"gyro": "gyro.columns"} | {name: f"sensor.{name}.columns" for name in parameters["sensors"]}
    columns = {source: parameters[key] for source, key in keys.items() if parameters[key]}
    time = parameters["log.time"]
    with read_table(path, (time, *(name for names in columns.values() for name in names))) as blocks:
        for block in blocks:
            records = np.empty((len(block), len(columns)), RECORD)
            records["stamp"].T[:], records["seconds"].T[:] = block.times(time)
            records["source"] = [recording.sources.index(source) for source in columns]
            records["vector"] = np.stack([block.numbers(names) for names in columns.values()], axis=1)
            records["reference"] = np.nan
            recording.extend(records[~np.isnan(records["vector"]).all(axis=2)])
    return []


def _needs_reference(parameters: Parameters, source: str) -> bool:
    key = f"sensor.{source}.reference"
    return key in parameters and parameters[key] is None and parameters[f"{key}_model"] == "none"


def _sources(block: Block, sources: tuple[str, ...]) -> list[int]:
    """Each row's place in `sources`. Letter case counts only where it tells two sensors apart."""
    names, places = block.words("sensor"), {}
    for name in dict.fromkeys(names):
        alike = [name] if name in sources else [other for other in sources if other.lower() == name.lower()]
        if len(alike) != 1:
            raise block.fault(
                names.index(name),
                f"sensor {name[:40]!r} is none of {', '.join(sources)}; mend the name, or add it to sensors",
            )
        places[name] = sources.index(alike[0])
    return [places[name] for name in names]


def _check_references(block: Block, records: Records, needed: NDArray[np.bool_]) -> None:
    """Refuse a usable direction whose reference is left out. A NaN one is a bad value, to be counted."""
    lacking = np.flatnonzero(needed & np.isnan(records["reference"]).any(axis=1))
    if not len(lacking):
        return
    cells = [block.words(column) for column in REFERENCE if column in block]
    for row in lacking.tolist():
        vector = records["vector"][row]
        if np.isfinite(vector).all() and vector.any() and not any(column[row] for column in cells):
            name = block.words("sensor")[row]
            raise block.fault(
                row, f"has no reference; fill ref_x,ref_y,ref_z, or set sensor.{name}.reference"
            )
    records["reference"][lacking] = 0.0


def write_log(
    path: Path,
    times: NDArray[np.float64],
    sensors: Iterable[str],
    vectors: NDArray[np.float64],
    references: NDArray[np.float64],
) -> None:
    """Write the arrays that `Estimator.process` takes."""
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(("time", "sensor", *VECTOR, *REFERENCE)) + "\n")
        for time, sensor, vector, reference in zip(times.tolist(), sensors, vectors, references, strict=True):
            given = ["", "", ""] if np.isnan(reference).all() else reference.tolist()
            file.write(",".join(map(str, (time, sensor, *vector.tolist(), *given))) + "\n")
