"""The CCSDS Attitude Ephemeris Message, version 2.0, as lines of keywords and values.

Its quaternion Q1 Q2 Q3 QC is that of the rotation which takes the axes of frame A onto those of frame B. With
the world as A and the body as B, it is this package's x y z w, number for number.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..estimation.estimate import Estimates
from ..parameters import Parameters
from .files import whole_file
from .reports.comparison import gaps, last_at_each_time
from .tables.estimate_files import Sink
from .tables.times import LEAST_DATE, format_date

_FRAMES = ("GCRF", "EME2000", "ICRF", "TEME", "TOD", "MOD")
_DIGITS = 6  # of a second
_LARGEST_TURN = 3.0  # rad between two rows. Past π, a reader would interpolate the wrong way round.
_DOUBTFUL_SIGMA = math.radians(10.0)

_ROW = np.dtype([("time", "f8"), ("attitude", "f8", 4), ("speed", "f8"), ("sigma", "f8"), ("bound", "f8")])


@contextmanager
def ephemeris_writer(path: Path, parameters: Parameters, warnings: list[str]) -> Iterator[Sink]:
    """Yield a function that keeps estimates until the end, since a segment starts with its span."""
    frame, parts, origins = _frame(path, parameters), [], {0}

    def keep(estimates: Estimates, origin: int) -> None:
        rows = np.empty(len(estimates), _ROW)
        rows["time"], rows["attitude"] = estimates.time.round(_DIGITS), estimates.attitude
        rows["speed"] = np.linalg.norm(estimates.rate, axis=1)
        rows["sigma"], rows["bound"] = estimates.attitude_sigma, estimates.attitude_bound
        parts.append(rows)
        origins.add(origin)

    with whole_file(path) as draft:
        yield keep
        rows, origin = np.concatenate([np.empty(0, _ROW), *parts]), max(origins)
        if origin < LEAST_DATE:
            raise InputError(f"{path}: needs dates, but the stamps are not Unix times; set log.epoch")
        rows = rows[np.argsort(rows["time"], kind="stable")]
        rows = rows[last_at_each_time(rows["time"])]
        warnings += [f"{path}: {doubt}" for doubt in _doubts(rows, origin)]
        with draft.open("w", encoding="ascii", newline="") as file:
            file.writelines(f"{line}\n" for line in _message(rows, origin, frame, _identity(parameters)))


def _frame(path: Path, parameters: Parameters) -> str:
    """The world's name in CCSDS. An orbit or a modelled reference makes it GCRS."""
    modelled = any(parameters[f"sensor.{name}.reference_model"] != "none" for name in parameters["sensors"])
    if modelled or parameters["orbit.tle"]:
        return "GCRF"
    if parameters["world_frame"].upper() not in _FRAMES:
        raise InputError(
            f"{path}: must name the world's frame; give orbit.tle, or set world_frame to that of the "
            f"references: {', '.join(_FRAMES)}"
        )
    return parameters["world_frame"].upper()


def _identity(parameters: Parameters) -> tuple[str, str]:
    """The object's name and international designator, as far as the TLE has them."""
    line = parameters["orbit.tle"][-2] if parameters["orbit.tle"] else ""
    number, year, launch = line[2:7].strip(), line[9:11], line[11:17].strip()
    designator = f"{19 if year >= '57' else 20}{year}-{launch}" if year.isdecimal() and launch else "UNKNOWN"
    return f"NORAD {number}" if number else "UNKNOWN", designator


def _doubts(rows: NDArray[np.void], origin: int) -> list[str]:
    times = rows["time"][rows["sigma"] > _DOUBTFUL_SIGMA]
    if not len(times):
        return []
    return [
        f"sigma is above {math.degrees(_DOUBTFUL_SIGMA):g} deg in {len(times)} of {len(rows)} rows, from "
        f"{format_date(times[0], origin)} to {format_date(times[-1], origin)}"
    ]


def _message(rows: NDArray[np.void], origin: int, frame: str, identity: tuple[str, str]) -> Iterator[str]:
    """A new segment starts wherever a reader must not interpolate."""
    yield "CCSDS_AEM_VERS = 2.0"
    yield f"CREATION_DATE = {format_date(time.time(), 0)}"
    yield "ORIGINATOR = single_dir_estimator"
    turns = np.diff(rows["time"]) * np.maximum(rows["speed"][:-1], rows["speed"][1:])
    for segment in np.split(rows, np.union1d(gaps(rows["time"]), np.flatnonzero(turns > _LARGEST_TURN)) + 1):
        dates = [format_date(each, origin, _DIGITS) for each in segment["time"].tolist()]
        yield from ("", "META_START")
        yield from (f"COMMENT {remark}" for remark in _accuracy(segment) + _doubts(segment, origin))
        keywords = {
            "OBJECT_NAME": identity[0],
            "OBJECT_ID": identity[1],
            "CENTER_NAME": "EARTH",
            "REF_FRAME_A": frame,
            "REF_FRAME_B": "SC_BODY_1",
            "TIME_SYSTEM": "UTC",
            "START_TIME": dates[0],
            "STOP_TIME": dates[-1],
            "ATTITUDE_TYPE": "QUATERNION",
        }
        yield from (f"{keyword} = {value}" for keyword, value in keywords.items())
        yield from ("META_STOP", "", "DATA_START")
        for date, (x, y, z, w) in zip(dates, segment["attitude"].tolist(), strict=True):
            yield f"{date} {x:.12f} {y:.12f} {z:.12f} {w:.12f}"
        yield "DATA_STOP"


def _accuracy(segment: NDArray[np.void]) -> list[str]:
    angles = {name: np.degrees(segment[name]) for name in ("sigma", "bound")}
    return [
        f"attitude {name} in deg: median {np.median(values):.3g}, largest {values.max():.3g}"
        for name, values in angles.items()
        if np.isfinite(values).all()
    ]
