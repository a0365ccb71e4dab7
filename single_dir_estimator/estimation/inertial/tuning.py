"""Every number of the IMU filter that was chosen by trial. What a user may need to change is a parameter."""

import math
from typing import NamedTuple

from .state import GRAVITY


class Tuning(NamedTuple):
    """Compiled code reads these as constants, and is compiled again when one is edited."""

    # The gyro's and the accelerometer's samples.
    gyro_gap: float = 0.03  # s. Samples farther apart no longer resolve the motion.
    silence: float = 0.25  # s without the gyro, after which the attitude is unknown
    wildest_gap: float = 0.3  # rad. So it is after a gap in which this much turning was probably missed.
    gap_in_steps: float = 2.5  # usual steps that make a gap
    glitch: float = 5.0  # A step of this many times the bound on the angular acceleration is one.
    regular_share: float = 0.1  # of what a gap misses, that samples do which are slow but regular
    force_gap: float = 0.15  # s. Samples farther apart do not add up to a change of velocity.
    largest_force: float = 50.0 * GRAVITY  # m/s²
    block_duration: float = 0.05  # s
    window_stagger: float = 0.5  # s between the starts of the set's windows

    # The start.
    widest_start: float = 1.0  # rad. A wider initial attitude counts as unknown.
    settled_tilt: float = 0.4  # rad. A bound this narrow ends the plain averaging,
    settling_time: float = 4.0  # and so do this many s.
    haste: float = 2.0  # times the speed bound, up to which a contradiction leaves the best estimate alone

    # The Kalman filter's gyro and velocity.
    scale_share: float = 0.1  # √s. The scale error acts as a small random walk in turns to and fro,
    spin_share: float = 1.5  # and as a larger one in a steady spin.
    spin_time: float = 10.0  # s over which that spin and the body's up are averaged
    tumbling: float = 0.9  # A body tumbles if the mean of its up is shorter than this.
    least_noise: float = 1e-5  # rad/s, so that a gyro declared perfect still lets the filter listen
    runaway_walk: float = 0.1  # rad/√s, while the velocity is beyond its bound
    calm_speed: float = 0.05  # m/s
    motion_time: float = 0.2  # s for which the true velocity counts as one draw of noise
    agitation_time: float = 2.0  # s over which its square is averaged

    # The gyro's bias.
    bias_share: float = 0.25  # its σ on each axis, as a share of its bound
    bias_drift_time: float = 10.0  # s for which it keeps drifting one way
    trend_time: float = 4.0  # s over which its estimate's trend is averaged,
    trend_gain: float = 3.0  # and for which that may go on
    unseen_bias: float = 0.8  # the share of its first variance that it has, while nothing has shown it
    suspect_bias: float = 0.4  # times the declared bound. A bias this large may be on its way beyond it.
    pressure: float = 0.25  # It is beyond the bound once this share of that has been cut off
    pressure_time: float = 10.0  # within this many s.
    widening: float = 2.5  # The bound then becomes this many times that bias.
    misled_time: float = 2.0  # s for which a wrong bias is taken to have acted
    largest_bias: float = 0.5  # rad/s, of any gyro

    # Rest.
    epoch: float = 1.0  # s
    shortest_rest: float = 2.5  # s
    overruling_rest: float = 10.0  # s. A shorter rest that contradicts an earlier one is taken for a turn.
    longest_rest: float = 30.0  # s. Then a new rest begins, since the bias drifts.
    rate_spread: float = 0.03  # rad/s, RMS
    force_spread: float = 0.05  # RMS, as a fraction of the mean
    force_turn: float = 0.004  # rad
    field_turn: float = 0.007  # rad
    still_turn: float = 0.02  # rad: the most that a body is taken to turn in a rest that passes those tests
    level_share: float = 0.25  # of a rate, that must be about a level axis for the accelerometer to show it

    # The heading.
    field_error: float = 0.025  # as a fraction of an undisturbed field, indoors
    field_time: float = 0.5  # s for which that counts as one draw
    disturbance_time: float = 0.7  # s, likewise for a disturbance
    longest_reading: float = 1.0  # s that one reading of the field may stand for
    heading_residual_time: float = 3.0  # s over which the twists that the field calls for are averaged
    surprising: float = 9.0  # A χ² above this means that the gyro was wrong,
    surprise_patience: float = 15.0  # once it has lasted this many s.
    usual_surprise: float = 0.5  # A mean χ² above this shows a poorly calibrated gyro.
    surprise_time: float = 6.0  # s over which that mean is taken
    distrust: float = 10.0  # Its scale error is then this many times larger for each unit more.
    heading_patience: float = 5.0  # s for which a field that looks undisturbed may miss the set
    grave_doubt: float = 0.3  # rad. With more doubt than this, the heading starts afresh.
    farthest_twist: float = 1.0  # rad. A disturbed field that calls for more is never used.
    guess_time: float = 3.0  # s over which disturbed fields are averaged, until a clean one comes
    easing_rate: float = math.radians(10.0)  # rad/s, at which the published heading follows a correction
    free_time: float = 3.0  # s for which it may jump instead, once it is found or the gyro has failed

    # Disturbed fields. Sizes are fractions of the field.
    disturbed: float = 0.1
    remembered: float = 0.3  # A disturbance counts up to this size,
    fading_time: float = 1.0  # and fades in this many s.
    stray_time: float = 0.7  # s over which the mismatch is averaged
    unrest_time: float = 10.0  # s, likewise for its square
    averaging_time: float = 60.0  # s, likewise for the known field's strength and dip
    stirring: float = 0.1  # rad/s. A body that turns faster is taken to move from place to place.
    least_wait: float = 2.0  # s of moving, for which disturbed fields are refused,
    wait_per_watch: float = 0.3  # and more for each s that the known field has held,
    longest_wait: float = 60.0  # up to this
    forgiving: float = 0.5  # s of that, which a second in a clean field makes up for
    wild: float = 0.5  # Even then, nothing is learned from a disturbance this large.
    new_field_time: float = (
        5.0  # A steady field takes over after this many s of motion more than the known one's,
    )
    longest_rivalry: float = 20.0  # or after this many.

    # The fit of a hard-iron offset and a lag. Sizes are fractions of the field.
    lag_deviation: float = 0.02  # s, at first
    fit_noise: float = 0.02
    fit_noise_per_rate: float = 0.002  # s
    field_walk: float = 0.005  # in a second
    offset_walk: float = 0.0005  # in a second
    fit_noise_time: float = 0.15  # s for which the noise counts as one draw
    fit_drift_time: float = 5.0  # s, likewise for the drift
    misfit_time: float = 5.0  # s, likewise for a field that changes from place to place
    fit_residual_time: float = 0.5  # s over which the residual is averaged
    misfit_memory: float = 10.0  # s, likewise for its square
    fit_gate: float = 20.0  # χ² with three degrees of freedom
    fit_patience: float = 0.5  # s of readings beyond the gate, after which it starts again
    moving: float = 0.3  # rad/s
    youngest_fit: float = 3.0  # A fit is steady after this many s,
    least_moving_age: float = 1.0  # with this many of moving
    least_coverage: float = 0.3  # and this coverage.
    sure: float = 0.025  # It is believed once its error is this small,
    significant: float = 6.0  # or this many times smaller than the offset that it has found.

    # Clipping.
    lowest_rate_range: float = 1.5  # rad/s, of any gyro
    lowest_force_range: float = 1.4 * GRAVITY  # m/s², of any accelerometer
    flat: float = 2e-5  # the largest step on a plateau, as a fraction of its height
    near_limit: float = 0.005  # likewise: how near a limit a sample counts as clipped
    shortest_plateau: float = 0.0099  # s, to show a limit. It must also last two steps.
    abrupt: float = 4.0  # A plateau of n steps needs a slope of this over n times its height in a second,
    most_steps: float = 16.0  # with n at most this.
    slope_time: float = 0.01  # s over which the slope is averaged
    longest_peak: float = 1.0  # s. A longer plateau tells nothing of what it hides.
    peak_doubt: float = 0.3  # The σ of a clipped peak's turn is this share of it about its own axis,
    peak_spread: float = 0.1  # and this share about every axis.
    hidden_rate: float = 4.0  # The rate that clipping hides may be this many times its mean so far.

    # The published sigma.
    gyro_share: float = 0.3  # A gyro's σ on one axis is taken to be this share of what is declared.
    force_share: float = 0.25  # likewise for the accelerometer's steady error,
    field_share: float = 0.07  # and for the magnetometer's
    unrest_share: float = 0.4  # of the field's RMS disturbance, which is taken not to average out
    steep: float = 3.0  # the heading's error for each unit of the tilt's, in a field of unknown dip
    one_sample: float = 0.3  # rad, the tilt's σ from one sample of the accelerometer

    # Guessing units.
    near_gravity: float = 2.0  # a ratio of lengths
    vote_time: float = 0.25  # s, of a stretch that votes on the gyro's unit
    seen_turn: float = 0.05  # rad in a stretch, that can show radians,
    too_far: float = 2.5  # that is more than any direction moves, which is 2,
    absurd: float = 10.0  # and that shows degrees by itself
    majority: float = 3.0  # of votes
    most_votes: float = 20.0


TUNING = Tuning()
