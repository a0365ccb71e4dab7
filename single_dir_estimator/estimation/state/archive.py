"""A saved state as bytes: a ZIP archive of NumPy arrays, one of them a header in JSON. None is pickled."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np

from ...errors import InputError
from .arrays import Arrays

FORMAT, VERSION = "single_dir_estimator state", 1

# What zipfile, NumPy and json raise at bytes that are cut or changed.
_DAMAGE = (zipfile.BadZipFile, zlib.error, TokenError, EOFError, OSError, RuntimeError, ValueError, KeyError)


def packed(header: Mapping[str, Any], arrays: Arrays) -> bytes:
    text, file = json.dumps({"format": FORMAT, "version": VERSION, **header}), io.BytesIO()
    np.savez_compressed(file, header=text, **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def unpacked(data: bytes) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays. The archive has a checksum for each."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = {name.removesuffix(".npy"): io.BytesIO(archive.read(name)) for name in archive.namelist()}
        arrays = {name: np.lib.format.read_array(file, allow_pickle=False) for name, file in files.items()}
        header = dict(json.loads(str(arrays.pop("header"))))
    except _DAMAGE:
        header = {}
    if header.get("format") != FORMAT:
        raise InputError("is damaged, or is no saved state")
    if header.get("version") != VERSION:
        raise InputError(f"has version {header.get('version')} of the format: use a later release")
    return header, arrays
