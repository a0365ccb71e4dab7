"""What the node keeps from one estimate to the next: through its state file, or a change of parameters."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...estimation.estimator import Estimator
from ...estimation.ordering.start import Held
from ...estimation.state.handover import hold_commands, resume_from
from ...io.files import target_of
from ...io.state_files import read_state, write_state


@dataclass
class Inheritance:
    """What a new Estimator starts from, besides its parameters.

    Attributes:
        state: a saved one, until it has been taken over.
        file: that it came from, if any.
        held: the known torque and the dipole command that are in force.
        is_guess_spent: whether the first guess was for an earlier start.
        is_new_guess: whether it was just given, and so goes before the state file.
    """

    logger: Any
    state: bytes | None = None
    file: Path | None = None
    held: Held = field(default_factory=dict)
    is_guess_spent: bool = False
    is_new_guess: bool = False

    def hand_to(self, estimator: Estimator, now: float, with_state: bool) -> None:
        """Give it all to a new Estimator, or log why the state is of no use. `now` is in its time."""
        hold_commands(estimator, self.held)
        if self.is_guess_spent:
            estimator.reset()
        if self.state is None or not with_state:
            return
        subject = self.file or "the last estimate"
        try:
            pause = now - resume_from(estimator, self.state, latest=now + 1.0)
        except InputError as fault:
            self.logger.warning(f"{subject} {fault}, so the estimate starts anew{self._set_aside()}")
            return
        self.logger.info(f"going on from {subject}, which is {max(pause, 0.0):.4g} s old")
        self.state = None

    def _set_aside(self) -> str:
        """The next save would replace a file that may be right for other parameters."""
        if self.file is None or self.state is None:
            return ""
        aside = self.file.with_name(f"{self.file.name}.unused")
        try:
            write_state(self.state, aside)
        except InputError as fault:
            return f"; {fault}"
        return f"; it is kept as {aside}"


class StateFile:
    """Writes on a thread of its own, since a disk may be slow."""

    def __init__(self, name: str, logger: Any) -> None:
        self.path, self._logger = target_of(Path(name).expanduser()), logger
        self._writer = ThreadPoolExecutor(1)
        self._newest: bytes | None = None
        self._fault = ""
        folder = next(parent for parent in self.path.parents if parent.exists())
        if (self.path.exists() and not self.path.is_file()) or not (
            folder.is_dir() and os.access(folder, os.W_OK)
        ):
            raise InputError(
                f"state_file is {name}, which cannot be written: name a file in a folder that can"
            )

    def read(self) -> bytes | None:
        return read_state(self.path) if self.path.exists() else None

    def write(self, state: bytes | None) -> None:
        """Replace the file, or for None remove it. Of those that wait, only the newest is written."""
        self._newest = state
        with suppress(RuntimeError):  # It was closed a moment ago, for another file.
            self._writer.submit(self._write, state)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, state: bytes | None) -> None:
        try:
            if state is None:
                self.path.unlink(missing_ok=True)
            elif state is self._newest:
                write_state(state, self.path)
            self._fault = ""
        except (InputError, OSError) as fault:
            if str(fault) != self._fault:
                self._logger.error(f"the state was not saved: {fault}")
            self._fault = str(fault)
