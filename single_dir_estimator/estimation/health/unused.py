"""Why many of a source's latest inputs were not used."""

from collections import Counter
from collections.abc import Iterator

from ...model.events import BAD_VALUE, EARLY, FAR_AHEAD, LATE, OUTLIER, REPEATED, STUCK, TAKEN, UNUSED
from ...parameters.checked import Parameters
from ..ordering.start import HELD_SOURCES
from ..ordering.timeline import Timeline

_ENOUGH = 5  # inputs
_SHARE = 0.3  # of the latest inputs
_REPEATS = 0.9  # Telemetry often repeats itself, so more of those are needed.


def causes(parameters: Parameters, timeline: Timeline, is_stuck: bool, is_explained: bool) -> Iterator[str]:
    """Rejections are not named if a misfit has been explained, nor a silence that may be an eclipse."""
    tally, offsets = timeline.tally, timeline.stamps.offsets()
    for source, name in tally.names.items():
        outcomes = Counter(tally.recent[source])
        if is_explained:
            del outcomes[OUTLIER]
        has_shadow = parameters["orbit.tle"] and parameters.get(f"sensor.{name}.reference_model") == "sun"
        is_excused = has_shadow or source in offsets or name in tally.switched_off()
        if is_stuck and source >= 0 and not (tally.recent[source] or is_excused):
            yield f"no samples of {name} are coming: check its topic or columns, or take it out of sensors"
        if source in HELD_SOURCES and outcomes.keys() & {LATE, FAR_AHEAD, BAD_VALUE}:
            yield (
                f"a {name} input was dropped, so the bound may not hold: mend its stamp or value, or raise "
                "max_lag, and then reset"
            )
        if offset := offsets.get(source):
            yield (
                f"the stamps of {name} have jumped {abs(offset):.3g} s "
                f"{'ahead' if offset > 0.0 else 'back'}, so "
                "its inputs are dropped: check its clock" + ", or raise max_lag" * (offset < 0.0)
            )
            continue
        for outcome, count in outcomes.items():
            share, most = count / outcomes.total(), _REPEATS if outcome == REPEATED else _SHARE
            if outcome not in (TAKEN, EARLY) and count >= _ENOUGH and share >= most:
                cause = tally.cause(source, outcome) + _mend(parameters, name, outcome)
                yield f"{share:.0%} of the latest inputs of {name} were not used, since {cause}"


def _mend(parameters: Parameters, name: str, outcome: int) -> str:
    """What to change, unless the outcome's own words say so."""
    key = f"sensor.{name}"
    model = "gyro.bias_bound" if parameters["model"] == "gyro" else "body.torque_bound"
    mends = {
        OUTLIER: f"look for a disturbance, check {key}.mount_xyzw, or raise {key}.bound or {model}",
        LATE: "raise max_lag, put the log in order of time, or check that all sensors keep one clock",
        REPEATED: "check that the stamps advance, and have enough digits",
        STUCK: "check its clock",
        FAR_AHEAD: "check its clock",
        UNUSED: "set model, or leave the input out",
    }
    return f": {mends[outcome]}" if outcome in mends else ""
