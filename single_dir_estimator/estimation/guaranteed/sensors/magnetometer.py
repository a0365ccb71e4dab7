"""One magnetometer sample: its corrected direction with a bound, and its part in the sums that calibrate.

A sample is x = length · vector, in the body frame. The reference field in that frame is z = T (x, 1), up to
the sample's own error, for a 3×4 correction T that the calibration encloses. See docs/floor.md.
"""

import math

import numpy as np

from ....compiling.arrays import Record, new, record
from ....compiling.fields import put
from ....compiling.jit import formula
from ....geometry.ellipsoids import square_across, support
from ....geometry.linear import Matrix
from ....geometry.vectors import ZERO, Vector, add_scaled, angle_between, dot, norm, scale, unit, vector
from ....model.observe import SENSOR
from ....model.risk import reach_in_plane, reach_in_space
from ....model.sensors.magnetometer import angle_of, model_error

LONGEST_BLOCK = 64  # samples
FRESH_BLOCKS = 32  # that are kept between two calibrations
REAIM_ANGLE = 0.4  # rad that the field may turn in the body before a fit is aimed again
_WIDEST_BLOCK = 0.7  # rad that the field may turn in the body within a block

# Sums over a run of consecutive samples, in which white noise averages out.
BLOCK = record(
    time=float,  # of the first sample
    first=3,  # its direction
    count=float,
    reach=float,  # in σ, of a sum of noise that ends at the last sample
    moments=(4, 4),  # Σ (x, 1)(x, 1)ᵀ / 2s, where s is the reference's length
    strength=float,  # Σ s
    weakest=float,  # the least s
    bounded=float,  # Σ of the bounded errors
    worst=float,  # the greatest whole error
    # The same for the samples that share their stamp with another sensor's direction u:
    pairs=float,
    products=(3, 4),  # Σ u (x, 1)ᵀ
    projection=float,  # the middle of what Σ u·z may be without noise
    tolerance=float,  # the half-width of that
    variance=float,  # of the noise in that sum
)
_EMPTY = new(BLOCK, weakest=math.inf)

# A direction, kept until all others at its stamp have come.
SAMPLE = record(
    time=float,
    vector=3,
    reference=3,
    bound=float,  # rad, without the noise that is averaged
    noise=float,  # rad
    level=float,
)

FIT = record(correction=(3, 4), ellipsoid=(3, 4, 3, 4))
BROAD, AIMED = range(2)

MAGNETOMETER = record(
    sensor=SENSOR,
    is_calibrated=bool,  # once the next four hold
    calibrated_at=float,
    fits=np.dtype((FIT, 2)),  # BROAD, and AIMED at where the field is now seen
    aimed_at=float,
    aim=3,  # the sample's direction then
    due=float,  # the time of the next calibration
    suspicion=float,  # of its lengths
    is_waiting=bool,  # while `sample` has yet to join the block
    sample=SAMPLE,
    length=float,  # of that sample, as are the next three
    strength=float,
    bounded=float,
    whole=float,
    partner=SAMPLE,
    closed=int,  # blocks since the last calibration. The open one follows them, in a ring.
    blocks=np.dtype((BLOCK, FRESH_BLOCKS)),
)


@formula
def _corrected(fit: Record, x: Vector) -> Vector:
    t = fit.correction
    return dot(vector(t[0]), x) + t[0, 3], dot(vector(t[1]), x) + t[1, 3], dot(vector(t[2]), x) + t[2, 3]


@formula
def _spread_row(fit: Record, x: Vector, i: int) -> Vector:
    shape, point, total = fit.ellipsoid, (x[0], x[1], x[2], 1.0), ZERO
    for j in range(4):
        for m in range(4):
            entries = shape[i, j, 0, m], shape[i, j, 1, m], shape[i, j, 2, m]
            total = add_scaled(total, point[j] * point[m], entries)
    return total


@formula
def _spread(fit: Record, x: Vector) -> Matrix:
    """The shape of the ellipsoid in which T (x, 1) lies."""
    return _spread_row(fit, x, 0), _spread_row(fit, x, 1), _spread_row(fit, x, 2)


@formula
def _drifted(magnetometer: Record, time: float) -> float:
    sensor = magnetometer.sensor
    return sensor.gain * sensor.bias_drift_bound * abs(time - magnetometer.calibrated_at)


@formula
def _by_fit(fit: Record, x: Vector, strength: float, error: float) -> tuple[Vector, float]:
    """The corrected direction and its bound, which is negative if the sample's length is impossible."""
    z = _corrected(fit, x)
    if not norm(z) > 0.0:
        return z, math.pi
    along, spread = unit(z), _spread(fit, x)
    sideways = math.sqrt(square_across(spread, along)) + error
    lengthwise = support(spread, along) + error
    if not norm(z) - lengthwise <= strength <= math.hypot(norm(z) + lengthwise, sideways):
        return along, -1.0
    return along, angle_of(sideways / strength) if norm(z) > lengthwise else math.pi


