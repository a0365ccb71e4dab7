"""The commands' arguments."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ..errors import InputError
from ..io.shipped import shipped
from . import estimating, reporting, simulating, starting

PROGRAM = "single-dir-estimator"

_SCENARIO = "a parameter file, or a shipped scenario such as cubesat_real, paper or pendulum, or random"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parameter_file(text: str) -> Path:
    """A path, or the bare name of a file in config/, which a wheel's user has no path to."""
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


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM, description="Attitude and rate from single directions, with a bound that holds."
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for command, add_arguments in (
        (starting.init, _init),
        (estimating.estimate, _estimate),
        (estimating.replay, _replay),
        (reporting.report, _report),
        (simulating.simulate, _simulate),
        (simulating.campaign, _campaign),
    ):
        summary = command.__doc__
        own = commands.add_parser(command.__name__, help=summary, description=summary, allow_abbrev=False)
        own.set_defaults(command=command)
        add_arguments(own)
    return parser


# fmt: off
def _set(own: argparse.ArgumentParser) -> None:
    own.add_argument("--set", action="append", default=[], metavar="NAME=VALUE",
                     help="override one parameter; may be repeated")


def _init(own: argparse.ArgumentParser) -> None:
    own.add_argument("inputs", type=Path, nargs="+", metavar="LOG-or-BAG", help="some logs, or one bag")
    own.add_argument("--tle", type=Path, metavar="FILE", help="the satellite's TLEs or OMMs")
    _set(own)
    own.add_argument("--out", type=Path, metavar="PARAMS.yaml", help="a new file; default: standard output")


def _estimate(own: argparse.ArgumentParser) -> None:
    own.add_argument("logs", type=Path, nargs="+", metavar="LOG",
                     help="a CSV or .xlsx file, with a row for each instant or time,sensor,x,y,z")
    _run(own, "a .csv, a CCSDS attitude ephemeris .aem, or a .mcap")


def _replay(own: argparse.ArgumentParser) -> None:
    own.add_argument("bag", type=Path, metavar="BAG", help="a bag's directory, or one file")
    _run(own, "a .csv, a CCSDS attitude ephemeris .aem, a .mcap, or a new rosbag2 directory")


def _run(own: argparse.ArgumentParser, outputs: str) -> None:
    own.add_argument("--params", type=_parameter_file, action="append", required=True, metavar="FILE",
                     help="a ROS 2 parameter file, or a shipped one's name; later ones override earlier")
    own.add_argument("--node", default="attitude_estimator", metavar="NAME",
                     help="the node whose section to read, such as /left/attitude_estimator")
    _set(own)
    own.add_argument("--out", type=Path, action="append", required=True, help=f"{outputs}; may be repeated")
    own.add_argument("--smooth", action="store_true", help="let each estimate use the whole recording")
    own.add_argument("--calibration", type=Path, metavar="OUT.yaml",
                     help="write the constants that were learned, as a later --params")
    own.add_argument("--save-state", type=Path, metavar="FILE", help="write all that was learned")
    own.add_argument("--resume", type=Path, metavar="FILE", help="go on from such a file")
    own.add_argument("--angles", choices=("world", "orbit"),
                     help="add roll, pitch and yaw to the CSV, in the world or the local orbital frame")
    own.add_argument("--aem-version", choices=("2.0", "1.0"), help="default: 2.0; GMAT reads only 1.0")


def _report(own: argparse.ArgumentParser) -> None:
    own.add_argument("estimates", type=Path, metavar="OUT.csv", help="from estimate or replay")
    own.add_argument("--truth", type=Path, metavar="TRUTH.csv", help="time,qx,qy,qz,qw[,wx,wy,wz]")
    own.add_argument("--out", type=Path, required=True, metavar="PLOT.png", help="a .png, .svg or .pdf")


def _simulate(own: argparse.ArgumentParser) -> None:
    own.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    _set(own)
    own.add_argument("--seed", type=_at_least(0), metavar="N", help="default: the scenario's own run")
    own.add_argument("--bag", action="store_true", help="also write the run as a rosbag2, DIR/bag")
    own.add_argument("--out", type=Path, required=True, metavar="DIR",
                     help="where to write params.yaml, log.csv and truth.csv")


def _campaign(own: argparse.ArgumentParser) -> None:
    own.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    _set(own)
    own.add_argument("--runs", type=_at_least(1), required=True, metavar="N", help="how many runs")
    own.add_argument("--seed", type=_at_least(0), default=0, metavar="N", help="default: 0")
# fmt: on
