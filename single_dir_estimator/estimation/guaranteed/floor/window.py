"""The twist and the gyro's bias, proven from the last keyframes and the increments between them.

A keyframe is an outline of X, the rotation from the carried frame to the world. The twist enters an
increment's equation only through the reference's turn, so a wide twist leaves a small remainder. The letters
are those of docs/floor.md.
"""

import math
from typing import NamedTuple

import numpy as np

from ....geometry.linear import hat
from ....geometry.rotations import Quaternion, aligning, compose, conjugate, exp, rotate
from ....geometry.vectors import Vector, perpendicular, vector
from ....model.motion.strapdown import VOID
from ....model.risk import reach_of_run
from ..enclosure import Array, BallConstraints, stacked

INCREMENTS = 24
WIDEST_TWIST = 1.4  # rad, of a keyframe
_ROUNDS = 10
_BIAS_EVERY = 3  # keyframes
_ROUNDING = 1e-6  # rad, in each increment's equation

# The unknowns of a keyframe and of the increment that follows it, each scaled to lie in a unit ball. After
# the last keyframe, BIAS is the bias's error now and the rest is unused.
_TWIST, _SWING, _REMAINDERS, _NOISE, _BIAS = slice(0, 1), slice(1, 3), slice(3, 5), slice(5, 8), slice(8, 11)
_BALLS = np.array([0, 1, 1, 2, 3, 4, 4, 4, 5, 5, 5])
_WIDTH = len(_BALLS)


class Keyframe(NamedTuple):
    attitude: Quaternion
    reference: Vector
    tilt: float
    twist: float

    @property
    def direction(self) -> Array:
        """The reference in the carried frame."""
        return np.array(rotate(conjugate(self.attitude), self.reference))

    def swings(self) -> Array:
        """The 3×2 matrix that takes the unit disc to the swings."""
        first = perpendicular(vector(self.direction))
        return self.tilt * np.array([first, np.array(hat(first)) @ self.direction]).T


class Link(NamedTuple):
    """An increment's equation: ‖slopes · (two twists, two swings, two remainders) + offset − ∫ η‖ ≤ error."""

    slopes: Array  # 3×8
    offset: Array
    error: float
    increment: np.void


class Window(NamedTuple):
    """The links that lead to the last keyframe, and the bias's ball there. It never changes."""

    links: tuple[Link, ...]
    keyframe: Keyframe
    bias: Array
    bias_bound: float
    age: int = 0  # in keyframes

    def extended(
        self, new: Keyframe, increment: np.void, bias: Array, bias_bound: float, drift: float, level: float
    ) -> "Window":
        """Add a keyframe, and narrow it and the bias. Start again from it where that cannot be done."""
        kept, link = self.links[1 - INCREMENTS :], linked(self.keyframe, new, increment)
        found = link and _narrowed(Window((*kept, link), new, bias, bias_bound, self.age + 1), drift, level)
        if not found:
            return Window((), new, bias, bias_bound)
        link = linked(self.keyframe, found.keyframe, increment)  # The next link shares this twist's unknown.
        return found._replace(links=(*kept, link) if link else ())


