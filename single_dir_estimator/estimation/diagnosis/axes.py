"""A sensor or a gyro whose axes are turned, reversed or swapped; and a gyro in another unit.

Two tests need no attitude, and pick the few changes that are worth a trial. Two directions of one instant
make the same angle as their references. And between two samples a direction b moves by b × ∫ Ω dt.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from ...compiling.arrays import Floats
from ...model.events import GYRO
from ...model.terms import mount_matrix, unit_size
from .case import Case, Finding, listed
from .field import Field

# All 48 ways to reverse and swap three axes, the simplest first.
_ORDERS = sorted(
    (
        np.eye(3)[[*order]] * signs
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    ),
    key=lambda order: np.abs(order - np.eye(3)).sum() + 0.1 * np.count_nonzero(order < 0),
)
_SIMPLE = 10  # of those: none, and one or two axes reversed, or two swapped
_MOST_SAMPLES, _MOST_TRIED = 600, 3
_WORSE = 1.3  # times the least misfit, beyond which a change is not tried
_TURN, _LONGEST_BASELINE = 0.3, 30.0  # rad and s, from one sample to the one that it is compared with
_LEFT_OPEN, _ALIKE = 0.35, 0.2  # rad


class _Tests:
    """The two tests, for any change of one source's axes."""

    def __init__(self, case: Case) -> None:
        for source, name in case.magnetometers:
            case = case.mapped(source, np.eye(3), Field(case, source, name).bias)
        own = {source: case.of(source) for source, _ in case.sensors}
        self._pairs, self._moves = [], []
        for (one, ours), (other, theirs) in itertools.combinations(own.items(), 2):
            after = np.minimum(theirs["time"].searchsorted(ours["time"]), len(theirs) - 1)
            near = _some(np.flatnonzero(np.abs(theirs["time"][after] - ours["time"]) < 1.0))
            a, b = ours[near], theirs[after[near]]
            self._pairs.append(
                (one, a["vector"], other, b["vector"], np.sum(a["reference"] * b["reference"], axis=1))
            )
        if len(rates := case.of(GYRO)) > 1 and case.parameters["model"] == "gyro":
            steps = 0.5 * np.diff(rates["time"])[:, None] * (rates["vector"][1:] + rates["vector"][:-1])
            angles, speed = (
                np.cumsum(np.r_[np.zeros((1, 3)), steps], axis=0),
                np.median(np.linalg.norm(rates["vector"], axis=1)),
            )
            baseline = min(_TURN / (speed + 1e-9), _LONGEST_BASELINE)
            for source, events in own.items():
                times = events["time"]
                later = np.minimum(times.searchsorted(times + baseline), len(times) - 1)
                spans, kept = (
                    times[later] - times,
                    np.sum(events["reference"] * events["reference"][later], axis=1) > 0.99,
                )
                first = _some(np.flatnonzero(kept & (spans > 0.0) & (spans <= 2.0 * np.median(spans))))
                turned = np.column_stack([np.interp(times, rates["time"], axis) for axis in angles.T])
                a, b = events["vector"][first], events["vector"][later[first]]
                self._moves.append(
                    (source, b - a, 0.5 * (a + b), turned[later[first]] - turned[first], spans[first])
                )

    def misses(self, source: int, change: Floats) -> Floats:
        """In rad, about. The gyro's bias is fitted."""
        parts = [np.empty(0)]
        for one, a, other, b, cosines in self._pairs:
            a, b = a @ change.T if one == source else a, b @ change.T if other == source else b
            parts.append(np.sum(a * b, axis=1) - cosines)
        for own, moved, middle, turned, spans in self._moves:
            if own == source:
                moved, middle = moved @ change.T, middle @ change.T
            misses = (moved - np.cross(middle, turned @ change.T if source == GYRO else turned)).ravel()
            by_bias = (
                np.cross(spans[:, None, None] * middle[:, None], np.eye(3)).transpose(0, 2, 1).reshape(-1, 3)
            )
            parts.append(misses - by_bias @ np.linalg.lstsq(by_bias, misses, rcond=None)[0])
        return np.concatenate(parts)

    def refined(self, source: int, change: Floats) -> tuple[float, Floats]:
        """The least misfit near a change, and where that is."""
        from scipy.optimize import least_squares

        def turned(turn: Floats) -> Floats:
            return Rotation.from_rotvec(turn).as_matrix() @ change

        found = least_squares(
            lambda turn: np.r_[self.misses(source, turned(turn)), 0.05 * turn], np.zeros(3), max_nfev=15
        )
        return math.sqrt(found.cost), turned(found.x)


