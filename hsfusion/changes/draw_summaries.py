"""Summaries of the draws that never copy the whole of them."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._compile import Bools, Floats, Ints
from ..inputs.observations import Observations
from ..model.counts import neighbours
from ..model.levels import Levels, Stairs
from ..model.memory import MOST_DRAWS

#: The variance-stabilising scale, on which the noise has one size: the identity, but for counts.
Scale = Callable[[Floats], Floats]

#: A point this many sigma from its level, in most draws, is an outlier. Normal noise gets so far
#: once in 150,000 points.
OUTLIER_Z = 4.5
INTERVAL = [0.025, 0.975]  #: the ends of the intervals in tables
UNSEEN = 1e-50  #: the weight of a missing point, which counts only where no point has more
FEWEST_POINTS = 10  #: the least n in a penalty's log(n), lest a step in a few points be nearly free


def log_n(w: Floats) -> float:
    """The logarithm of the number of observed points, which penalties for a step grow with."""
    return math.log(max(int(np.count_nonzero(w)), FEWEST_POINTS))


def some_rows(draws: Floats) -> Ints:
    """Evenly spaced draws, for work that is too slow to do on all."""
    return np.arange(0, len(draws), math.ceil(len(draws) / MOST_DRAWS))


def quantiles(draws: Floats, probabilities: list[float]) -> Floats:
    """A row for each probability, interpolated as NumPy does by default."""
    place = np.multiply(probabilities, len(draws) - 1)
    ranks = np.array([np.floor(place), np.ceil(place)], int)
    ordered = np.array(draws, order="F")  # columns sort far quicker if each is contiguous
    ordered.sort(axis=0)
    low, high = ordered[ranks]
    return low + (place % 1)[:, None] * (high - low)


def bands(levels: Levels, probabilities: list[float]) -> Floats:
    """The :func:`quantiles` of every point's level."""
    parts = [quantiles(x.reshape(-1, own.size), probabilities) for own, x in levels.blocks()]
    return levels.spread(np.hstack(parts))


def difference(levels: Levels, first: Ints, last: Ints) -> pd.Series:
    """The average level of the points ``last`` less that of the points ``first``."""
    share = np.zeros(levels.cell.size)
    share[first] -= 1 / first.size
    share[last] += 1 / last.size
    draws = levels.sums(share, np.zeros(share.size, int))
    return pd.Series([draws.mean(), *np.quantile(draws, INTERVAL)], ["mean", "lower", "upper"])


def inward(data: Observations) -> Ints:
    """Each point itself, but for the two ends of a group's data, which get their neighbours.
    That takes four observed points, or the two would share one."""
    source = np.arange(data.y.size)
    for points in np.split(data.order, data.bounds[1:-1]):
        if (seen := points[data.w[points] > 0]).size > 3:
            source[seen[[0, -1]]] = seen[[1, -2]]
    return source


def outliers(levels: Levels, y: Floats, w: Floats, source: Ints, stabilise: Scale) -> Bools:
    """Which points lie far from the level of their ``source`` in most draws. On the scale
    ``stabilise`` the noise has precision ``w``."""
    y = stabilise(y)
    root_w = np.sqrt(w)
    if isinstance(levels, Stairs):  # a point far from most draws is nearly always so on one side
        draws = bands(levels, [0.5])
    else:
        draws = levels.values.reshape(-1, y.size)
    rows = some_rows(draws)
    votes = sum(np.abs(y - stabilise(draws[row, source])) * root_w > OUTLIER_Z for row in rows)
    return np.greater(votes, rows.size / 2)


def lone(stray: Bools, data: Observations) -> Bools:
    """The ``stray`` points but those in a row on a sequence, which may be a segment."""
    alone, pairs = stray.copy(), data.order[neighbours(data)]
    alone[pairs[stray[pairs].all(axis=1)]] = data.edges is not None
    return alone


def shares(w: Floats, labels: Ints) -> Floats:
    """Each point's share in the weighted average over its label's points."""
    w = np.maximum(w, UNSEEN)
    return w / np.bincount(labels, w)[labels]


def averages(x: Floats, w: Floats, labels: Ints) -> Floats:
    """The weighted average over each label's points."""
    return np.bincount(labels, x * shares(w, labels)).astype(float)
