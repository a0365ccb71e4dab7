"""The parameters that say how to read a log with one row for each instant."""

from .declaration import Declaration

DECLARATIONS: tuple[Declaration, ...] = (
    Declaration("log.time", "text", None, "", "The column of the time."),
    Declaration(
        "log.time_unit", "text", "s", "", "The unit of that column.", choices=("s", "ms", "us", "ns")
    ),
    Declaration("gyro.columns", "names", None, "", "The gyro's three columns, by name or by number from 1."),
)


def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    return (
        Declaration(
            f"sensor.{name}.columns", "names", None, "", "Its three columns, by name or by number from 1."
        ),
    )
