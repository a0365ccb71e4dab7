"""The moving window: the tracked cell's recent past, as a linear problem with bounded errors.

Along the cell's centers the motion is linear, give or take remainders that the cell has already bounded. A
stage is all the transitions between two directions, as one. An entry is a stage and the direction at its end.
"""

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import block_of, put, put_block
from ....compiling.jit import formula
from ....geometry.charts import ATTITUDE_ROUNDING
from ....geometry.ellipsoids import SLACK, extent, support
from ....geometry.linear import Matrix, apply, apply_transposed
from ....geometry.quadratics import MAP, MOTION, QUADRATIC, RATE, assign, clear, set_identity, transform
from ....geometry.vectors import Vector, dot, norm, subtract, unit, vector

CAPACITY = 1536  # entries
STRIDE = 8  # The window can start after every so many entries, whose ellipsoids are kept.
_DROPPED_AT_ONCE = 64

# A Minkowski sum of ellipsoids Qᵢ with any sizes sᵢ > 0 is enclosed by (Σ sᵢ)(Σ Qᵢ / sᵢ). A stage has one
# such sum for the attitude's remainders and one for the rate's.
NOISES = 2
STAGE = record(map=MAP, attitude_noise=QUADRATIC, rate_noise=QUADRATIC, sizes=NOISES)

# A direction gives a disc in the first two rows, and in the third a slab: a residual in [low, high]. Where
# the set is far smaller than the disc, only a short, nearly straight piece of the disc's edge matters. A thin
# slab along that piece weighs in much more sharply than the disc can.
ENTRY = record(
    time=float,
    map=MAP,
    noises=(NOISES, MOTION, MOTION),  # Σ Qᵢ / sᵢ
    sizes=NOISES,  # Σ sᵢ
    rows=(3, 3),
    values=3,
    low=float,
    high=float,
    noise_weights=NOISES,  # for each unit of size
    disc_weight=float,
    slab_weight=float,
)

# The entries are a ring. `first` is a multiple of STRIDE, and that entry follows the start first / STRIDE.
WINDOW = record(
    is_open=bool,
    first=int,
    count=int,
    start_weight=float,
    ball_weights=3,  # of the constants' balls
    stage=STAGE,  # since the last entry
)


@formula
def entry_at(window: Record, entries: Records, k: int) -> Record:
    return entries[(window.first + k) % CAPACITY]


@formula
def restart_stage(stage: Record, dimension: int) -> None:
    set_identity(stage.map, dimension)
    clear(stage.attitude_noise, MOTION)
    clear(stage.rate_noise, MOTION)
    stage.sizes[0] = stage.sizes[1] = 0.0


@formula
def _add_noise(total: Record, move: Record, first: int, noise: Matrix) -> float:
    """Carry a sum through a transition, add an ellipsoid at three coordinates, and return its size."""
    transform(total, move.map)
    size, p = extent(noise), total.matrix
    for i in range(3):
        for j in range(3):
            p[first + i, first + j] += (noise[i][j] + noise[j][i]) * (0.5 / size)
    return size


@formula
def extend_stage(stage: Record, move: Record, dimension: int) -> None:
    """Follow a stage by a transition."""
    f, offset, later, work = stage.map.matrix, stage.map.offset, move.map.matrix, stage.rate_noise.scratch
    for i in range(MOTION):
        value = move.map.offset[i]
        for j in range(dimension):
            total = later[i, j] if j >= MOTION else 0.0
            for k in range(MOTION):
                total += later[i, k] * f[k, j]
            work[i, j] = total
            value += later[i, j] * offset[j]
        work[MOTION, i] = value
    for j in range(dimension):
        offset[j] = work[MOTION, j] if j < MOTION else offset[j] + move.map.offset[j]
        for i in range(MOTION):
            f[i, j] = work[i, j]
    stage.sizes[0] += _add_noise(stage.attitude_noise, move, 0, block_of(move.attitude_noise, 0, 0))
    stage.sizes[1] += _add_noise(stage.rate_noise, move, RATE, block_of(move.rate_noise, 0, 0))


