"""Tests of the field that need no attitude: its length, and its angle to a direction of the same instant.

To first order in a magnetometer's bias b and scale D, a sample m and the field B have
‖m‖ − ‖B‖ = m̂ · (b + D m), and u · m − r · B = u · (b + D m) for a direction u whose reference is r.
"""

from collections.abc import Iterator

import numpy as np

from ...compiling.arrays import Floats
from ...environment.orbit import orbit_of
from ...model.constants import TYPICAL_FIELD
from ...model.sensors.direction import misplaced
from ...model.state import SYMMETRIC
from ...model.terms import sensor_terms
from .case import Case, Finding

_MOST_SAMPLES = 400
_NEAR = np.arange(-3000.0, 3001.0, 10.0)  # s: half a low orbit either way
_ZONES = 1800.0 * np.r_[-24:-1, 2:29]  # s by which a local time may be ahead
_LEFT_OPEN = 60.0  # s, of an offset that the scan has found
_SHARP = 10.0  # s. An offset with a wider sigma lies in a flat valley, whose floor a filter may miss.
_MISFIT = 1.5  # the RMS of residuals over their declared errors, from which they do not fit


class Field:
    """One magnetometer's lengths, and its angles if asked for, as a least-squares fit of its calibration."""

    def __init__(self, case: Case, source: int, name: str, with_angles: bool = False) -> None:
        own, terms = case.of(source), sensor_terms(case.parameters, name)
        self._own = own = own[:: len(own) // _MOST_SAMPLES + 1]
        self._orbit = (
            orbit_of(case.parameters, case.time_origin) if terms["reference_model"] == "igrf" else None
        )
        samples, rows = own["length"][:, None] * own["vector"], np.arange(len(own))
        self._center = _center(samples, own["strength"], terms["bias_bound"])
        samples -= self._center
        error = terms["field_bound"] + 2.0 * terms["field_noise"] + misplaced(terms) + 1e-9
        error += 0.5 * terms["scale_bound"] ** 2 * TYPICAL_FIELD
        along = samples / np.linalg.norm(samples, axis=1, keepdims=True)
        errors, self._partners = np.full(len(own), error), np.empty((0, 3))
        for other, partner in case.sensors if with_angles else ():
            theirs, key = case.of(other), f"sensor.{partner}"
            _, mine, paired = np.intersect1d(own["time"], theirs["time"], return_indices=True)
            if case.parameters[f"{key}.reference_model"] != "igrf" and other != source:
                angles = theirs["bound"][paired] + 2.0 * case.parameters[f"{key}.noise"] + terms["bound"]
                rows, errors = np.r_[rows, mine], np.r_[errors, error + angles * own["strength"][mine]]
                along = np.r_[along, theirs["vector"][paired]]
                self._partners = np.r_[self._partners, theirs["reference"][paired]]
        self._rows, self._errors, m = rows, errors, samples[rows]
        by_scale = [along[:, i] * m[:, j] + (i != j) * along[:, j] * m[:, i] for i, j in SYMMETRIC]
        drifted = terms["bias_drift_bound"] * np.ptp(own["time"])
        self._bounds = np.repeat([terms["bias_bound"] + drifted, terms["scale_bound"]], [3, 6])
        slopes = np.column_stack([along, *by_scale]) * self._bounds / errors[:, None]
        # A constant at its bound costs a ninth of what it would for all residuals to be at theirs.
        self._solver = np.linalg.solve(slopes.T @ slopes + len(rows) / 9.0 * np.eye(9), slopes.T)
        self._slopes, self._measured = slopes, np.sum(along * m, axis=1)

    def _misses(self, shift: float) -> Floats:
        own = self._own
        field = self._orbit.field(own["time"] - shift) if shift and self._orbit else None
        field = own["strength"][:, None] * own["reference"] if field is None else field
        across = np.sum(self._partners * field[self._rows[len(own) :]], axis=1)
        return (self._measured - np.r_[np.linalg.norm(field, axis=1), across]) / self._errors

    def residuals(self, shift: float = 0.0) -> Floats:
        """Over their declared errors, if the stamps are ahead by a shift."""
        misses = self._misses(shift)
        return misses - self._slopes @ (self._solver @ misses)

    def misfit(self, shift: float = 0.0) -> float:
        """About 1 at most if the declared errors hold."""
        misses = self._misses(shift)
        return float(np.sqrt(np.mean(misses * (misses - self._slopes @ (self._solver @ misses)))))

    def best_shift(self, shifts: Floats) -> float:
        return float(min(shifts, key=self.misfit))

    @property
    def bias(self) -> Floats:
        """In body axes."""
        return self._center + (self._solver @ self._misses(0.0) * self._bounds)[:3]

    @property
    def miss(self) -> float:
        """The RMS of the residuals in T."""
        return float(np.sqrt(np.mean((self.residuals() * self._errors) ** 2)))


def _center(samples: Floats, strengths: Floats, bound: float) -> Floats:
    """A bias that may be too large for first order is first taken from ‖m‖² − ‖B‖² = 2 m · b − ‖b‖²."""
    if bound < 0.25 * TYPICAL_FIELD:
        return np.zeros(3)
    mean, excess = samples.mean(axis=0), np.sum(samples**2, axis=1) - strengths**2
    slopes = 2.0 * (samples - mean)
    weight = len(samples) * (0.1 * TYPICAL_FIELD) ** 2  # on staying at the mean, where nothing shows
    normal = slopes.T @ slopes + weight * np.eye(3)
    return mean + np.linalg.solve(normal, slopes.T @ (excess - slopes @ mean))


def _on_orbit(case: Case) -> list[tuple[int, str]]:
    return [
        each for each in case.magnetometers if case.parameters[f"sensor.{each[1]}.reference_model"] == "igrf"
    ]


def lengths_fit(case: Case) -> bool:
    """If they do not, no mount, inertia or torque is to blame."""
    return all(Field(case, *each).misfit() < _MISFIT for each in case.magnetometers)


def clock(case: Case) -> Iterator[Finding]:
    """Look for the offset without an attitude, learn the rest, and try it with the declared bounds."""
    for source, name in _on_orbit(case)[:1]:
        field = Field(case, source, name, with_angles=True)
        shifts = [field.best_shift(_NEAR)]
        if field.misfit(shifts[0]) > 1.0 and not lengths_fit(case):
            shifts = [field.best_shift(np.append(_ZONES, shifts))]
        for shift in dict.fromkeys([*shifts, 0.0]):
            near = case.retimed(case.parameters["clock.offset"] + shift)
            if not (free := near.tried({"clock.offset": {"bound": _LEFT_OPEN if shift else 300.0}})).fits:
                continue
            offset, sigma = free.value("clock.offset").item(), free.sigma("clock.offset")
            is_shown = abs(offset - case.parameters["clock.offset"]) > 3.0 * sigma
            fits_lengths = lengths_fit(case.retimed(offset))
            if is_shown and fits_lengths and (trial := case.retimed(offset).tried()).fits:
                yield Finding(_off_by(case, offset, sigma), trial)
            return


def _off_by(case: Case, offset: float, sigma: float) -> str:
    way, bound = "ahead of" if offset > 0.0 else "behind", max(np.ceil(4.0 * sigma), 5.0)
    if sigma > _SHARP:
        bound = min(max(bound, np.ceil(0.4 * abs(offset - case.parameters["clock.offset"]))), 1000.0)
    sentence = (
        f"the stamps are likely {abs(offset):.0f} s {way} UTC: set clock.offset to {offset:.1f} and "
        f"clock.offset_bound to {bound:.1f}"
    )
    if abs(offset - case.parameters["clock.offset"]) > _NEAR[-1]:
        return sentence
    return f"{sentence}. If the clock is right, the TLE is that far off along the track: give a fresher one"


def wrong_orbit(case: Case) -> str:
    """The last suspect for lengths that miss smoothly. Noise and a switched device are not smooth."""
    for source, name in _on_orbit(case):
        field = Field(case, source, name)
        residuals, shift = field.residuals(), field.best_shift(_NEAR)
        if np.median(np.abs(np.diff(residuals))) > 0.5 * np.median(np.abs(residuals)):
            continue
        side = "behind" if shift > 0.0 else "ahead of"
        hint = f"; it fits best {abs(shift):.0f} s {side} its TLE" * (
            field.misfit(shift) < 0.4 * field.misfit()
        )
        return (
            f"the TLE is likely stale or another satellite's, or the clock is far off: the length of the "
            f"field that {name} measures misses IGRF by {1e6 * field.miss:.2g} µT however it is "
            f"calibrated{hint}. Check the TLE and the date of the stamps"
        )
    return ""
