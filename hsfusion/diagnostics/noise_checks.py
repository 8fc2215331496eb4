"""Is the noise normal, and of one size?

A fit follows spikes and loud noise with short segments, which leaves clean residuals. So these
checks measure each point against its neighbours, and not against its own level.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compile import Floats, Ints
from .fitted import FALSE_ALARM, Fitted, critical

MEDIAN_SIZE = 0.6745  #: of a standard normal variable
BLOCK = 13  #: the differences in a local median, which a step and two spikes cannot move far
WILD = 4.0  #: a difference of this many local standard deviations is a step or a spike
#: A spike lies this share of the critical value from each neighbour's level. The share is under 1
#: because all must hold at once.
FAR = 0.85
LOUDER = 1.6  #: the least ratio of two sizes of noise that is worth a caution
NARROWEST = 8  #: a window of fewer differences may hold no more than a spike or two
#: The square of a difference shares a point with each neighbour's, and has correlation 1/4 with it.
OVERLAP = 1.5
#: The variance over the mean that counts may have. Binomial ones have under 1, and real ones over.
DISPERSIONS = 0.4, 10.0
NOISELESS = 1e3  #: a variance of rounding this far over the noise's is no rounding at all
COMMON = 0.1  #: the share of the points that makes a level common
MANY_ZEROS = 0.04  #: as at a Poisson mean of about 3


class Scatter(NamedTuple):
    """The noise, with the steps and the spikes set apart."""

    squares: Floats  #: their expectation is the noise variance at weight 1
    points: Ints  #: where each was measured
    spikes: Ints


def along_sequences(fit: Fitted) -> Scatter:
    """From the differences between neighbours, or on a clear slope from the second differences."""
    a, b = fit.links.T
    unit = np.sqrt(1 / fit.w[a] + 1 / fit.w[b])
    rise = fit.y[b] - fit.y[a]
    bend = np.abs(np.diff(rise, prepend=0)) / math.sqrt(3)
    size = np.where(np.abs(_local_median(rise)) > _local_median(bend), bend, np.abs(rise)) / unit
    scale = np.maximum(_local_median(size) / MEDIAN_SIZE, _overall(size, fit))
    # A step of the fit counts only if it stands alone: loud noise gives several in a row.
    fitted = np.pad(np.abs(fit.mean[b] - fit.mean[a]) / unit, 1)
    step = fitted[1:-1] > np.maximum(scale, 3 * np.maximum(fitted[:-2], fitted[2:]))
    spikes = _spikes(fit, scale)
    kept = (size <= WILD * scale) & ~step & ~np.isin(a, spikes) & ~np.isin(b, spikes)
    return Scatter(size[kept] ** 2, a[kept], spikes)


def on_a_graph(fit: Fitted) -> Scatter:
    """From each vertex's distance to its own level, or to the nearest of its neighbours' if the
    fit has given it a level of its own."""
    nearest = np.full(fit.y.size, np.inf)
    np.minimum.at(nearest, fit.links, np.abs(fit.y[fit.links] - fit.mean[fit.links[:, ::-1]]))
    size = np.maximum(nearest, np.abs(fit.y - fit.mean)) * np.sqrt(fit.w)
    spikes = _spikes(fit, _overall(size[fit.links], fit))
    points = np.setdiff1d(fit.links, spikes)
    return Scatter(size[points] ** 2, points, spikes)


def _local_median(x: Floats) -> Floats:
    """For each entry, the median of its block."""
    blocks = np.pad(x, (0, -x.size % BLOCK), "reflect").reshape(-1, BLOCK)
    return np.sort(blocks)[:, BLOCK // 2].repeat(BLOCK)[: x.size]


def _overall(size: Floats, fit: Fitted) -> float:
    """A robust standard deviation, large enough that rounded values may differ by one unit."""
    least = math.sqrt(2 * fit.rounding) if fit.rounding < NOISELESS else 0
    return max(np.median(size) / MEDIAN_SIZE, least)


def _spikes(fit: Fitted, scale: Floats | float) -> Ints:
    """The points that lie far above all their neighbours' levels, or far below them."""
    a, b = fit.links.T, fit.links.T[::-1]
    limit = FAR * critical(2 * fit.y.size) * np.maximum(scale, 1)
    # A level is surer than a point, as if it were the average of four.
    excess = (fit.y[a] - fit.mean[b]) / np.sqrt(1 / fit.w[a] + 0.25 / fit.w[b])
    return _lone(a, excess * (np.abs(excess) > limit))


