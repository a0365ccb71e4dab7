"""The command line. Each command imports only what it needs, so that all start quickly."""

import atexit
import gc
import sys
from collections.abc import Sequence

from ..errors import InputError, missing_explained
from ..io.files import tidy_termination
from .parser import PROGRAM, build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, or 2 for bad input, or 1 for escapes or a fault of the system."""
    atexit.register(gc.freeze)  # Collecting numba's objects at exit would take a third of a short run.
    try:
        options = build_parser().parse_args(arguments)
        with missing_explained(), tidy_termination():
            return options.command(options) or 0
    except (InputError, OSError) as fault:
        print(f"{PROGRAM}: {' '.join(str(fault).splitlines())}", file=sys.stderr)
        return 2 if isinstance(fault, InputError) else 1
    except KeyboardInterrupt:
        return 130
