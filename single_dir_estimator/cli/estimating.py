"""The commands `estimate` and `replay`."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..io.files import check_output, target_of
from .common import bag_at, overrides_of, warn

if TYPE_CHECKING:
    from ..io.output_files import OutputFiles
    from ..io.recording import Recording
    from ..parameters import Parameters


def estimate(options: argparse.Namespace) -> None:
    """Estimate attitude and rate from logs in CSV or .xlsx."""
    from ..io.recording import Recording
    from ..io.tables.logs import read_logs

    parameters = _prepare(options, options.logs)
    with Recording(parameters) as recording, ExitStack() as stack:
        outputs = _outputs(options, stack, parameters)
        warn(read_logs(options.logs, parameters, recording))
        summary = _run(recording, parameters, outputs, {}, options)
    _finish(options, summary, outputs)


def replay(options: argparse.Namespace) -> None:
    """Estimate attitude and rate from a rosbag2 or a ROS 1 bag."""
    from ..io.bags.replay import read_bag, with_mounts
    from ..io.recording import Recording

    bag = bag_at(options.bag)
    parameters = _prepare(options, [bag])
    namespace = f"/{options.node.lstrip('/')}".rpartition("/")[0]
    parameters = with_mounts(bag, parameters, namespace)
    with Recording(parameters) as recording, ExitStack() as stack:
        outputs = _outputs(options, stack, parameters, namespace)
        dropped, warnings = read_bag(bag, parameters, recording, namespace)
        warn(warnings)
        summary = _run(recording, parameters, outputs, dropped, options)
    _finish(options, summary, outputs)


def _written(options: argparse.Namespace) -> list[Path]:
    return [*options.out, *filter(None, [options.calibration, options.save_state])]


def _prepare(options: argparse.Namespace, inputs: Sequence[Path]) -> Parameters:
    """Load the parameters, and check the outputs' names."""
    from ..io.parameter_files import load_parameters

    parameters = load_parameters(*options.params, overrides=overrides_of(options), node=options.node)
    if options.resume and options.smooth:
        raise InputError("--smooth starts from the parameters alone: leave out --resume, or give both logs")
    inputs = [*inputs, *options.params]
    if elements := parameters["orbit.elements_file"]:
        inputs.append(Path(elements).expanduser())
    places = [target_of(path) for path in _written(options)]
    for path in _written(options):
        # A state may replace the one that the run began with.
        check_output(
            path, [*inputs, options.resume] if options.resume and path != options.save_state else inputs
        )
        if places.count(target_of(path)) > 1:
            raise InputError(f"{path}: is named for two outputs; give each its own file")
        if set(target_of(path).parents) & set(places):
            raise InputError(f"{path}: lies inside another output; give each its own place")
    warn(parameters.warnings)
    return parameters


def _outputs(
    options: argparse.Namespace, stack: ExitStack, parameters: Parameters, namespace: str | None = None
) -> OutputFiles:
    from ..io.output_files import OutputFiles

    return OutputFiles(
        stack,
        parameters,
        options.out,
        options.calibration,
        options.angles,
        namespace,
        options.aem_version,
        options.save_state,
    )


def _run(
    recording: Recording,
    parameters: Parameters,
    outputs: OutputFiles,
    dropped: Mapping[str, Any],
    options: argparse.Namespace,
) -> str:
    from ..io import offline

    parameters = recording.completed(parameters)
    outputs.start(parameters, recording.origin())
    summary, warnings = offline.run(recording, parameters, outputs, dropped, options.smooth, options.resume)
    warn(dict.fromkeys([*warnings, *_seam_warnings(recording, parameters)]))
    return summary


def _seam_warnings(recording: Recording, parameters: Parameters) -> list[str]:
    """The Estimator itself tells only of a change of element set that is near its newest stamp."""
    from ..environment.orbit import orbit_of

    origin = recording.origin()
    if parameters.given.get("orbit.tle") or not (orbit := orbit_of(parameters, origin)):
        return []
    minutes = {minute for records in recording.chunks() for minute in (records["stamp"] // 60e9).tolist()}
    bridged = 0.0 if parameters["model"] == "gyro" else parameters["acquisition.max_gap"]
    return orbit.seam_warnings([60.0 * minute - origin for minute in sorted(minutes)], bridged)


def _finish(options: argparse.Namespace, summary: str, outputs: OutputFiles) -> None:
    warn(outputs.warnings)
    print(f"{summary}\nwrote {', '.join(map(str, _written(options)))}")
