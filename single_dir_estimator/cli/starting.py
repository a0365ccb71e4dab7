"""The command `init`."""

import argparse
import sys
from pathlib import Path

from ..errors import InputError
from ..io.files import check_output, is_bag, open_text, target_of, whole_file
from .common import bag_at, overrides_of, warn


def init(options: argparse.Namespace) -> None:
    """Write a commented parameter file from what some logs or a bag hold."""
    from ..io.commented_yaml import commented_file
    from ..io.survey.draft import draft
    from ..io.survey.streams import survey_logs

    if options.out and target_of(options.out).is_file():  # It would hold what only its user knows.
        raise InputError(f"{options.out}: exists already; remove it or choose another --out")
    if options.out:
        check_output(options.out, options.inputs)
    given = ({"orbit.tle": _read_tle(options.tle)} if options.tle else {}) | overrides_of(options)
    if len(options.inputs) == 1 and is_bag(bag := bag_at(options.inputs[0])):
        from ..io.survey.bags import survey_bag

        survey = survey_bag(bag)
    else:
        survey = survey_logs(options.inputs, given)
    warn(survey.warnings)
    introduction, entries = draft(survey, given)
    text = commented_file(introduction, entries)
    if options.out:
        with whole_file(options.out) as path:
            path.write_text(text, encoding="utf-8")
        print(f"{introduction}\nwrote {options.out}")
    else:
        sys.stdout.write(text)


def _read_tle(path: Path) -> list[str]:
    """The two lines, with or without a name above them."""
    with open_text(path) as file:
        lines = [line.strip() for line in file.read(100_000).splitlines()]
    elements = [line for line in lines if line.startswith(("1 ", "2 ")) and len(line) > 30]
    if len(elements) != 2:
        raise InputError(
            f"{path}: has {len(elements)} lines of a TLE; keep the two nearest in time to the log"
        )
    return elements
