"""The command line. Each command imports only what it needs, so that all start quickly."""

from __future__ import annotations

import argparse
import atexit
import gc
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from .errors import InputError

if TYPE_CHECKING:
    from .parameters import Parameters
    from .simulation.scenarios import Scenario

PROGRAM = "single-dir-estimator"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, or 2 for bad input, or 1 for escapes or a fault of the system."""
    atexit.register(gc.freeze)  # Collecting numba's objects at exit would take a third of a short run.
    try:
        options = _parser().parse_args(arguments)
        return options.command(options) or 0
    except (InputError, OSError) as fault:
        print(f"{PROGRAM}: {' '.join(str(fault).splitlines())}", file=sys.stderr)
        return 2 if isinstance(fault, InputError) else 1
    except KeyboardInterrupt:
        return 130


def _estimate(options: argparse.Namespace) -> None:
    """Estimate attitude and rate from a CSV log."""
    from .io import recording
    from .io.tables import logs

    _check_outputs(options, options.log)
    parameters = _parameters(options)
    with recording.Recording(parameters) as inputs:
        _warn(logs.read_log(options.log, parameters, inputs))
        from .io import offline
        from .io.tables import estimate_files

        with estimate_files.estimate_writer(options.out) as sink:
            summary = offline.run(inputs, parameters, sink, calibration=options.calibration)
    _print_summary(summary, options)


def _replay(options: argparse.Namespace) -> None:
    """Estimate attitude and rate from a rosbag2 or a ROS 1 bag."""
    from .io import recording
    from .io.bags import replay

    bag = options.bag.parent if options.bag.name == "metadata.yaml" else options.bag
    _check_outputs(options, bag)
    parameters = _parameters(options)
    namespace = f"/{options.node.lstrip('/')}".rpartition("/")[0]
    if options.out.suffix.lower() == ".csv":
        from .io.tables.estimate_files import estimate_writer

        writer = estimate_writer(options.out)
    else:
        from .io.bags.writing import estimate_bag_writer

        writer = estimate_bag_writer(options.out, parameters, namespace)
    with recording.Recording(parameters) as inputs, writer as sink:
        dropped, warnings = replay.read_bag(bag, parameters, inputs, namespace)
        _warn(warnings)
        from .io import offline

        summary = offline.run(inputs, parameters, sink, dropped, options.calibration)
    _print_summary(summary, options)


def _check_outputs(options: argparse.Namespace, source: Path) -> None:
    from .io import files

    for output in filter(None, [options.out, options.calibration]):
        files.check_output(output, [source, *options.params])
    if options.calibration and options.calibration.resolve() == options.out.resolve():
        raise InputError(f"{options.out}: is both --out and --calibration; give each its own file")


def _print_summary(summary: str, options: argparse.Namespace) -> None:
    print(f"{summary}\nwrote {', '.join(map(str, filter(None, [options.out, options.calibration])))}")


def _simulate(options: argparse.Namespace) -> None:
    """Write a scenario's parameters, log and truth."""
    from .io.run_files import write_run
    from .simulation.run import simulate

    if options.scenario == "random":
        from .simulation.random_scenario import random_scenario

        seed, inputs = options.seed or 0, []
        scenario = random_scenario(seed).updated(_overrides(options))
        if scenario.potential is not None:
            raise InputError(f"random seed {seed} has a Python potential, which no file holds; try another")
    else:
        path, scenario = _scenario(options)
        seed, inputs = options.seed, [path]
    run = simulate(scenario, seed)
    written = write_run(options.out, run, with_bag=options.bag, inputs=inputs)
    print(f"{len(run.times)} rows over {scenario.duration:g} s\nwrote {', '.join(map(str, written))}")


def _report(options: argparse.Namespace) -> None:
    """Draw estimates, against the truth if there is one."""
    from .io import files
    from .io.reports import comparison, report
    from .io.tables import estimate_files

    files.check_output(options.out, filter(None, [options.estimates, options.truth]))
    estimates, origin = estimate_files.read_estimates(options.estimates)
    errors = None
    if options.truth:
        errors = comparison.compare(estimates, estimate_files.read_truth(options.truth, origin))
        if not len(errors.times):
            raise InputError(f"{options.truth}: covers no time of {options.estimates}; give both one clock")
    title = f"{options.estimates.name}, from {origin} s" if origin else options.estimates.name
    report.draw(options.out, estimates, errors, title)
    print(f"{report.summarize(estimates, errors)}\nwrote {options.out}")


