"""All that acts on the body during one step.

The model is J Ω̇ = (J Ω + c h) × Ω + p × J p + (m + c u) × b + c (τ − ḣ + M), where c is the scale of
constants.py, h the wheels' momentum, p the tide, m the residual dipole, and M a supplied torque. In the term
with b, u is the magnetorquers' command and b the field, or else u is a pendulum's arm and b is gravity.
"""

import math

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import block_of, put
from ....compiling.jit import formula
from ....geometry.linear import hat, product, radius, transpose
from ....geometry.vectors import ZERO, add, add_scaled, cross, norm, scale, subtract, vector
from ....model.surroundings import field_error_at, row_before
from .constants import DIPOLE, INERTIA, SCALE, SCALE_VALUE

# Vectors are those at the step's start, and p and b are in the world. Each size bounds a norm up to `until`.
LOADS = record(
    until=float,
    tide=3,
    tide_rate=3,
    tide_size=float,
    field=3,
    field_rate=3,
    field_size=float,
    turn_rate=float,  # n: the k-th derivatives of p and of b are at most nᵏ times their sizes.
    command=3,  # u
    moment=3,  # m + c u
    moment_error=float,
    torque=3,  # τ − ḣ
    momentum=3,
    momentum_rate=3,
    momentum_size=float,
    supplied=float,
    # Bounds on the accelerations from p, from b and from M.
    tidal=float,
    magnetic=float,
    pulled=float,
    # What the model leaves out.
    unknown_torque=float,
    unknown_acceleration=float,
    rate_error=float,  # bounds J⁻¹ times the error of h, which a cell's rate includes
    largest_scale=float,
    inertia_range=float,  # bounds half the range of the eigenvalues of the learned inertia's error
)


@formula
def _follow_table(body: Record, rows: Records, time: float, loads: Record) -> float:
    """Take p and b from an orbit's table, and return the field's error; infinite if the table has ended."""
    k = row_before(rows, time)
    if k < 0:
        return math.inf
    row, after = rows[k], rows[k + 1]
    share = 1.0 / (after.time - row.time)
    loads.until = min(loads.until, after.time)
    tide_size = max(norm(vector(row.tide)), norm(vector(after.tide)))
    field_size = max(norm(vector(row.field)), norm(vector(after.field)))
    if body.tide and tide_size > 0.0:
        slope = scale(share, subtract(vector(after.tide), vector(row.tide)))
        put(loads.tide, add_scaled(vector(row.tide), time - row.time, slope))
        put(loads.tide_rate, slope)
        loads.tide_size, loads.turn_rate = tide_size, norm(slope) / tide_size
    if body.field and field_size > 0.0:
        slope = scale(share, subtract(vector(after.field), vector(row.field)))
        put(loads.field, add_scaled(vector(row.field), time - row.time, slope))
        put(loads.field_rate, slope)
        loads.field_size, loads.turn_rate = field_size, max(loads.turn_rate, norm(slope) / field_size)
    return field_error_at(rows, time) if body.field else 0.0


@formula
def _follow_world(body: Record, rows: Records, time: float, loads: Record) -> float:
    """Set p and b, and return the error of b."""
    n, outward, forward = body.orbit_rate, vector(body.outward), vector(body.forward)
    cosine, sine = math.cos(n * time), math.sin(n * time)
    put(loads.tide, add_scaled(scale(cosine, outward), sine, forward))
    put(loads.tide_rate, add_scaled(scale(n * cosine, forward), -n * sine, outward))
    put(loads.field, vector(body.gravity))
    put(loads.field_rate, ZERO)
    loads.tide_size, loads.field_size, loads.turn_rate = norm(outward), norm(vector(body.gravity)), n
    return _follow_table(body, rows, time, loads) if len(rows) else 0.0


@formula
def _ignore_attitude(body: Record, cell: Record, loads: Record) -> None:
    """Count as unknown each torque that depends on a twist-free cell's twist."""
    tidal_error = (loads.inertia_range + loads.largest_scale * body.inertia_error) * loads.tide_size**2
    loads.unknown_torque += tidal_error + cell.constants.radii[SCALE] * loads.supplied
    loads.unknown_acceleration = loads.tidal + loads.pulled
    loads.tidal = loads.pulled = loads.tide_size = loads.supplied = loads.turn_rate = 0.0
    put(loads.tide, ZERO)
    put(loads.tide_rate, ZERO)
    if body.field > 0.0 or norm(cross(vector(cell.axis), vector(loads.field))) > 1e-15 * loads.field_size:
        loads.unknown_torque += loads.moment_error * loads.field_size
        loads.unknown_acceleration += loads.magnetic
        loads.magnetic = loads.field_size = 0.0
        put(loads.field, ZERO)
        put(loads.field_rate, ZERO)


@formula
def gather(body: Record, rows: Records, segment: Record, cell: Record, loads: Record) -> None:
    """Fill the LOADS of a cell's next step."""
    constants, loads.until = cell.constants, segment.time
    c, radii = constants.values[SCALE_VALUE], constants.radii
    field_error = _follow_world(body, rows, cell.time, loads)

    slope, command = vector(segment.momentum_rate), add(vector(segment.dipole), vector(body.arm))
    momentum = add_scaled(vector(segment.momentum), cell.time - segment.time, slope)
    moment = add_scaled(vector(constants.values), c, command)
    put(loads.momentum, momentum)
    put(loads.momentum_rate, slope)
    put(loads.torque, subtract(vector(segment.torque), slope))
    put(loads.command, command)
    put(loads.moment, moment)
    loads.momentum_size = max(norm(momentum), norm(vector(segment.momentum)))
    loads.moment_error = radii[DIPOLE] + radii[SCALE] * norm(command)
    loads.largest_scale = abs(c) + radii[SCALE]
    loads.inertia_range = body.greatest * radii[INERTIA] / math.sqrt(2.0)
    loads.rate_error = segment.momentum_error / body.true_least

    loads.supplied, loads.pulled = body.supplied, abs(c) * body.supplied / constants.least
    loads.tidal, loads.magnetic = constants.coupling * loads.tide_size**2, 0.0
    if loads.field_size > 0.0:
        response = product(block_of(constants.inverse, 0, 0), hat(moment))
        loads.magnetic = radius(product(response, transpose(response))) * loads.field_size

    unscaled = body.torque_bound + (body.true_greatest - body.true_least) * body.tide * body.tide_error
    unscaled += body.command_error * norm(command) * (loads.field_size + field_error)
    loads.unknown_torque = loads.largest_scale * unscaled + (norm(moment) + loads.moment_error) * field_error
    loads.unknown_acceleration = 0.0
    if norm(vector(cell.axis)) > 0.0:
        _ignore_attitude(body, cell, loads)