def _lone(ends: Ints, excess: Floats) -> Ints:
    """The points that end two or more links, and have an ``excess`` of the same sign over all."""
    degree = np.bincount(ends.ravel())
    votes = np.bincount(ends.ravel(), np.sign(excess).ravel())
    return np.flatnonzero((np.abs(votes) == degree) & (degree > 1))


def unexplained(fit: Fitted, points: Ints) -> Ints:
    """Those of the points that are not brief visits to a level which many others hold."""
    reach = [[-2], [2]] / np.sqrt(fit.w[points])
    below, above = np.sort(fit.mean).searchsorted(fit.y[points] + reach)
    rest = points[above - below < COMMON * fit.y.size]
    return rest if 4 * rest.size >= points.size else rest[:0]  # a few visits stray by chance


def loudness(squares: Floats) -> float:
    """The ratio of two sizes of noise if some window differs from the rest, and otherwise 0.

    This scans a likelihood ratio over windows of all widths, and discounts it for heavy tails.
    """
    n = squares.size
    # One spike that was missed makes two large squares, and must not decide the matter.
    squares = np.minimum(squares, np.sort(squares)[-3])
    squares /= squares.mean()
    total = np.append(0, squares.cumsum())
    best = needed = 2 * OVERLAP * math.log(n / NARROWEST / FALSE_ALARM)
    found = 0.0
    width = NARROWEST
    while width <= n - NARROWEST:
        sums = total[width:] - total[:-width]
        for first in (sums.argmin(), sums.argmax()):
            inside = max(sums[first] / width, 1e-9)
            outside = max((n - sums[first]) / (n - width), 1e-9)
            if inside > outside:  # nor may it make a window loud, if there are larger elsewhere
                inside = max(np.partition(squares[first : first + width], -2)[:-2].mean(), outside)
            pooled = (width * inside + (n - width) * outside) / n
            gain = width * math.log(pooled / inside) + (n - width) * math.log(pooled / outside)
            ratio = math.sqrt(max(inside / outside, outside / inside))
            if gain > best and ratio > LOUDER:
                best = gain
                scaled = squares / outside
                scaled[first : first + width] *= outside / inside
                found = ratio if gain > needed * scaled.var() / 2 else 0
        width += width // 2
    return found


def like_counts(y: Floats, mean: Floats, fit: Fitted, scatter: Scatter) -> bool:
    """Whether ``y`` holds whole numbers that scatter as counts do, and so that it matters.

    Their variance must be near their ``mean``. It matters if many are zero, or if a variance that
    follows the mean fits clearly better than a constant one. Rounded measurements pass neither.
    """
    if y.min() < 0 or np.any(y % 1):
        return False
    if y.max() == 1:  # a clean step function has no lone value
        return _lone(fit.links, y[fit.links] - y[fit.links[:, ::-1]]).size > 0
    level = mean[scatter.points].clip(0)
    squares = scatter.squares * y.var() / fit.y.var()
    if not DISPERSIONS[0] * level.sum() < squares.sum() < DISPERSIONS[1] * level.sum():
        return False
    squares += 1 / 12  # neither variance may be zero
    level += 1 / 4
    gain = np.log(squares.mean() / np.mean(squares / level) / level).sum() / OVERLAP
    return np.mean(y == 0) > MANY_ZEROS or gain > critical(1) ** 2
