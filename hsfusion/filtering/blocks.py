"""A shortcut for long, clean series: filter the averages of blocks of points.

Under white normal noise a block's average says all that its points say of a flat level. So the
only loss is that a change is placed no more finely than the blocks, and those are single points
wherever a least-squares segmentation suggests a change.
"""

import math
from typing import NamedTuple

import numpy as np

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
SUSPICIOUS = 3.0  #: a z-score from which the noise may not be white and normal


class Blocks(NamedTuple):
    """A series of averages."""

    series: Series
    starts: Ints  #: the first point of each
    log_size: tuple[float, float]  #: the mean and the sd that the scatter within them gives it
    lone: int  #: the points that stand apart from both neighbours


def as_blocks(series: Series) -> Blocks | None:
    """None if the series is short or the noise may be rough."""
    y, w, n = series.y, series.w, series.y.size
    seen = np.flatnonzero(w)
    if seen.size < WORTHWHILE * BLOCKS or series.least.max() > 0.05:
        return None
    steps, sizes = project(y, w, math.log(n), series.bounds)  # half of Schwarz's penalty
    if not _looks_clean(_residuals(series, np.union1d(series.bounds[:-1], steps))[1]):
        return None

    away = np.unique(np.append(0, GROWTH ** np.arange(math.log(n, GROWTH))).astype(int))
    away = np.append(-away, away)
    near = (steps[:, None] + away)[abs(away) <= 2 + REACH / sizes[:, None] ** 2]
    even = np.arange(BLOCKS) * n // BLOCKS
    starts = np.unique(np.concatenate([series.bounds, even, near]).clip(0, n - 1))
    if WORTHWHILE * starts.size > seen.size:
        return None

    average, residuals = _residuals(series, starts)
    mass = np.add.reduceat(w, starts)
    freedom = residuals.size - np.count_nonzero(mass)
    pooled = series.at(_middles(starts, n), series.bounds)._replace(y=average, w=mass)
    size = math.log(residuals @ residuals / freedom), math.sqrt(2 / freedom)
    lone = (np.diff(np.searchsorted(seen, steps)) == 1) & (sizes[1:] * sizes[:-1] < -(WILD**2))
    return Blocks(pooled, starts, size, int(lone.sum()))


def among_points(starts: Ints, n: int, blocks: Ints, rng: np.random.Generator) -> Ints:
    """Places for jumps into these blocks, each between two blocks' middles. The tables take time
    for every place that any draw uses, so there are only a few in each such stretch."""
    middles = _middles(starts, n)
    width = np.diff(middles, prepend=-1)[blocks]
    stride = 1 + width // PLACES
    return middles[blocks] - rng.integers(width) // stride * stride


def _middles(starts: Ints, n: int) -> Ints:
    return (starts + np.append(starts[1:], n) - 1) // 2


def _residuals(series: Series, starts: Ints) -> tuple[Floats, Floats]:
    """The average from each start to the next, and the observed points' residuals at weight 1."""
    w = series.w + 1e-30
    average = np.add.reduceat(w * series.y, starts) / np.add.reduceat(w, starts)
    rest = series.y - np.repeat(average, np.diff(starts, append=w.size))
    return average, (rest * np.sqrt(w))[series.w > 0]


def _looks_clean(z: Floats) -> bool:
    """Whether residuals show no correlation, no heavy tails, and no change in their size."""
    if not 0.25 < z.var() < 4:  # or the segmentation had the wrong penalty
        return False
    z = z / z.std()
    squares = z * z
    kurtosis = max(squares @ squares - (3 + KURTOSIS) * z.size, 0.0) / 24**0.5
    scores = abs(z[1:] @ z[:-1]), kurtosis, abs(np.cumsum(squares - 1)).max()
    return max(scores) < SUSPICIOUS * z.size**0.5
