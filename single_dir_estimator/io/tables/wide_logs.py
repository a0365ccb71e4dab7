"""The log with one row for each instant, and some columns for each input."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...parameters.wheels import momentum_matrix
from ..recording import RECORD, Records
from .cells import MISSING
from .columns import Column
from .feeds import Feed
from .layout import Layout

Rows = tuple[NDArray[np.int64], NDArray[np.float64], list[NDArray[np.float64]]]


def wide_rows(layout: Layout, groups: Sequence[Sequence[Column]]) -> Iterator[Rows]:
    """Yield the stamps, the seconds and each group's numbers, for rows that have a time and some sample."""
    time, fills = layout.time.main, layout.parameters["log.fill_values"] or ()
    places = {column.label: column.place for group in (layout.time.used, *groups) for column in group}
    spans = [[0, time.place], *([column.place for column in group] for group in groups)]
    torn = {count for span in spans for count in range(min(span) + 1, max(span) + 1)}  # as counts of cells
    for block in layout.table.blocks(places, torn=torn):
        values = [
            block.samples([each.label for each in group], [each.unit for each in group], fills)
            for group in groups
        ]
        sampled = ~np.isnan(np.hstack(values)).all(axis=1)
        timed = np.array([cell.lower() not in MISSING for cell in block.words(time.label)])
        layout.timeless += [block.lines[row] for row in np.flatnonzero(sampled & ~timed).tolist()]
        if (kept := sampled & timed).any():
            yield *layout.time.read(block.select(kept)), [each[kept] for each in values]


def read_wide(layout: Layout, feeds: Sequence[Feed], names: tuple[str, ...]) -> Iterator[Records]:
    """Yield records whose sources are places in `names`. A source whose cells are all empty has no sample."""
    for stamps, seconds, values in wide_rows(
        layout, [feed.columns + feed.reference_columns for feed in feeds]
    ):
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
                if feed.source.key == "wheels" and (matrix := momentum_matrix(layout.parameters)) is not None:
                    samples = samples @ matrix.T
            records["vector"][:, index, : samples.shape[1]] = samples
            if feed.reference_columns:
                if feed.source.needs_reference:  # A record's NaN would ask the parameters for one.
                    references[np.isnan(references).any(axis=1)] = 0.0
                records["reference"][:, index] = references
        yield records[present]
