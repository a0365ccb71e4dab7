"""Reading logs of either form, one or several, into a recording, and writing one."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...estimation.health.shadow import is_in_the_dark
from ...parameters import Parameters
from ...parameters.inertial import is_imu
from ..files import whole_file
from ..notes import Note
from ..recording import Recording, Records
from .cells import NANO
from .feeds import Feed, assign
from .layout import Layout
from .long_logs import REFERENCE, REQUIRED, read_long
from .reader import Table, open_tables
from .sources import POSITION, Source, sources_of
from .times import LEAST_DATE, format_time
from .wide_logs import read_wide

_SLOWEST_IMU = 0.9  # s between samples. Slower ones have their time in another unit.


def read_logs(paths: Sequence[Path], parameters: Parameters, recording: Recording) -> list[str]:
    """Check some logs and add their samples to a recording. Return warnings."""
    sources, reading = sources_of(parameters), _Reading(parameters, recording)
    with ExitStack() as stack:
        layouts = open_logs(paths, parameters, stack, reading.warnings)
        wide = [layout for layout in layouts if not is_long(layout.table)]
        feeds = dict(zip(wide, assign(wide, sources, parameters), strict=True))
        is_all_wide = len(wide) == len(layouts)
        for layout in (part for first in layouts for part in first.parts()):
            if is_long(layout.table):
                is_all_wide = False
                reading.take(layout, read_long(layout, sources, recording.sources))
                continue
            if layout not in feeds:
                (feeds[layout],) = assign([layout], sources, parameters)
            if own := feeds[layout]:
                reading.take(layout, read_wide(layout, own, (*recording.sources, POSITION.name)))
            else:
                place = f", from line {layout.table.header.line}" * (layout not in layouts)
                reading.warnings.append(
                    f"{layout.table.name}{place}: holds no input, and is not read; {layout.listing()}"
                )
    if is_all_wide:  # A source with no columns has its warning, and needs no second one.
        reading.warnings = _check_sources(feeds, sources, parameters) + reading.warnings
        sources = list(dict.fromkeys(feed.source for own in feeds.values() for feed in own))
    return reading.finish(", ".join(map(str, paths)), sources)


def open_logs(
    paths: Sequence[Path], parameters: Parameters, stack: ExitStack, warnings: list[str]
) -> list[Layout]:
    """The tables in some files. A workbook's further sheets count only if they have a header."""
    tables = []
    for path in paths:
        first, *further = stack.enter_context(open_tables(path, REQUIRED))
        tables += [first, *(table for table in further if table.header.line)]
        warnings += [
            f"{table.name}: has no header, and is not read" for table in further if not table.header.line
        ]
    return [Layout(table, parameters, alone=len(tables) == 1) for table in tables]


def is_long(table: Table) -> bool:
    """Whether each row names its sensor. One such column and one axis are taken to mean that."""
    return "sensor" in table.keys and any(axis in table.keys for axis in "xyz")


def _check_sources(
    feeds: dict[Layout, list[Feed]], sources: Sequence[Source], parameters: Parameters
) -> list[str]:
    """Raise InputError if the tables lack what the estimator cannot do without. Warn of other sensors."""
    found = {feed.source for own in feeds.values() for feed in own}
    missing = [each for each in sources if each not in found]
    missing = [each for each in missing if each.name != "torque" or parameters["torque.columns"]]
    if not missing:
        return []
    mends = []
    for source in missing:
        columns, file = parameters[f"{source.key}.columns"], parameters[f"{source.key}.file"]
        given = f", which is [{', '.join(map(str, columns))}]" if columns else ""
        mends.append(
            f"{source.key}.columns{given}" + (f" or {source.key}.file, which is {file}" if file else "")
        )
    where = "; ".join(f"{layout.table.name}: {layout.listing()}" for layout in feeds)
    names = " or ".join(each.name for each in missing)
    message = f"{where}. None is known to hold {names}: set {' and '.join(mends)}"
    sensors = {source for source in sources if source.name in parameters["sensors"]}
    optional = all(each in sensors and not parameters[f"{each.key}.columns"] for each in missing)
    if optional and sensors & found:
        return [message]
    raise InputError(f"{message}; give columns by name or number, and units that the header does not state")


