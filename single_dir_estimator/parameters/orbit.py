"""The parameters of the orbit.

Once they are checked, `orbit.tle` is set whenever there is an orbit. With a file, it has that file's sets,
and with positions the name of their parameter.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from .checks import not_negative, positive
from .clock import WIDEST_OFFSET
from .declaration import Declaration
from .element_sets import ElementSet, from_tle

_DAY = 86400.0


def reconcile(values: dict[str, Any]) -> None:
    """Read the file of element sets, if there is one."""
    file, number = values["orbit.elements_file"], values["orbit.catalog_number"]
    logged = [key for key in ("orbit.columns", "orbit.topic", "orbit.positions") if values[key]][:1]
    if len(given := [key for key in ("orbit.elements_file", "orbit.tle", *logged) if values[key]]) > 1:
        raise InputError(f"{given[0]} and {given[1]} are both given: remove one")
    if values["orbit.columns"] and values["orbit.topic"]:
        raise InputError("orbit.columns and orbit.topic are both given: remove one")
    if logged and not values["orbit.frame"]:
        raise InputError(f"orbit.frame is missing: say whether {logged[0]} is geodetic, itrs or gcrs")
    if not given and (values["orbit.timing"] or values["orbit.timing_bound"]):
        raise InputError("orbit.timing or its bound is given, but no orbit: give orbit.tle")
    if logged:
        values["orbit.tle"] = tuple(logged)
    elif file:
        from .element_files import read_element_file

        try:
            values["orbit.tle"] = read_element_file(Path(file).expanduser(), number)
        except InputError as fault:
            raise InputError(f"orbit.elements_file: {fault}") from None
    elif number and values["orbit.tle"] and (own := from_tle(values["orbit.tle"]).number) != str(number):
        raise InputError(f"orbit.catalog_number is {number}, but orbit.tle is of {own}: mend one")


def is_logged(values: Mapping[str, Any]) -> bool:
    """Whether the orbit comes from positions."""
    return bool(values["orbit.columns"] or values["orbit.topic"] or values["orbit.positions"])


def element_sets(values: Mapping[str, Any]) -> tuple[ElementSet, ...]:
    """Those of some checked parameters, in order of epoch."""
    tle = () if is_logged(values) else values["orbit.tle"] or ()
    return tle if values["orbit.elements_file"] or not tle else (ElementSet(tle),)


def needs_dates(values: Mapping[str, Any]) -> bool:
    """Whether an orbit or the sun ties the stamps to UTC, and the world to GCRS."""
    models = (values[f"sensor.{name}.reference_model"] for name in values["sensors"])
    return bool(values["orbit.tle"]) or any(model != "none" for model in models)


def _position_bound(value: float) -> float:
    if not_negative(value) > 1e6:
        raise ValueError("give at most 1e6, in metres; a TLE that is farther off tells nothing of the field")
    return value


def _timing_bound(value: float) -> float:
    if not_negative(value) > WIDEST_OFFSET:
        raise ValueError(f"give at most {WIDEST_OFFSET:g} s, around an orbit.timing that is nearer the truth")
    return value


def _max_age(value: float) -> float:
    if positive(value) > 366.0 * _DAY:
        raise ValueError(f"give at most a year, {366.0 * _DAY:.0f} s")
    return value


# fmt: off
DECLARATIONS = (
    Declaration("orbit.tle", "names", None, "",
                "The two lines of a TLE. The world is then GCRS, and stamps are Unix UTC.",
                lambda texts: from_tle(texts).lines),
    Declaration("orbit.elements_file", "text", None, "",
                "Instead: a file of TLEs or OMMs, of which the set with the nearest epoch is used. A "
                "relative path counts from the parameter file."),
    Declaration("orbit.catalog_number", "integer", None, "",
                "Which satellite, if that file has several.", positive),
    Declaration("orbit.columns", "columns", None, "", "Instead: the columns of a log that hold the position.",
                sizes=(3,)),
    Declaration("orbit.file", "text", None, "", "Which logs hold those columns: a pattern for a name."),
    Declaration("orbit.topic", "text", None, "",
                "Instead: the topic of a bag that holds the position, as sensor_msgs/NavSatFix or "
                "geometry_msgs/PointStamped. It is for `replay`; the node does not take it."),
    Declaration("orbit.positions", "text", None, "",
                "Instead: the positions themselves, each as a line with a stamp and three coordinates."),
    Declaration("orbit.frame", "text", None, "",
                "Of the positions. `geodetic` is latitude and longitude in degrees, and height above WGS 84.",
                choices=("geodetic", "itrs", "gcrs")),
    Declaration("orbit.unit", "text", "m", "", "Of their lengths, if the header states none.",
                choices=("m", "km")),
    Declaration("orbit.position_bound", "number", 0.0, "m",
                "How far the satellite may be from where the TLE or a position puts it.", _position_bound),
    Declaration("orbit.timing", "number", 0.0, "s",
                "An error along the track: the satellite is where the orbit puts it this much later, in "
                "inertial axes."),
    Declaration("orbit.timing_bound", "number", 0.0, "s",
                "The true timing is constant and within this of the given one. It is learned from the field.",
                _timing_bound),
    Declaration("orbit.max_age", "number", 30.0 * _DAY, "s",
                "The TLE is stale for a stamp that is farther than this from its epoch.", _max_age),
)
# fmt: on
