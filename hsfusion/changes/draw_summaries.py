"""Summaries of a (draws, points) array that never copy the whole of it."""

import math

import numpy as np

from .._compile import Bools, Floats, Ints, kernel, reordered
from ..inputs.observations import Observations
from ..model.memory import MOST_DRAWS

OUTLIER_Z = 4.5  #: a point this many sigma from its level, in most draws, is an outlier
UNSEEN = 1e-50  #: the weight of a missing point, which counts only where no point has more


def some_rows(draws: Floats) -> Ints:
    """Evenly spaced draws, for work that is too slow to do on all."""
    return np.arange(0, len(draws), math.ceil(len(draws) / MOST_DRAWS))


def quantiles(draws: Floats, probabilities: list[float]) -> Floats:
    """A row for each probability, interpolated as NumPy does by default."""
    place = np.multiply(probabilities, len(draws) - 1)
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    result, width = np.empty((place.size, draws.shape[1])), 1 + 2**20 // len(draws)
    for first in range(0, draws.shape[1], width):
        part = draws[:, first : first + width].T.copy()
        part.sort()
        low, high = part[:, below], part[:, above]
        result[:, first : first + width] = (low + (place - below) * (high - low)).T
    return result


def inward(data: Observations) -> Ints:
    """Each point itself, but for the two ends of a group's data, which get their neighbours."""
    source = np.arange(data.y.size)
    for points in np.split(data.order, data.bounds[1:-1]):
        if (seen := points[data.w[points] > 0]).size > 3:
            source[seen[[0, -1]]] = seen[[1, -2]]
    return source


def outliers(draws: Floats, y: Floats, w: Floats, sigma: float, source: Ints) -> Bools:
    """Which points lie far from the level of their ``source`` in most draws."""
    votes, root_w, rows = np.zeros(y.size), np.sqrt(w), some_rows(draws)
    for row in rows:
        votes += np.abs(y - draws[row, source]) * root_w > OUTLIER_Z * sigma
    return votes > rows.size / 2


@kernel
def levels(draws: Floats, w: Floats, labels: Ints) -> Floats:
    """Each draw's weighted average over each label's points."""
    share, mass = np.maximum(w, UNSEEN), np.zeros(labels.max() + 1)
    for i in range(w.size):
        mass[labels[i]] += share[i]
    for i in range(w.size):
        share[i] /= mass[labels[i]]
    result = np.zeros((len(draws), mass.size))
    stops = [i for i in range(1, w.size + 1) if i == w.size or labels[i] != labels[i - 1]]
    for row in range(len(draws)):
        first = 0
        for stop in stops:
            result[row, labels[first]] += dot(share[first:stop], draws[row, first:stop])
            first = stop
    return result


@reordered
def dot(a: Floats, b: Floats) -> float:
    """Over the length of ``a``."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total
