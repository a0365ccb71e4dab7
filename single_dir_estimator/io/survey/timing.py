"""Whether a magnetometer's lengths fit IGRF at their stamps, at other times, or not at all."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...environment.orbit import orbit_of
from ...errors import InputError
from ...estimation.diagnosis import Case
from ...estimation.diagnosis.field import Field, wrong_orbit
from ...model.events import EVENT, TAKEN
from ...model.sensors.samples import Sensor
from ...parameters import Parameters
from . import fits
from .streams import Array, Stream

_NEAR = np.arange(-3000.0, 3001.0, 10.0)  # s
_ZONES = np.arange(-12 * 3600.0, 14 * 3600.0 + 1.0, 1800.0)  # s
_FAR = 300.0  # s
_TELLING_SPAN = 1400.0  # s
_PLAIN_MISS = 3e-7  # T RMS, which IGRF itself may be off by
_WILD_MISS = 2.5e-6  # T RMS, which is more than a satellite's stray field
_BETTER = 0.5  # of the miss, which a shift must get below to be believed
_UNCALIBRATED = {"bound": 0.1, "reference_model": "igrf", "bias_bound": 7e-5, "scale_bound": 0.15}


class Timing(NamedTuple):
    shift: float = 0.0  # s by which the stamps are ahead of the orbit's time
    miss: float = 0.0  # T RMS, without the shift
    complaint: str = ""  # if no shift helps


class Lengths:
    """A magnetometer's samples on the orbit that some parameters give."""

    def __init__(self, stream: Stream, name: str, given: Mapping[str, Any]) -> None:
        own = {key: given[key] for key in given if key.startswith("orbit.") or key == "clock.offset"}
        self._stream, self._name = stream, name
        self._parameters = Parameters(
            {"sensors": [name], f"sensor.{name}": _UNCALIBRATED, "body.inertia": [1, 1, 1]} | own
        )
        orbit = orbit_of(self._parameters, 0)
        assert orbit
        self._orbit, self._known = orbit, orbit.faults(stream.times) == 0
        if not self._known.any():
            raise InputError(orbit.explain(stream.times[-1]))

    def strengths(self, shift: float = 0.0) -> Array:
        """IGRF's at each sample, if the stamps are ahead by a shift."""
        return np.where(self._known, fits.lengths(self._orbit.field(self._stream.times - shift)), np.nan)

    def timing(self, size: float) -> Timing:
        """`size` is roughly that of the samples' unit, in T."""
        if self._known.sum() < fits.LEAST_SAMPLES:
            return Timing()
        case, field = self._calibrated(size, 0.0)
        plain = max(_PLAIN_MISS, 2.0 * fits.noise(self._stream, size * self._stream.values))
        if (miss := field.miss) < plain:
            return Timing()
        left, shift = self._refined(size, field.best_shift(_NEAR))
        if abs(shift) > _FAR or left > _WILD_MISS:  # A whole orbit later, the field is much the same.
            by_zone = self._refined(size, zone := field.best_shift(_ZONES))
            if by_zone[0] < 0.8 * left and abs(by_zone[1] - zone) < 60.0:
                left, shift = by_zone
        helps, times = left < _BETTER * miss, self._stream.times
        is_sure = np.ptp(times) > _TELLING_SPAN and left < 2.0 * plain  # Some far shift fits any short log.
        is_sure = is_sure and bool(fits.fit_field(times, size * self._stream.values, self.strengths(shift)))
        if helps and (is_sure or (abs(shift) <= _FAR and left < _WILD_MISS)):
            return Timing(shift, miss)
        return Timing(0.0, miss, wrong_orbit(case) if helps or miss > _WILD_MISS else "")

    def _refined(self, size: float, shift: float) -> tuple[float, float]:
        """The miss at the best shift near this, and that shift. The test is linear, so it is repeated."""
        for reach in (100.0, 10.0):
            shift += self._calibrated(size, shift)[1].best_shift(np.linspace(-reach, reach, 21))
        return self._calibrated(size, shift)[1].miss, shift

    def _calibrated(self, size: float, shift: float) -> tuple[Case, Field]:
        """The samples at their shifted times, less the bias that fits best there, or else seems likely."""
        stream, strengths, known = self._stream, self.strengths(shift), self._known
        fit, center = (
            fits.fit_field(stream.times, size * stream.values, strengths),
            fits.sphere_center(stream),
        )
        fields = size * stream.values[known]
        biases = [np.zeros(3), *([] if center is None else [size * center]), *([fit.bias] if fit else [])]
        bias = min(biases, key=lambda each: np.median(np.abs(fits.lengths(fields - each) - strengths[known])))
        events = np.zeros(len(fields), EVENT)
        events["time"] = stream.times[known] - shift
        sensor = Sensor(self._parameters, self._name, 0, 0)
        outcomes = sensor.check(events, np.arange(len(events)), fields - bias, None)
        case = Case(self._parameters, 0, events[outcomes == TAKEN])
        return case, Field(case, 0, self._name)
