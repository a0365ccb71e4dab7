"""All that the parameters say of the motion, as one record."""

from ...compiling.arrays import Records, new, record
from ...environment.orbit import orbit_of
from ...model.motion.body_bounds import BODY, make_body
from ...model.motion.callback import Callback
from ...model.surroundings import orbit_rows
from ...parameters import Parameters
from .flow.gyro import GYRO_MODEL, make_gyro

MODEL = record(has_gyro=bool, body=BODY, gyro=GYRO_MODEL)


class Model:
    """It never changes.

    Attributes:
        record: one MODEL. The gyro's bias is within its declared bound at `start`.
    """

    def __init__(
        self, parameters: Parameters, callback: Callback | None, time_origin: int, start: float
    ) -> None:
        self.has_gyro = parameters["model"] == "gyro"
        orbit = None if self.has_gyro else orbit_of(parameters, time_origin)
        body, gyro = make_body(parameters, callback, orbit, time_origin), make_gyro(parameters, start)
        self.record = new(MODEL, has_gyro=self.has_gyro, body=body, gyro=gyro)
        self.body, self.gyro = body[0], gyro[0]
        self._orbit = orbit if self.body.tide or self.body.field else None
        self._columns = bool(self.body.tide), bool(self.body.field)

    def rows(self, start: float, end: float) -> Records:
        """The orbit's rows for these times; none if no torque depends on them."""
        return orbit_rows(self._orbit, *self._columns, start, end)
