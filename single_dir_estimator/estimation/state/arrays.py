"""A filter as named arrays, and a new filter that is given those. The names are a stored format.

The proven set of attitudes and rates is kept as the filter's own records. If another version has other
fields in them, only the constants are of use. A search and the tightening's window are not kept: the set
holds without them, and they start again by themselves.
"""

import math
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import joined
from ...model.motion import rate_ball
from ...model.state import MOTION
from ..guaranteed.floor.window import Keyframe, Link, Window
from ..guaranteed.sensors.calibration import Calibration
from ..guaranteed.sensors.magnetometer import AIMED, BLOCK, BROAD, FRESH_BLOCKS, close_block
from ..inertial import InertialFilter
from ..kalman.starts import Start
from ..spacecraft import SpacecraftFilter

Arrays = Mapping[str, NDArray[Any]]

_SET_RECORDS = {
    "set.inputs": attrgetter("_core._inputs"),
    "set.track": attrgetter("_core._tracker._tracks"),
    "set.track_sensors": attrgetter("_core._tracker._sensors"),
    "set.floor": attrgetter("_floor._state"),
    "set.floor_sensors": attrgetter("_floor._sensors"),
}
_HELD_RECORDS = ("state", "sources", "caps")
_BANK_COUNTS = ("directions", "review", "failures", "since", "runaway")
_SETTLED = 48  # directions. Rivals that have had fewer go on as a new generation, which seeks their twins.


def arrays_of(old: Any) -> dict[str, NDArray[Any]]:
    """Copies, which hold all that `restore` needs."""
    if isinstance(old, SpacecraftFilter):
        found = _of_best(kalman_of(old)) | _of_set(old._set)
        found |= {f"held.{name}": getattr(old._held, f"_{name}") for name in _HELD_RECORDS if old._held}
    elif isinstance(old, InertialFilter):
        found = {"imu.state": old._state, "imu.time": old._time}
    else:
        found = {f"paper.{name}": value for name, value in old._ellipsoid._asdict().items()}
        found["paper.torque"] = old._torque
    return {name: np.array(value) for name, value in found.items()}


def restore(new: Any, arrays: Arrays) -> bool:
    """Fill a filter that began when the old one did. Return whether its proven motion could be read."""
    if isinstance(new, SpacecraftFilter):
        _restore_best(kalman_of(new), arrays)
        if new._held:
            held = new._held.copy()
            if all(_assign(getattr(held, f"_{name}"), arrays[f"held.{name}"]) for name in _HELD_RECORDS):
                held._sources["sensor"], new._held = new._held._sources["sensor"], held
        return _restore_set(new._set, arrays)
    if isinstance(new, InertialFilter):
        new._time = float(arrays["imu.time"])
        return _assign(new._state, arrays["imu.state"])
    time, attitude, rate, shape = (arrays[f"paper.{name}"] for name in new._ellipsoid._fields)
    new._ellipsoid = type(new._ellipsoid)(float(time), (*attitude.tolist(),), (*rate.tolist(),), shape)
    new._torque = (*arrays["paper.torque"].tolist(),)
    return True


def kalman_of(whole: SpacecraftFilter) -> Any:
    """The KalmanFilter that has seen all events, with wheels or without."""
    return getattr(whole._best, "_ahead", whole._best)


def _assign(records: NDArray[Any], saved: NDArray[Any]) -> bool:
    """Copy the fields that both have. Return whether those are all."""
    own, others = records.dtype.names, saved.dtype.names
    if records.shape != saved.shape or (own is None) != (others is None):
        return False
    if own is None or others is None:
        records[...] = saved
        return True
    return all([own == others, *(_assign(records[name], saved[name]) for name in own if name in others)])


def _state_names(layout: Any) -> list[str]:
    names = [f"motion[{i}]" for i in range(MOTION)]
    for each in layout.constants:
        names += [f"{each.name}[{i}]" for i in range(each.states.stop - each.states.start)]
    return names


def _of_best(best: Any) -> dict[str, Any]:
    bank = best._bank
    alive = np.isfinite(bank.rivals.evidence) if np.isfinite(bank.rivals.evidence).any() else slice(0)
    found = {f"best.{name}": part[alive] for name, part in bank.rivals._asdict().items()}
    found |= {f"best.{name}": getattr(bank, f"_{name}") for name in _BANK_COUNTS}
    return found | {"best.names": _state_names(best.layout), "best.inputs": best._inputs}


