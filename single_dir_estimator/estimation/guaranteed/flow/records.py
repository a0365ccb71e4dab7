"""What both models take for one step in time: a cell, and a segment of the inputs."""

from ....compiling.arrays import record
from ....compiling.jit import formula
from ....geometry.quadratics import QUADRATIC

# A cell's guess of the body's constants, and what follows from it. See constants.py.
CONSTANTS = record(
    values=9,
    radii=3,  # The truth is within these of the values, block by block.
    inertia=(3, 3),
    inverse=(3, 3),
    least=float,  # principal moment
    coupling=float,  # κ: ‖J⁻¹(JΩ × Ω)‖ ≤ κ ‖Ω‖²
    feedback=float,  # bounds ‖J⁻¹Δ‖ for the error Δ of the learned inertia
)

# The states (E R̂, Ω̂ + v) with (g, v) inside the ellipsoid, g being the Gibbs vector of E.
CELL = record(
    time=float,
    attitude=4,
    rate=3,  # In the gyro model this is what must be added to the gyro: minus its bias.
    axis=3,  # Unless it is zero, the twist about this world axis is unknown, and g is E's swing alone.
    constants=CONSTANTS,
    ellipsoid=QUADRATIC,  # It may go on past (g, v), with the errors of the constants.
)

# A rate that is right within `error` at `time`, apart from the gyro's bias. The error grows by the second.
HELD_RATE = record(value=3, time=float, error=float, growth=float)

# The known inputs from the last event up to `time`, and the direction, if any, that was measured then.
SEGMENT = record(
    time=float,
    source=int,
    bound=float,
    direction=3,
    reference=3,
    rate=HELD_RATE,
    torque=3,
    dipole=3,
    momentum=3,  # the wheels', at `time`
    momentum_rate=3,
    momentum_error=float,  # bounds its distance from that line; infinite before the first sample
    momentum_jump=float,  # bounds how far this line starts from where the last one ended
)


@formula
def next_time(time: float, until: float, longest: float) -> float:
    """The end of the first of some equal steps, none longer than `longest`."""
    count = (until - time) / longest
    return until if count <= 1.0 else time + (until - time) / (count // 1.0 + 1.0)
