"""A simulated run as the files that the other commands take.

The first line of params.yaml has the checksums of all three, which tells them from a user's files.
"""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..simulation.run import Run
from .files import check_output, target_of, whole_file
from .parameter_files import write_parameter_file
from .reports.comparison import Truth
from .tables.estimate_files import write_truth
from .tables.logs import write_log

_NAMES = ("params.yaml", "log.csv", "truth.csv")
_MARK = b"# From simulate, which replaces its files only while they have these checksums: "


def check_directory(directory: Path, with_bag: bool, inputs: Sequence[Path]) -> None:
    """Raise InputError if a run would replace anything but the unchanged files of an earlier one."""
    if directory.suffix.lower() in (".mcap", ".db3", ".bag", ".csv") or target_of(directory).is_file():
        raise InputError(f"{directory}: is a file's name; give a directory, and --bag for a bag in it")
    own: list[bytes] = []
    for name in (*_NAMES, *["bag"] * with_bag):
        check_output(directory / name, inputs)
        if not (target := target_of(directory / name)).exists():
            continue
        if target.is_dir() and not any(target.iterdir()):
            continue
        content = target.read_bytes() if target.is_file() and (own or name == _NAMES[0]) else None
        if content and content.startswith(_MARK):
            first, _, content = content.partition(b"\n")
            own = first.removeprefix(_MARK).split()
        if content is None or _checksum(content) not in own:
            raise InputError(f"{directory / name}: exists already; remove it or choose another --out")


def write_run(directory: Path, run: Run, with_bag: bool = False) -> list[Path]:
    """Write params.yaml, log.csv and truth.csv (at the directions' times), and return their paths.

    None of the three replaces an older one until all are complete.
    """
    paths = [directory / name for name in _NAMES]
    times = np.unique(run.times[np.isin(run.sensors, run.parameters["sensors"])])
    truth = Truth(times, *run.truth(times))
    rows = run.rows()
    with whole_file(paths[0]) as params, whole_file(paths[1]) as log, whole_file(paths[2]) as true:
        write_parameter_file(params, run.parameters.given)
        write_log(log, *rows, run.time_origin)
        write_truth(true, truth, run.time_origin)
        checksums = b" ".join(_checksum(draft.read_bytes()) for draft in (params, log, true))
        params.write_bytes(_MARK + checksums + b"\n" + params.read_bytes())
        if with_bag:
            from .bags.writing import write_input_bag

            paths.append(directory / "bag")
            write_input_bag(paths[-1], run.parameters, *rows, truth, run.time_origin)
    return paths


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)
