"""A picture and a few lines on a run of estimates, with or without the truth."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...estimation.estimate import Estimates, Status
from ..files import whole_file
from ..tables.further_columns import SUNLIT
from ..tables.times import LEAST_DATE, format_date
from .angles import Array, roll_pitch_yaw
from .comparison import Errors, gaps, last_at_each_time
from .constants import Constant, constants_in, last, numbers_in
from .panels import Panels, eclipses
from .residuals import LENGTH_RESIDUAL, LIGHT_RESIDUAL, RESIDUAL
from .run_summary import beliefs_in

FORMATS = (".png", ".svg", ".pdf")

Painter = Callable[[Any], None]


def summarize(
    estimates: Estimates, errors: Errors | None = None, further: Mapping[str, Array] | None = None
) -> str:
    """Counts, the last attitude, a table in degrees, the constants, and how the truth compares."""
    further = further or {}
    lines = _overview(estimates, further) + _table(estimates, errors, further)
    for sensor, light in _by_sensor(further, LIGHT_RESIDUAL).items():
        low, middle, high = 100.0 * np.nanpercentile(light, [5, 50, 95])
        lines.append(f"{sensor} residual, % of its gain: median {middle:.2g}, mostly {low:.2g} to {high:.2g}")
    lines += map(_constant_line, constants_in(further))
    lines += [f"{name}: {value:.4g}" for name, value in numbers_in(further).items()]
    return "\n".join(lines + (_verdict(estimates, errors) if errors else []))


def _overview(estimates: Estimates, further: Mapping[str, Array]) -> list[str]:
    times, steps = estimates.time, np.diff(estimates.time)
    counts = {status.value: np.count_nonzero(estimates.status == status.value) for status in Status}
    lines = [
        f"{len(times)} estimates over {times[-1] - times[0]:.6g} s: "
        + ", ".join(f"{count} {status}" for status, count in counts.items() if count)
    ]
    if beliefs := beliefs_in(Counter(estimates.estimate_status.tolist())):
        lines.append(f"the best estimate is {beliefs}")
    if len(silences := gaps(times)):
        lines.append(f"gaps: {len(silences)}, the longest {steps.max():.4g} s")
    if SUNLIT in further:
        lines.append(f"in eclipse: {sum(length for _, length in eclipses(times, further[SUNLIT])):.0f} s")
    roll, pitch, yaw = np.degrees(roll_pitch_yaw(estimates.attitude[-1:]))[0]
    return [*lines, f"last attitude: roll {roll:.2f}, pitch {pitch:.2f}, yaw {yaw:.2f} deg"]


def _table(estimates: Estimates, errors: Errors | None, further: Mapping[str, Array]) -> list[str]:
    rows = {
        "attitude sigma, deg": estimates.attitude_sigma,
        "attitude bound, deg": estimates.attitude_bound,
        "tilt bound, deg": estimates.tilt_bound,
        "attitude error, deg": errors.attitude if errors else None,
        "rate bound, deg/s": estimates.rate_bound,
        "rate error, deg/s": errors.rate if errors else None,
        **{f"{sensor} residual, deg": angles for sensor, angles in _by_sensor(further, RESIDUAL).items()},
    }
    width = max(map(len, rows)) + 1
    lines = [f"{'':{width}}{'median':>10}{'largest':>10}{'last':>10}"]
    for name, values in rows.items():
        if values is not None and np.isfinite(values).any():
            known = np.degrees(values[np.isfinite(values)])
            lines.append(f"{name:{width}}{np.median(known):10.3g}{known.max():10.3g}{known[-1]:10.3g}")
    return lines


def _constant_line(constant: Constant) -> str:
    values = ", ".join(f"{label} {last(values):.4g}" for label, values in constant.components.items())
    bound = "" if constant.bound is None else f", within {last(constant.bound):.3g}"
    return f"{constant.name}{f', {constant.unit}' * bool(constant.unit)}: {values}{bound}"


def _verdict(estimates: Estimates, errors: Errors) -> list[str]:
    escapes, count = np.count_nonzero(errors.escaped), len(errors.times)
    verdict = f"outside the set at {escapes} of {count}" if escapes else f"inside the set at all {count}"
    lines = [f"the {'interpolated ' if errors.interpolated else ''}truth is {verdict} times compared"]
    rows = last_at_each_time(estimates.time)
    sigmas = np.interp(errors.times, estimates.time[rows], estimates.attitude_sigma[rows])
    if np.isfinite(sigmas).any():
        lines.append(f"the error is above 3 sigma at {np.mean(errors.attitude > 3.0 * sigmas):.1%} of them")
    return lines


def _by_sensor(further: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    own = {name.removeprefix(prefix): values for name, values in further.items() if name.startswith(prefix)}
    return {sensor: values for sensor, values in own.items() if np.isfinite(values).any()}


def draw(
    path: Path | str,
    estimates: Estimates,
    errors: Errors | None = None,
    title: str = "",
    further: Mapping[str, Array] | None = None,
    origin: int = 0,
) -> None:
    """Write the picture, in the format that the name's ending gives. The times count from the origin."""
    from matplotlib.figure import Figure

    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: is not a picture's name; end it in {' or '.join(FORMATS)}")
    panels = Panels(estimates, errors, further or {})
    columns = _columns(panels, errors is not None, further or {})
    size = 3.0 + 7.0 * len(columns), 1.5 + 1.85 * max(map(len, columns))
    figure = Figure(figsize=size, dpi=110, constrained_layout=True)
    for side, painters in zip(figure.subfigures(1, len(columns), squeeze=False)[0], columns, strict=True):
        heights = [1.5 if paint == panels.attitude_accuracy else 1.0 for paint in painters]
        axes = side.subplots(len(painters), sharex=True, gridspec_kw={"height_ratios": heights})
        for panel, paint in zip(axes, painters, strict=True):
            paint(panel)
            panels.events(panel, is_first=paint == panels.attitude_accuracy)
            panel.margins(x=0.01)
            panel.grid(alpha=0.3)
            panel.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False, labelspacing=0.2)
        _label_time(axes[-1], origin)
        side.align_ylabels()
    if title:
        figure.suptitle(title.replace("$", r"\$"))
    with whole_file(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())


def _label_time(panel: Any, origin: int) -> None:
    if origin < LEAST_DATE:
        panel.set_xlabel(f"time (s) from {origin} s" if origin else "time (s)")
    else:
        panel.set_xlabel(f"time (s) from {format_date(0.0, origin).replace('T', ' ')}, and UTC")
        panel.xaxis.set_major_formatter(lambda time, _: f"{time:.9g}\n{format_date(time, origin)[11:]}")


def _columns(panels: Panels, has_truth: bool, further: Mapping[str, Array]) -> list[list[Painter]]:
    """On the left how far to trust the run, and on the right what it found. A few panels make one column."""
    trust: list[Painter] = [panels.attitude_accuracy]
    for prefix, paint in ((RESIDUAL, panels.residual), (LENGTH_RESIDUAL, panels.length_residual)):
        trust += [partial(paint, *each) for each in _by_sensor(further, prefix).items()]
    if lights := _by_sensor(further, LIGHT_RESIDUAL):
        trust.append(partial(panels.light_residuals, lights))
    trust += [panels.rate_accuracy] + [panels.size] * has_truth
    found: list[Painter] = [panels.rates] if has_truth and not further else [panels.attitude, panels.rates]
    found += [
        partial(panels.constant, each) for each in constants_in(further) if not each.name.endswith(".normal")
    ]
    return [trust, found] if len(trust + found) > 5 else [trust + found]
