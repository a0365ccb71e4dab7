"""The test of fit: one record of innovations for each sensor and rival, and what it says of the errors.

Data that break the declared errors show in two ways. Their innovations are too large, or the filter explains
them by driving a constant past its bound. Both are put as one ratio to what was declared: the excess.
"""

import math

from ...compiling.arrays import Floats, Record, Records, record
from ...compiling.jit import formula
from ...geometry.linear import Matrix
from ...geometry.vectors import Vector
from ...model.layout import Model

TOLERATED = 1.5  # the excess beyond which the data do not fit. Correct runs stay below 1.
MISFIT = 4.0  # the misfit that counts as much
YOUNG = 12.0  # directions, before which nothing is judged
EXCESS_MEMORY = 600.0  # s, or samples if those are fewer
_LONGEST_MEMORY = 6000.0  # It grows while a gross excess lasts, since a mistake comes back each orbit.
# A slight mistake strains a constant only in parts of an orbit. Each second of that keeps the data suspect
# for so many more, up to the longest.
_PROBATION, _LONGEST_PROBATION = 30.0, 4500.0
_GROSS, _WIDEST = 2.5, 30.0  # an excess that is no mere bound too narrow, and the most that any widens sigma
_NOISE_MEMORY, _MISFIT_MEMORY = 100.0, 12.0  # samples
_SHADE_MEMORY, _LIT = 10.0, 0.3  # samples, and a share of the gain
_CLIPPED = 8.0  # the most that one row of one innovation counts for, in either
_UNDERSTATED = 25.0  # Noise up to this many times the declared variance is still learned, but is a misfit.

FIT = record(
    count=float,
    discount=float,  # by how much they count as fewer directions than that
    shade=float,  # the recent mean square of the light that a photodiode has lacked
    time=float,  # of its last direction
    wait=float,  # the recent mean time between two
    noise_factor=float,  # on the variance of its white noise
    misfit=float,  # the recent mean of a squared innovation, for one row: 1 if all is well
    cost=float,  # minus the log-likelihood, but for what the state's own spread adds to that
    excess=float,  # the largest of late
    spell=float,  # s for which that has been gross
    probation=float,  # s
    is_senior=bool,  # whether the rival is older than the present generation
)


@formula
def learn_noise(
    sensor: Record, fit: Record, spread: Matrix, white: Vector, residual: Vector, square: float
) -> None:
    """Move the noise's factor up the likelihood's slope: by as much of each row as is white noise."""
    rows, slope, shares = sensor.rows, 0.0, 0.0
    for i in range(rows):
        share = white[i] / spread[i][i]
        slope += share * (min(residual[i] ** 2 / spread[i][i], _CLIPPED) - 1.0) / rows
        shares += share
    if fit.noise_factor > 1.0:
        fit.cost += 0.5 * shares * math.log(fit.noise_factor)
    else:  # Noise that is smaller than assumed may sharpen the estimate, but must not rule a rival out.
        widened = 1.0 + shares / rows * (1.0 / fit.noise_factor - 1.0)
        fit.cost -= 0.5 * min(square, rows * _CLIPPED / 2.0) * (1.0 - 1.0 / widened)
    fit.count, fit.discount = fit.count + 1.0, fit.discount + 1.0 - sensor.weight
    factor = fit.noise_factor * (1.0 + slope / min(fit.count + 10.0, _NOISE_MEMORY))
    fit.noise_factor = min(max(factor, sensor.least_factor), _UNDERSTATED * sensor.greatest_factor)
    excess = max(fit.noise_factor / sensor.greatest_factor, 1.0)
    memory = _MISFIT_MEMORY * (3.0 if rows == 1 else 1.0)
    fit.misfit += (min(excess * square / rows, _CLIPPED) - fit.misfit) / memory


@formula
def learn_shade(fit: Record, light: float, residual: float, square: float, gate: float) -> bool:
    """Return whether a photodiode is too dark. That is no misfit, as it may be shaded or dead.

    What it has lacked of late counts as noise. That is forgotten only while it should be lit.
    """
    is_shaded = residual < 0.0 and square > gate
    if is_shaded or light - residual > _LIT:
        fit.shade += (is_shaded * residual**2 - fit.shade) / _SHADE_MEMORY
    return is_shaded


@formula
def _strain(processes: Records, mean: Floats, age: float) -> float:
    """The largest size of any constant, as a share of its declared bound."""
    largest = 0.0
    for place in range(len(processes)):
        process, square = processes[place], 0.0
        for j in range(place, place + process.ball):
            square += mean[j] ** 2
        room = (process.bound + process.drift * age) ** 2 + 1e-300
        if square > largest * room:
            largest = square / room
    return math.sqrt(largest)


@formula
def judge(model: Model, step: Record, mean: Floats, fits: Record) -> None:
    """Bring the excess up to date after a direction. Each sensor's record holds that of all."""
    fit, count, earlier = fits[step.source], 0.0, fits[step.source].excess
    wait, fit.time = min(step.time - fit.time, EXCESS_MEMORY), step.time
    if fit.count > 1.0:
        fit.wait += (wait - fit.wait) / min(fit.count - 1.0, _MISFIT_MEMORY)
    strain = _strain(model.processes, mean, step.time - model.body[0].start)
    excess = max(TOLERATED * math.sqrt(fit.misfit / MISFIT), strain)
    for s in range(len(fits)):
        count += fits[s].count - fits[s].discount
    excess, span = excess * (count >= YOUNG), max(wait * (fit.count > 1.0), 1.0) / len(fits)
    spell = fit.spell + span if excess > _GROSS else fit.spell * (earlier > TOLERATED)
    excess = max(earlier * math.exp(-span / min(EXCESS_MEMORY + 3.0 * spell, _LONGEST_MEMORY)), excess)
    probation = fit.probation + span * (_PROBATION if strain > TOLERATED and count >= YOUNG else -1.0)
    probation = min(max(probation, 0.0), _LONGEST_PROBATION)
    for s in range(len(fits)):
        fits[s].excess = max(excess, 1.01 * TOLERATED * (probation > EXCESS_MEMORY))
        fits[s].spell, fits[s].probation = spell, probation


@formula
def widening(fits: Record) -> float:
    """The factor on sigma. It grows faster than the excess, since the constants hide much of a mistake."""
    square = fits[0].excess ** 2
    factor = min(max(square / TOLERATED * max(square / _GROSS**2, 1.0), 1.0), _WIDEST)
    for s in range(len(fits)):
        factor = max(factor, 0.5 * fits[s].misfit)
    return factor


@formula
def cost(fits: Record) -> float:
    total = 0.0
    for s in range(len(fits)):
        total += fits[s].cost
    return total