def _campaign(options: argparse.Namespace) -> int:
    """Run a scenario many times, and count how often the truth escapes."""
    from .simulation.campaign import campaign

    if options.scenario == "random":
        summary = campaign("random", options.runs, seed=options.seed, overrides=_overrides(options))
    else:
        summary = campaign(_scenario(options)[1], options.runs, seed=options.seed)
    print(summary)
    return 1 if summary.escapes else 0


def _overrides(options: argparse.Namespace) -> dict[str, Any]:
    from .io.parameter_files import parse_assignment

    return dict(map(parse_assignment, options.set))


def _parameters(options: argparse.Namespace) -> Parameters:
    from .io.parameter_files import load_parameters

    parameters = load_parameters(*options.params, overrides=_overrides(options), node=options.node)
    _warn(parameters.warnings)
    return parameters


def _scenario(options: argparse.Namespace) -> tuple[Path, Scenario]:
    from .io.parameter_files import load
    from .simulation import scenarios

    path = scenarios.path(options.scenario)
    scenario = load(
        scenarios.Scenario, [path], _overrides(options), ["attitude_estimator", "attitude_simulator"]
    )
    _warn(scenario.parameters.warnings)
    return path, scenario


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parameter_file(text: str) -> Path:
    """A path, or the bare name of a file in config/, which a wheel's user has no path to."""
    from .io.shipped import shipped

    if text.isidentifier() and not Path(text).is_file():
        with suppress(FileNotFoundError):
            return shipped(f"config/{text}.yaml")
    return Path(text)


def _at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return parse


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM, description="Attitude and rate from single directions, with a bound that holds."
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def add(name: str, command: Callable[[argparse.Namespace], int | None]) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=command.__doc__, description=command.__doc__, allow_abbrev=False)
        own.set_defaults(command=command)
        return own

    estimate, simulate = add("estimate", _estimate), add("simulate", _simulate)
    replay, report, campaign = add("replay", _replay), add("report", _report), add("campaign", _campaign)
    scenario = (
        "a parameter file, or a shipped scenario such as paper, cubesat, one_star or pendulum, or random"
    )

    # fmt: off
    estimate.add_argument("log", type=Path, metavar="LOG.csv", help="time,sensor,x,y,z[,ref_x,ref_y,ref_z]")
    replay.add_argument("bag", type=Path, metavar="BAG", help="a bag's directory, or one file")
    for own in (estimate, replay):
        own.add_argument("--params", type=_parameter_file, action="append", required=True, metavar="FILE",
                         help="a ROS 2 parameter file, or a shipped one's name; later ones override earlier")
        own.add_argument("--node", default="attitude_estimator", metavar="NAME",
                         help="the node whose section to read, such as /left/attitude_estimator")
        own.add_argument("--calibration", type=Path, metavar="OUT.yaml",
                         help="write the constants that were learned, as a later --params")
    for own in (estimate, simulate, replay, campaign):
        own.add_argument("--set", action="append", default=[], metavar="NAME=VALUE",
                         help="override one parameter; may be repeated")
    estimate.add_argument("--out", type=Path, required=True, metavar="OUT.csv", help="the estimates")
    replay.add_argument("--out", type=Path, required=True, help="a .csv, a .mcap, or a new rosbag2 directory")

    simulate.add_argument("scenario", metavar="SCENARIO", help=scenario)
    simulate.add_argument("--seed", type=_at_least(0), metavar="N", help="default: the scenario's own run")
    simulate.add_argument("--bag", action="store_true", help="also write the run as a rosbag2, DIR/bag")
    simulate.add_argument("--out", type=Path, required=True, metavar="DIR",
                          help="where to write params.yaml, log.csv and truth.csv")

    report.add_argument("estimates", type=Path, metavar="OUT.csv", help="from estimate or replay")
    report.add_argument("--truth", type=Path, metavar="TRUTH.csv", help="time,qx,qy,qz,qw[,wx,wy,wz]")
    report.add_argument("--out", type=Path, required=True, metavar="PLOT.png", help="a .png, .svg or .pdf")

    campaign.add_argument("scenario", metavar="SCENARIO", help=scenario)
    campaign.add_argument("--runs", type=_at_least(1), required=True, metavar="N", help="how many runs")
    campaign.add_argument("--seed", type=_at_least(0), default=0, metavar="N", help="default: 0")
    # fmt: on
    return parser
