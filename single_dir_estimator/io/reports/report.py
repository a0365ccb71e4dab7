"""A picture and a few lines on a run of estimates, with or without the truth."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import quat2euler

from ...errors import InputError
from ...estimation.estimate import Estimates, Status
from ..files import whole_file
from .comparison import Errors, gaps, last_at_each_time

FORMATS = (".png", ".svg", ".pdf")

_MOST_ANGLES = 5000  # More points than a page can show.
_BOUND, _ERROR, _ALARM = "#0072b2", "#d55e00", "#cc0033"
_AXES = ("#0072b2", "#009e73", "#cc79a7")
_SHADES = {"acquiring": "#fbe9b7", "lost": "#f7c6cd", "gap": "#e4e4e4"}

Array = NDArray[np.float64]


def summarize(estimates: Estimates, errors: Errors | None = None) -> str:
    """Counts, the last attitude, and bounds and errors in degrees."""
    times, silences = estimates.time, gaps(estimates.time)
    counts = {status.value: np.count_nonzero(estimates.status == status.value) for status in Status}
    roll, pitch, yaw = _euler_degrees(estimates.attitude[-1:])[0]
    lines = [
        f"{len(times)} estimates over {times[-1] - times[0]:.6g} s: "
        + ", ".join(f"{count} {status}" for status, count in counts.items() if count)
    ]
    if len(silences):
        lines.append(f"gaps: {len(silences)}, the longest {np.diff(times).max():.4g} s")
    lines.append(f"last attitude: roll {roll:.2f}, pitch {pitch:.2f}, yaw {yaw:.2f} deg")
    table = {
        "attitude bound, deg": estimates.attitude_bound,
        "attitude error, deg": errors.attitude if errors else None,
        "rate bound, deg/s": estimates.rate_bound,
        "rate error, deg/s": errors.rate if errors else None,
    }
    lines.append(f"{'':20}{'median':>10}{'largest':>10}{'last':>10}")
    for name, values in table.items():
        if values is not None and np.isfinite(values).any():
            known = np.degrees(values[np.isfinite(values)])
            lines.append(f"{name:20}{np.median(known):10.3g}{known.max():10.3g}{known[-1]:10.3g}")
    if errors:
        escapes, count = np.count_nonzero(errors.escaped), len(errors.times)
        verdict = f"outside the set at {escapes} of {count}" if escapes else f"inside the set at all {count}"
        lines.append(f"the {'interpolated ' if errors.interpolated else ''}truth is {verdict} times compared")
    return "\n".join(lines)


def draw(path: Path | str, estimates: Estimates, errors: Errors | None = None, title: str = "") -> None:
    """Write the picture, in the format that the name's ending gives. It needs no screen."""
    from matplotlib.figure import Figure

    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: is not a picture's name; end it in {' or '.join(FORMATS)}")
    rows = last_at_each_time(estimates.time)
    times = estimates.time[rows]
    figure = Figure(figsize=(10, 9 if errors else 10.5), dpi=110, constrained_layout=True)
    heights = [3, 2, 2, 2] if errors else [3, 2, 2, 2, 2]
    panels = figure.subplots(len(heights), sharex=True, gridspec_kw={"height_ratios": heights})
    attitude, rate, size, rates = panels[:4]
    plot = _Plotter(times[gaps(times)])

    plot.line(attitude, times, np.degrees(estimates.attitude_bound[rows]), _BOUND, "bound")
    plot.line(rate, times, np.degrees(estimates.rate_bound[rows]), _BOUND, "bound")
    if errors:
        plot.line(attitude, errors.times, np.degrees(errors.attitude), _ERROR, "error")
        if errors.rate is not None:
            plot.line(rate, errors.times, np.degrees(errors.rate), _ERROR, "error")
        if errors.escaped.any():
            escapes = errors.times[errors.escaped], np.degrees(errors.attitude[errors.escaped])
            attitude.plot(*escapes, "x", color="black", markersize=4, label="truth outside\nthe set")
    plot.line(size, times, np.trace(estimates.shape[rows], axis1=1, axis2=2), _BOUND, "tr P")
    for axis, name in enumerate("xyz"):
        plot.line(rates, times, np.degrees(estimates.rate[rows, axis]), _AXES[axis], name)
    if not errors:
        few = rows[:: len(rows) // _MOST_ANGLES + 1]
        angles = _euler_degrees(estimates.attitude[few])
        for axis, name in enumerate(("roll", "pitch", "yaw")):
            plot.line(
                panels[4], estimates.time[few], _unflickered(angles[:, axis]), _AXES[axis], name, jump=180.0
            )

    names = ("attitude (deg)", "rate (deg/s)", "ellipsoid's size\n(rad² + rad²/s²)", "body rate (deg/s)")
    for panel, name in zip(panels, (*names, "Euler angles (deg)"), strict=False):
        _mark_events(panel, estimates, labelled=panel is attitude)
        panel.set_ylabel(name)
        panel.margins(x=0.01)
        panel.grid(alpha=0.3)
        panel.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False)
    for panel in (attitude, rate, size):
        _logarithmic(panel, plain=panel is not size)
    panels[-1].set_xlabel("time (s)")
    figure.align_ylabels()
    if title:
        figure.suptitle(title.replace("$", r"\$"))
    with whole_file(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())


