"""Whether the samples come evenly, and often enough for the motion."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...model.events import GYRO, WHEELS
from ...model.terms import largest_rate
from ...parameters.checked import Parameters
from ...parameters.inertial import is_imu
from ...parameters.magnetometer import is_magnetometer
from ...parameters.star_tracker import is_star_tracker
from .lengths import field_room

_ENOUGH = 20  # samples
_BURST = 0.02  # the most that a step inside a burst is of a step between two
_LONGEST_BURST_STEP = 1e-3  # s
_SLOWEST_IMU = 0.03  # s between gyro samples
_WIDEST_STEP = 0.02  # rad that the gyro may miss between two samples
_WIDEST_TURN = 0.5 * math.pi  # rad between two directions, for a search to follow


def causes(parameters: Parameters, events: NDArray[np.void], is_failing: bool) -> Iterator[str]:
    """Judge the latest events. Unless the estimate is failing, only what is surely wrong is named."""
    times, sources = events["time"].copy(), events["source"].copy()
    if np.count_nonzero(sources >= 0) < _ENOUGH:
        return
    if parameters["model"] == "gyro":
        yield from _of_gyro(parameters, events[sources == GYRO], is_failing)
    elif is_failing:
        if parameters["wheels.bound"] is not None and WHEELS not in sources:
            yield "no wheel samples are being used, though wheels.bound is given: supply them, or remove it"
        yield from _of_rate(parameters, events, float(np.median(_steps(times[sources >= 0]))))
    if is_failing:
        for index, name in enumerate(parameters["sensors"]):
            yield from _bursts(name, _steps(times[sources == index]))


def _steps(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """From each stamp to the next that is later; a single zero if there is none."""
    steps = np.diff(times)
    return steps[steps > 0.0] if (steps > 0.0).any() else np.zeros(1)


def _bursts(name: str, steps: NDArray[np.float64]) -> Iterator[str]:
    ordered = np.sort(steps)
    short, long = ordered[int(0.4 * len(steps))], ordered[int(0.97 * len(steps))]
    if len(steps) >= _ENOUGH and short < min(_BURST * long, _LONGEST_BURST_STEP):
        yield (
            f"the samples of {name} come in bursts, stamped {1e6 * short:.3g} µs apart every "
            f"{1e3 * long:.3g} ms, so the stamps tell when they arrived: make the driver stamp each sample "
            "when it is measured"
        )


def _of_gyro(parameters: Parameters, samples: NDArray[np.void], is_failing: bool) -> Iterator[str]:
    if not len(samples):
        yield "model is gyro, but no gyro samples are being used: check gyro.topic or gyro.columns"
        return
    steps = _steps(samples["time"])
    if bursts := list(_bursts("the gyro", steps)):
        yield from bursts
        return
    step = float(np.sort(steps)[int(0.9 * len(steps))])
    speed = float(np.median(np.linalg.norm(samples["vector"], axis=1)))
    if parameters["gyro.unit"] is None and speed * float(np.median(steps)) > 2.0 * math.pi:
        yield f"the gyro reads {speed:.3g} rad/s, over a whole turn between samples: set gyro.unit to deg/s"
    elif is_imu(parameters):
        if is_failing and step > _SLOWEST_IMU:
            yield (
                f"gyro samples come {1e3 * step:.3g} ms apart, too sparsely for the IMU filter: sample at "
                f"over {1 / _SLOWEST_IMU:.0f} Hz, or lower gyro.acceleration_bound"
            )
    elif is_failing and (missed := 0.25 * parameters["gyro.acceleration_bound"] * step**2) > _WIDEST_STEP:
        yield (
            f"gyro samples come {step:.3g} s apart, which leaves {math.degrees(missed):.2g} deg open between "
            "two: sample faster, or lower gyro.acceleration_bound"
        )


def _of_rate(parameters: Parameters, events: NDArray[np.void], step: float) -> Iterator[str]:
    allowed = largest_rate(parameters)
    seen = max(
        _least_rate(parameters, name, events[events["source"] == i])
        for i, name in enumerate(parameters["sensors"])
    )
    if seen > allowed:
        yield (
            f"the directions turn at {seen:.2g} rad/s or more, which is faster than the initial set allows: "
            f"raise initial.rate_bound to {1.5 * seen:.2g}"
        )
    elif allowed * step > _WIDEST_TURN:
        yield (
            f"directions come {step:.3g} s apart, in which the body may turn by "
            f"{math.degrees(allowed * step):.0f} deg: sample faster, or lower initial.rate_bound"
        )


def _least_rate(parameters: Parameters, name: str, own: NDArray[np.void]) -> float:
    """Two directions show a turn by the difference of their angles in body and world, less their errors."""
    if len(own) < _ENOUGH or is_star_tracker(parameters, name):
        return 0.0
    errors = own["bound"] + 3.0 * parameters[f"sensor.{name}.noise"]
    if is_magnetometer(parameters, name):
        errors = errors + np.arcsin(
            np.minimum(field_room(parameters, name, own["strength"]) / own["strength"], 1.0)
        )
    rates = [0.0]
    for apart in (1, 4, 16):
        body, world = (_angles(own[field][apart:], own[field][:-apart]) for field in ("vector", "reference"))
        turns, durations = (
            np.abs(body - world) - errors[apart:] - errors[:-apart],
            own["time"][apart:] - own["time"][:-apart],
        )
        if (durations > 0.0).any():
            rates.append(float(np.median(turns[durations > 0.0] / durations[durations > 0.0])))
    return max(rates)


def _angles(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    return 2.0 * np.arcsin(np.minimum(0.5 * np.linalg.norm(one - other, axis=1), 1.0))
