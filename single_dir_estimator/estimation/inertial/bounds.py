"""The set around the best estimate: a largest tilt, an interval of headings and a ball of biases.

The truth is R = Z(ψ) S R̂, where S swings about a level axis and Z twists about the vertical.
docs/imu.md derives each step.
"""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.rotations import Quaternion, rotate
from ...geometry.vectors import ZERO, Vector, add, angle_between, norm, subtract, vector
from ...model.motion.strapdown import bias_bound
from .state import GRAVITY, WINDOWS
from .tuning import TUNING

UP: Vector = (0.0, 0.0, 1.0)


@formula
def wrapped(angle: float) -> float:
    return (angle + math.pi) % (2.0 * math.pi) - math.pi


@formula
def clear_windows(bounds: Record) -> None:
    for i in range(WINDOWS):
        _clear_window(bounds, i)


@formula
def _clear_window(bounds: Record, i: int) -> None:
    put(bounds.impulses[i], ZERO)
    bounds.durations[i] = bounds.slacks[i] = 0.0


@formula
def forget_heading(bounds: Record) -> None:
    bounds.twist, bounds.twist_radius, bounds.missing = 0.0, math.pi, 0.0


@formula
def forget_attitude(bounds: Record) -> None:
    bounds.tilt = math.pi
    forget_heading(bounds)
    clear_windows(bounds)


@formula
def drifted(tilt: float, twist_radius: float, angle: float) -> tuple[float, float]:
    """The two after an unknown turn by at most `angle`. The twist moves at most 1/cos(tilt/2) as fast."""
    tilt = min(tilt + angle, math.pi)
    return tilt, min(twist_radius + angle / math.cos(0.5 * tilt), math.pi)


@formula
def follow(bounds: Record, block: Record) -> None:
    """Widen the set by a block's drift, and add the block to every window."""
    bounds.tilt, bounds.twist_radius = drifted(bounds.tilt, bounds.twist_radius, block.drift)
    if bounds.durations[bounds.newest] >= TUNING.window_stagger:
        bounds.newest = (bounds.newest + 1) % WINDOWS
        _clear_window(bounds, bounds.newest)
    unseen = math.inf if block.is_broken else 0.0
    for i in range(WINDOWS):
        impulse = vector(bounds.impulses[i])
        bounds.slacks[i] += block.drift * (norm(impulse) + block.impulse_size) + unseen
        bounds.durations[i] += block.impulse_duration
        put(bounds.impulses[i], add(impulse, vector(block.impulse)))


@formula
def follow_correction(bounds: Record, correction: Quaternion, swing: float, twist: float) -> None:
    """The best estimate has been swung by this angle and then twisted, which together is `correction`."""
    bounds.tilt = min(bounds.tilt + swing, math.pi)
    bounds.twist = wrapped(bounds.twist - twist)
    bounds.twist_radius = min(bounds.twist_radius + swing * math.tan(0.5 * bounds.tilt), math.pi)
    for i in range(WINDOWS):
        put(bounds.impulses[i], rotate(correction, vector(bounds.impulses[i])))


@formula
def longest_window(bounds: Record) -> int:
    longest = 0
    for i in range(WINDOWS):
        longest = i if bounds.durations[i] > bounds.durations[longest] else longest
    return longest


@formula
def tilt_range(bounds: Record, speed_bound: float) -> tuple[float, float]:
    """The least and the greatest tilt that every window allows.

    A window's impulse is gravity's, which is vertical, plus a change of velocity and its slack.
    """
    least, greatest = 0.0, math.pi
    for i in range(WINDOWS):
        impulse = vector(bounds.impulses[i])
        error, size = 2.0 * speed_bound + bounds.slacks[i], min(norm(impulse), GRAVITY * bounds.durations[i])
        if error < size:
            radius, offset = math.asin(error / size) + bounds.accelerometer_bound, angle_between(impulse, UP)
            least, greatest = max(least, offset - radius), min(greatest, offset + radius)
    return least, greatest


@formula
def narrow_heading(bounds: Record, twist: float, dip: float, error: float) -> bool:
    """Use a field with this dip that is right within `error`. Return whether it agrees with the set.

    S moves it by at most the tilt, so it lies in a cone, whose azimuths span ± asin(sin(cone) / cos(dip)).
    """
    cone = bounds.tilt + error
    if cone >= 0.5 * math.pi - abs(dip):
        return True
    radius, apart = math.asin(math.sin(cone) / math.cos(dip)), wrapped(twist - bounds.twist)
    if abs(apart) > radius + bounds.twist_radius:
        return False
    low, high = apart - radius, apart + radius
    if radius + bounds.twist_radius < math.pi:  # Otherwise the arcs may meet on the far side too.
        low, high = max(low, -bounds.twist_radius), min(high, bounds.twist_radius)
    bounds.twist, bounds.twist_radius = wrapped(bounds.twist + 0.5 * (low + high)), 0.5 * (high - low)
    return True


@formula
def bias_ball(gyro: Record, bounds: Record, time: float) -> tuple[Vector, float]:
    """The smaller of the declared ball and the one from the last rest."""
    radius = bounds.bias_radius + gyro.bias_drift_bound * (time - bounds.bias_time)
    declared = bias_bound(gyro, time) + bounds.bias_excess
    return (vector(bounds.bias), radius) if radius < declared else (ZERO, declared)


@formula
def bias_error(gyro: Record, bounds: Record, bias: Vector, time: float) -> float:
    center, radius = bias_ball(gyro, bounds, time)
    return norm(subtract(bias, center)) + radius
