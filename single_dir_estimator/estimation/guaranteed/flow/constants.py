"""The body's unknown constants, in a form that Euler's equation is linear in.

Multiplying the equation by any number leaves the motion as it is. Let `scale` be the one that gives the true
inertia J the mean of the given one, J₀: then scale · J = √J₀ (I + S) √J₀ for a traceless S. The nine values
are scale times the dipole, the five coordinates of S, and the scale itself. Only known torques and wheels can
show the scale, and this way its uncertainty costs nothing without them.
"""

import math

import numpy as np

from ....compiling.arrays import Record, Records, new, record
from ....compiling.fields import block_of, put_block
from ....compiling.jit import formula
from ....geometry.linear import inverse, largest_eigenvalue, plus, times, trace
from ....geometry.quadratics import MOTION, block_radius
from ....geometry.vectors import norm
from ....parameters import Parameters

DIPOLE, INERTIA, SCALE = range(3)  # the blocks,
STARTS = (0, 3, 8, 9)  # and where each starts and ends among the values
SCALE_VALUE = STARTS[SCALE]

# For each block, a ball that is proven to hold the truth.
BALLS = record(values=9, radii=3)

_LEAST_DIPOLE = 1e-12  # keeps P definite where only the inertia is learned
_SPECTRAL = math.sqrt(2.0 / 3.0)  # ‖S‖ is at most this times the norm of its coordinates.


def learned_count(parameters: Parameters) -> int:
    """How many of the values, from the first on, the parameters leave open."""
    if parameters["model"] != "dynamics":
        return 0
    if parameters["body.inertia_scale_bound"]:
        return STARTS[-1]
    return STARTS[INERTIA] if parameters["body.dipole_bound"] else 0


def declared_balls(parameters: Parameters) -> Records:
    """The balls that the parameters give. S is largest when one moment is high and the other two are low."""
    share, dipole = parameters["body.inertia_scale_bound"], np.array(parameters["body.dipole"])
    scale, scale_radius = 1.0 / (1.0 - share**2), share / (1.0 - share**2)
    dipole_radius = parameters["body.dipole_bound"] / (1.0 - share) + scale_radius * np.linalg.norm(dipole)
    inertia_radius = math.sqrt(8.0 / 3.0) * share / (1.0 - share / 3.0)
    radii = [max(dipole_radius, _LEAST_DIPOLE if share else 0.0), inertia_radius, scale_radius]
    return new(BALLS, values=[*(scale * dipole), 0.0, 0.0, 0.0, 0.0, 0.0, scale], radii=radii)


def proven_dipole(balls: Record) -> tuple[list[float], float]:
    """The center and the radius of a ball that holds the true dipole, with the scale divided out."""
    center, scale_radius = balls.values[: STARTS[INERTIA]] / balls.values[SCALE_VALUE], balls.radii[SCALE]
    least_scale = balls.values[SCALE_VALUE] - scale_radius
    return center.tolist(), float((balls.radii[DIPOLE] + scale_radius * np.linalg.norm(center)) / least_scale)


@formula
def derive(body: Record, constants: Record) -> None:
    """Work out what follows from the values and the radii of a CONSTANTS."""
    inertia, square = block_of(body.inertia, 0, 0), 0.0
    for i in range(STARTS[SCALE] - STARTS[INERTIA]):
        value = constants.values[STARTS[INERTIA] + i]
        inertia, square = plus(inertia, value, block_of(body.inertia_basis, 3 * i, 0)), square + value * value
    put_block(constants.inertia, 0, 0, inertia)
    put_block(constants.inverse, 0, 0, inverse(inertia))
    least, greatest = -largest_eigenvalue(times(-1.0, inertia)), largest_eigenvalue(inertia)
    middle = trace(inertia) - least - greatest
    # In principal axes the components are kᵢ Ωⱼ Ωₗ; Σ Ωⱼ²Ωₗ² ≤ ‖Ω‖⁴/3, and each |Ωⱼ Ωₗ| ≤ ‖Ω‖²/2.
    k = (greatest - middle) / least, (greatest - least) / middle, (middle - least) / greatest
    margin = 1e-5 * (greatest - least) / least + 1e-12  # for the eigenvalues, which are rounded outward
    constants.least = least
    constants.coupling = min(max(k[0], k[1], k[2]) / math.sqrt(3.0), 0.5 * norm(k)) + margin
    kept = 1.0 - _SPECTRAL * math.sqrt(square)
    feedback = _SPECTRAL * constants.radii[INERTIA] * math.sqrt(body.greatest / body.least) / kept
    constants.feedback = feedback if kept > 0.0 else math.inf


@formula
def narrow_constants(body: Record, cell: Record, balls: Record) -> None:
    """Intersect each ball with the one that a centered cell proves, and bound the cell's errors by both.

    A mix of two balls' quadratics, with the weights 1 − w and w, gives a ball around their common lens.
    """
    constants = cell.constants
    for block in range(3):
        first, end = STARTS[block], STARTS[block + 1]
        if MOTION + end > cell.ellipsoid.dimension:
            break
        old, own = balls.radii[block], block_radius(cell.ellipsoid, MOTION + first, MOTION + end)
        apart = 1e-100
        for i in range(first, end):
            apart += (constants.values[i] - balls.values[i]) ** 2
        w = min(max(0.5 + 0.5 * (old * old - own * own) / apart, 0.0), 1.0)
        mixed = (1.0 - w) * old * old + w * own * own
        lens = math.sqrt(abs(mixed - w * (1.0 - w) * apart) + 1e-6 * mixed)
        if lens < old:
            for i in range(first, end):
                balls.values[i] += w * (constants.values[i] - balls.values[i])
            balls.radii[block], apart = lens, (1.0 - w) ** 2 * apart
        constants.radii[block] = min(own, (balls.radii[block] + math.sqrt(apart)) * (1.0 + 1e-9))
    derive(body, constants)
