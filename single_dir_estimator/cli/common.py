"""What several commands share."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any


def overrides_of(options: argparse.Namespace) -> dict[str, Any]:
    from ..io.parameter_files import parse_assignment

    return dict(map(parse_assignment, options.set))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