class _Reading:
    """Passes records on to the recording, and notes what a user should know of them."""

    def __init__(self, parameters: Parameters, recording: Recording) -> None:
        self._parameters, self._recording = parameters, recording
        self._unused = {"gyro": "torque", "dynamics": "gyro"}.get(parameters["model"], POSITION.name)
        self._seen: Counter[str] = Counter()
        self.warnings: list[str] = []

    def take(self, layout: Layout, blocks: Iterable[Records]) -> None:
        names, last, ordered = (*self._recording.sources, POSITION.name), np.empty(0, np.int64), True
        for records in blocks:
            if len(records) and not len(last) and not is_long(layout.table):
                self._check_times(layout, records)
            stamps = np.concatenate([last, records["stamp"]])
            last, ordered = stamps[-1:], ordered and bool(np.all(stamps[1:] >= stamps[:-1]))
            self._seen.update(names[source] for source in records["source"].tolist())
            is_fix = records["source"] == names.index(POSITION.name)
            self._recording.add_fixes(records[is_fix])
            self._recording.extend(records[~is_fix & (records["source"] != names.index(self._unused))])
        self.warnings += layout.remarks()
        if not ordered:
            self.warnings.append(f"{layout.table.name}: its rows are out of order, and were sorted by time")

    def finish(self, where: str, expected: Sequence[Source]) -> list[str]:
        sensors, seen = self._parameters["sensors"], self._seen
        if not any(seen[name] for name in sensors):
            raise InputError(f"{where}: has no directions; add rows of {' or '.join(sensors)}")
        if self._parameters["orbit.columns"] and not self._recording.has_fixes():
            raise InputError(f"{where}: has no positions; check orbit.columns")
        if copies := self._recording.drop_copies():
            self.warnings.append(Note(f"{where}: exact copies of samples are left out: {copies}"))
        silent = [each.name for each in expected if not seen[each.name] and each.name != "torque"]
        self.warnings += [f"{where}: has no {name} rows" for name in silent if not self._is_dark(name)]
        if self._unused != POSITION.name and (count := seen[self._unused]):
            model = self._parameters["model"]
            self.warnings.append(
                f"{where}: its {count} {self._unused} rows are not used, since model is {model}"
            )
        return list(dict.fromkeys(self.warnings))

    def _check_times(self, layout: Layout, records: Records) -> None:
        """Look at a table's first rows for a time in another unit, or with too few digits."""
        name, time = layout.table.name, layout.time.main.label
        if layout.time.expects_dates() and np.median(records["seconds"]) < LEAST_DATE:
            raise InputError(
                f"{name}: {time} has no dates; set log.epoch and log.time_unit, which for a spreadsheet's "
                "day numbers are 1899-12-30 and d"
            )
        steps = np.diff(np.sort(records["stamp"][records["source"] == records["source"][0]])) / NANO
        if len(steps) < 10:
            return
        if 2 * np.count_nonzero(steps) < len(steps):
            self.warnings.append(
                f"{name}: most rows repeat the {time} of the one before, and only the first of each is used; "
                "log a finer time, or set log.time to another column"
            )
        elif is_imu(self._parameters) and np.median(steps) > _SLOWEST_IMU and not layout.time.states_unit():
            raise InputError(
                f"{name}: {time} rises by {np.median(steps):g} a row, which is too slow for an IMU if those "
                "are seconds; set log.time_unit"
            )

    def _is_dark(self, name: str) -> bool:
        origin, (first, last) = self._recording.origin(), self._recording.span()
        return is_in_the_dark(self._parameters, name, origin, first - origin, last - origin)


def write_log(
    path: Path,
    times: NDArray[np.float64],
    sensors: Iterable[str],
    vectors: NDArray[np.float64],
    references: NDArray[np.float64],
    origin: int = 0,
) -> None:
    """Write the arrays that `Estimator.process` takes, whose times count from the origin."""
    axes = (*REQUIRED, "w")[: 1 + vectors.shape[1]]
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(("time", *axes, *REFERENCE)) + "\n")
        for time, sensor, vector, reference in zip(times.tolist(), sensors, vectors, references, strict=True):
            given = ["", "", ""] if np.isnan(reference).all() else reference.tolist()
            file.write(
                ",".join(map(str, (format_time(time, origin), sensor, *vector.tolist(), *given))) + "\n"
            )
