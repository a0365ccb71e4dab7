"""The orbit at a stamp, as the message Surroundings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from transforms3d.quaternions import mat2quat

from ...environment import sun
from ...environment.orbit import orbit_of
from ...errors import InputError
from ...parameters.clock import utc_origin
from ..reports.angles import orbital_frame
from . import cdr
from .messages import SECOND

SURROUNDINGS_TYPE = "single_dir_estimator/msg/Surroundings"


class Surroundings:
    """Serializes them from the table that the estimator itself uses."""

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        if (orbit := orbit_of(parameters, 0)) is None:
            raise InputError("publish_orbit is true, but there is no orbit: give orbit.tle")
        self._orbit, self._epoch = orbit, utc_origin(parameters, 0)
        self._packer = cdr.Packer(3 + 3 + 4 + 3 + 3 + 3, parameters["world_frame"])

    def __call__(self, stamp: int, _: object = None) -> bytes | None:
        """None where the orbit is not known."""
        orbit, time = self._orbit, stamp / SECOND
        if orbit.faults(time):
            return None
        before, position, after = orbit.position(time + orbit.spacing * np.array([-1.0, 0.0, 1.0]))
        velocity, toward_sun = (after - before) / (2.0 * orbit.spacing), sun.direction(self._epoch + time)
        w, *xyz = mat2quat(orbital_frame(orbit, np.array([time]))[0].T)
        rate = np.cross(position, velocity) / (position @ position)
        values = *position, *velocity, *xyz, w, *rate, *toward_sun, *orbit.field(time)
        return self._packer.pack(stamp, *values) + bytes([bool(sun.clearance(position, toward_sun) < 0.0)])
