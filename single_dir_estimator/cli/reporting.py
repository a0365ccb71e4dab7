"""The command `report`."""

import argparse

from ..errors import InputError
from ..io.files import check_output


def report(options: argparse.Namespace) -> None:
    """Draw estimates, against the truth if there is one."""
    from ..io.reports import comparison
    from ..io.reports.report import draw, summarize
    from ..io.tables import estimate_files

    check_output(options.out, filter(None, [options.estimates, options.truth]))
    estimates, origin, further = estimate_files.read_run(options.estimates)
    errors = None
    if options.truth:
        errors = comparison.compare(estimates, estimate_files.read_truth(options.truth, origin))
        if not len(errors.times):
            raise InputError(f"{options.truth}: covers no time of {options.estimates}; give both one clock")
    draw(options.out, estimates, errors, options.estimates.name, further, origin)
    print(f"{summarize(estimates, errors, further)}\nwrote {options.out}")
