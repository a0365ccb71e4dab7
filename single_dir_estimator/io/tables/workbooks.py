"""The sheets of an .xlsx workbook, as rows of text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from ...errors import InputError


def is_workbook(path: Path) -> bool:
    """By its content, whatever its name. A pipe is not looked into."""
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Iterator[list[str]]]]:
    """Yield the rows of each visible sheet, by its name. A formula gives the value that was saved with it."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles and extensions.
        with _damage_named(path):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        yield {
            sheet.title: _rows(path, sheet) for sheet in workbook.worksheets if sheet.sheet_state == "visible"
        }


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as fault:  # openpyxl lets out the errors of zipfile, zlib and the XML parser.
        raise InputError(f"{path}: this workbook is damaged ({fault}); save it again") from None


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs write a size that is too small.
    with _damage_named(path):
        for row in sheet.iter_rows(values_only=True):
            yield [_text(value) for value in row]


def _text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value)
