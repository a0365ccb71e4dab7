"""The CCSDS Attitude Ephemeris Message, version 2.0 or 1.0, as lines of keywords and values.

Its quaternion Q1 Q2 Q3 QC is that of the rotation which takes the axes of frame A onto those of frame B. With
the world as A and the body as B, it is this package's x y z w, number for number.
"""

import math
import re
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiling.arrays import record
from ..errors import InputError
from ..estimation.estimate import Estimates
from ..geometry.rotations import compose, exp
from ..parameters import Parameters
from ..parameters.clock import utc_origin
from ..parameters.element_sets import ElementSet, from_tle
from ..parameters.orbit import element_sets, needs_dates
from .files import whole_file
from .reports.comparison import gaps, last_at_each_time
from .reports.run_summary import beliefs_in
from .tables.estimate_files import Sink
from .tables.times import format_date

_FRAMES = ("GCRF", "EME2000", "ICRF", "TEME", "TOD", "MOD")
_DIGITS = 6  # of a second
_LARGEST_TURN = 3.0  # rad between two rows. Past π, a reader would interpolate the wrong way round.
_COMPANION = 1e-3  # s after a lone row
_DOUBTFUL_SIGMA = math.radians(10.0)

_ROW = record(time=float, attitude=4, rate=3, sigma=float, bound=float, status="U12")


@contextmanager
def ephemeris_writer(
    path: Path, parameters: Parameters, warnings: list[str], version: str, values: Mapping[str, Any]
) -> Iterator[Sink]:
    """Yield a function that keeps estimates until the end, since a segment starts with its span.

    The stamps are corrected by the clock's epoch and offset that `values` has by then.
    """
    names, parts, origins = _identity(parameters) | _frames(path, parameters, version), [], {0}

    def keep(estimates: Estimates, origin: int) -> None:
        rows = np.empty(len(estimates), _ROW)
        rows["time"], rows["attitude"] = estimates.time, estimates.attitude
        rows["rate"], rows["status"] = estimates.rate, estimates.estimate_status
        rows["sigma"], rows["bound"] = estimates.attitude_sigma, estimates.attitude_bound
        parts.append(rows)
        origins.add(origin)

    with whole_file(path) as draft:
        yield keep
        rows, origin = np.concatenate([np.empty(0, _ROW), *parts]), max(origins)
        whole, fraction = divmod(utc_origin(values, 0), 1.0)
        rows["time"], origin = np.round(rows["time"] + fraction, _DIGITS), origin + round(whole)
        rows = rows[np.argsort(rows["time"], kind="stable")]
        rows = rows[last_at_each_time(rows["time"])]
        warnings += [f"{path}: {doubt}" for doubt in _doubts(rows, origin)]
        with draft.open("w", encoding="ascii", newline="") as file:
            file.writelines(f"{line}\n" for line in _message(rows, origin, version, names))


def _frames(path: Path, parameters: Parameters, version: str) -> dict[str, str]:
    """GMAT, which reads version 1.0, knows GCRF only as EME2000. Their axes differ by 0.02 arcseconds."""
    world = "GCRF" if needs_dates(parameters) else parameters["world_frame"].upper()
    if world not in _FRAMES:
        raise InputError(
            f"{path}: must name the world's frame; give orbit.tle, or set world_frame to that of the "
            f"references: {', '.join(_FRAMES)}"
        )
    if version == "2.0":
        return {"REF_FRAME_A": world, "REF_FRAME_B": "SC_BODY_1"}
    world = "EME2000" if world in ("GCRF", "ICRF") else world
    return {"REF_FRAME_A": world, "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_DIR": "A2B"}


def _identity(parameters: Parameters) -> dict[str, str]:
    """The object's name and international designator, as far as the latest element set has them."""
    tle = parameters.given.get("orbit.tle")  # As given, it may have a line with the name.
    elements = from_tle(tle) if tle else (ElementSet(), *element_sets(parameters))[-1]
    number = f"NORAD {own}" if (own := elements.number or parameters["orbit.catalog_number"]) else "UNKNOWN"
    return {
        "OBJECT_NAME": _value(elements.name) or number,
        "OBJECT_ID": _value(elements.designator) or "UNKNOWN",
        "CENTER_NAME": "EARTH",
    }


def _value(text: str) -> str:
    """Text as one line of ASCII. A reader would take square brackets for a unit."""
    line = " ".join(text.replace("[", "(").replace("]", ")").split())
    return re.sub(r"[^ -~]|=", "?", line)[:60].strip()


def _doubts(rows: NDArray[np.void], origin: int) -> list[str]:
    times = rows["time"][rows["sigma"] > _DOUBTFUL_SIGMA]
    if not len(times):
        return []
    return [
        f"sigma is above {math.degrees(_DOUBTFUL_SIGMA):g} deg in {len(times)} of {len(rows)} rows, from "
        f"{format_date(times[0], origin)} to {format_date(times[-1], origin)}"
    ]


def _segments(rows: NDArray[np.void]) -> Iterator[tuple[NDArray[np.void], list[str]]]:
    """The runs of rows that a reader may interpolate, with remarks. It needs two rows at the least."""
    speeds = np.linalg.norm(rows["rate"], axis=1)
    turns = np.diff(rows["time"]) * np.maximum(speeds[:-1], speeds[1:])
    for segment in np.split(rows, np.union1d(gaps(rows["time"]), np.flatnonzero(turns > _LARGEST_TURN)) + 1):
        remarks = []
        if len(segment) == 1:
            segment = np.repeat(segment, 2)
            segment["time"][1] += _COMPANION
            turn = exp(tuple(_COMPANION * segment["rate"][0]))
            segment["attitude"][1] = compose(tuple(segment["attitude"][0]), turn)
            remarks.append("the second row is the first, carried on at its rate")
        yield segment, remarks


def _message(rows: NDArray[np.void], origin: int, version: str, names: Mapping[str, str]) -> Iterator[str]:
    yield f"CCSDS_AEM_VERS = {version}"
    yield f"CREATION_DATE = {format_date(time.time(), 0)}"
    yield "ORIGINATOR = single_dir_estimator"
    for segment, remarks in _segments(rows):
        dates = [format_date(each, origin, _DIGITS) for each in segment["time"].tolist()]
        yield from ("", "META_START")
        yield from (f"COMMENT {remark}" for remark in remarks + _accuracy(segment) + _doubts(segment, origin))
        keywords = {
            **names,
            "TIME_SYSTEM": "UTC",
            "START_TIME": dates[0],
            "STOP_TIME": dates[-1],
            "ATTITUDE_TYPE": "QUATERNION",
            **({"QUATERNION_TYPE": "LAST"} if version == "1.0" else {}),
            "INTERPOLATION_METHOD": "LINEAR",
            "INTERPOLATION_DEGREE": "1",
        }
        yield from (f"{keyword} = {value}" for keyword, value in keywords.items())
        yield from ("META_STOP", "", "DATA_START")
        for date, (x, y, z, w) in zip(dates, segment["attitude"].tolist(), strict=True):
            yield f"{date} {x:.12f} {y:.12f} {z:.12f} {w:.12f}"
        yield "DATA_STOP"


def _accuracy(segment: NDArray[np.void]) -> list[str]:
    beliefs = beliefs_in(Counter(segment["status"].tolist()))
    angles = {name: np.degrees(segment[name]) for name in ("sigma", "bound")}
    return [
        f"attitude {name} in deg: median {np.median(values):.3g}, largest {values.max():.3g}"
        for name, values in angles.items()
        if np.isfinite(values).all()
    ] + [f"the estimate is {beliefs}"] * bool(beliefs)
