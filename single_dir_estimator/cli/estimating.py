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
    from ..io.output_files import OutputFiles
    from ..io.recording import Recording
    from ..io.tables.logs import read_logs

    parameters = _prepare(options, options.logs)
    with Recording(parameters) as recording, ExitStack() as stack:
        warn(read_logs(options.logs, parameters, recording))
        outputs = OutputFiles(stack, parameters, options.out, options.calibration, options.angles)
        summary = _run(recording, parameters, outputs, {}, options.smooth)
    _finish(options, summary, outputs)


def replay(options: argparse.Namespace) -> None:
    """Estimate attitude and rate from a rosbag2 or a ROS 1 bag."""
    from ..io.bags.replay import read_bag, with_mounts
    from ..io.output_files import OutputFiles
    from ..io.recording import Recording

    bag = bag_at(options.bag)
    parameters = _prepare(options, [bag])
    namespace = f"/{options.node.lstrip('/')}".rpartition("/")[0]
    parameters = with_mounts(bag, parameters, namespace)
    with Recording(parameters) as recording, ExitStack() as stack:
        outputs = OutputFiles(stack, parameters, options.out, options.calibration, options.angles, namespace)
        dropped, warnings = read_bag(bag, parameters, recording, namespace)
        warn(warnings)
        summary = _run(recording, parameters, outputs, dropped, options.smooth)
    _finish(options, summary, outputs)


def _written(options: argparse.Namespace) -> list[Path]:
    return [*options.out, *filter(None, [options.calibration])]


def _prepare(options: argparse.Namespace, inputs: Sequence[Path]) -> Parameters:
    """Check the outputs' names, and load the parameters."""
    from ..io.parameter_files import load_parameters

    places = [target_of(path) for path in _written(options)]
    for path in _written(options):
        check_output(path, [*inputs, *options.params])
        if places.count(target_of(path)) > 1:
            raise InputError(f"{path}: is named for two outputs; give each its own file")
        if set(target_of(path).parents) & set(places):
            raise InputError(f"{path}: lies inside another output; give each its own place")
    parameters = load_parameters(*options.params, overrides=overrides_of(options), node=options.node)
    warn(parameters.warnings)
    return parameters


def _run(
    recording: Recording,
    parameters: Parameters,
    outputs: OutputFiles,
    dropped: Mapping[str, Any],
    smooth: bool,
) -> str:
    from ..io import offline

    summary, warnings = offline.run(recording, parameters, outputs, dropped, smooth)
    warn(warnings)
    return summary


def _finish(options: argparse.Namespace, summary: str, outputs: OutputFiles) -> None:
    warn(outputs.warnings)
    print(f"{summary}\nwrote {', '.join(map(str, _written(options)))}")
