"""The best estimate at the last event's own time, which a live node asks for after every gyro sample."""

from ...compiling.arrays import Records
from ...compiling.jit import kernel
from .loop import Rivals, describe


@kernel
def describe_present(rows: Records, bodies: Records, held: Records, rivals: Rivals) -> None:
    """Fill one BEST with no step. What is held stands in for one, since it has the gyro's newest sample."""
    describe(rows[0], bodies[0], held[0], rivals)
