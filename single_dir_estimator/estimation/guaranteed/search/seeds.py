"""Seeds: pieces of all the states that a search's first direction and the envelope allow."""

import itertools
import math

import numpy as np

from ....compiling.arrays import Floats, Record, Records, joined, record
from ....compiling.fields import put, put_block
from ....compiling.jit import formula
from ....geometry.linear import isotropic, outer, plus
from ....geometry.quadratics import MOTION, RATE, clear
from ....geometry.rotations import aligning, compose, exp, gibbs_length
from ....geometry.vectors import ZERO, scale, vector

# An arc of the attitudes that the direction allows, and a cube of rates inside a ball.
SEED = record(twist=float, half_arc=float, rate=3, half_side=float, radius=float)  # Any twist: π for the arc.

# A seed's ellipsoid encloses a disc of swings, an arc of twists and a ball of rates, with these shares.
_SWING_SHARE, _TWIST_SHARE, _RATE_SHARE = 0.2, 0.2, 0.6
RATE_STRETCH = _RATE_SHARE**-0.5
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


@formula
def enclose_seed(seed: Record, first: Record, cell: Record) -> None:
    """Make the cell around a seed. In g = ψ e + σ + ψ e×σ/2, the part across e is ‖σ‖ √(1 + ψ²/4)."""
    e, is_free = vector(first.reference), seed.half_arc >= math.pi
    twist = 0.0 if is_free else gibbs_length(seed.half_arc)
    across = gibbs_length(first.bound) ** 2 * (1.0 + 0.25 * twist * twist) / _SWING_SHARE
    along = across if is_free else twist * twist / _TWIST_SHARE
    cell.time = first.time
    put(cell.attitude, compose(exp(scale(seed.twist, e)), aligning(vector(first.direction), e)))
    put(cell.rate, vector(seed.rate))
    put(cell.axis, e if is_free else ZERO)
    clear(cell.ellipsoid, MOTION)
    attitudes = plus(isotropic(across + 1e-12 * along), along - across, outer(e, e))
    put_block(cell.ellipsoid.matrix, 0, 0, attitudes)
    put_block(cell.ellipsoid.matrix, RATE, RATE, isotropic(seed.radius**2 / _RATE_SHARE))


def first_seeds(envelope: Record, twist_free: bool, widest: float) -> Records:
    """Seeds that cover the circle of attitudes times the envelope's ball."""
    arcs = 1 if twist_free else math.ceil(math.pi / math.sqrt(_TWIST_SHARE) / (0.6 * widest))
    seeds = np.zeros(arcs, SEED)
    seeds["twist"], seeds["half_arc"] = 2.0 * math.pi / arcs * np.arange(arcs), math.pi / arcs
    seeds["rate"], seeds["half_side"], seeds["radius"] = envelope.rate, envelope.radius, envelope.radius
    return seeds


def split(seeds: Records, ages: Floats, finest: float) -> Records | None:
    """Halve each seed's arc, its cube, or both, as they are to blame for a cell's width after these times.

    Return None if a seed is so much finer than the first direction that this cannot help.
    """
    arc = np.where(seeds["half_arc"] < math.pi, seeds["half_arc"], 0.0)
    sweep = seeds["radius"] * ages
    if np.any(np.maximum(arc, sweep) < finest):
        return None
    by_arc, by_rate = arc > 0.5 * sweep, sweep > 0.5 * arc

    halves = np.repeat(seeds[by_arc], 2)
    halves["half_arc"] /= 2.0
    halves["twist"] += np.resize([-1.0, 1.0], len(halves)) * halves["half_arc"]
    seeds = joined(seeds[~by_arc], halves)
    by_rate = np.concatenate([by_rate[~by_arc], np.repeat(by_rate[by_arc], 2)])

    eighths = np.repeat(seeds[by_rate], 8)
    eighths["half_side"] /= 2.0
    eighths["radius"] = math.sqrt(3.0) * eighths["half_side"]
    eighths["rate"] += np.resize(_CORNERS, (len(eighths), 3)) * eighths["half_side"][:, None]
    return joined(seeds[~by_rate], eighths)


def in_envelope(body: Record, envelope: Record, seeds: Records) -> Records:
    """The seeds whose cubes may meet both the envelope's ball and its energy."""
    rates, half_side = seeds["rate"], seeds["half_side"][:, None]
    distance = np.linalg.norm(np.maximum(np.abs(rates - envelope.rate) - half_side, 0.0), axis=1)
    nominal = np.sqrt(np.sum(rates @ body.inertia * rates, axis=1))
    least = (nominal - math.sqrt(body.greatest) * seeds["radius"]) * math.sqrt(1.0 - body.inertia_spread)
    return seeds[(distance <= envelope.radius) & (least <= envelope.energy)]
