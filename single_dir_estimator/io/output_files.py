"""The files that `estimate` and `replay` write. None replaces an older one unless the run ends well."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parameters import Parameters
from ..parameters.clock import utc_origin
from .calibration_files import calibration_file
from .ephemeris_files import ephemeris_writer
from .files import all_or_none, check_format, whole_file
from .tables.estimate_files import EstimateWriter, Sink, estimate_writer
from .tables.further_columns import FurtherColumns, Part
from .tables.times import LEAST_DATE


class OutputFiles:
    """Opens each file on a stack, which completes it. The end of its name decides its kind.

    Args:
        angles: the frame of the columns of roll, pitch and yaw, `world` or `orbit`; None for no such columns.
        namespace: of a bag's topics. If it is None, a name with no known ending is CSV and not a bag.
        aem_version: of an attitude ephemeris; None for the latest.

    Attributes:
        state: the draft of the saved state, if one is wanted.
        warnings: complete once the stack has closed.
    """

    def __init__(
        self,
        stack: ExitStack,
        parameters: Parameters,
        paths: Sequence[Path],
        calibration: Path | None = None,
        angles: str | None = None,
        namespace: str | None = None,
        aem_version: str | None = None,
        state: Path | None = None,
    ) -> None:
        self.warnings: list[str] = []
        self._parameters, self._further = parameters, FurtherColumns(parameters, angles)
        self._angles = angles
        self._values = dict(parameters)  # and in the end what was learned
        self._tables: list[EstimateWriter] = []
        self._sinks: list[Sink] = []
        stack.enter_context(all_or_none())
        if calibration:
            check_format(calibration, ".yaml", ".yml")
        self._calibration = stack.enter_context(whole_file(calibration)) if calibration else None
        if state:
            check_format(state, ".npz")
        self.state = stack.enter_context(whole_file(state)) if state else None
        self._ephemerides = [path for path in paths if path.suffix.lower() == ".aem"]
        for path in paths:
            check_format(path, ".csv", ".aem", ".mcap")
            if path in self._ephemerides:
                writer = ephemeris_writer(path, parameters, self.warnings, aem_version or "2.0", self._values)
                self._sinks.append(stack.enter_context(writer))
            elif path.suffix.lower() == ".csv" or (namespace is None and path.suffix.lower() != ".mcap"):
                self._tables.append(stack.enter_context(estimate_writer(path)))
            else:
                from .bags.writing import estimate_bag_writer

                self._sinks.append(
                    stack.enter_context(estimate_bag_writer(path, parameters, namespace or ""))
                )
        if aem_version and not self._ephemerides:
            raise InputError("--aem-version is for an attitude ephemeris: give a .aem as a further --out")
        if angles and not self._tables:
            raise InputError("--angles adds columns to a CSV file: give one as a further --out")

    def start(self, parameters: Parameters, origin: int) -> None:
        """Take the parameters as the input has completed them, and the origin of its times."""
        self._further = FurtherColumns(parameters, self._angles)
        self._check_origin(origin)

    def _check_origin(self, origin: int) -> None:
        if self._ephemerides and utc_origin(self._parameters, origin) < LEAST_DATE:
            raise InputError(
                f"{self._ephemerides[0]}: needs dates, but the stamps are not Unix times; set log.epoch"
            )

    def write(self, part: Part) -> None:
        self._check_origin(part.origin)
        for sink in self._sinks:
            sink(part.estimates, part.origin)
        further = self._further(part) if self._tables else {}
        for table in self._tables:
            table(part.estimates, part.origin, further)

    def write_calibration(self, learned: Mapping[str, Any], span: tuple[float, float]) -> None:
        self._values.update(learned)
        if self._calibration:
            self._calibration.write_text(calibration_file(learned, self._parameters, span), encoding="utf-8")
