"""One log's columns: finding them by name or number, and reading its time."""

from collections.abc import Sequence

from ...errors import InputError
from ...parameters import Parameters
from .columns import Column, columns_of, named, time_column
from .reader import Table
from .times import Clock, epoch_stamp
from .units import time_unit

_MOST_LISTED = 40

Signed = tuple[tuple[Column, float], ...]  # Columns, each with 1 or -1.


class Layout:
    """One table's columns, as the parameters and the header explain them.

    Unless it is `alone`, the time's parameters may be meant for another table, and yield to its header.
    """

    def __init__(self, table: Table, parameters: Parameters, alone: bool) -> None:
        self.table, self.alone, self._parameters = table, alone, parameters
        self.columns = columns_of(table.header)

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.table.name}: {message}; {self.listing()}")

    def listing(self) -> str:
        if not self.table.header.line:
            return f"it has no header, and {len(self.columns)} columns"
        names = [f"{place} {name}" for place, name in enumerate(self.table.header.names, 1) if name]
        more = [f"and {len(names) - _MOST_LISTED} more"] * (len(names) > _MOST_LISTED)
        return f"its columns are {', '.join(names[:_MOST_LISTED] + more)}"

    def time(self) -> Column:
        given = self._parameters["log.time"]
        if given is not None and (found := self.resolve([given], "log.time")):
            return found[0][0]
        if given is not None and self.alone:
            raise self.fault(f"has no column {given}, which log.time names")
        if not (column := time_column(self.columns)):
            raise self.fault("the header lacks time; set log.time to its column's name or number")
        if sum(each.keys == column.keys for each in self.columns) > 1:
            raise self.fault(f"two columns are named {column.keys[0]}; set log.time to the number of one")
        return column

    def date(self) -> Column | None:
        """A further column that has the dates, for a time that has none."""
        return next((each for each in self.columns if each.words == ("date",) and each != self.time()), None)

    def states_time_unit(self) -> bool:
        return bool(self.time().unit) or "log.time_unit" in self._parameters.given

    def expects_dates(self) -> bool:
        """Whether the time's name promises dates, and nothing says what a small number there would count."""
        dated = "".join(self.time().words) in ("utc", "date", "datetime")
        return dated and not self.states_time_unit() and self._parameters["log.epoch"] is None

    def clock(self) -> Clock:
        column, unit = self.time(), self._parameters["log.time_unit"]
        stated = time_unit(column.unit)
        if "log.time_unit" not in self._parameters.given:
            unit = column.unit or unit
        elif stated not in (None, unit) and self.alone:
            raise self.table.fault(
                0, f"{column.label} is in {column.unit}, but log.time_unit is {unit}; remove that"
            )
        return Clock(
            stated or unit, epoch_stamp(self._parameters["log.epoch"]), self._parameters["log.time_format"]
        )

    def resolve(self, names: Sequence[str | int], key: str) -> Signed | None:
        """The columns that the parameter `key` names or numbers; None if any is lacking."""
        found = []
        for name in map(str, names):
            bare = name.removeprefix("-")
            alike = named(self.columns, bare)
            if bare.isdecimal():
                alike = [column for column in self.columns if column.place + 1 == int(bare)]
            if len(alike) > 1:
                raise self.fault(f"two columns are named {bare}; give numbers in {key}")
            found += [(column, 1.0 if bare == name else -1.0) for column in alike]
        if len({column for column, _ in found}) < len(found):
            raise InputError(f"{key} has a column twice: give each once")
        return tuple(found) if len(found) == len(names) else None
