"""The parameters of a photodiode, or of a solar panel's current."""

from collections.abc import Collection, Mapping
from typing import Any

from ..errors import InputError
from .checks import fraction, not_negative, unit_length
from .declaration import Declaration
from .inertial import is_imu
from .magnetometer import is_magnetometer

KEYS = ("normal", "gain_bound", "dark", "dark_bound", "saturation", "reading_bound", "reading_noise")
_FOREIGN = ("noise", "shape", "reference", "reference_columns", "unit", "boresight")


# fmt: off
def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    key = f"sensor.{name}"
    return (
        Declaration(f"{key}.normal", "numbers", None, "",
                    "Makes it a photodiode or a solar panel, whose sample is one number. This is its normal, "
                    "which is right within `bound` and is learned.", unit_length, sizes=(3,)),
        Declaration(f"{key}.gain_bound", "number", 0.0, "",
                    "A photodiode's true gain is within this fraction of the given one, and is learned.",
                    fraction),
        Declaration(f"{key}.dark", "number", 0.0, "", "Its reading with no light."),
        Declaration(f"{key}.dark_bound", "number", 0.0, "",
                    "The true dark reading is within this of the given one, and is learned.", not_negative),
        Declaration(f"{key}.saturation", "number", None, "", "The reading at which it clips."),
        Declaration(f"{key}.reading_bound", "number", 0.0, "",
                    "Bound on the rest of its error, as a fraction of the gain. Leave out the Earth's "
                    "albedo.", fraction),
        Declaration(f"{key}.reading_noise", "number", 0.0, "",
                    "σ of its white noise on top of that, as a fraction of the gain.", fraction),
    )
# fmt: on


def is_photodiode(values: Mapping[str, Any], name: str) -> bool:
    return values.get(f"sensor.{name}.normal") is not None


def photodiodes(values: Mapping[str, Any]) -> list[str]:
    return [name for name in values["sensors"] if is_photodiode(values, name)]


def reconcile(values: dict[str, Any], given: Collection[str], name: str) -> None:
    """Raise InputError for a photodiode's terms that are missing or cannot be meant. It sees the sun."""
    key = f"sensor.{name}"
    if not is_photodiode(values, name):
        signs = [f"{key}.{k} is given" for k in KEYS if f"{key}.{k}" in given]
        signs += ["it has one column"] * (len(values[f"{key}.columns"] or ()) == 1)
        signs += ["its type is illuminance"] * (values[f"{key}.type"] == "illuminance")
        if signs:
            raise InputError(f"{key}.normal is missing: give it, since {signs[0]}, as for a photodiode")
        return
    others = [f"{key}.{k}" for k in _FOREIGN if f"{key}.{k}" in given]
    others += ["a magnetometer's terms"] * is_magnetometer(values, name)
    others += [f"{key}.type"] * (f"{key}.type" in given and values[f"{key}.type"] != "illuminance")
    others += ["imu.speed_bound"] * is_imu(values) + ["method: paper"] * (values["method"] == "paper")
    if others:
        raise InputError(f"{key}.normal makes it a photodiode, which cannot go with {others[0]}: remove one")
    if not values[f"{key}.gain"]:
        raise InputError(f"{key}.gain is missing: give what the sun on the normal adds to the reading")
    if not (values[f"{key}.reading_bound"] or values[f"{key}.reading_noise"]):
        raise InputError(f"{key}.reading_bound is missing: give the reading's largest error, or its noise")
    if values[f"{key}.saturation"] is not None and values[f"{key}.saturation"] <= values[f"{key}.dark"]:
        raise InputError(f"{key}.saturation is not above {key}.dark: give a reading that rises with light")
    if not values["orbit.tle"]:
        raise InputError(f"orbit.tle is missing: give an orbit, for the Earth's shadow and albedo on {name}")
    values[f"{key}.reference_model"], values[f"{key}.type"] = "sun", "illuminance"
