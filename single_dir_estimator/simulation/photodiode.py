"""A photodiode's readings: the sun behind a cover glass, and the light of a cloudy Earth."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..environment.earth import EARTH_RADIUS
from . import draws
from .draws import Array
from .noise import just_inside, turned
from .scenarios import Scenario
from .sensors import within

if TYPE_CHECKING:
    from .flight.surroundings import Surroundings

_PATCHES = 200  # of the ground in view
_CLOUD_WAVES = np.array([[9.0, 4.0, -6.0], [-5.0, 13.0, 8.0], [3.0, -17.0, 21.0]])  # for each Earth radius
_GREATEST_LOSS = (5.0 / 6.0) ** 5 / 6.0  # of c (1 − c)⁵
_WARMING_PERIOD = 5700.0  # s


def readings(
    random: np.random.Generator,
    scenario: Scenario,
    name: str,
    around: "Surroundings",
    times: Array,
    attitudes: Array,
) -> tuple[Array, dict[str, Any]]:
    """Return the readings, and the true constants.

    Of the reading's bound, the glass takes up to a half, the temperature most of the rest, and noise a tenth.
    """
    given, own = scenario.sensor_parameters(name), scenario.sensor_settings(name)
    share, normal = scenario.settings["simulation.model_error"], np.array([given["normal"]])
    normal = turned(normal, share * just_inside(given["bound"]) * draws.perpendicular(random, normal))[0]
    gain = given["gain"] * (1.0 + share * given["gain_bound"] * random.choice([-1.0, 1.0]))
    dark = given["dark"] + share * given["dark_bound"] * random.choice([-1.0, 1.0])
    normals = (Rotation.from_quat(attitudes) * Rotation.from_quat(given["mount_xyzw"])).apply(normal)

    sun, bounded = around.sun(times), share * given["reading_bound"]
    cosine = np.maximum(np.sum(normals * sun, axis=1), 0.0) * around.sunlit(times)
    light = cosine - min(0.5 * bounded / _GREATEST_LOSS, 1.0) * cosine * (1.0 - cosine) ** 5
    light += 0.4 * bounded * cosine * np.sin(2.0 * np.pi * (times / _WARMING_PERIOD + random.random()))
    light += _albedo(around.position(times), sun, normals, scenario.settings["simulation.reflectivity"])
    light += scenario.noise.on_angles(random, len(times), 0.1 * bounded)[:, 0]
    light += scenario.noise.scale * given["reading_noise"] * random.normal(size=len(times))
    light[within(own["shaded"], times)] = 0.0
    top = np.inf if given["saturation"] is None else given["saturation"]
    return np.minimum(dark + gain * light, top), {"normal": normal, "gain": gain, "dark": dark}


def _albedo(positions: Array, sun: Array, normals: Array, reflectivity: float) -> Array:
    """Sum over patches of equal area, on a spiral about the point below. Each scatters evenly."""
    up, radius = draws.unit(positions), np.linalg.norm(positions, axis=1, keepdims=True) / EARTH_RADIUS
    east = draws.unit(np.cross([1e-9, 0.0, 1.0], up))
    north, light = np.cross(up, east), np.zeros(len(up))
    for k in range(_PATCHES):
        # The patches are smaller below the satellite, whose light counts for more.
        outward, angle = (k + 0.5) / _PATCHES, k * np.pi * (3.0 - np.sqrt(5.0))
        height, area = (
            1.0 - (1.0 - 1.0 / radius) * outward**2,
            4.0 * outward * (1.0 - 1.0 / radius[:, 0]) / _PATCHES,
        )
        ground = height * up + np.sqrt(1.0 - height**2) * (np.cos(angle) * east + np.sin(angle) * north)
        ray = ground - radius * up
        clouds = min(reflectivity, 1.0 - reflectivity) * np.sin(ground @ _CLOUD_WAVES.T).mean(axis=1)
        cosines = np.maximum(np.sum([ground * sun, -ground * ray, normals * ray], axis=2), 0.0)
        light += area * (reflectivity + clouds) * cosines.prod(axis=0) / np.sum(ray * ray, axis=1) ** 2
    return light
