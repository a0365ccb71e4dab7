"""What several commands share."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..io.notes import Note


def bag_at(path: Path) -> Path:
    return path.parent if path.name == "metadata.yaml" else path


def overrides_of(options: argparse.Namespace) -> dict[str, Any]:
    from ..io.parameter_files import parse_assignment

    return dict(map(parse_assignment, options.set))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"{'note' if isinstance(warning, Note) else 'warning'}: {warning}", file=sys.stderr)
