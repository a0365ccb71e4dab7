"""The parameters that say how to read a log. The node has no use for them."""

from .checks import positive
from .declaration import LARGEST, Declaration

TIME_UNITS = {
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "min": 60 * 10**9,
    "h": 3600 * 10**9,
    "d": 86400 * 10**9,
}

_FILE = "Which logs hold those columns: a pattern for the name of a file or a sheet, such as `imu*.csv`."


def _source(key: str, what: str, sizes: tuple[int, ...] = (3,)) -> tuple[Declaration, ...]:
    return (
        Declaration(f"{key}.columns", "columns", None, "", what, sizes=sizes),
        Declaration(f"{key}.file", "text", None, "", _FILE),
    )


# fmt: off
DECLARATIONS: tuple[Declaration, ...] = (
    Declaration("log.time", "column", None, "",
                "The column of the time, by name or by number from 1. Unset, it is found by its name."),
    Declaration("log.time_unit", "text", "s", "", "The unit of that column, if its header states none.",
                choices=tuple(TIME_UNITS)),
    Declaration("log.epoch", "text", None, "",
                "The date and time from which that column counts, such as `2000-01-01T12:00:00Z`."),
    Declaration("log.time_scale", "text", "utc", "",
                "The scale of that column and of `log.epoch`, if the header states none.",
                choices=("utc", "gps", "tai", "tt")),
    Declaration("log.ticks_per_second", "number", None, "1/s",
                "For a further column with the fraction of the second, such as `fine_time`: how many of its "
                "unit make a second.", positive),
    Declaration("log.fill_values", "numbers", None, "", "Numbers that mean that a cell has no sample.",
                lambda values: tuple(max(-LARGEST, min(value, LARGEST)) for value in values)),
    Declaration("log.time_format", "text", None, "",
                "For dates that could be read in two ways: their strptime format, such as "
                "`%d/%m/%Y %H:%M:%S`."),
    *_source("gyro", "The gyro's x, y and z, by name or by number from 1. A minus sign reverses one."),
    *_source("torque", "The columns of the known torque."),
    *_source("dipole", "The columns of the magnetorquers' dipole."),
    *_source("wheels", "The columns of the wheels' momentum or, with `wheels.axes`, of their speeds.", ()),
    Declaration("wheels.speed_unit", "text", None, "", "The unit of those speeds; rad/s if unset.",
                choices=("rad/s", "deg/s", "rpm")),
)


def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    key = f"sensor.{name}"
    return (
        *_source(key, "Its x, y and z in a log, by name or by number from 1; a star tracker's x, y, z and w; "
                 "a photodiode's one column. A minus sign reverses one.", (3, 4, 1)),
        Declaration(f"{key}.reference_columns", "columns", None, "",
                    "The columns of its reference, in the same rows.", sizes=(3,)),
    )
# fmt: on
