"""When a misfit's cause is sought, and where: here, or in a process of its own that nothing waits for."""

import math
import os
import pickle
import subprocess
import sys
import threading
from typing import TYPE_CHECKING, Any

from ...compiling.arrays import Records
from ...model.motion.potential import Potential
from ...model.terms import largest_rate
from ...parameters import Parameters

if TYPE_CHECKING:
    from ..diagnosis import Case

_SHORTEST_PAUSE = 30.0  # s of data between two inquiries
_MODULE = __name__.rsplit(".", 2)[0] + ".diagnosis"


class Inquiry:
    """The trials take seconds, so their answer stands until half as much data again has come."""

    def __init__(self, parameters: Parameters, time_origin: int, potential: Potential | None) -> None:
        self._parameters, self.time_origin, self._potential = parameters, time_origin, potential
        self._answer, self._holds = "", (math.inf, -math.inf)
        self._worker: threading.Thread | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_worker": None}

    def cause(self, events: Records, speed: float, age: float, may_wait: bool) -> str:
        """That of the latest events, in a run of this age. Empty if they fit, or if none is known yet."""
        from ..diagnosis import explain

        first, last = events["time"][[0, -1]].tolist()
        if not (self._holds[0] <= last < self._holds[1] or (self._worker and self._worker.is_alive())):
            self._holds = last, last + max(0.5 * (last - first), _SHORTEST_PAUSE)
            case = self._case(events, speed, max(age - (last - first), 0.0))
            if may_wait:
                self._answer = explain(case)
            else:
                self._worker = threading.Thread(target=self._ask_process, args=(case,), daemon=True)
                self._worker.start()
        return self._answer

    def _case(self, events: Records, speed: float, age: float) -> "Case":
        """The events begin this long after the start, so there is no first guess, and biases have drifted."""
        from ..diagnosis import Case

        given = self._parameters
        changes: dict[str, Any] = {name: None for name in given if name.startswith("initial.")}
        changes["initial.rate_bound"] = max(largest_rate(given), 1.5 * speed)
        for name in given:
            if (
                name.endswith(".bias_drift_bound")
                and given[name]
                and given[bound := name.replace("_drift_bound", "_bound")]
            ):
                changes[bound] = given[bound] + given[name] * age
        return Case.of_run(given.updated(changes), self.time_origin, events, self._potential)

    def _ask_process(self, case: "Case") -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-m", _MODULE]
        done = subprocess.run(
            command, input=pickle.dumps(case), capture_output=True, env=environment, check=False
        )
        fault = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        self._answer = (
            f"the data do not fit, and the diagnosis failed: {fault}"
            if done.returncode
            else done.stdout.decode()
        )
