"""The parameters of a sensor that measures the magnetic field, and not only its direction."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .checks import fraction, not_negative, positive
from .declaration import Declaration

_KEYS = ("bias", "bias_bound", "bias_drift_bound", "scale", "scale_bound", "field_bound", "field_noise")
_LARGEST_FIELD = 0.01  # T. The Earth's is under 7e-5, so a greater value is in another unit.


def _scale(values: tuple[float, ...]) -> tuple[float, ...]:
    matrix = np.reshape(values, (3, 3))
    if np.abs(matrix - matrix.T).max() > 1e-9:
        raise ValueError("it is not symmetric; put the rotation into the mount, and keep the rest")
    if np.linalg.norm(matrix, 2) >= 1.0:
        raise ValueError("give the departure from the identity, which is zero for a perfect sensor")
    return values


# fmt: off
def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    key = f"sensor.{name}"
    return (
        Declaration(f"{key}.gain", "number", None, "",
                    "For a magnetometer that sends counts, in place of a unit: the counts in 1 T. For a "
                    "photodiode: what the sun on its normal adds to the reading.", positive),
        Declaration(f"{key}.bias", "numbers", (0.0, 0.0, 0.0), "T",
                    "The bias, in the sensor's axes. A magnetometer reads (I + scale) × field + bias + "
                    "error.", sizes=(3,)),
        Declaration(f"{key}.bias_bound", "number", 0.0, "T",
                    "The true bias starts within this of the given one, and is learned.", not_negative),
        Declaration(f"{key}.bias_drift_bound", "number", 0.0, "T/s",
                    "Bound on how fast the bias changes.", not_negative),
        Declaration(f"{key}.scale", "numbers", (0.0,) * 9, "",
                    "The scale error: a symmetric matrix, row by row.", _scale, sizes=(9,)),
        Declaration(f"{key}.scale_bound", "number", 0.0, "",
                    "The true scale error is within this of the given one in the spectral norm, and is "
                    "learned.", fraction),
        Declaration(f"{key}.field_bound", "number", 0.0, "T",
                    "Bound on the rest of the error: the field model's, and the satellite's own stray field.",
                    not_negative),
        Declaration(f"{key}.field_noise", "number", 0.0, "T",
                    "σ of the white noise on each axis, on top of that bound.", not_negative),
    )
# fmt: on


def is_magnetometer(values: Mapping[str, Any], name: str) -> bool:
    """Whether a sensor's samples and references are fields in T, whose lengths mean something."""
    key = f"sensor.{name}"
    return values[f"{key}.reference_model"] == "igrf" or any(np.any(values[f"{key}.{k}"]) for k in _KEYS)


def check(values: Mapping[str, Any], name: str) -> None:
    """Raise InputError for a magnetometer's terms that cannot be meant."""
    key = f"sensor.{name}"
    if not is_magnetometer(values, name):
        return
    if values[f"{key}.gain"] and values[f"{key}.unit"]:
        raise InputError(f"{key}.gain and {key}.unit are both given: remove one")
    if values[f"{key}.reference_model"] == "sun":
        raise InputError(
            f"{key} has a magnetometer's bias, scale or field terms, but sees the sun: remove them"
        )
    if (
        np.linalg.eigvalsh(np.reshape(values[f"{key}.scale"], (3, 3)))[0] - values[f"{key}.scale_bound"]
        <= -1.0
    ):
        raise InputError(f"{key}.scale_bound allows an axis that reads nothing: give a smaller fraction")


def doubts(values: Mapping[str, Any], names: Collection[str]) -> list[str]:
    """A warning for each of these sensors' terms that is not in tesla."""
    keys = (f"sensor.{name}.{k}" for name in names for k in _KEYS if not k.startswith("scale"))
    return [
        f"{key} is far more than any geomagnetic field: give it in T, whatever the samples' unit"
        for key in keys
        if np.linalg.norm(values[key]) > _LARGEST_FIELD
    ]
