"""Writing output whole or not at all, and never over an input."""

import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from ..errors import InputError

_TERMINATIONS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
# Endings that promise a format. A file with any other, such as .txt or none, takes whatever is written.
_FORMATS = re.compile(
    r"\.(csv|tsv|ya?ml|aem|apm|oem|mcap|bag|db3|xls[xm]?|ods|png|svg|pdf|jpe?g|json|xml|html?|parquet|h5|hdf5"
    r"|mat|np[yz]|pkl|gz|bz2|xz|zstd?|zip)"
)

_scratch_directories: set[str] = set()
# Within `all_or_none`: what keeps the drafts' directories, and each finished draft with its target.
_batch: ContextVar[tuple[ExitStack, list[tuple[Path, Path]]]] = ContextVar("batch")


def target_of(path: Path) -> Path:
    """Where a name leads, past links and `..`. Every check and every writer goes by this."""
    return Path(os.path.realpath(path))


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is an input under any name, or a file of an input bag, or lies in such a bag."""
    target = target_of(path)
    places = [place for place in (target, *target.parents) if place.exists()]
    for source in inputs:
        parts = [source, *(source.iterdir() if source.is_dir() else ())]
        if any(part.exists() and place.samefile(part) for part in parts for place in places):
            raise InputError(f"{path}: would write over the input {source}; choose another name")


def check_format(path: Path, *written: str) -> None:
    """Refuse a name whose ending promises another format than those that can be written."""
    if _FORMATS.fullmatch(ending := path.suffix.lower()) and ending not in written:
        raise InputError(f"{path}: cannot be written as {ending}; end its name in {' or '.join(written)}")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which replaces `path` only if the block ends well."""
    if str(path.parent) in _scratch_directories:  # It is a draft already.
        yield path
        return
    target = target_of(path)
    if target.is_dir():
        raise InputError(f"{path}: is a directory; give a file's name")
    for name in (path, target):
        if name.exists() and not name.is_file():  # Such as /dev/null or a pipe, which must stay.
            yield name
            return
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(f"{path}: is read-only; remove it or choose another name")
    with _draft(path) as draft:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)


@contextmanager
def whole_directory(path: Path) -> Iterator[Path]:
    """Yield the name for a draft directory, which becomes `path` only if the block ends well."""
    target = target_of(path)
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{path}: exists already; remove it or choose another --out")
    with _draft(path) as draft:
        yield draft


@contextmanager
def all_or_none() -> Iterator[None]:
    """No file or directory that is drafted within the block takes its place before the block ends well."""
    if _batch.get(None):
        yield
        return
    finished: list[tuple[Path, Path]] = []
    with ExitStack() as stack:
        stack.callback(_batch.reset, _batch.set((stack, finished)))
        yield
        for _, target in finished:
            target.parent.mkdir(parents=True, exist_ok=True)
        for draft, target in finished:
            draft.replace(target)


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    target = target_of(path)
    with all_or_none():
        stack, finished = _batch.get()
        try:
            nearest = next(parent for parent in target.parents if parent.exists())
            draft = stack.enter_context(scratch_directory(".draft-", nearest)) / target.name
            draft.touch()  # The name may be too long.
            draft.unlink()
        except OSError as fault:
            raise InputError(f"{path}: cannot be written ({fault.strerror}); choose another name") from None
        yield draft
        finished.append((draft, target))


@contextmanager
def scratch_directory(prefix: str | None = None, parent: Path | None = None) -> Iterator[Path]:
    """A temporary directory that `tidy_termination` knows of."""
    scratch = tempfile.TemporaryDirectory(prefix=prefix, dir=parent)
    _scratch_directories.add(scratch.name)
    try:
        yield Path(scratch.name)
    finally:
        scratch.cleanup()
        _scratch_directories.discard(scratch.name)


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Within the block, SIGTERM and SIGHUP remove the scratch directories before they end the process.

    The handler raises nothing, since an exception is lost if it falls in one of numba's callbacks from LLVM.
    """

    def terminate(number: int, _: object) -> None:
        for directory in list(_scratch_directories):
            shutil.rmtree(directory, ignore_errors=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # The first process of a container outlives its own signal.

    with ExitStack() as stack:
        for number in _TERMINATIONS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, terminate))
        yield
