"""The log with one row for each sample: time,sensor,x,y,z[,w][,ref_x,ref_y,ref_z]."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...parameters import Parameters
from ..recording import RECORD, Records
from .blocks import Block
from .columns import sensor_name
from .layout import Layout
from .sources import Source

VECTOR = ("x", "y", "z")
REQUIRED = ("sensor", *VECTOR)
REFERENCE = ("ref_x", "ref_y", "ref_z")

_SI = {"rate": "rad/s", "acceleration": "m/s^2", "field": "T", "torque": "N m", "momentum": "N m s"}


def long_blocks(layout: Layout, has_attitudes: bool = False) -> Iterator[Block]:
    """Only with a star tracker does a column `w` mean anything."""
    places = layout.table.places(REQUIRED, REFERENCE, ("w",) * has_attitudes)
    times = {column.label: column.place for column in layout.time.used}
    shortest = max(*times.values(), *(places[column] for column in REQUIRED)) + 1
    return layout.table.blocks(places | times, shortest, kind=places["sensor"])


def read_long(layout: Layout, sources: Sequence[Source], names: tuple[str, ...]) -> Iterator[Records]:
    """Yield a table's records, whose sources are places in `names`."""
    needy = np.isin(names, [source.name for source in sources if source.needs_reference])
    tracking = np.isin(
        names, [source.name for source in sources if source.width == 4 and source.key != "wheels"]
    )
    own_units = {source.name: _unit(source, layout.parameters) for source in sources}
    units, fills = np.array([own_units.get(name, "") for name in names]), layout.parameters["log.fill_values"]
    for block in long_blocks(layout, has_attitudes=bool(tracking.any())):
        records = np.empty(len(block), RECORD)
        records["stamp"], records["seconds"] = layout.time.read(block)
        records["source"] = _sources(block, names)
        records["vector"][:, :3] = block.samples(VECTOR, units[records["source"], None], fills or ())
        records["vector"][:, 3:] = block.numbers(["w"]) if "w" in block else np.nan
        records["reference"] = block.numbers(REFERENCE) if REFERENCE[0] in block else np.nan
        if "w" not in block and (attitudes := tracking[records["source"]]).any():
            raise block.fault(int(attitudes.argmax()), "is a star tracker's; add a column w, after x,y,z")
        _check_references(block, records, needy[records["source"]])
        if fills:  # A row of nothing but fill values is no sample.
            is_empty = np.isnan(block.numbers(VECTOR, units[records["source"], None])).all(axis=1)
            records = records[is_empty | ~np.isnan(records["vector"][:, :3]).all(axis=1)]
        yield records


def _unit(source: Source, parameters: Parameters) -> str:
    """That in which the Estimator takes a source's rows."""
    declared = parameters.get(source.unit_key) if source.key != "wheels" else None
    return declared or _SI.get("momentum" if source.key == "wheels" else source.quantity, "")


def _sources(block: Block, sources: tuple[str, ...]) -> list[int]:
    """Each row's place in `sources`. Letter case counts only where it tells two sensors apart."""
    names, places = block.words("sensor"), {}
    for name in dict.fromkeys(names):
        own = sensor_name(name)
        alike = [own] if own in sources else [other for other in sources if other.lower() == own.lower()]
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
        vector = records["vector"][row, :3]
        if np.isfinite(vector).all() and vector.any() and not any(column[row] for column in cells):
            name = block.words("sensor")[row]
            raise block.fault(
                row, f"has no reference; fill ref_x,ref_y,ref_z, or set sensor.{name}.reference"
            )
    records["reference"][lacking] = 0.0
