"""What the parameters say of each input that a log may hold."""

from dataclasses import dataclass

from ...parameters import Parameters
from ...parameters.inertial import is_imu
from ...parameters.magnetometer import is_magnetometer
from ...parameters.photodiode import is_photodiode
from ...parameters.rules import actuators
from ...parameters.star_tracker import is_star_tracker
from ...parameters.units import ACCELERATION_UNITS, FIELD_UNITS
from .columns import plainness, title_words


@dataclass(frozen=True)
class Source:
    """One input.

    Attributes:
        name: a sensor's, or gyro, torque, wheels or dipole.
        key: the section of its parameters.
        quantity: as in `units.size`; empty for a bare direction or an attitude.
        unit_key: the parameter that declares its unit; empty if it has none, and is in SI.
        needs_unit: whether the length of a sample matters, and not only its direction.
        width: how many columns a sample takes.
        needs_reference: whether each sample must bring its own.
    """

    name: str
    key: str
    quantity: str
    unit_key: str = ""
    needs_unit: bool = True
    width: int = 3
    needs_reference: bool = False


POSITION = Source("the position", "orbit", "length", "orbit.unit")  # It goes to the orbit, and is no sample.


def sources_of(parameters: Parameters) -> list[Source]:
    """The inputs that these parameters have a use for."""
    sources = [Source("gyro", "gyro", "rate", "gyro.unit")] * (parameters["model"] != "dynamics")
    if parameters["model"] != "gyro":
        sources += [Source("torque", "torque", "torque")]
        sources += [_actuator(parameters, name) for name in actuators(parameters)]
    sources += [POSITION] * bool(parameters["orbit.columns"])
    return sources + [_sensor(parameters, name) for name in parameters["sensors"]]


def _actuator(parameters: Parameters, name: str) -> Source:
    if name == "wheels" and (axes := parameters["wheels.axes"]):
        return Source(name, name, "rate", "wheels.speed_unit", width=len(axes) // 3)
    return Source(name, name, "momentum" if name == "wheels" else "dipole")


def _sensor(parameters: Parameters, name: str) -> Source:
    key = f"sensor.{name}"
    if is_star_tracker(parameters, name):
        return Source(name, key, "", needs_unit=False, width=4)
    if is_photodiode(parameters, name):
        return Source(name, key, "", needs_unit=False, width=1)
    quantity = _quantity(parameters, name)
    return Source(
        name,
        key,
        quantity,
        f"{key}.unit",
        needs_unit=is_magnetometer(parameters, name) or (quantity == "acceleration" and is_imu(parameters)),
        needs_reference=parameters[f"{key}.reference"] is None
        and parameters[f"{key}.reference_model"] == "none",
    )


def _quantity(parameters: Parameters, name: str) -> str:
    """What a sensor reads, by its parameters or else by its name."""
    kind, unit = parameters[f"sensor.{name}.type"], parameters[f"sensor.{name}.unit"]
    if kind == "magnetic_field" or unit in FIELD_UNITS or is_magnetometer(parameters, name):
        return "field"
    if kind == "imu_gravity" or unit in ACCELERATION_UNITS or name == "gravity":
        return "acceleration"
    return next((each for each in ("field", "acceleration") if plainness(title_words(name), each) > 1), "")
