"""The log with one row for each instant, and some columns for each input."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...parameters import Parameters
from ...parameters.wheels import momentum_matrix
from ..recording import RECORD, Records
from .cells import MISSING
from .columns import Column
from .feeds import Feed
from .layout import Layout
from .reader import Block


class WideRows:
    """The rows of a table that have a time and some sample.

    Attributes:
        timeless: the lines that were left out, since they have a sample but no time.
    """

    def __init__(self, layout: Layout, groups: Sequence[Sequence[Column]]) -> None:
        self._layout, self._groups = layout, groups
        self.timeless: list[int] = []

    def __iter__(self) -> Iterator[tuple[NDArray[np.int64], NDArray[np.float64], list[NDArray[np.float64]]]]:
        """Yield some rows' stamps, their seconds, and the numbers of each group of columns."""
        time, date = self._layout.time(), self._layout.date()
        used = [time, *filter(None, [date]), *(column for group in self._groups for column in group)]
        places = {column.label: column.place for column in used}
        for block in self._layout.table.blocks(places, time.place, torn=self._torn(time)):
            values = [block.numbers([column.label for column in group]) for group in self._groups]
            kept = self._usable(block, time, np.isnan(np.hstack(values)).mean(axis=1) < 1.0)
            if kept.any():
                times = block.select(kept).times(time.label, date.label if date else None)
                yield *times, [each[kept] for each in values]

    def warnings(self) -> list[str]:
        causes = {"break off": self._layout.table.torn, "have no time": self.timeless}
        return [
            f"{self._layout.table.name}: rows that {cause} are left out: {len(lines)}, from line {lines[0]}"
            for cause, lines in causes.items()
            if lines
        ]

    def _usable(self, block: Block, time: Column, sampled: NDArray[np.bool_]) -> NDArray[np.bool_]:
        timed = np.array([cell.lower() not in MISSING for cell in block.words(time.label)])
        self.timeless += [block.lines[row] for row in np.flatnonzero(sampled & ~timed).tolist()]
        return sampled & timed

    def _torn(self, time: Column) -> set[int]:
        """The numbers of cells with which a row ends before its time, or inside a sample."""
        spans = ([column.place for column in group] for group in self._groups)
        return {count for span in (*spans, [0, time.place]) for count in range(min(span) + 1, max(span) + 1)}


def wide_rows(layout: Layout, feeds: Sequence[Feed]) -> WideRows:
    return WideRows(layout, [feed.columns + feed.reference_columns for feed in feeds])


def read_wide(
    rows: WideRows, feeds: Sequence[Feed], parameters: Parameters, names: tuple[str, ...]
) -> Iterator[Records]:
    """Yield records whose sources are places in `names`. A source whose cells are all empty has no sample."""
    for stamps, seconds, values in rows:
        records = np.empty((len(stamps), len(feeds)), RECORD)
        records["vector"] = records["reference"] = np.nan
        records["stamp"], records["seconds"] = stamps[:, None], seconds[:, None]
        records["source"] = [names.index(feed.source.name) for feed in feeds]
        present = np.empty(records.shape, bool)
        for index, (feed, cells) in enumerate(zip(feeds, values, strict=True)):
            samples, references = np.hsplit(cells, [len(feed.columns)])
            present[:, index] = ~np.isnan(samples).all(axis=1)
            with np.errstate(all="ignore"):  # The Estimator counts what is not finite.
                samples, references = samples * feed.factors, references * feed.reference_factors
                if feed.source.key == "wheels" and (matrix := momentum_matrix(parameters)) is not None:
                    samples = samples @ matrix.T
            records["vector"][:, index, : samples.shape[1]] = samples
            if feed.reference_columns:
                if feed.source.needs_reference:  # A record's NaN would ask the parameters for one.
                    references[np.isnan(references).any(axis=1)] = 0.0
                records["reference"][:, index] = references
        yield records[present]
