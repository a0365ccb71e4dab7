"""The `simulation.*` parameters, which describe the truth."""

from collections.abc import Iterable
from itertools import pairwise

from ..parameters.checks import not_negative, positive, possible_inertia, unit_length
from ..parameters.schema import Declaration
from .mistakes import MISTAKES
from .noise import KINDS


def _share(value: float) -> float:
    if not 0.0 <= value <= 1.0:
        raise ValueError("give a fraction from 0 to 1")
    return value


def _jitter(value: float) -> float:
    if not 0.0 <= value <= 0.9:
        raise ValueError("give a fraction from 0 to 0.9")
    return value


def _interval(value: float) -> float:
    if value < 1e-6:
        raise ValueError("give at least 1e-6 s")
    return value


def _directions(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or len(values) % 3:
        raise ValueError("give x y z for each direction")
    return tuple(x for start in range(0, len(values), 3) for x in unit_length(values[start : start + 3]))


def _spans(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) % 2 or any(later < earlier for earlier, later in pairwise(values)):
        raise ValueError("give a start and an end for each, in order of time")
    return values


# fmt: off
DECLARATIONS = (
    Declaration("simulation.duration", "number", 60.0, "s", "How long the run lasts.", _interval),
    Declaration("simulation.start", "integer", None, "s",
                "The Unix stamp at which the run starts, if initial.time is unset. An empty sample then "
                "marks it.", positive),
    Declaration("simulation.speed", "number", 1.0, "",
                "The simulator node's seconds of simulated time for each real second.", positive),
    Declaration("simulation.seed", "integer", 0, "",
                "Draws the truth and the noise. The estimator's parameters stay as written.", not_negative),
    Declaration("simulation.vary", "flag", False, "",
                "Whether `--seed` and campaigns also draw a similar inertia, and a new orbit, fixed "
                "references, mounts and first guess, and with a TLE a new date."),
    Declaration("simulation.mistake", "text", "none", "",
                "A mistake of random size in the samples, the stamps or the parameters that are written.",
                choices=("none", "random", *MISTAKES)),
    Declaration("simulation.noise", "text", "uniform", "",
                "Errors fill their bound, lie on its edge, keep to one side at nine tenths of it, or are "
                "normal with the bound at 3σ, and so break it now and then.", choices=KINDS),
    Declaration("simulation.noise_scale", "number", 1.0, "",
                "Multiplies the noise. Above 1 it breaks the declared bounds.", not_negative),
    Declaration("simulation.edge_share", "number", 0.0, "",
                "The share of uniform errors that are moved to the edge.", _share),
    Declaration("simulation.tick", "number", 0.0, "s",
                "If not zero, directions are stamped at multiples of this, so sensors share some stamps.",
                not_negative),
    Declaration("simulation.attitude_xyzw", "numbers", None, "",
                "The true attitude at time 0. Unset, it is drawn from the initial set.",
                unit_length, sizes=(4,)),
    Declaration("simulation.rate", "numbers", None, "rad/s",
                "The true rate at time 0. Unset, it is drawn from the initial set.", sizes=(3,)),
    Declaration("simulation.initial_offset", "number", None, "",
                "Where a drawn start lies, from 0 at the initial set's center to 1 at its edge. Unset, "
                "anywhere inside.", _share),
    Declaration("simulation.inertia", "numbers", None, "kg m²",
                "The true inertia, if not the estimator's. The gyro model has none of its own.",
                possible_inertia, sizes=(3, 9)),
    Declaration("simulation.model_error", "number", 0.8, "",
                "The errors of the model and of the sensors' constants, each as a fraction of its bound.",
                _share),
    Declaration("simulation.disturbance_rate", "number", 0.0, "rad/s",
                "How fast the unmodelled torque turns in the body frame.", not_negative),
    Declaration("simulation.drag", "number", 0.0, "",
                "The share of the unmodelled torque that is the air's drag. It needs a TLE.", _share),
    Declaration("simulation.sunlit_dipole", "number", 0.0, "",
                "The share of it that comes from a dipole which is there only in sunlight. It needs a TLE.",
                _share),
    Declaration("simulation.field_error", "number", 0.5, "",
                "The share of a magnetometer's bounded error that is IGRF's. The rest is stray field.",
                _share),
    Declaration("simulation.reflectivity", "number", 0.3, "",
                "The Earth's mean albedo, as photodiodes see it. Clouds make it vary.", _share),
    Declaration("simulation.wheels.rate", "number", 0.0, "rad/s",
                "If not zero, reaction wheels slew the body at this rate. They need a TLE.", not_negative),
    Declaration("simulation.wheels.hold", "number", 900.0, "s",
                "The time from the start of one slew to that of the next.", _interval),
    Declaration("simulation.wheels.period", "number", 1.0, "s",
                "The time between the wheels' commands, and between their samples.", _interval),
    Declaration("simulation.magnetorquers.dipole", "number", 0.0, "A m²",
                "If not zero, three rods of this strength detumble the body by the B-dot law. They need a "
                "TLE.", not_negative),
    Declaration("simulation.magnetorquers.period", "number", 1.0, "s",
                "The time between their commands.", _interval),
    Declaration("simulation.silences", "numbers", None, "s",
                "The start and end of each span in which no sensor and no gyro is heard.", _spans),
    Declaration("simulation.spoiled_share", "number", 0.0, "",
                "The share of directions and gyro samples that arrive as NaN.", _share),
    Declaration("simulation.delay", "number", 0.0, "s",
                "Each input arrives up to this long after its stamp, and so out of order.", not_negative),
    Declaration("simulation.control.torque", "number", 0.0, "N m",
                "The size of a known control torque, whose direction is drawn anew each period.",
                not_negative),
    Declaration("simulation.control.period", "number", 1.0, "s", "How long that torque is held.", _interval),
    Declaration("simulation.control.steady", "flag", False, "",
                "Whether that torque keeps its first direction, and so spins the body up."),
    Declaration("simulation.control.until", "number", None, "s", "When that torque ends.", _interval),
    Declaration("simulation.gyro.period", "number", 0.01, "s", "The time between gyro samples.", _interval),
    Declaration("simulation.gyro.bias", "number", 0.8, "",
                "The gyro's bias at the start, as a fraction of its bound.", _share),
)


def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    """The simulator's parameters for one direction sensor."""
    prefix = f"simulation.sensor.{name}"
    return (
        Declaration(f"{prefix}.period", "number", 1.0, "s", "The mean time between measurements.", _interval),
        Declaration(f"{prefix}.jitter", "number", 0.0, "",
                    "Each interval is off by up to this fraction of the period.", _jitter),
        Declaration(f"{prefix}.eclipses", "numbers", None, "s",
                    "The start and end of each span in which it measures nothing.", _spans),
        Declaration(f"{prefix}.outlier_share", "number", 0.0, "",
                    "The share of measurements that are wrong by 0.3 to 1.5 rad.", _share),
        Declaration(f"{prefix}.dazzled", "numbers", None, "s",
                    "The start and end of each span in which all its measurements are that wrong.", _spans),
        Declaration(f"{prefix}.shaded", "numbers", None, "s",
                    "The start and end of each span in which a photodiode gets no light.", _spans),
        Declaration(f"{prefix}.mount_error", "number", 0.0, "",
                    "The share of its bound by which it is mounted askew. This or albedo takes the place of "
                    "bounded noise.", _share),
        Declaration(f"{prefix}.albedo", "number", 0.0, "",
                    "The share of a sun sensor's bound that the Earth's light may take. It needs a TLE.",
                    _share),
        Declaration(f"{prefix}.source", "text", "random", "",
                    "What it sees if it has no fixed reference: one of its directions at random, each in "
                    "turn, the one that tells the most, or a dipole's field along the orbit.",
                    choices=("random", "cycle", "adaptive", "dipole")),
        Declaration(f"{prefix}.directions", "numbers", None, "",
                    "World directions to choose from, x y z for each. Unset, forty are drawn.", _directions),
    )
# fmt: on


def declarations(sensors: Iterable[str] = ()) -> tuple[Declaration, ...]:
    """All the simulator's parameters, for these sensors."""
    return DECLARATIONS + tuple(each for name in sensors for each in sensor_declarations(name))
