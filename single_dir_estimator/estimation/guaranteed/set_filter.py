"""All that is proven of the state, as one `Filter`."""

from ...errors import InputError
from ...models.potential import Potential
from ...parameters import Parameters
from ...parameters.magnetometer import is_magnetometer
from .filter import GuaranteedFilter


class SetFilter(GuaranteedFilter):
    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        for name in parameters["sensors"]:
            if parameters[f"sensor.{name}.noise"] or is_magnetometer(parameters, name):
                raise InputError(f"the set cannot yet allow for the noise or the field terms of {name}")
        super().__init__(parameters, potential, time_origin, start)
