"""The parameters of the orbit."""

from .checks import not_negative, positive
from .declaration import Declaration

# fmt: off
DECLARATIONS = (
    Declaration("orbit.tle", "names", None, "",
                "The two lines of a TLE. The world is then GCRS, and stamps are Unix UTC."),
    Declaration("orbit.position_bound", "number", 0.0, "m",
                "How far the satellite may be from where the TLE puts it.", not_negative),
    Declaration("orbit.max_age", "number", 30.0 * 86400.0, "s",
                "The TLE is stale for a stamp that is farther than this from its epoch.", positive),
)
# fmt: on
