"""Running an Estimator over a recording, for `estimate` and `replay`."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..environment.orbit import orbit_of
from ..errors import InputError
from ..estimation.estimator import Estimator, calibration_at, smooth_in_parts
from ..estimation.review import Review
from ..model.sensors.samples import with_rows
from ..parameters import Parameters
from ..parameters.inertial import is_imu
from ..parameters.photodiode import photodiodes
from .notes import Note
from .output_files import OutputFiles
from .progress import progress_bar
from .recording import Recording, Records, times_since
from .reports.run_summary import RunSummary
from .state_files import resume_before, save_state
from .tables.further_columns import Part
from .tables.times import LEAST_DATE

MOST_SMOOTHED = 10_000_000  # inputs of an IMU: three hours at 300 Hz, which take over 3 GB
_LEAST_CHUNKS = 100  # The constants are read after each, and a report shows how they settle.


def run(
    recording: Recording,
    parameters: Parameters,
    outputs: OutputFiles,
    dropped: Mapping[str, Any],
    smooth: bool = False,
    state: Path | None = None,
) -> tuple[str, list[str]]:
    """Pass the estimates to the outputs part by part. Return a summary and warnings.

    `dropped` counts, by source, the messages that never reached the recording. The run goes on from `state`.
    """
    _check_orbit(recording, parameters)
    if smooth and is_imu(parameters) and len(recording) > MOST_SMOOTHED:
        raise InputError(
            f"--smooth takes at most {MOST_SMOOTHED:,} samples of an IMU's sensors together, and there are "
            f"{len(recording):,}: cut the recording into parts, or leave --smooth out"
        )
    passes, summary = _Passes(recording, parameters), RunSummary()
    if state:  # A recording that ends when the state was saved is the one that it was saved from.
        resume_before(passes.estimator, state, recording.span()[1] - recording.origin() - 1e-3)
    review = Review(passes.estimator)
    with progress_bar("smoothing" if smooth else "estimating", len(recording)) as bar:

        def show(share: float) -> None:
            bar.set_postfix_str("", refresh=False)
            bar.update(round(share * len(recording)) - bar.n)

        bar.set_postfix_str("a first run compiles for a minute")
        for part in passes.smoothed(show) if smooth else passes.filtered(show):
            if len(part.estimates):
                outputs.write(part)
                summary.add(part.estimates)
                review.add(part.estimates)
    if outputs.state:
        save_state(passes.estimator, outputs.state)
    outputs.write_calibration(learned := passes.estimator.calibration, recording.span())
    return summary.text(passes.estimator, dropped), review.causes() + _given_up(learned, parameters)


class _Passes:
    """The two ways through a recording. Each tells `show` the share of its work that is done."""

    def __init__(self, recording: Recording, parameters: Parameters) -> None:
        self._recording, self._parameters, self._origin = recording, parameters, recording.origin()
        self._sources = np.array(recording.sources)
        self._is_sensor = np.isin(self._sources, parameters["sensors"])
        self._is_light = np.isin(self._sources, photodiodes(parameters))
        self.estimator = Estimator(parameters, time_origin=self._origin)

    def filtered(self, show: Callable[[float], None]) -> Iterator[Part]:
        """Forward only, in constant memory."""
        done = 0
        for records in self._recording.chunks(_LEAST_CHUNKS):
            estimates = self.estimator.process(*self._inputs(records))
            learned = self.estimator.calibration
            samples, places = self._shown(records)
            yield Part(estimates, self._origin, samples, learned, places)
            show((done := done + len(records)) / len(self._recording))

    def smoothed(self, show: Callable[[float], None]) -> Iterator[Part]:
        """All at once, and then in parts, each with the constants as they were in its middle."""
        records = np.concatenate(list(self._recording.chunks()))
        estimates = smooth_in_parts(self.estimator, self._inputs(records), show)
        samples, places = self._shown(records)
        count = int(places.max()) + 1
        for first in range(0, count, size := count // _LEAST_CHUNKS + 1):
            own, part = (places >= first) & (places < first + size), estimates(slice(first, first + size))
            learned = calibration_at(
                self.estimator, part.time[len(part) // 2] if first + size < count else np.inf
            )
            yield Part(part, self._origin, samples[own], learned, places[own] - first)

    def _shown(self, records: Records) -> tuple[Records, Any]:
        """The sensors' records, and the place of each one's estimate. Photodiodes of one stamp share one."""
        samples = records[self._is_sensor[records["source"]]]
        times = times_since(self._origin, samples["stamp"], samples["seconds"])
        is_light = self._is_light[samples["source"]]
        shown = with_rows(times, is_light)
        places, shared = shown.searchsorted(np.arange(len(samples))), np.flatnonzero(is_light[shown])
        places[is_light] = shared[
            times[shown[shared]].searchsorted(times[is_light]).clip(max=len(shared) - 1)
        ]
        return samples, places

    def _inputs(self, records: Records) -> tuple[Any, ...]:
        times = times_since(self._origin, records["stamp"], records["seconds"])
        return times, self._sources[records["source"]], records["vector"], records["reference"]


def _given_up(learned: Mapping[str, Any], parameters: Parameters) -> list[str]:
    """A best value that no parameter file could hold is replaced by the declared one."""
    return [
        Note(f"{name} stays as it was declared, since the run gave no usable value for it")
        for name, value in learned.items()
        if name.endswith((".inertia", ".scale")) and np.array_equal(value, parameters[name])
    ]


def _check_orbit(recording: Recording, parameters: Parameters) -> None:
    """Raise InputError for a recording that lies wholly where the orbit does not hold."""
    origin = recording.origin()
    if not (orbit := orbit_of(parameters, origin)):
        return
    first, last = (stamp - origin for stamp in recording.span())
    if orbit.faults([first, min(max(orbit.nearest_epoch((first + last) / 2), first), last), last]).all():
        hint = "; a log's other times need log.epoch" if last + origin < LEAST_DATE else ""
        raise InputError(f"{orbit.explain(first)}{hint}")
