"""Saves a timeline's run, and makes a timeline go on from an earlier run, a first guess or another orbit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...compiling.arrays import Records
from ...environment.orbit import Orbit, orbit_of
from ...errors import InputError
from ...model.events import DIPOLE, TORQUE, moments
from ...model.terms import largest_rate
from ...parameters import Parameters
from ...parameters.rules import actuators
from ..ordering.start import Start
from ..ordering.timeline import Timeline
from ..records import Filter
from . import archive, changes
from .heritage import Heritage, NewFilter, rebuilt, shifted

_COMMANDS = {"torque": TORQUE, "dipole": DIPOLE}
_JUST_AFTER = 1e-6  # s. An input with the last one's stamp may have been used already.
_SPEED_MARGIN = 1.5  # on the last best rate, where the rate has to be assumed anew


class Runs:
    """All that is needed to begin a filter, but for its start. It never changes."""

    def __init__(
        self, new_filter: NewFilter, parameters: Parameters, origin: int, has_potential: bool
    ) -> None:
        self._new_filter, self._parameters, self._origin = new_filter, parameters, origin
        self._terms = changes.terms(parameters) | ({"potential": True} if has_potential else {})
        self._orbit = orbit_of(parameters, origin)

    def saved(self, timeline: Timeline) -> bytes:
        if (present := timeline.present()) is None:
            raise InputError("there is no state to save before the first input")
        time, held = timeline.newest, timeline.last_held()
        heritage, row = Heritage.of(present, time), present.predict(time)[0]
        header = {
            "time_origin": self._origin - heritage.shift,
            "start": heritage.start,
            "time": time + heritage.shift,
            "terms": self._terms,
            "place": changes.place(self._orbit, time),
            "held": {name: held[s]["vector"][0].tolist() for name, s in _COMMANDS.items() if s in held},
            **{name: row[name].tolist() for name in ("attitude", "rate", "attitude_bound", "attitude_sigma")},
        }
        return archive.packed(header, heritage.arrays())

    def resumed(self, declared: Start, data: bytes, latest: float) -> Start:
        """The start that goes on from a saved state. The message of an InputError lacks its subject."""
        header, arrays = archive.unpacked(data)
        try:
            if names := changes.differences(header["terms"], self._terms):
                raise InputError(f"was saved with other parameters ({', '.join(names)})")
            shift = self._origin - header["time_origin"]
            time = header["time"] - shift
            if time > latest:
                raise InputError(f"was saved after the present stamps, by {time - latest:.1f} s")
            if fault := changes.disagreement(header["place"], place := changes.place(self._orbit, time)):
                raise InputError(f"was saved on another orbit: {fault}")
            start = declared.without_guess(_SPEED_MARGIN * math.hypot(*header["rate"]))
            new = self._new_filter(
                header["time_origin"], declared.without_guess().parameters, header["start"]
            )
            old, is_whole = rebuilt(new, arrays)
            held = {
                s: _command(s, time, header["held"][n]) for n, s in _COMMANDS.items() if n in header["held"]
            }
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError("is damaged: a part of it is missing") from None
        can_follow = self._orbit is None or place is not None
        is_actuated = self._parameters["model"] != "gyro" and bool(held or actuators(self._parameters))
        is_proven = can_follow and is_whole and not is_actuated
        heritage = Heritage(old, shift, time, can_follow, is_proven, has_held_attitude=True)
        return replace(self._from(heritage, start.holding(held)), time=time + _JUST_AFTER)

    def with_constants(self, timeline: Timeline, start: Start) -> Start:
        """A start that keeps the constants of the timeline's run."""
        if (present := timeline.present()) is None:
            return start
        return self._from(Heritage.of(present, timeline.newest), start)

    def guessed(self, timeline: Timeline, start: Start, time: float, guess: Mapping[str, Any]) -> Start:
        """The same with a first guess. One from before the newest input is widened by the rate's bound."""
        given, now = start.parameters.updated(guess), max(time, timeline.newest)
        bound = given["initial.attitude_bound"] + largest_rate(given) * (now - time)
        if self._orbit and (fault := self._orbit.explain(now)):
            raise InputError(fault)
        start, given = self.with_constants(timeline, start), given.updated({"initial.attitude_bound": bound})
        return replace(start, parameters=given, time=now, awaits_event=False)

    def obstacle(self, new: "Runs", timeline: Timeline) -> str:
        """Why this timeline's estimate cannot go on under other parameters; empty if it can."""
        names = changes.differences(self._terms, new._terms)
        if names := names + ["max_lag"] * (self._parameters["max_lag"] != new._parameters["max_lag"]):
            return f"the estimate rests on {', '.join(names)}"
        if new._orbit is None or new._orbit is self._orbit or timeline.newest == -math.inf:
            return ""
        times = np.append(timeline.history.events["time"][:1], timeline.newest).tolist()
        places = (changes.place(orbit, timeline.newest) for orbit in (self._orbit, new._orbit))
        return next(filter(None, map(new._orbit.explain, times)), "") or changes.disagreement(*places)

    def take_over(self, old: "Runs", timeline: Timeline, declared: Start) -> None:
        """Let a timeline go on under these parameters, to which there is no obstacle."""
        if self._orbit is old._orbit:
            timeline.declare(declared, self._orbit)
            return
        plain, begin = declared.without_guess().parameters, timeline.start.new_filter

        def moved(old_filter: Filter) -> Filter:
            heritage = Heritage.of(old_filter, math.nan)
            new = self._new_filter(self._origin - heritage.shift, plain, heritage.start)
            return shifted(rebuilt(new, heritage.arrays())[0], heritage.shift)

        # The latest events are run again, as if the new orbit had come just before them.
        assert old._orbit is not None and self._orbit is not None
        _look_up_again(timeline.history.events, old._orbit, self._orbit)
        timeline.declare(declared, self._orbit)
        timeline.convert(moved, lambda parameters, time: moved(begin(parameters, time)))

    def _from(self, heritage: Heritage, start: Start) -> Start:
        begin = partial(heritage.begin, self._new_filter, self._origin)
        return replace(start, new_filter=begin, time=heritage.time, awaits_event=True)


def _command(source: int, time: float, vector: list[float]) -> Records:
    event = moments([time], source)
    event["vector"] = vector
    return event


def _look_up_again(events: Records, old: Orbit, new: Orbit) -> None:
    """Give the new orbit's field to the events whose reference is the old one's."""
    before, after = old.field(events["time"]), new.field(events["time"])
    fields = events["reference"] * events["strength"][:, None]
    rows = np.linalg.norm(fields - before, axis=1) <= 1e-9 * events["strength"]
    events["strength"][rows] = np.linalg.norm(after[rows], axis=1)
    events["reference"][rows] = after[rows] / events["strength"][rows, None]
