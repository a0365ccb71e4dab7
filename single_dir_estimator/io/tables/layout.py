"""One log's columns: finding them by name or number, and reading its time."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from ...errors import InputError
from ...parameters import Parameters
from ..notes import Note
from .columns import Column, columns_of, named
from .reader import Table
from .time_columns import TimeColumns, time_column

_MOST_LISTED = 40

Signed = tuple[tuple[Column, float], ...]  # Columns, each with 1 or -1.


class Layout:
    """One table's columns, as the parameters and the header explain them.

    Unless it is `alone`, the time's parameters may be meant for another table, and yield to its header.
    """

    def __init__(
        self, table: Table, parameters: Parameters, alone: bool, numbered_as: Table | None = None
    ) -> None:
        self._numbered_as = numbered_as or table
        self.table, self.alone, self.parameters = table, alone, parameters
        self.columns = columns_of(table.header, table.cell_units())
        self.timeless: list[int] = []  # the lines that were left out, since they have a sample but no time

    def parts(self) -> Iterator["Layout"]:
        """Yield this layout, and once its rows are done with, that of each table that was joined to it."""
        for table in self.table.parts():
            yield self if table is self.table else Layout(table, self.parameters, self.alone, self.table)

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.table.name}: {message}; {self.listing()}")

    def listing(self) -> str:
        if not self.table.header.line:
            return f"it has no header, and {len(self.columns)} columns"
        names = [f"{place} {name}" for place, name in enumerate(self.table.header.names, 1) if name]
        more = [f"and {len(names) - _MOST_LISTED} more"] * (len(names) > _MOST_LISTED)
        return f"its columns are {', '.join(names[:_MOST_LISTED] + more)}"

    @cached_property
    def time(self) -> TimeColumns:
        return TimeColumns(self.table, self.columns, self._time_column(), self.parameters, self.alone)

    def _time_column(self) -> Column:
        given = self.parameters["log.time"]
        if given is not None and (found := self.resolve([given], "log.time")):
            return found[0][0]
        if given is not None and self.alone:
            raise self.fault(f"has no column {given}, which log.time names")
        if not (column := time_column(self.table, self.columns)):
            raise self.fault("the header lacks time; set log.time to its column's name or number")
        if sum(each.keys == column.keys for each in self.columns) > 1:
            raise self.fault(f"two columns are named {column.keys[0]}; set log.time to the number of one")
        return column

    def remarks(self) -> list[str]:
        """On the rows that have been read."""
        name, filled = self.table.name, ", ".join(f"{n} in {label}" for label, n in self.table.filled.items())
        causes = {"break off": self.table.torn, "have no time": self.timeless}
        return [
            *self.time.remarks(),
            *[Note(f"{name}: cells with one of log.fill_values are left out: {filled}")] * bool(filled),
            *(
                f"{name}: rows that {cause} are left out: {len(lines)}, from line {lines[0]}"
                for cause, lines in causes.items()
                if lines
            ),
        ]

    def resolve(self, names: Sequence[str | int], key: str) -> Signed | None:
        """The columns that the parameter `key` names or numbers; None if any is lacking."""
        found = []
        for name in map(str, names):
            bare = name.removeprefix("-")
            alike = named(self.columns, bare)
            if bare.isdecimal() and self.table.keys != self._numbered_as.keys:
                message = f"this header has other columns than the first, and {key} has numbers; give names"
                raise self.table.fault(self.table.header.line, message)
            if bare.isdecimal():
                alike = [column for column in self.columns if column.place + 1 == int(bare)]
            if len(alike) > 1:
                raise self.fault(f"two columns are named {bare}; give numbers in {key}")
            found += [(column, 1.0 if bare == name else -1.0) for column in alike]
        if len({column for column, _ in found}) < len(found):
            raise InputError(f"{key} has a column twice: give each once")
        return tuple(found) if len(found) == len(names) else None
