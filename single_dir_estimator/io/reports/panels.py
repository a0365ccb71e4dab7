"""The panels of a report. Each method of `Panels` draws one, on matplotlib's axes."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...estimation.estimate import Estimates
from ..tables.further_columns import ANGLES, SUNLIT
from .angles import Array, roll_pitch_yaw, turned
from .comparison import Errors, gaps, last_at_each_time
from .constants import Constant, last

_MOST_POINTS = 5000  # More than a page can show.
_MOST_TURNS = 25  # Of a body that turns more often, Euler angles are a smear.
_LONGEST_ECLIPSE = 4400.0  # s, at the height of a geostationary orbit
_MEDIANS = 60  # along a series of residuals
_BOUND, _TILT, _SIGMA, _ERROR, _ALARM = "#0072b2", "#56b4e9", "#009e73", "#d55e00", "#cc0033"
_COMPONENTS = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#777777")
_SHADES = {"eclipse": "#dde3f0", "gap": "#e4e4e4", "lost": "#f7c6cd", "acquiring": "#f3d268"}


class Panels:
    """Draws one run. `further` has the further columns of its file."""

    def __init__(self, estimates: Estimates, errors: Errors | None, further: Mapping[str, Array]) -> None:
        self._estimates, self._errors, self._further = estimates, errors, further
        self._rows = last_at_each_time(estimates.time)
        self._times = estimates.time[self._rows]
        self._gap_starts = self._times[gaps(self._times)]

    def attitude_accuracy(self, panel: Any) -> None:
        estimates, errors = self._estimates, self._errors
        self._degrees(panel, estimates.attitude_bound, _BOUND, "bound")
        self._degrees(panel, estimates.tilt_bound, _TILT, "tilt bound")
        if errors:
            self._line(panel, errors.times, np.degrees(errors.attitude), _ERROR, "error")
        self._degrees(panel, estimates.attitude_sigma, _SIGMA, "sigma")
        if errors and errors.escaped.any():
            escapes = errors.times[errors.escaped], np.degrees(errors.attitude[errors.escaped])
            panel.plot(*escapes, "x", color="black", markersize=4, label="truth outside\nthe set")
        _logarithmic(panel, "attitude accuracy\n(deg)")

    def rate_accuracy(self, panel: Any) -> None:
        self._degrees(panel, self._estimates.rate_bound, _BOUND, "bound")
        if self._errors and self._errors.rate is not None:
            self._line(panel, self._errors.times, np.degrees(self._errors.rate), _ERROR, "error")
        _logarithmic(panel, "rate accuracy\n(deg/s)")

    def size(self, panel: Any) -> None:
        traces = np.trace(self._estimates.shape[self._rows], axis1=1, axis2=2)
        self._line(panel, self._times, traces, _BOUND, "tr P")
        _logarithmic(panel, "ellipsoid's size\n(rad² + rad²/s²)", plain=False)

    def rates(self, panel: Any) -> None:
        for values, color, name in zip(self._estimates.rate.T, _COMPONENTS, "xyz", strict=False):
            self._degrees(panel, values, color, name)
        panel.set_ylabel("body rate (deg/s)")

    def attitude(self, panel: Any) -> None:
        """Roll, pitch and yaw, in the orbital frame if the file has them; or a fast spin's axis."""
        rows, estimates = self._rows[:: len(self._rows) // _MOST_POINTS + 1], self._estimates
        times, attitudes = estimates.time[rows], estimates.attitude[rows]
        names: tuple[str, ...] = ANGLES["world"]
        if self._spins():
            x, y, z = turned(attitudes, estimates.rate[rows]).T
            angles = np.array([np.arctan2(y, x) % (2.0 * np.pi), np.arctan2(z, np.hypot(x, y))])
            names, title = ("right\nascension", "declination"), "spin axis in\nthe world (deg)"
        elif set(ANGLES["orbit"]) <= set(self._further):
            angles = np.array([self._further[name][rows] for name in ANGLES["orbit"]])
            title = "attitude in the\norbital frame (deg)"
        else:
            angles, title = roll_pitch_yaw(attitudes).T, "attitude in\nthe world (deg)"
        for values, color, name in zip(np.degrees(angles), _COMPONENTS, names, strict=False):
            self._line(panel, times, _unflickered(values), color, name, jump=180.0)
        panel.set_ylabel(title)

    def residual(self, sensor: str, angles: Array, panel: Any) -> None:
        self._scatter(panel, np.degrees(angles))
        _logarithmic(panel, f"{sensor}: residual\n(deg)")

    def length_residual(self, sensor: str, lengths: Array, panel: Any) -> None:
        self._scatter(panel, 1e6 * lengths)
        _limit(panel, 1.5 * np.nanpercentile(np.abs(1e6 * lengths), 95))
        panel.set_ylabel(f"{sensor}: length less\nthe field's (µT)")

    def light_residuals(self, lights: Mapping[str, Array], panel: Any) -> None:
        for (sensor, light), color in zip(lights.items(), cycle(_COMPONENTS)):
            panel.plot(
                self._estimates.time,
                100.0 * light,
                ".",
                color=color,
                markersize=2,
                rasterized=True,
                label=sensor,
            )
        _limit(panel, 150.0 * np.nanpercentile(np.abs([*lights.values()]), 99))
        panel.set_ylabel("photodiodes: residual\n(% of the gain)")

    def constant(self, constant: Constant, panel: Any) -> None:
        """Each component less its last value, which the legend gives. The start may be off the scale."""
        times, moves = self._estimates.time, []
        for (label, values), color in zip(constant.components.items(), _COMPONENTS, strict=False):
            moves.append(values - last(values))
            panel.plot(times, moves[-1], color=color, linewidth=1.1, label=f"{label} {last(values):.4g}")
        if constant.bound is not None:
            above, _ = panel.plot(times, np.outer(constant.bound, [1.0, -1.0]), "k--", linewidth=0.7)
            above.set_label(f"bound {last(constant.bound):.3g}")
        _limit(panel, 1.5 * np.fmax.reduce(np.abs(moves)[:, len(times) // 10 :], axis=None, initial=0.0))
        panel.set_ylabel(f"{constant.name.removeprefix('sensor.')} less\nits last ({constant.unit})")

    def events(self, panel: Any, is_first: bool) -> None:
        """Shade eclipses, gaps and losses. The first panel names them, and marks the other statuses."""
        times, status = self._estimates.time, self._estimates.status
        judged = status != "rejected"  # A rejection does not end a stretch.
        spans = {
            "eclipse": eclipses(times, self._further.get(SUNLIT, np.ones(len(times)))),
            "gap": [(times[row], times[row + 1] - times[row]) for row in gaps(times)],
            "lost": _spans(times[judged], status[judged] == "lost", times[-1]),
            "acquiring": _spans(times[judged], is_first & (status[judged] == "acquiring"), times[-1]),
        }
        height = panel.get_xaxis_transform()
        for name, ranges in spans.items():
            if ranges:  # The edge keeps a span of one row visible.
                style = {"color": _SHADES[name], "linewidth": 1.5 * (name != "gap"), "zorder": 0}
                band = (0.97, 0.03) if name == "acquiring" else (0.0, 1.0)
                panel.broken_barh(ranges, band, transform=height, label=name if is_first else None, **style)
        if is_first and len(rejections := times[~judged]):
            bottom = np.full(len(rejections), 0.025)
            panel.plot(rejections, bottom, "|", color=_ALARM, transform=height, label="rejected")

    def _spins(self) -> bool:
        """Whether the body turns many times, and mostly one way about one axis."""
        rates = self._estimates.rate[self._rows]
        steady, speed = np.linalg.norm(np.median(rates, axis=0)), np.median(np.linalg.norm(rates, axis=1))
        return bool(steady > 0.8 * speed and steady * np.ptp(self._times) > 2.0 * np.pi * _MOST_TURNS)

    def _degrees(self, panel: Any, radians: Array, color: str, label: str) -> None:
        if np.isfinite(radians).any():
            self._line(panel, self._times, np.degrees(radians[self._rows]), color, label)

    def _line(
        self, panel: Any, times: Array, values: Array, color: str, label: str, jump: float = np.inf
    ) -> None:
        """A line that breaks at the gaps, where nothing is known."""
        at_gaps = np.searchsorted(times, self._gap_starts, side="right")
        breaks = np.union1d(at_gaps, np.flatnonzero(np.abs(np.diff(values)) > jump) + 1)
        points = np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)
        panel.plot(*points, color=color, label=label, linewidth=1.1, marker="." if len(times) <= 60 else "")

    def _scatter(self, panel: Any, values: Array) -> None:
        """One sensor's samples, and their medians over equal stretches of time."""
        known = np.isfinite(values)
        times, values = self._estimates.time[known], values[known]
        panel.plot(times, values, ".", color=_TILT, markersize=2, rasterized=True, label="sample")
        edges = np.linspace(times[0], times[-1], min(_MEDIANS, len(times) // 5 + 1) + 1)
        stretches = np.split(values, np.searchsorted(times, edges[1:-1]))
        medians = [np.median(stretch) if len(stretch) else np.nan for stretch in stretches]
        panel.plot(0.5 * (edges[:-1] + edges[1:]), medians, color="black", linewidth=1.1, label="median")


def _logarithmic(panel: Any, title: str, plain: bool = True) -> None:
    """A log scale over at least a decade, so that a steady value looks steady."""
    panel.set_ylabel(title)
    if not panel.dataLim.y1 > 0.0:
        return
    panel.set_yscale("log", nonpositive="mask")
    low, high = panel.get_ylim()
    widening = max(1.0, 20.0 * low / high) ** 0.5
    panel.set_ylim(low / widening, high * widening)
    panel.tick_params(axis="y", which="minor", labelleft=False)
    if plain:
        panel.yaxis.set_major_formatter("{x:g}")
        if high < 300.0 * low:
            panel.yaxis.get_major_locator().set_params(subs=(1.0, 2.0, 5.0))


def _limit(panel: Any, reach: float) -> None:
    if reach > 0.0:
        panel.set_ylim(-reach, reach)


def eclipses(times: Array, sunlit: Array) -> list[tuple[float, float]]:
    """The start and length of each. A gap is none, and nor is a step longer than any eclipse."""
    is_dark = (sunlit == 0.0) & (np.diff(times, append=times[-1]) < _LONGEST_ECLIPSE)
    is_dark[gaps(times)] = False
    return _spans(times, is_dark, times[-1])


def _spans(times: Array, holds: NDArray[np.bool_], end: float) -> list[tuple[float, float]]:
    """The start and length of each stretch in which something holds."""
    times = np.append(times, end)
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return [(times[start], times[stop] - times[start]) for start, stop in edges.reshape(-1, 2)]


def _unflickered(degrees: Array) -> Array:
    """An angle that stays near its wrap is kept on one side; one that goes round still wraps."""
    unwrapped = np.unwrap(degrees, period=360.0)
    return unwrapped if np.ptp(unwrapped) <= 360.0 else degrees
