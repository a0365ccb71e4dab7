"""A photodiode, or a solar panel's current. It reads dark + gain × (sunlight + the Earth's albedo).

Its event has the normal as its vector, and the light as its length: (reading − dark) / gain, as given.
"""

import math

import numpy as np

from ...compiling.arrays import Floats, Record
from ...compiling.jit import formula, kernel
from ...environment.earth import EARTH_RADIUS
from ...environment.sun import PENUMBRA
from ...geometry.rotations import exp, rotate
from ...geometry.vectors import (
    ZERO,
    Vector,
    across,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    perpendicular,
    scale,
    unit,
    vector,
)
from ...parameters.clock import slack
from ...parameters.photodiode import photodiodes
from ..constants import SCALAR, Constant, Terms, beside_noise, white_share
from ..state import ABSENT, block, scalar, set_block
from ..terms import mount_matrix
from . import direction

_SPEED, _LIKELY_SLACK = 7.6e3, 60.0  # m/s and s. A clock that is farther off is soon learned.
_REFLECTIVITY, _GRAZING_LOSS = 0.3, 0.5  # as first assumed
_CLOUD_TIME = 200.0  # s
_PATCHY = 0.04  # the share of the albedo that is taken as white noise
_SHARPEST = 0.01  # the least blur of the cosine
_RINGS, _SPOKES = 5, 16  # of the rays from the Earth's disc
_AROUND = tuple((math.cos(a), math.sin(a)) for a in ((k + 0.5) * math.tau / _SPOKES for k in range(_SPOKES)))


def _gain(terms: Terms, states: Floats) -> Floats:
    return terms["gain"] * (1.0 + states.clip(-0.99))


def _dark(terms: Terms, states: Floats) -> Floats:
    return terms["dark"] + terms["gain"] * states


def _normal(terms: Terms, states: Floats) -> Floats:
    return np.array(rotate(exp(vector(-states @ mount_matrix(terms["mount_xyzw"]))), terms["normal"]))


# A gain may be learned down to nothing, since a dead photodiode is no misfit.
CONSTANTS = (
    Constant("mount", "bound", (0.7,) * 3, parameter="normal", value=_normal, leeway="reading_bound"),
    direction.DELAY,
    Constant("gain_error", "gain_bound", SCALAR, parameter="gain", value=_gain, leeway=1.0),
    Constant(
        "dark_error",
        lambda t: t["dark_bound"] / t["gain"],
        SCALAR,
        parameter="dark",
        value=_dark,
        leeway="reading_bound",
    ),
    Constant("gain_swing", "reading_bound", beside_noise((0.25,), "reading_noise"), lifetime=1500.0),
)
# All photodiodes share these.
SHARED = (
    Constant("grazing_loss", 1.0, (0.35,)),
    Constant("reflectivity", 1.0, (0.13,), _CLOUD_TIME),
    Constant("reflectivity_slope", 1.0, (0.1,) * 3, _CLOUD_TIME),  # across the disc, in world axes
)

FIELDS = {
    "light_variance": float,  # of the white noise, before the factor that is learned
    "clipping": float,  # the light at which it saturates
    "twilight": float,  # m from the shadow's edge, within which its readings are not used
}


def claims(terms: Terms) -> bool:
    return terms["normal"] is not None


def clipping(terms: Terms) -> float:
    saturation = math.inf if terms["saturation"] is None else terms["saturation"]
    return (saturation - terms["dark"]) / terms["gain"] - 1e-9


def describe(sensor: Record, terms: Terms) -> None:
    direction.describe(sensor, terms)
    noise, bounded = terms["reading_noise"], terms["reading_bound"]
    white = white_share(noise) * bounded
    sensor.rows, sensor.light_variance = 1, noise**2 + white**2
    sensor.least_factor = (noise**2 + (0.25 * white) ** 2) / sensor.light_variance
    sensor.greatest_factor = ((2.0 * noise) ** 2 + (0.7 * bounded) ** 2) / sensor.light_variance
    sensor.clipping = clipping(terms)
    sensor.twilight = PENUMBRA + terms["orbit.position_bound"] + _SPEED * min(slack(terms), _LIKELY_SLACK)
    sensor.weight = min(2.0 ** (1 - math.ceil(math.log2(len(photodiodes(terms))))), 1.0)


