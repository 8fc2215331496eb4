"""A shortcut for long, clean series: filter the averages of blocks of points.

Under white normal noise a block's average says all that its points say of a flat level. So the
only loss is that a change is placed no more finely than the blocks, and those are single points
wherever a least-squares segmentation suggests a change. The coefficients of seasons and covariates
come from the scatter within the blocks, if that holds most of what the data say of them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh

from .._compile import Floats, Ints
from .._step_fit import project
from .series import Series

BLOCKS = 100  #: where no change is suggested
WORTHWHILE = 3  #: times fewer blocks than points
GROWTH = 1.2  #: of the distance from a suggested change, from each border to the next
REACH = 40.0  #: over a jump's squared size: it is nearly sure to lie within so many points
PLACES = 12  #: for a jump between two blocks, at most
WILD = 4.0  #: standard deviations, from which a lone point is an outlier
KURTOSIS = 0.25  #: an excess that costs an average next to nothing
RETAINED = 0.7  #: of the information on any combination of coefficients, within the blocks
SUSPICIOUS = 3.0  #: a z-score from which the noise may not be white and normal


class Regression(NamedTuple):
    """Least squares within the blocks."""

    x: Floats  #: the blocks' averages of the columns
    coefficients: Floats
    root: Floats  #: of their covariance, at a noise variance of 1
    residuals: Floats


class Blocks(NamedTuple):
    """A series of averages."""

    series: Series  #: less what the regression explains
    regression: Regression
    starts: Ints  #: the first point of each
    log_size: tuple[float, float]  #: the mean and the sd that the scatter within them gives it
    lone: int  #: the points that stand apart from both neighbours


def as_blocks(series: Series, x: Floats) -> Blocks | None:
    """None if the series is short, the noise may be rough, or a column of ``x`` is slow."""
    y, w, n = series.y, series.w, series.y.size
    seen = np.flatnonzero(w)
    if seen.size < WORTHWHILE * BLOCKS or series.least.max() > 0.05:
        return None
    steps, sizes = project(y, w, math.log(n), series.bounds)  # half of Schwarz's penalty
    segments = np.union1d(series.bounds[:-1], steps)
    if not _looks_clean(_residuals(y, w, segments)[1]):
        return None

    away = np.unique(np.append(0, GROWTH ** np.arange(math.log(n, GROWTH))).astype(int))
    away = np.append(-away, away)
    near = (steps[:, None] + away)[abs(away) <= 2 + REACH / sizes[:, None] ** 2]
    even = np.arange(BLOCKS) * n // BLOCKS
    starts = np.unique(np.concatenate([series.bounds, even, near]).clip(0, n - 1))
    if WORTHWHILE * starts.size > seen.size:
        return None

    average, residuals = _residuals(y, w, starts)
    regression = _regress(residuals, x, w, starts, segments)
    if not regression:
        return None
    average, residuals = average - regression.x @ regression.coefficients, regression.residuals
    mass = np.add.reduceat(w, starts)
    freedom = residuals.size - np.count_nonzero(mass) - x.shape[1]
    pooled = series.at(_middles(starts, n), series.bounds)._replace(y=average, w=mass)
    size = math.log(residuals @ residuals / freedom), math.sqrt(2 / freedom)
    lone = (np.diff(np.searchsorted(seen, steps)) == 1) & (sizes[1:] * sizes[:-1] < -(WILD**2))
    return Blocks(pooled, regression, starts, size, int(lone.sum()))


def among_points(starts: Ints, n: int, blocks: Ints, rng: np.random.Generator) -> Ints:
    """Places for jumps into these blocks, each between two blocks' middles. The tables take time
    for every place that any draw uses, so there are only a few in each such stretch."""
    middles = _middles(starts, n)
    width = np.diff(middles, prepend=-1)[blocks]
    stride = 1 + width // PLACES
    return middles[blocks] - rng.integers(width) // stride * stride


def _middles(starts: Ints, n: int) -> Ints:
    return (starts + np.append(starts[1:], n) - 1) // 2


def _residuals(y: Floats, w: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """The average from each start to the next, and the observed points' residuals at weight 1.
    ``y`` may have several rows."""
    seen, w = w > 0, w + 1e-30
    average = np.add.reduceat(w * y, starts, axis=-1) / np.add.reduceat(w, starts)
    rest = y - np.repeat(average, np.diff(starts, append=w.size), axis=-1)
    return average, (rest * np.sqrt(w))[..., seen]


def _regress(rest: Floats, x: Floats, w: Floats, starts: Ints, segments: Ints) -> Regression | None:
    """None if the blocks hold much less information on the coefficients than whole segments."""
    if not x.size:
        return Regression(np.empty((starts.size, 0)), np.empty(0), np.empty((0, 0)), rest)
    averages, within = _residuals(x.T, w, starts)
    whole = _residuals(x.T, w, segments)[1]
    products = within @ within.T
    if eigvalsh(products, whole @ whole.T + 1e-6 * np.eye(len(whole)))[0] < RETAINED:
        return None
    root = np.linalg.inv(np.linalg.cholesky(products)).T
    coefficients = root @ (within @ rest @ root)
    return Regression(averages.T, coefficients, root, rest - coefficients @ within)


def _looks_clean(z: Floats) -> bool:
    """Whether residuals show no correlation, no heavy tails, and no change in their size."""
    if not 0.25 < z.var() < 4:  # or the segmentation had the wrong penalty
        return False
    z = z / z.std()
    squares = z * z
    kurtosis = max(squares @ squares - (3 + KURTOSIS) * z.size, 0.0) / 24**0.5
    scores = abs(z[1:] @ z[:-1]), kurtosis, abs(np.cumsum(squares - 1)).max()
    return max(scores) < SUSPICIOUS * z.size**0.5