def linked(first: Keyframe, second: Keyframe, increment: np.void) -> Link | None:
    """The equation that joins two keyframes, unless the angles are too wide for one."""
    a, b, angle, v = first.tilt, second.tilt, float(increment["angle"]), first.direction
    in_world = aligning(first.reference, second.reference)
    back = aligning(vector(second.direction), vector(v))
    cosine, whole = in_world[3], a + angle + b
    if angle > VOID or whole > cosine or whole + 2.0 * math.acos(min(back[3], 1.0)) > 3.0:
        return None
    # The second center is the first one carried along both references, and then twisted by `lead`.
    rest = compose(compose(conjugate(in_world), second.attitude), conjugate(compose(first.attitude, back)))
    lead = 2.0 * math.atan2(np.dot(rest[:3], first.reference) * math.copysign(1.0, rest[3]), abs(rest[3]))
    step, reach = 2.0 * math.asin(0.5 * whole / cosine), 0.5 * (first.twist + second.twist)
    if abs(lead) + 2.0 * reach + step >= 2.0 * math.pi:
        return None

    to_carried = compose(exp(vector(-0.5 * lead * v)), conjugate(first.attitude))
    normal = np.array(rotate(to_carried, vector(in_world)))
    mix = 2.0 * (back[3] * np.eye(3) - np.array(hat(vector(back))))
    by_step, by_mean = 0.5 * cosine * mix @ v, (1.0 - reach**2 / 8.0) * mix @ np.cross(normal, v)
    slopes = np.c_[
        first.twist * (0.5 * by_mean - by_step),
        second.twist * (0.5 * by_mean + by_step),
        -first.swings(),
        second.swings(),
        math.sin(0.5 * reach) ** 2 * mix @ normal,
        0.5 * a * b * v,
    ]
    offset = lead * by_step + math.cos(0.5 * reach) ** 2 * mix @ normal
    offset += 2.0 * cosine * (1.0 - step**2 / 16.0) * np.array(back[:3])
    error = step**3 / 24.0 + step**2 / 8.0 * math.hypot(*back[:3])
    error += 2.0 * math.hypot(*normal) * (reach**3 / 24.0 + reach**5 / 120.0)
    error += _product_error(a, angle, b) + 0.5 * a * b * min(2.0 * math.hypot(*back[:3]), 1.0)
    return Link(slopes, offset, error + float(increment["error"]) + _ROUNDING, increment)


def _product_error(a: float, angle: float, b: float) -> float:
    """How far the chord vector of exp(χ) exp(ξ) exp(−χ′) is from χ + ξ − χ′ − χ × χ′ / 2, by their angles."""
    return 0.5 * (a + b) * angle + (a + angle + b) ** 3 / 24.0


def _narrowed(window: Window, drift: float, level: float) -> Window | None:
    """Narrow the last keyframe's twist and the bias's ball. None if the links contradict them."""
    links, last, bias, bias_bound, _ = window
    count = len(links)
    matrix, values = np.zeros((count, 3, count + 1, _WIDTH)), np.zeros((count, 3))
    increments = np.array([link.increment for link in links])
    counts, variances = (np.cumsum(increments[key][::-1])[::-1] for key in ("count", "variance"))
    noises = np.r_[np.sqrt(variances) * [reach_of_run(level, n) for n in counts], 0.0]
    drifts = np.r_[drift * increments["duration"][1:], 0.0, bias_bound]
    for j, (link, row) in enumerate(zip(links, matrix, strict=True)):
        frames = link.increment["frames"]
        row[:, j, _TWIST], row[:, j + 1, _TWIST] = link.slopes[:, :1], link.slopes[:, 1:2]
        row[:, j, _SWING], row[:, j + 1, _SWING] = link.slopes[:, 2:4], link.slopes[:, 4:6]
        row[:, j, _REMAINDERS] = link.slopes[:, 6:]
        row[:, j, _NOISE], row[:, j + 1, _NOISE] = noises[j] * np.eye(3), -noises[j + 1] * np.eye(3)
        row[:, j:, _BIAS] = frames[:, None] * drifts[j:, None]
        values[j] = frames @ (link.increment["bias"] - bias) - link.offset
    errors = np.array([link.error + drift * link.increment["duration"] ** 2 for link in links])

    equations = stacked((matrix.reshape(count, 3, -1) / errors[:, None, None], values / errors[:, None]))
    balls = (_BALLS + (_BALLS[-1] + 1) * np.arange(count + 1)[:, None]).ravel()
    constraints, newest = BallConstraints(equations, balls), np.eye(_WIDTH, len(balls), count * _WIDTH)
    high = last.twist * min(constraints.greatest(newest[0], _ROUNDS), 1.0)
    low = -last.twist * min(constraints.greatest(-newest[0], _ROUNDS), 1.0)
    if not low < high:
        return None
    attitude = compose(exp(vector(0.5 * (low + high) * np.array(last.reference))), last.attitude)
    if window.age % _BIAS_EVERY == 0:
        found = constraints.enclosed(newest[_BIAS], _ROUNDS)
        if (shrunk := found.reach(np.eye(3))) < 1.0:
            bias, bias_bound = bias + bias_bound * found.center, bias_bound * shrunk
    last = last._replace(attitude=attitude, twist=0.5 * (high - low))
    return window._replace(keyframe=last, bias=bias, bias_bound=bias_bound)
