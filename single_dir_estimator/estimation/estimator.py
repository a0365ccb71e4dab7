"""The estimator that the node, the command line and Python programs share."""

import copy
import functools
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiling.arrays import picked
from ..environment.orbit import Orbit
from ..errors import InputError
from ..model.events import MAX_TIME, Event
from ..model.motion.potential import Potential
from ..model.sensors.samples import Photodiode, Sensor
from ..model.sensors.star_tracker import StarTracker
from ..model.signals import Signal
from ..parameters.checked import Parameters, since
from ..parameters.inertial import is_imu
from ..parameters.star_tracker import is_star_tracker
from .arguments import numbers, seconds, whole_seconds
from .checks import WithChecks, checks_among, without_checks
from .estimate import Estimate, Estimates, Outputs
from .health import Diagnosis, Health
from .ordering.counts import Counts, Tally
from .ordering.smoothing import smoothed
from .ordering.start import Start
from .ordering.timeline import Timeline
from .records import Filter
from .sources import Sources
from .star_trackers import WithStarTrackers

if TYPE_CHECKING:
    from .state.runs import Runs

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _locked(
    method: Callable[Concatenate["Estimator", Arguments], Result],
) -> Callable[Concatenate["Estimator", Arguments], Result]:
    """The compiled code lets other threads run, which must not touch its arrays meanwhile."""

    @functools.wraps(method)
    def locked(self: "Estimator", /, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        with self._lock:
            return method(self, *arguments, **named)

    return locked


class Estimator:
    """Estimates attitude and rate from directions, which may come one at a time and somewhat out of order.

    A bad value (NaN, a zero vector, a late or repeated stamp) is dropped and shows in `counts`. A mistake in
    the call (an unknown sensor, a wrong shape, no reference) raises InputError and changes nothing.
    Several threads may share an Estimator: each call waits for the one before.

    Args:
        parameters: checked, or a nested or dotted mapping to check.
        potential: a potential of your own, in place of `potential.type`.
        time_origin: whole Unix seconds. Times in calls and estimates are seconds since then, so that stamps
            keep their nanoseconds. `initial.time` and `potential.epoch` are absolute.
    """

    def __init__(
        self,
        parameters: Parameters | Mapping[str, Any],
        *,
        potential: Potential | None = None,
        time_origin: int = 0,
    ) -> None:
        checked = parameters if isinstance(parameters, Parameters) else Parameters(parameters)
        self._potential = _checked_potential(potential, checked)
        self._time_origin = whole_seconds(time_origin)
        self._lock, sources = threading.RLock(), Sources(checked, self._time_origin)
        new_filter = functools.partial(_new_filter, potential, self._time_origin)
        start = Start(new_filter, checked, _start_time(checked, sources.orbit, self._time_origin))
        self._declare(checked, start, sources)
        self._begin(sources)
        # A method that cannot serve these parameters says so now, not at the first input.
        new_filter(checked, 0.0)

    @_locked
    def __copy__(self) -> "Estimator":
        """An Estimator that goes on from here on its own, and may serve another thread."""
        twin = object.__new__(type(self))
        twin.__setstate__(vars(self) | {"_sources": self._sources.copy()})
        twin._timeline, twin._outputs = self._timeline.copy(), copy.deepcopy(self._outputs)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    @property
    @_locked
    def counts(self) -> Mapping[str, Counts]:
        """What has become of the inputs of each sensor, the gyro, the torque and any actuators so far."""
        return self._timeline.tally.counts(self._timeline.history.findings().outliers)

    @property
    @_locked
    def calibration(self) -> dict[str, Any]:
        """The constants learned so far and their proven bounds, by dotted name, for `Parameters.updated`."""
        return calibration_at(self, math.inf)

    @property
    def health(self) -> Health:
        """The likely causes of a poor estimate or of unused inputs, and how often it had to start again.

        While the data do not fit, asking may take some seconds now and then, in which causes are tried.
        """
        return health_of(self, may_wait=True)

    @_locked
    def add_direction(
        self, time: float, sensor: str, direction: ArrayLike, reference: ArrayLike | None = None
    ) -> Estimate | None:
        """Take in a direction, and return the estimate at its time just after it; None if it is dropped.

        Args:
            time: s since the time origin.
            sensor: a name in `sensors`.
            direction: (3,), of any length, in the sensor's frame.
            reference: (3,), the same direction in the world. Without it, the sensor's parameters give it.
        """
        source, time = self._sources.sensor(sensor), seconds(time, self._time_origin)
        if not isinstance(source, Sensor):
            raise InputError(f"sensor {sensor!r} is a star tracker: call add_attitude")
        given = None if reference is None else numbers("reference", reference)
        sample = numbers("direction", direction)
        rows = self._add(sensor, time, sample, source.check_one(time, sample, given))
        return None if rows is None else self._outputs.one(rows)

    def add_light(self, time: float, sensor: str, reading: float) -> Estimate | None:
        """Take in a photodiode's reading, or a solar panel's current, as `add_direction` would."""
        if not isinstance(self._sources.sensor(sensor), Photodiode):
            raise InputError(f"sensor {sensor!r} is no photodiode: give sensor.{sensor}.normal")
        return self.add_direction(time, sensor, [*numbers("reading", [reading], 1), 0.0, 0.0])

    @_locked
    def add_attitude(self, time: float, sensor: str, quaternion: ArrayLike) -> Estimate | None:
        """Take in a star tracker's sample, x y z w from its frame to the world, as `add_direction` would."""
        source, time = self._sources.sensor(sensor), seconds(time, self._time_origin)
        if not isinstance(source, StarTracker):
            raise InputError(f"sensor {sensor!r} is no star tracker: give sensor.{sensor}.boresight")
        sample = numbers("quaternion", quaternion, 4)
        rows = self._add(sensor, time, sample, source.check_one(time, sample))
        return None if rows is None else self._outputs.one(rows)

    @_locked
    def add_rate(self, time: float, rate: ArrayLike) -> bool:
        """Take in a gyro sample, (3,) in `gyro.unit` in the gyro's frame. Return False if it is dropped."""
        return self._add_signal("gyro", time, "rate", rate)

    @_locked
    def add_torque(self, time: float, torque: ArrayLike) -> bool:
        """Take in a known torque, (3,) in N m in the body frame, held until the next. False if dropped."""
        return self._add_signal("torque", time, "torque", torque)

    @_locked
    def add_wheels(self, time: float, momentum: ArrayLike) -> bool:
        """Take in the wheels' momentum relative to the body, (3,) in N m s in its frame. False if dropped."""
        if not isinstance(self._sources.by_name.get("wheels"), Signal):
            raise InputError("the input wheels is off: give wheels.bound and wheels.torque_bound")
        return self._add_signal("wheels", time, "momentum", momentum)

    @_locked
    def add_dipole(self, time: float, dipole: ArrayLike) -> bool:
        """Take in the magnetorquers' command, (3,) in A m² in the body frame, held until the next.

        Return False if it is dropped.
        """
        if not isinstance(self._sources.by_name.get("dipole"), Signal):
            raise InputError("the input dipole is off: give dipole.scale_bound")
        return self._add_signal("dipole", time, "dipole", dipole)

    @_locked
    def estimate(self, time: float | None = None) -> Estimate | None:
        """Return the estimate at a time; by default, and at the earliest, at that of the newest input.

        It is None until an input or `initial.time` has started the estimator. Asking has no effect on later
        estimates, except that their quaternions keep to this one's side. Where the orbit is not known, the
        estimate is the last one with bounds that promise nothing.
        """
        newest = self._timeline.newest
        time = newest if time is None else max(self._time(time), newest)
        return None if newest == -math.inf else self._outputs.one(self._timeline.predict(time))

    @_locked
    def process(
        self,
        times: ArrayLike,
        sensors: Sequence[str] | NDArray[Any],
        vectors: ArrayLike,
        references: ArrayLike | None = None,
    ) -> Estimates:
        """Take in n inputs, and return an estimate for each direction among them, in their order.

        The effect is that of adding them one at a time, and a long record may come in chunks. A direction
        that is dropped gets the prediction at its time (or at the newest input's), with the status rejected.
        The photodiodes of one stamp give one estimate between them, in the place of the last.

        Args:
            times: (n,), s since the time origin.
            sensors: n names: those in `sensors`, "gyro", "torque", and "wheels" or "dipole" if turned on.
            vectors: (n, 3), what the single calls would be given. With a star tracker they are (n, 4), and
                only its rows use the fourth column. A photodiode's reading is in the first.
            references: (n, 3), with three NaNs in a row that brings none.
        """
        events, outcomes = self._sources.events(times, sensors, vectors, references)
        return self._outputs.many(picked(self._timeline.add(events, outcomes), self._sources.shown(events)))

    @_locked
    def smooth(
        self,
        times: ArrayLike,
        sensors: Sequence[str] | NDArray[Any],
        vectors: ArrayLike,
        references: ArrayLike | None = None,
        *,
        progress: Callable[[float], None] | None = None,
    ) -> Estimates:
        """Like `process`, for a whole recording in any order, but each estimate uses all of it.

        Whatever the Estimator was given before is forgotten. Afterwards its counts, calibration and health
        are those of this recording.

        Args:
            progress: is called now and then with the share of the work that is done. Up to a third, the
                Estimator is going forward through the recording, and can be asked what it knows so far.
        """
        return smooth_in_parts(self, (times, sensors, vectors, references), progress)(slice(None))

    @_locked
    def reset(self, *, keep_calibration: bool = False) -> None:
        """Forget the estimate, and start again at the next input, whatever its time.

        The attitude is then unknown, and the rate no larger than the initial set allows. The counts go on,
        and the last known torque, wheel sample and dipole command are still held.

        Args:
            keep_calibration: whether the learned constants stay. Inputs before the newest are then late.
        """
        start = self._timeline.next_start()
        self._timeline.reset(
            self._runs().with_constants(self._timeline, start) if keep_calibration else start
        )

    @_locked
    def set_attitude(self, time: float, attitude: ArrayLike, bound: float) -> None:
        """Like `reset` that keeps the calibration, but start from a guess of the attitude at a time.

        Args:
            attitude: x y z w, body to world.
            bound: on the guess's error, in rad.
        """
        guess = {"initial.attitude_xyzw": numbers("attitude", attitude, 4), "initial.attitude_bound": bound}
        timeline = self._timeline
        timeline.reset(self._runs().guessed(timeline, timeline.next_start(), self._time(time), guess))

    @_locked
    def update(self, values: Mapping[str, Any]) -> None:
        """Change parameters and keep the estimate: the orbit, `sensor.NAME.enabled`, or any of the node's.

        Args:
            values: as for `Parameters.updated`.

        Raises:
            InputError: if a value is bad, or the estimate could not be kept. Nothing has changed then.
        """
        checked = self._parameters.updated(values)
        old, new = self._runs(), self._runs(checked)
        if obstacle := old.obstacle(new, self._timeline):
            raise InputError(f"this change cannot keep the estimate, since {obstacle}")
        sources = Sources(checked, self._time_origin)
        sources.go_on_from(self._sources)
        self._declare(checked, replace(self._start, parameters=checked), sources)
        new.take_over(old, self._timeline, self._start)

    def warm_up(self) -> None:
        """Compile the numerical code, or load it from the cache, so that no later call waits for that."""
        if self._parameters["method"] == "paper":
            from .paper import warm_up as warm_up_paper

            warm_up_paper(self._parameters)
        elif is_imu(self._parameters):
            from .inertial import warm_up as warm_up_imu

            warm_up_imu(self._parameters)
        else:
            from .spacecraft import warm_up

            warm_up(self._parameters)

    @_locked
    def prepare(self) -> None:
        """Do now the upkeep that would delay the next input's answer. It changes no estimate."""
        self._timeline.history.prepare()

    def _time(self, time: float) -> float:
        if not abs(time := seconds(time, self._time_origin)) <= MAX_TIME:
            raise InputError(f"time is {time}: give seconds since the time origin, at most {MAX_TIME:g}")
        return time

    def _declare(self, parameters: Parameters, start: Start, sources: Sources) -> None:
        self._parameters, self._start, self._sources = parameters, start, sources
        self._diagnosis = Diagnosis(parameters, self._time_origin, self._potential)

    def _runs(self, parameters: Parameters | None = None) -> "Runs":
        from .state.runs import Runs

        new_filter = functools.partial(_new_filter, self._potential)
        return Runs(new_filter, parameters or self._parameters, self._time_origin, bool(self._potential))

    def _begin(self, sources: Sources) -> None:
        tally = Tally({source.index: name for name, source in sources.by_name.items()}, sources.orbit)
        self._sources, self._outputs = sources, Outputs()
        self._timeline = Timeline(self._start, tally, sources.orbit, self._time_origin)

    def _add_signal(self, name: str, time: float, what: str, values: ArrayLike) -> bool:
        time, sample = seconds(time, self._time_origin), numbers(what, values)
        signal = self._sources.by_name[name]
        assert isinstance(signal, Signal)
        return self._add(name, time, sample, signal.check_one(time, sample)) is not None

    def _add(
        self, name: str, time: float, sample: list[float], checked: Event | int
    ) -> NDArray[np.void] | None:
        if isinstance(checked := self._sources.screened(name, time, sample, checked), int):
            self._timeline.drop_one(time, self._sources.by_name[name].index, checked)
            return None
        return self._timeline.add_one(checked)


def smooth_in_parts(
    estimator: Estimator, inputs: tuple[Any, ...], progress: Callable[[float], None] | None
) -> Callable[[slice], Estimates]:
    """`Estimator.smooth`, as a function from a slice of the rows to their estimates. Ask in order."""
    sources = Sources(estimator._parameters, estimator._time_origin)
    events, outcomes = sources.events(*inputs, in_order_of_time=True)
    shown = sources.shown(events)
    with estimator._lock:
        estimator._begin(sources)
        marks_suffice = is_imu(estimator._parameters)
        rows_at = smoothed(estimator._timeline, events, outcomes, progress or (lambda _: None), marks_suffice)
    return lambda which: estimator._outputs.many(rows_at(shown[which]))


def health_of(estimator: Estimator, may_wait: bool) -> Health:
    """`Estimator.health`. Unless it may wait, a misfit's cause is sought in the background."""
    with estimator._lock:
        timeline = estimator._timeline
        return estimator._diagnosis.of(timeline, [*estimator._sources.causes(timeline.newest)], may_wait)


def calibration_at(estimator: Estimator, time: float) -> dict[str, Any]:
    """`Estimator.calibration`; just after smoothing, as it was at a time."""
    learned = estimator._timeline.calibration(time)
    return {name: np.asarray(value).tolist() for name, value in learned.items()}


def _new_filter(
    potential: Potential | None, time_origin: int, parameters: Parameters, start: float
) -> Filter:
    def new_filter(plain: Parameters) -> Filter:
        return _filter_class(plain)(plain, potential, time_origin, start)

    if checks_among(parameters).any():
        return WithChecks(_new_filter(potential, time_origin, without_checks(parameters), start), parameters)
    if any(is_star_tracker(parameters, name) for name in parameters["sensors"]):
        return WithStarTrackers(new_filter, parameters)
    return new_filter(parameters)


def _filter_class(parameters: Parameters) -> Callable[[Parameters, Potential | None, int, float], Filter]:
    if parameters["method"] == "paper":
        from .paper import PaperFilter

        return PaperFilter
    if is_imu(parameters):
        from .inertial import InertialFilter

        return InertialFilter
    from .spacecraft import SpacecraftFilter

    return SpacecraftFilter


def _start_time(parameters: Parameters, orbit: Orbit | None, time_origin: int) -> float:
    if (stamp := parameters["initial.time"]) is None:
        return -math.inf
    if orbit and (fault := orbit.explain(since(stamp, time_origin))):
        raise InputError(f"initial.time is {stamp:g}, and {fault}")
    return since(stamp, time_origin)


def _checked_potential(potential: Potential | None, parameters: Parameters) -> Potential | None:
    if potential is None:
        return None
    if not isinstance(potential, Potential):
        raise InputError(f"potential is a {type(potential).__name__}: give a Potential")
    if parameters["model"] == "gyro" or parameters["potential.type"] != "none":
        raise InputError("a Potential is given: set model to dynamics and potential.type to none")
    return potential
