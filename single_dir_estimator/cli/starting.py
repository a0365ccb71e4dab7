"""The command `init`."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.files import check_format, check_output, target_of, whole_file
from ..text_files import is_bag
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
        check_format(options.out, ".yaml", ".yml")
    given = overrides_of(options)
    if options.tle:
        given = _orbit(options.tle, given.get("orbit.catalog_number")) | given
    if len(options.inputs) == 1 and is_bag(bag := bag_at(options.inputs[0])):
        from ..io.survey.bags import survey_bag

        survey = survey_bag(bag)
    else:
        survey = survey_logs(options.inputs, given)
    try:
        introduction, entries = draft(survey, given)
    finally:
        warn(survey.warnings)
    entries = [
        entry._replace(value=_seen_from(options.out, entry.value))
        if entry.name == "orbit.elements_file"
        else entry
        for entry in entries
    ]
    text = commented_file(introduction, entries)
    if options.out:
        with whole_file(options.out) as path:
            path.write_text(text, encoding="utf-8")
        print(f"{introduction}\nwrote {options.out}")
    else:
        sys.stdout.write(text)


def _orbit(path: Path, number: Any) -> dict[str, Any]:
    """A lone TLE goes into the parameter file, and any other file is named there."""
    from ..parameters.element_files import read_element_file

    first, *others = read_element_file(path, number)
    return (
        {"orbit.tle": list(first.lines)} if first.lines and not others else {"orbit.elements_file": str(path)}
    )


def _seen_from(out: Path | None, name: str) -> str:
    """The path by which a parameter file finds another file. On standard output, its own place is unknown."""
    target = target_of(Path(name).expanduser())
    return os.path.relpath(target, target_of(out).parent) if out and not out.exists() else str(target)
