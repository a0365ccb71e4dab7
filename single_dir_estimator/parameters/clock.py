"""The parameters that say when a sample was really taken."""

from collections.abc import Mapping
from datetime import datetime, timezone
from typing import Any

from .checks import not_negative
from .declaration import Declaration

WIDEST_OFFSET = 1500.0  # s: a quarter of a low orbit, beyond which the field says nothing of the way back
_LONGEST_DELAY = 10.0  # s


def utc_origin(values: Mapping[str, Any], time_origin: int) -> float:
    """The Unix UTC time at which the estimator's times are zero, as far as the parameters know it."""
    epoch = values["clock.epoch"]
    return time_origin + (_unix(epoch) if epoch else 0) - values["clock.offset"]


def longest_delay(values: Mapping[str, Any], name: str) -> float:
    """The most by which a sensor's sample is from its stamp, by the stamps' own clock."""
    return abs(values[f"sensor.{name}.delay"]) + values[f"sensor.{name}.delay_bound"]


def track_slack(values: Mapping[str, Any]) -> float:
    """The most by which the satellite is ahead of its orbit's table or behind it, in s."""
    return values["clock.offset_bound"] + values["orbit.timing_bound"]


def slack(values: Mapping[str, Any]) -> float:
    """The most by which any sample is from the time at which its reference is looked up."""
    return track_slack(values) + max(longest_delay(values, name) for name in values["sensors"])


def _unix(date: str) -> float:
    try:
        moment = datetime.fromisoformat(date.replace("Z", "+00:00"))
    except ValueError:
        raise ValueError("give a date and a time, such as 2026-03-14T09:00:00Z") from None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()


def _epoch(date: str) -> str:
    _unix(date)
    return date


def _offset_bound(value: float) -> float:
    if not_negative(value) > WIDEST_OFFSET:
        raise ValueError(f"give at most {WIDEST_OFFSET:g} s, around a clock.offset that is nearer the truth")
    return value


def _delay(value: float) -> float:
    if abs(value) > _LONGEST_DELAY:
        raise ValueError(f"give at most {_LONGEST_DELAY:g} s; for more, correct the sensor's stamps")
    return value


# fmt: off
DECLARATIONS = (
    Declaration("clock.epoch", "text", None, "",
                "For a simulator's clock: the UTC at which the stamps are zero, such as "
                "`2026-03-14T09:00:00Z`.", _epoch),
    Declaration("clock.offset", "number", 0.0, "s",
                "Stamps minus UTC. The orbit and the sun are looked up at the corrected time."),
    Declaration("clock.offset_bound", "number", 0.0, "s",
                "The true offset is constant and within this of the given one. It is learned from the field.",
                _offset_bound),
)


def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    return (
        Declaration(f"sensor.{name}.delay", "number", 0.0, "s",
                    "How long before its stamp a sample was taken.", _delay),
        Declaration(f"sensor.{name}.delay_bound", "number", 0.0, "s",
                    "The true delay is constant and within this of the given one. It is learned.",
                    lambda value: _delay(not_negative(value))),
    )
# fmt: on