@formula
def correct(magnetometer: Record, event: np.void, level: float, field_error: float, angle: float) -> bool:
    """Correct an event's direction, and widen its bound by at most the angle of its declared cap.

    Return whether its length is possible.
    """
    sensor, time, strength = magnetometer.sensor, event["time"], event["strength"]
    x, is_possible = scale(event["length"], vector(event["vector"])), True
    bounded = sensor.gain * sensor.field_bound + model_error(event, field_error)
    whole = bounded + sensor.gain * (sensor.field_noise * reach_in_space(level))
    magnetometer.length, magnetometer.strength = event["length"], strength
    magnetometer.bounded, magnetometer.whole = bounded, whole
    for i in range(2 if magnetometer.is_calibrated else 0):
        along, bound = _by_fit(magnetometer.fits[i], x, strength, whole + _drifted(magnetometer, time))
        is_possible &= bound >= 0.0
        if 0.0 <= bound < angle:
            angle = bound
            put(event["vector"], along)
    event["bound"] += angle
    return is_possible


@formula
def keep(sample: Record, event: np.void, noise: float, level: float) -> None:
    """Fill a SAMPLE."""
    sample.time, sample.bound, sample.noise, sample.level = event["time"], event["bound"], noise, level
    put(sample.vector, vector(event["vector"]))
    put(sample.reference, vector(event["reference"]))


@formula
def close_block(magnetometer: Record) -> None:
    if magnetometer.blocks[magnetometer.closed % FRESH_BLOCKS].count > 0.0:
        magnetometer.closed += 1
        magnetometer.blocks[magnetometer.closed % FRESH_BLOCKS].count = 0.0


@formula
def _projection(magnetometer: Record) -> tuple[float, float, float]:
    """The middle, the half-width and the noise's variance of u·T(x, 1), for the partner's direction u."""
    sample, partner, strength = magnetometer.sample, magnetometer.partner, magnetometer.strength
    apart = angle_between(vector(sample.reference), vector(partner.reference))
    slack = sample.bound + partner.bound
    least, most = math.cos(min(apart + slack, math.pi)), math.cos(max(apart - slack, 0.0))
    turned = partner.noise * reach_in_plane(partner.level)  # A star tracker's noise is in its reference.
    tolerance = strength * 0.5 * (most - least + turned**2) + magnetometer.bounded
    variance = (partner.noise * strength * min(math.sin(apart) + slack + turned, 1.0)) ** 2
    variance += (magnetometer.sensor.gain * magnetometer.sensor.field_noise) ** 2
    return 0.5 * strength * (most + least), tolerance, variance


@formula
def add_to_block(magnetometer: Record) -> None:
    """Add the waiting sample. One whose angle to its partner is impossible ends the block instead."""
    sample, partner, strength = magnetometer.sample, magnetometer.partner, magnetometer.strength
    direction, u = vector(sample.vector), vector(partner.vector)
    x, is_paired = scale(magnetometer.length, direction), partner.time == sample.time
    middle, tolerance, variance = _projection(magnetometer)
    reach = reach_in_plane(sample.level + math.log(4.0 * LONGEST_BLOCK))  # two sums, two signs
    magnetometer.is_waiting = False
    if is_paired and magnetometer.is_calibrated:
        fit, drifted = magnetometer.fits[BROAD], _drifted(magnetometer, sample.time)
        allowed = tolerance + reach * math.sqrt(variance) + drifted + support(_spread(fit, x), u)
        if abs(dot(u, _corrected(fit, x)) - middle) > allowed:
            close_block(magnetometer)
            return

    block = magnetometer.blocks[magnetometer.closed % FRESH_BLOCKS]
    if block.count >= LONGEST_BLOCK or angle_between(vector(block.first), direction) > _WIDEST_BLOCK:
        close_block(magnetometer)
        block = magnetometer.blocks[magnetometer.closed % FRESH_BLOCKS]
    if block.count == 0.0:
        magnetometer.blocks[magnetometer.closed % FRESH_BLOCKS] = _EMPTY[0]
        block.time = sample.time
        put(block.first, direction)
    point = (x[0], x[1], x[2], 1.0)
    block.count += 1.0
    block.strength += strength
    block.bounded += magnetometer.bounded
    block.reach, block.weakest = reach, min(block.weakest, strength)
    block.worst = max(block.worst, magnetometer.whole)
    for j in range(4):
        for i in range(4):
            block.moments[i, j] += point[i] * point[j] / (2.0 * strength)
    if is_paired:
        block.pairs += 1.0
        block.projection += middle
        block.tolerance += tolerance
        block.variance += variance
        for j in range(4):
            for i in range(3):
                block.products[i, j] += u[i] * point[j]