class _Plotter:
    """Draws lines that break at the gaps, where nothing is known."""

    def __init__(self, gap_starts: Array) -> None:
        self._gap_starts = gap_starts

    def line(
        self, panel: Any, times: Array, values: Array, color: str, label: str, jump: float = np.inf
    ) -> None:
        at_gaps = np.searchsorted(times, self._gap_starts, side="right")
        breaks = np.union1d(at_gaps, np.flatnonzero(np.abs(np.diff(values)) > jump) + 1)
        points = np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)
        panel.plot(*points, color=color, label=label, linewidth=1.1, marker="." if len(times) <= 60 else "")


def _logarithmic(panel: Any, plain: bool) -> None:
    """A log scale over at least a decade, so that a steady value looks steady."""
    panel.set_yscale("log", nonpositive="mask")
    low, high = panel.get_ylim()
    widening = max(1.0, 20.0 * low / high) ** 0.5
    panel.set_ylim(low / widening, high * widening)
    panel.tick_params(axis="y", which="minor", labelleft=False)
    if plain:
        panel.yaxis.set_major_formatter("{x:g}")


def _mark_events(panel: Any, estimates: Estimates, labelled: bool) -> None:
    times, silences = estimates.time, gaps(estimates.time)
    spans = {"acquiring": _spans(estimates, "acquiring"), "lost": _spans(estimates, "lost")}
    spans["gap"] = [(times[row], times[row + 1] - times[row]) for row in silences]
    height = panel.get_xaxis_transform()
    for name, ranges in spans.items():
        if ranges:  # The edge keeps a span of one row visible.
            style = {"color": _SHADES[name], "linewidth": 1.5 * (name != "gap"), "zorder": 0}
            panel.broken_barh(ranges, (0, 1), transform=height, label=name if labelled else None, **style)
    rejections = times[estimates.status == "rejected"]
    if labelled and len(rejections):
        bottom = np.full(len(rejections), 0.025)
        panel.plot(rejections, bottom, "|", color=_ALARM, transform=height, label="rejected")


def _spans(estimates: Estimates, status: str) -> list[tuple[float, float]]:
    """The start and length of each stretch with a status. A rejection does not end one."""
    kept = estimates.status != "rejected"
    times = np.append(estimates.time[kept], estimates.time[-1])
    edges = np.flatnonzero(np.diff(estimates.status[kept] == status, prepend=False, append=False))
    return [(times[start], times[end] - times[start]) for start, end in edges.reshape(-1, 2)]


def _euler_degrees(attitudes: Array) -> Array:
    """Roll, pitch and yaw as ROS has them: about the fixed x, y and z axes."""
    return np.degrees([quat2euler((w, x, y, z)) for x, y, z, w in attitudes.tolist()])


def _unflickered(degrees: Array) -> Array:
    """An angle that stays near ±180° is kept on one side; one that goes round still wraps."""
    unwrapped = np.unwrap(degrees, period=360.0)
    return unwrapped if np.ptp(unwrapped) <= 360.0 else degrees
