"""The solutions that one slowly turning direction hardly tells from the leader's.

Each is the leader twisted about that direction. One has its spin axis mirrored in the plane that the
direction sweeps, and one is half a turn round. A search finds them too, but may drop them while their
constants are still wrong. So they are started on purpose, where the leader did and with as little known.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...compiling.arrays import Floats, Records
from ...geometry.rotations import compose, conjugate, exp, quaternion, rotate
from ...model.layout import Layout
from ...model.state import MOTION, RATE
from . import rivals as ranks
from .fit import MISFIT
from .loop import FINISHED, Limits, follow
from .mixture import Rivals
from .starts import Start, holding, release
from .tape import NO_TAPE, new_tape

_SECOND_DIRECTION = 0.3  # rad between one reference and the next
_ABSURD = 4.0  # an excess. With a gain turned negative, a twin is only the leader again.
_NEAR = 0.2  # rad, the σ of a twin's first attitude
_RATE_ROOM = 0.003  # rad/s, that of its rate: as fast as the field turns in low orbit
_BASELINE = 30.0  # s, over which the direction's own turning is taken


def _directions(layout: Layout, steps: Records) -> Records:
    """Photodiodes are left out, since a few of them may not tell a twin from the leader either."""
    sampled = steps[steps["source"] >= 0]
    return sampled[layout.model.sensors["rows"][sampled["source"]] > 1]


def has_twins(layout: Layout, steps: Records, start: Start) -> bool:
    """Whether a rival began with nothing known, and has seen only one direction since."""
    if not len(references := _directions(layout, steps)["reference"]):
        return False
    cosines = np.abs(np.sum(references[1:] * references[:-1], axis=1))
    return start.is_spread and len(start.path) > 1 and cosines.min(initial=1.0) > math.cos(_SECOND_DIRECTION)


def fitted(layout: Layout, steps: Records, leader: Start) -> Iterator[tuple[Rivals, Start]]:
    """Each twin that fits all these steps, at their end and at their start."""
    early = steps[: len(leader.path) - 1]
    tape = new_tape(max(len(early), 2), len(leader.covariance))
    for start in _starts(_directions(layout, steps), leader):
        if found := ranks.relinearized(layout, early, holding(start, layout.model.body[0]), tape):
            twin, limits = ranks.begun([found[1]], len(layout.model.sensors)), Limits(misfit=MISFIT)
            model, path = layout.covering(steps), found[1].path
            why = follow(model, steps, twin, path, NO_TAPE, ranks.NO_ROWS, limits)[-1]
            if why == FINISHED and twin.fits["excess"][0, 0] < _ABSURD:
                yield twin, found[1]


def _starts(directions: Records, leader: Start) -> Iterator[Start]:
    references, times, first = directions["reference"], directions["time"], leader.path[1]
    axis, attitude = references[0], quaternion(first[-4:])
    later = min(int(np.searchsorted(times, times[0] + _BASELINE)), len(times) - 1)
    sweep = tuple(np.cross(axis, references[later]) / max(times[later] - times[0], 1e-9))
    for angle in _twists(references, leader.path):
        mean, p = leader.mean.copy(), leader.covariance.copy()
        mean[-4:] = twisted = compose(exp(tuple(angle * axis)), attitude)
        # With this rate, the direction moves in the body as it does in the leader's.
        change = np.subtract(rotate(conjugate(twisted), sweep), rotate(conjugate(attitude), sweep))
        mean[RATE:MOTION] = first[RATE:MOTION] + change
        release(p, slice(0, 3), _NEAR**2 * np.eye(3))
        release(p, slice(RATE, MOTION), (_RATE_ROOM + 0.02 * math.hypot(*mean[RATE:MOTION])) ** 2 * np.eye(3))
        yield leader._replace(mean=mean, covariance=p, path=ranks.NO_PATH)


def _twists(references: Floats, path: Floats) -> list[float]:
    """Half a turn, and the twist that mirrors the spin axis. A body that hardly spins gets the quarters."""
    spin = np.mean([rotate(quaternion(mean[-4:]), mean[RATE:MOTION]) for mean in path[1:].tolist()], axis=0)
    if np.linalg.norm(spin) < 3.0 * _RATE_ROOM:
        return [math.pi, 0.5 * math.pi, -0.5 * math.pi]
    normal = np.linalg.eigh(references.T @ references)[1][:, 0]
    mirror = -2.0 * math.atan2(spin @ normal, spin @ np.cross(normal, references[0]))
    return [math.pi, mirror]