def _some(places: np.ndarray) -> np.ndarray:
    return places[:: len(places) // _MOST_SAMPLES + 1]


def mounts(case: Case, suspects: dict[int, str]) -> Iterator[Finding]:
    """Try each source, which is given with its section of the parameters, as the only one that is wrong."""
    tests, found = _Tests(case), []
    for source, section in suspects.items():
        mount = mount_matrix(case.parameters[f"{section}.mount_xyzw"])
        changes = [mount @ order @ mount.T for order in _ORDERS]
        if not len(tests.misses(source, np.eye(3))):
            found.append((source, section, [(0.0, change) for change in changes[:_SIMPLE]]))
            continue
        changes.sort(key=lambda change: float(np.linalg.norm(tests.misses(source, change))))
        distinct: list[tuple[float, Floats]] = []
        for misfit, change in sorted(
            (tests.refined(source, each) for each in [np.eye(3), *changes[:6]]), key=lambda each: each[0]
        ):
            if all(np.linalg.norm(change - other) > 2.0 * _ALIKE for _, other in distinct):
                distinct.append((misfit, change))
        found.append((source, section, distinct[:_MOST_TRIED]))
    least = min((candidates[0][0] for _, _, candidates in found), default=0.0)
    for source, section, candidates in found:
        for misfit, change in candidates:
            if misfit <= _WORSE * least and (finding := _tried(case, source, section, change)):
                yield finding


def gyro_unit(case: Case) -> Iterator[Finding]:
    is_in_degrees = unit_size(case.parameters, "gyro") != 1.0
    factor, unit = (math.degrees(1.0), "rad/s") if is_in_degrees else (math.radians(1.0), "deg/s")
    if (trial := case.mapped(GYRO, factor * np.eye(3)).tried()).fits:
        yield Finding(f"the gyro's samples are likely in {unit}: set gyro.unit to {unit}", trial)


def _tried(case: Case, source: int, section: str, change: Floats) -> Finding | None:
    mount = mount_matrix(case.parameters[f"{section}.mount_xyzw"])
    order = min(_ORDERS, key=lambda each: np.linalg.norm(mount @ each @ mount.T - change))
    exact = mount @ order @ mount.T
    if order.trace() < 3.0 and np.linalg.norm(exact - change) < 2.0 * _ALIKE:
        if (trial := case.mapped(source, exact).tried()).fits:
            return Finding(_disordered(section, order, exact @ mount), trial)
        if np.allclose(exact, change):
            return None
    name = "gyro_scale" if source == GYRO else f"{section}.mount"
    if not (free := case.mapped(source, change).tried({name: {"bound": _LEFT_OPEN}})).fits:
        return None
    if source == GYRO:
        left, _, right = np.linalg.svd(np.eye(3) + free.states(name).reshape(3, 3))
        change = left @ right @ change
    else:
        change = Rotation.from_rotvec(-free.states(name)).as_matrix() @ change
    if not (trial := case.mapped(source, change).tried()).fits:
        return None
    return Finding(_turned(section, change, mount), trial)


def _called(section: str) -> str:
    return "the gyro" if section == "gyro" else section.removeprefix("sensor.")


def _set_to(section: str, mount: Floats) -> str:
    return f"set {section}.mount_xyzw to {listed(Rotation.from_matrix(mount).as_quat(), 5)}"


def _disordered(section: str, order: Floats, mount: Floats) -> str:
    sources, signs = np.abs(order).argmax(axis=1), order.sum(axis=1)
    moved, reversed_ = (
        [*map("xyz".__getitem__, np.flatnonzero(which))] for which in (sources != range(3), signs < 0.0)
    )
    axes, what = (moved, "swapped") if moved else (reversed_, "reversed")
    named = f"the {', '.join(axes[:-1])} and {axes[-1]} axes" if len(axes) > 1 else f"the {axes[0]} axis"
    samples = ", ".join(
        "-" * (sign < 0.0) + "xyz"[axis] for axis, sign in zip(sources.tolist(), signs.tolist(), strict=True)
    )
    return (
        f"{named} of {_called(section)} {'are' if len(axes) > 1 else 'is'} likely {what}"
        f"{' and reversed' * bool(moved and reversed_)}: give its samples as ({samples})"
    ) + (f", or {_set_to(section, mount)}" if np.linalg.det(order) > 0.0 else "")


def _turned(section: str, change: Floats, mount: Floats) -> str:
    if np.linalg.det(change) < 0.0:
        return (
            f"an axis of {_called(section)} is likely reversed, and its mount is off: negate its samples, "
            f"and {_set_to(section, -change @ mount)}"
        )
    angle = math.degrees(Rotation.from_matrix(change).magnitude())
    return (
        f"the mount of {_called(section)} is likely {angle:.3g} deg off: {_set_to(section, change @ mount)}"
    )
