"""All that the tracker remembers, and its settings."""

from ....compiling.arrays import record
from ..envelope import ENVELOPE
from ..flow.constants import BALLS
from ..flow.records import CELL
from ..tightening.window import WINDOW

SETTINGS = record(
    lost_after=float,
    rejects=bool,
    searches=bool,
    window_span=float,
    effort=float,  # Zero turns tightening off.
    most_search_steps=float,  # that can be saved up
)

SENSOR = record(
    suspicion=float,
    bound=float,  # of its last direction
)

TRACK = record(
    settings=SETTINGS,
    envelope=ENVELOPE,
    balls=BALLS,
    has_cell=bool,
    is_off_center=bool,  # The cell has a new ellipsoid, and has yet to move to its center.
    cell=CELL,
    window=WINDOW,
    widest=float,  # ‖g‖ beyond which a cell's remainders may run away, so that a search takes over
    last_bounds=2,  # of the last direction, and of the one before
    # Work is earned by the data's time, so that runs repeat exactly.
    earned_until=float,
    tightening_budget=float,  # entries that passes may visit
    constants_time=float,  # at which passes were last made for the constants' sake
    search_budget=float,  # steps of a cell
    search_price=float,  # No search opens with a smaller budget than this,
    failed_bound=float,  # until a direction comes that is twice as fine as any that the last one had.
)
