"""Some rows of a table, and their cells as numbers, times or words."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ...parameters.declaration import LARGEST
from .cells import less_unit, number
from .times import Clock
from .units import is_unit, ratio

if TYPE_CHECKING:
    from .reader import Table

Value = TypeVar("Value")


class Block:
    """Some rows of a table, by column."""

    def __init__(self, table: "Table", lines: Sequence[int], cells: dict[str, Sequence[str]]) -> None:
        self._table, self.lines, self._cells = table, lines, cells

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def fault(self, row: int, message: str) -> InputError:
        return self._table.fault(self.lines[row], message)

    def select(self, rows: NDArray[np.bool_]) -> "Block":
        if rows.all():
            return self
        kept = np.flatnonzero(rows).tolist()
        cells: dict[str, Sequence[str]] = {
            column: [cells[row] for row in kept] for column, cells in self._cells.items()
        }
        return Block(self._table, [self.lines[row] for row in kept], cells)

    def words(self, column: str) -> list[str]:
        return [cell.strip() for cell in self._cells[column]]

    def numbers(self, columns: Sequence[str], units: ArrayLike = "") -> NDArray[np.float64]:
        """An array with these columns; NaN where a cell is empty.

        A cell that has a unit after its number is converted to `units`, which is broadcast to the array.
        """
        values = np.empty((len(self), len(columns)))
        for index, column in enumerate(columns):
            if plain := self._plain_numbers(column):
                values[:, index] = plain[1]
                continue
            wanted = np.broadcast_to(units, values.shape)[:, index].tolist()
            values[:, index] = self._each(column, _converted, self._cells[column], wanted)
            self._table.spelling.observe([less_unit(cell)[0] for cell in self._cells[column]], self.lines)
        return values

    def samples(
        self, columns: Sequence[str], units: ArrayLike, fills: Sequence[float]
    ) -> NDArray[np.float64]:
        """The same, with NaN in place of fill values, which may have passed through 32 bits."""
        values = self.numbers(columns, units)
        for fill in fills:
            filled = np.abs(values.clip(-LARGEST, LARGEST) - fill) <= 1e-7 * abs(fill)
            values[filled] = np.nan
            self._table.filled += dict(zip(columns, filled.sum(axis=0).tolist(), strict=True))
        return values

    def times(
        self,
        column: str,
        clock: Clock,
        cells: Sequence[str] | None = None,
        added: Sequence[int] | None = None,
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """A column of times, as whole nanoseconds and as float seconds.

        `cells` stand in for the column's own, and `added` has further nanoseconds for each row.
        """
        plain = None if cells else self._plain_numbers(column)
        if plain and not added and (stamps := clock.read_seconds(*plain)) is not None:
            return stamps, plain[1]
        times = self._each(column, clock.read, cells or self._cells[column], added or [0] * len(self))
        return np.array([each[0] for each in times], np.int64), np.array([each[1] for each in times])

    def _plain_numbers(self, column: str) -> tuple[Sequence[str], NDArray[np.float64]] | None:
        """The fast path, for a column with nothing odder than decimal commas."""
        cells = self._cells[column]
        self._table.spelling.observe(cells, self.lines)
        if "," in "".join(cells):
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return cells, np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return None

    def _each(self, column: str, read: Callable[..., Value], *arguments: Sequence[Any]) -> list[Value]:
        values = []
        for row, own in enumerate(zip(*arguments, strict=True)):
            try:
                values.append(read(*own))
            except InputError as fault:
                fault.args = self.fault(row, f"{column}: {fault}").args  # It keeps its class.
                raise
        return values


def _converted(cell: str, wanted: str) -> float:
    text, unit = less_unit(cell)
    if not unit or not (is_unit(unit) or unit == wanted):
        return number(cell)
    if (factor := ratio(unit, wanted)) is None:
        cause = f"the column is in {wanted}" if wanted else "no unit is expected here"
        raise InputError(f"{cell[:40]!r} has a unit, but {cause}; write the number alone")
    return number(text) * factor