def _restore_best(best: Any, arrays: Arrays) -> None:
    """A state that was not saved starts as declared."""
    bank, saved, names = best._bank, arrays["best.names"].tolist(), _state_names(best.layout)
    _assign(best._inputs, arrays["best.inputs"])
    best.time = float(best._inputs[0].held.time)
    own = [i for i, name in enumerate(names) if name in saved]
    others, starts = [saved.index(names[i]) for i in own], []
    parts = (arrays[f"best.{name}"] for name in ("mean", "covariance", "evidence"))
    for saved_mean, saved_covariance, evidence in zip(*parts, strict=True):
        mean, covariance = bank._first.mean.copy(), bank._first.covariance.copy()
        mean[own], mean[-4:] = saved_mean[others], saved_mean[-4:]
        covariance[np.ix_(own, own)] = saved_covariance[np.ix_(others, others)]
        starts.append(Start(mean, covariance, float(evidence)))
    if starts:
        bank._begin(starts)
    if starts and arrays["best.directions"] >= _SETTLED:
        _assign(bank.rivals.fits, arrays["best.fits"])
        vars(bank).update({f"_{name}": arrays[f"best.{name}"].item() for name in _BANK_COUNTS})
        bank._steps = math.inf  # The steps that led here are gone, so no rival can be run again.


def _of_set(proven: Any) -> dict[str, Any]:
    found = {name: records(proven) for name, records in _SET_RECORDS.items()}
    if window := proven._floor._window:
        attitude, reference, tilt, twist = window.keyframe
        found["set.window"] = np.r_[
            attitude, reference, tilt, twist, window.bias, window.bias_bound, window.age
        ]
        for name in Link._fields if window.links else ():
            found[f"set.window.{name}"] = [getattr(link, name) for link in window.links]
    sensors = proven._sensors
    for place, declared in enumerate(sensors._declared if sensors else ()):
        magnetometer, last = sensors._magnetometers.copy()[place], sensors._calibrations[place]
        close_block(magnetometer)
        closed = int(magnetometer.closed)
        fresh = magnetometer.blocks[np.arange(max(closed + 1 - FRESH_BLOCKS, 0), closed) % FRESH_BLOCKS]
        fresh = sensors._outliers[place].screened(fresh)
        found[f"sensor.{declared.name}.blocks"] = joined(last.blocks, fresh) if last else fresh
        found[f"sensor.{declared.name}.began"] = sensors._began[place]
    return found


def _restore_set(proven: Any, arrays: Arrays) -> bool:
    is_whole = all([*(_assign(records(proven), arrays[name]) for name, records in _SET_RECORDS.items())])
    floor, core, tracker = proven._floor._state[0], proven._core, proven._core._tracker
    core._time = tracker.time = time = float(floor.time)
    tracker.track.window.is_open = False
    # The torques' bounds and the potential energy depend on the orbit, which may be another.
    known, momentum = tracker.track.envelope, float(floor.body.momentum)
    known.level = math.inf
    tracker.narrow(known.rate, float(known.radius))
    if not floor.has_gyro:
        rate_ball.describe(floor.body, core._model.body)
        floor.body.momentum = momentum
    if is_whole and "set.window" in arrays:
        proven._floor._window = _window(arrays)
    for place, declared in enumerate(proven._sensors._declared if proven._sensors else ()):
        saved = arrays[f"sensor.{declared.name}.blocks"]
        blocks = np.zeros(len(saved), BLOCK)
        if declared.is_open and len(saved) and _assign(blocks, saved):
            proven._sensors._began[place] = float(arrays[f"sensor.{declared.name}.began"])
            _calibrate(proven._sensors, place, Calibration(declared, blocks, time))
    return is_whole


def _window(arrays: Arrays) -> Window:
    values = arrays["set.window"].tolist()
    keyframe = Keyframe((*values[:4],), (*values[4:7],), *values[7:9])
    links = map(Link, *(arrays.get(f"set.window.{name}", ()) for name in Link._fields))
    return Window((*links,), keyframe, np.array(values[9:12]), values[12], round(values[13]))


def _calibrate(sensors: Any, place: int, found: Calibration) -> None:
    if not found.is_contradicted:
        magnetometer, sensors._calibrations[place] = sensors._magnetometers[place], found
        magnetometer.is_calibrated, magnetometer.calibrated_at = True, found.time
        magnetometer.fits[BROAD] = magnetometer.fits[AIMED] = found.broad
