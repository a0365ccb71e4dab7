"""One enclosure around all of a bank's cells."""

import math

import numpy as np

from ....compiling.arrays import Floats, Records, copied
from ....geometry.quadratics import MOTION, RATE
from ..cell import WIDEST, WORKSPACE, attitude_radius
from .bank import CHARTED, chart


def rate_ball(bank: Records) -> tuple[Floats, float]:
    """A ball that holds every cell's rates."""
    rates = bank["rate"]
    middle = 0.5 * (rates.min(axis=0) + rates.max(axis=0))
    return middle, float((np.linalg.norm(rates - middle, axis=1) + bank["rate_radius"]).max())


def merged(template: Records, bank: Records) -> Records | None:
    """One off-center CELL that holds them all, unless they lie too far apart.

    The template is a CELL with the bank's axis and constants.
    """
    cells, attitudes, origin = copied(template), bank["attitude"], 0
    center, shape = np.zeros(MOTION), bank["matrix"][0]
    if len(bank) > 1:
        typical = np.linalg.eigh(attitudes.T @ attitudes)[1][:, -1]
        origin, charted = int(np.argmax(np.abs(attitudes @ typical))), np.empty(len(bank), CHARTED)
        chart(cells, np.zeros(1, WORKSPACE), bank, origin, charted)
        centers, shapes = charted["center"], charted["matrix"]
        if not (np.linalg.norm(centers[:, :RATE], axis=1).max() < WIDEST and np.isfinite(shapes).all()):
            return None
        center, shape = enclosure(centers, shapes)
    cell, ellipsoid = cells[0], cells[0].ellipsoid
    cell.time, cell.attitude, cell.rate = bank["time"][origin], attitudes[origin], bank["rate"][origin]
    ellipsoid.dimension, ellipsoid.center[:MOTION], ellipsoid.matrix[:MOTION, :MOTION] = MOTION, center, shape
    return cells if attitude_radius(cell) < WIDEST else None


def enclosure(centers: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    """The center and shape of an ellipsoid around several.

    Their weighted second moment gives the form, and the one that reaches farthest in it gives the size.
    Weight then shifts to those that reach far. The form is kept so round that whitening loses under 10⁻⁵.
    """
    weights, least, best = np.ones(len(centers)), math.inf, (centers[0], shapes[0])
    for _ in range(4):
        weights = weights / weights.sum()
        center = weights @ centers
        offsets = centers - center
        form = np.tensordot(weights, shapes, 1) + 3.0 * (offsets.T * weights) @ offsets
        form = 0.5 * (form + form.T) + 1e-9 * np.diag(np.diag(form))
        scales = np.sqrt(np.diag(form))
        whiten = np.linalg.inv(np.linalg.cholesky(form / np.outer(scales, scales))) / scales
        semi_axes = np.sqrt(np.linalg.eigvalsh(whiten @ shapes @ whiten.T)[:, -1])
        reaches = np.linalg.norm(offsets @ whiten.T, axis=1) + semi_axes
        shape = (1.0 + 1e-4) * reaches.max() ** 2 * form
        volume = np.linalg.slogdet(shape)[1]
        if volume < least:
            least, best = volume, (center, shape)
        weights = weights * reaches**3
    return best