@formula
def albedo(
    position: Vector, sun: Vector, normal: Vector, mean: float, slope: Vector
) -> tuple[Vector, float, Vector]:
    """Sum the rays that reach a face from the lit part of the Earth's disc, which scatters evenly.

    A ray d is as bright as its ground's reflectivity, mean + slope · (d across the nadir), times the sun's
    cosine there. Return the light's gradient by the normal, whose product with it is the light; and its
    slopes by the mean and by the slope.
    """
    up, sine = unit(position), min(EARTH_RADIUS / norm(position), 1.0)
    level = across(sun, up)
    ahead = unit(level) if norm(level) > 1e-9 else perpendicular(up)
    aside, depth = cross(up, ahead), 1.0 - math.sqrt(1.0 - sine**2)
    weight, gradient, by_mean, by_slope = 2.0 * depth / (_RINGS * _SPOKES), ZERO, 0.0, ZERO
    for ring in range(_RINGS):  # Each has the same solid angle.
        down = 1.0 - depth * (ring + 0.5) / _RINGS
        out = math.sqrt(1.0 - down**2)
        ground = math.asin(out / sine) - math.asin(out)  # the angle at the Earth's center
        high, low = math.cos(ground) * dot(sun, up), math.sin(ground) * norm(level)
        for cosine, spoke_sine in _AROUND:
            outward = add_scaled(scale(out * cosine, ahead), out * spoke_sine, aside)
            ray, lit = add_scaled(outward, -down, up), weight * (high + low * cosine)
            facing = dot(ray, normal)
            if lit > 0.0 and facing > 0.0:
                gradient = add_scaled(gradient, lit * (mean + dot(slope, outward)), ray)
                by_mean, by_slope = by_mean + lit * facing, add_scaled(by_slope, lit * facing, outward)
    return gradient, by_mean, by_slope


@formula
def _through_glass(cosine: float, loss: float) -> float:
    return cosine * (1.0 - loss * (1.0 - cosine) ** 5)


@kernel
def usual_light(positions: Floats, suns: Floats, normals: Floats) -> Floats:
    """What each face would get from an Earth of the usual reflectivity; NaN near the shadow's edge."""
    light = np.zeros(len(positions))
    for k in range(len(light)):
        position, sun, normal = vector(positions[k]), vector(suns[k]), vector(normals[k])
        if clearance(position, sun) > PENUMBRA:
            light[k] = _through_glass(max(dot(normal, sun), 0.0), _GRAZING_LOSS)
            light[k] += _REFLECTIVITY * albedo(position, sun, normal, 0.0, ZERO)[1]
        elif clearance(position, sun) > -PENUMBRA:
            light[k] = math.nan
    return light


@formula
def clearance(position: Vector, sun: Vector) -> float:
    """How far a position is outside the cylinder of the Earth's shadow."""
    return norm(add_scaled(position, -min(dot(position, sun), 0.0), sun)) - EARTH_RADIUS


@formula
def read(
    sensor: Record, step: Record, mean: Floats, normal: Vector, position: Vector, tilt: float, h: Floats
) -> tuple[float, float, Vector]:
    """Return the residual, its white noise's variance, and its slope by the normal, which is in the world.

    The sunlight is max(c, 0) for the sun's cosine c, less what the cover glass reflects, which goes as
    (1 − c)⁵. The kink at zero is averaged over the doubt in c that comes from the tilt's variance.
    """
    sun, blur = vector(step.reference), math.sqrt(0.5 * tilt + _SHARPEST**2)
    cosine = dot(normal, sun)
    facing, edge = 0.5 * math.erfc(-cosine / (math.sqrt(2.0) * blur)), math.exp(-0.5 * (cosine / blur) ** 2)
    plain = min(cosine * facing + blur * edge / math.sqrt(math.tau), 1.0)
    loss, grazing = _GRAZING_LOSS + scalar(mean, sensor.grazing_loss), (1.0 - plain) ** 4
    reflectivity = _REFLECTIVITY + scalar(mean, sensor.reflectivity)
    gradient, by_mean, by_slope = albedo(
        position, sun, normal, reflectivity, block(mean, sensor.reflectivity_slope)
    )
    light = _through_glass(plain, loss) + dot(gradient, normal)
    gain = 1.0 + scalar(mean, sensor.gain_error) + scalar(mean, sensor.gain_swing)
    for place, slope in (
        (sensor.gain_error, light),
        (sensor.gain_swing, light),
        (sensor.dark_error, 1.0),
        (sensor.grazing_loss, -gain * plain * grazing * (1.0 - plain)),
        (sensor.reflectivity, gain * by_mean),
    ):
        if place != ABSENT:
            h[place] = slope
    set_block(h, sensor.reflectivity_slope, scale(gain, by_slope))
    by_cosine = facing * (1.0 - loss * grazing * (1.0 - 6.0 * plain))
    variance = sensor.light_variance + (_PATCHY * _REFLECTIVITY * by_mean) ** 2 + 0.09 * edge * blur**2
    residual = step.length - scalar(mean, sensor.dark_error) - gain * light
    return residual, variance, scale(gain, add(gradient, scale(by_cosine, sun)))
