"""The draws of a signal, held as an array or, if each is a step function, as their steps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._compile import Floats, Ints, borrowing, kernel, reordered

BLOCK = 2**20  #: numbers that are spelled out at a time


class Dense(NamedTuple):
    """Every level of the draws that were kept."""

    values: Floats  #: (chains, draws, points)

    @property
    def cell(self) -> Ints:
        """Each point's column in :meth:`blocks`."""
        return np.arange(self.values.shape[2])

    def columns(self, points: Ints) -> Floats:
        """The (chains, draws, points) array of some points."""
        return self.values[:, :, points]

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """A point of each cell and its :meth:`columns`, in parts that fit in memory."""
        points = self.cell
        width = 1 + BLOCK * points.size // self.values.size
        for first in range(0, points.size, width):
            yield points[first : first + width], self.values[:, :, first : first + width]

    def array(self, thin: int) -> Floats:
        """Every point, in every ``thin``-th draw. These were thinned as they were stored."""
        return self.values

    def sums(self, share: Floats, labels: Ints) -> Floats:
        """Each draw's sum of its levels times their ``share``, over each label's points."""
        return _sums(self.values.reshape(-1, share.size), share, labels)


class Stairs:
    """The same for every draw, from the start and the level of each of its segments.

    Draw ``d``, counted through all chains, has entries ``first[d]`` to ``first[d + 1]``. Point
    ``order[i]`` has position ``i``. A cell is a run of points that no draw divides.
    """

    def __init__(self, chains: int, position: Ints, values: Floats, order: Ints) -> None:
        self.chains = chains
        self.first = np.append(np.flatnonzero(position == 0), position.size)
        self.position = position
        self.values = values
        starts = np.zeros(order.size, bool)
        starts[position] = True
        self.leaders = order[starts]
        self.place = np.argsort(order, kind="stable")
        self.cell = (np.cumsum(starts) - 1)[self.place]

    def columns(self, points: Ints, thin: int = 1) -> Floats:
        """The (chains, draws, points) array of some points."""
        places = self.place[points]
        rows = np.arange(self.first.size - 1).reshape(self.chains, -1)[:, ::thin]
        rank = np.argsort(places, kind="stable")
        out = np.empty((rows.size, places.size))
        _spell_out(self.first, self.position, self.values, rows.ravel(), places[rank], rank, out)
        return out.reshape(*rows.shape, places.size)

    def blocks(self, points: Ints | None = None) -> Iterator[tuple[Ints, Floats]]:
        """A point of each cell, or the given points, with their :meth:`columns`, in parts."""
        points = self.leaders if points is None else points
        width = 1 + BLOCK // self.first.size
        for first in range(0, points.size, width):
            yield points[first : first + width], self.columns(points[first : first + width])

    def array(self, thin: int) -> Floats:
        """Every point, in every ``thin``-th draw."""
        return self.columns(np.arange(self.place.size), thin)

    def sums(self, share: Floats, labels: Ints) -> Floats:
        """Each draw's sum of its levels times their ``share``, over each label's points."""
        _, points, part = np.unique(labels * self.leaders.size + self.cell, True, True)
        sums = np.zeros((self.first.size - 1, labels.max() + 1))
        mass = np.bincount(part, share)[part]
        for own, block in self.blocks(points):
            starts = np.flatnonzero(np.diff(labels[own], prepend=-1))
            block *= mass[own]
            sums[:, labels[own[starts]]] += np.add.reduceat(block.reshape(len(sums), -1), starts, 1)
        return sums


Levels = Dense | Stairs


def moments(levels: Levels) -> tuple[Floats, Floats]:
    """Each point's mean and standard deviation."""
    blocks = [levels.values] if isinstance(levels, Dense) else (x for _, x in levels.blocks())
    mean, variance = np.hstack([_moments(x.reshape(-1, x.shape[2])) for x in blocks])
    return mean[levels.cell], np.sqrt(variance)[levels.cell]


@kernel
def _moments(draws: Floats) -> Floats:
    """Each column's mean and variance, in one pass. Sums about the first draw keep their digits."""
    count, size = draws.shape
    found = np.zeros((2, size))
    for row in range(count):
        for i in range(size):
            apart = draws[row, i] - draws[0, i]
            found[0, i] += apart
            found[1, i] += apart * apart
    for i in range(size):
        shift = found[0, i] / count
        found[0, i], found[1, i] = draws[0, i] + shift, max(found[1, i] / count - shift**2, 0.0)
    return found


@reordered
def _sums(draws: Floats, share: Floats, labels: Ints) -> Floats:
    sums = np.zeros((len(draws), labels.max() + 1))
    stops = [i for i in range(1, share.size + 1) if i == share.size or labels[i] != labels[i - 1]]
    for row in range(len(draws)):
        first = 0
        for stop in stops:
            own = share[first:stop]
            values = draws[row, first:stop]
            total = 0.0
            for i in range(own.size):
                total += own[i] * values[i]
            sums[row, labels[first]] += total
            first = stop
    return sums


@borrowing
def _spell_out(
    first: Ints, position: Ints, values: Floats, rows: Ints, places: Ints, rank: Ints, out: Floats
) -> None:
    """``places`` are in order, and ``rank`` has the column of each."""
    for row in range(rows.size if places.size else 0):
        k = first[rows[row]]
        stop = beyond = first[rows[row] + 1]
        while beyond - k > 1:  # bisect to the segment of the first place
            middle = (k + beyond) // 2
            if position[middle] <= places[0]:
                k = middle
            else:
                beyond = middle
        for j in range(places.size):
            while k + 1 < stop and position[k + 1] <= places[j]:
                k += 1
            out[row, rank[j]] = values[k]