@formula
def open_window(window: Record, starts: Records, ellipsoid: Record) -> None:
    window.is_open, window.first, window.count, window.start_weight = True, 0, 0, 1.0
    put(window.ball_weights, (0.1, 0.1, 0.1))
    assign(starts[0], 1.0, ellipsoid)
    restart_stage(window.stage, ellipsoid.dimension)


@formula
def keep_start(window: Record, starts: Records, ellipsoid: Record) -> None:
    """Keep the ellipsoid that is proven at the last entry, if the window may come to start there."""
    if window.count % STRIDE == 0:
        assign(starts[(window.first + window.count) % CAPACITY // STRIDE], 1.0, ellipsoid)


@formula
def _forget(window: Record, entries: Records, oldest: float) -> None:
    """Drop entries that are too many or too old. The new start sums them up, so it takes their weight."""
    old = 0
    while old + STRIDE < window.count and entry_at(window, entries, old + STRIDE - 1).time < oldest:
        old += STRIDE
    if window.count >= CAPACITY - STRIDE:
        old = max(old, _DROPPED_AT_ONCE)
    elif old <= min(_DROPPED_AT_ONCE, window.count // 8):
        return
    for k in range(old):
        entry = entry_at(window, entries, k)
        window.start_weight += entry.disc_weight + entry.slab_weight
        for j in range(NOISES):
            window.start_weight += entry.noise_weights[j] * entry.sizes[j]
    window.first, window.count = (window.first + old) % CAPACITY, window.count - old


@formula
def _set_constraints(entry: Record, rows: Matrix, values: Vector, ellipsoid: Record) -> None:
    """Set the disc, and the slab along its outward normal nearest to the ellipsoid that is proven there."""
    residual = subtract(values, apply(rows, vector(ellipsoid.center)))
    normal = unit(residual) if norm(residual) > 1e-100 else (1.0, 0.0, 0.0)
    row, middle = apply_transposed(rows, normal), dot(normal, residual)
    reach = support(block_of(ellipsoid.matrix, 0, 0), row) + SLACK + ATTITUDE_ROUNDING * norm(row)
    entry.low, entry.high = max(middle - reach, -1.0 - SLACK), min(middle + reach, 1.0 + SLACK)
    put_block(entry.rows, 0, 0, (rows[0], rows[1], row))
    put(entry.values, (values[0], values[1], dot(normal, values)))


@formula
def append(
    window: Record,
    entries: Records,
    time: float,
    span: float,
    rows: Matrix,
    values: Vector,
    ellipsoid: Record,
) -> None:
    """Close the stage with a direction ‖y − H g‖ ≤ 1 that the ellipsoid has taken in. Keep `span` s."""
    _forget(window, entries, time - span)
    entry, stage = entry_at(window, entries, window.count), window.stage
    entry.time = time
    for j in range(ellipsoid.dimension):
        entry.map.offset[j] = stage.map.offset[j]
        for i in range(MOTION):
            entry.map.matrix[i, j] = stage.map.matrix[i, j]
    for i in range(MOTION):
        for j in range(MOTION):
            entry.noises[0, i, j] = stage.attitude_noise.matrix[i, j]
            entry.noises[1, i, j] = stage.rate_noise.matrix[i, j]
    for j in range(NOISES):
        entry.sizes[j] = stage.sizes[j]
        if window.count > 1:
            entry.noise_weights[j] = entry_at(window, entries, window.count - 1).noise_weights[j]
        else:
            entry.noise_weights[j] = 0.3 / extent(block_of(ellipsoid.matrix, RATE * j, RATE * j))
    _set_constraints(entry, rows, values, ellipsoid)
    window.count += 1
    entry.disc_weight = entry.slab_weight = 1.0 / (window.count + 1)
    restart_stage(stage, ellipsoid.dimension)
