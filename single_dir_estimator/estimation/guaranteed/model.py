"""All that the parameters say of the motion, as one record."""

from ...compiling.arrays import Records, new, record
from ...model.motion.body_bounds import BODY, make_body
from ...model.motion.callback import Callback
from ...model.motion.strapdown import GYRO_MODEL, make_gyro
from ...model.surroundings import NO_ROWS, Surroundings
from ...parameters import Parameters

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
        self._surroundings = Surroundings(parameters, time_origin)
        body = make_body(parameters, callback, self._surroundings.orbit, time_origin)
        gyro = make_gyro(parameters, start)
        self.record = new(MODEL, has_gyro=self.has_gyro, body=body, gyro=gyro)
        self.body, self.gyro = body[0], gyro[0]
        self._feels_orbit = bool(self.body.tide or self.body.field)

    def rows(self, start: float, end: float) -> Records:
        """The orbit's rows for these times; none if no torque depends on them."""
        return self._surroundings.rows(start, end) if self._feels_orbit else NO_ROWS
