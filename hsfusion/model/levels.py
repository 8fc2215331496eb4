"""The draws of a signal, held as an array or, if each is flat or straight between its changes, as
their pieces."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._compile import Floats, Ints, borrowing, kernel, reordered

BLOCK = 2**20  #: numbers that are spelled out at a time
CELLS = 500  #: sloping pieces are read at least so often, and at every end of one


class Dense(NamedTuple):
    """Every level of the draws that were kept."""

    values: Floats  #: (chains, draws, points)

    @property
    def cell(self) -> Ints:
        """Each point's column in :meth:`blocks`."""
        return np.arange(self.values.shape[2])

    def spread(self, cells: Floats) -> Floats:
        """From rows with a value for each cell, to rows with one for each point."""
        return cells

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
        draws = self.values.reshape(-1, share.size)
        sums = np.zeros((len(draws), labels.max() + 1))
        _add_runs(draws, share, labels, np.flatnonzero(np.diff(labels, append=-1)) + 1, sums)
        return sums


class Lines(NamedTuple):
    """Draw ``d``, counted through all chains, has entries ``first[d]`` to ``first[d + 1]``."""

    first: Ints
    position: Ints  #: where each piece starts
    values: Floats  #: there
    slopes: Floats
    time: Floats  #: of each position


class Stairs:
    """The same for every draw, from the start, the level and any slope of each of its pieces.

    Point ``order[i]`` has position ``i``. A cell is a run of points that no draw divides.
    """

    def __init__(
        self,
        chains: int,
        position: Ints,
        values: Floats,
        order: Ints,
        slopes: Floats | None = None,
        time: Floats | None = None,
    ) -> None:
        self.chains, self.order, self.sloping = chains, order, slopes is not None
        first, n = np.append(np.flatnonzero(position == 0), position.size), order.size
        starts = np.zeros(n, bool)
        starts[position] = True
        if slopes is None or time is None:
            slopes, time = np.zeros(position.size), np.zeros(n)
        else:
            starts[position - 1] = starts[:: 1 + n // CELLS] = True
        self.lines = Lines(first, position, values, slopes, time)
        self.leaders = order[starts]
        self.place = np.argsort(order, kind="stable")
        self.cell = (np.cumsum(starts) - 1)[self.place]

    def spread(self, cells: Floats) -> Floats:
        """From rows with a value for each cell's first point, to rows with one for each point."""
        if not self.sloping:
            return cells[:, self.cell]
        time = self.lines.time[self.place]
        start = time[self.leaders]
        length = np.diff(start, append=start[-1]).clip(1e-300)
        rise = np.diff(cells, append=cells[:, -1:])
        share = (time - start[self.cell]) / length[self.cell]
        return cells[:, self.cell] + share * rise[:, self.cell]

    def columns(self, points: Ints, thin: int = 1) -> Floats:
        """The (chains, draws, points) array of some points."""
        places = self.place[points]
        rows = np.arange(self.lines.first.size - 1).reshape(self.chains, -1)[:, ::thin]
        rank = np.argsort(places, kind="stable")
        out = np.empty((rows.size, places.size))
        _spell_out(self.lines, rows.ravel(), places[rank], rank, out)
        return out.reshape(*rows.shape, places.size)

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """A point of each cell and its :meth:`columns`, in parts that fit in memory."""
        width = 1 + BLOCK // self.lines.first.size
        for points in np.split(self.leaders, range(width, self.leaders.size, width)):
            yield points, self.columns(points)

    def array(self, thin: int) -> Floats:
        """Every point, in every ``thin``-th draw."""
        return self.columns(np.arange(self.place.size), thin)

    def sums(self, share: Floats, labels: Ints) -> Floats:
        """Each draw's sum of its levels times their ``share``, over each label's points. A label's
        points follow each other."""
        share, labels = share[self.order], labels[self.order]
        ends = np.flatnonzero(np.diff(labels, prepend=-1, append=-1))
        mass, moment = (np.append(0.0, x.cumsum()) for x in (share, share * self.lines.time))
        totals = np.add.reduceat(share, ends[:-1])
        sums = np.empty((self.lines.first.size - 1, totals.size))
        _sum_lines(self.lines, ends, totals, mass, moment, sums)
        return sums


Levels = Dense | Stairs


def moments(levels: Levels) -> tuple[Floats, Floats]:
    """Each point's mean and standard deviation."""
    blocks = [levels.values] if isinstance(levels, Dense) else (x for _, x in levels.blocks())
    cells = np.hstack([_moments(x.reshape(-1, x.shape[2])) for x in blocks])
    mean, variance = levels.spread(cells)
    return mean, np.sqrt(variance)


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
def _add_runs(draws: Floats, share: Floats, labels: Ints, stops: Ints, sums: Floats) -> None:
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


@borrowing
def _sum_lines(
    lines: Lines, ends: Ints, totals: Floats, mass: Floats, moment: Floats, sums: Floats
) -> None:
    """``mass`` and ``moment`` are the running sums of the shares, and of those times the time."""
    first, position, values, slopes, time = lines
    for row in range(len(sums)):
        k = first[row]
        for label in range(totals.size):
            start, total = ends[label], 0.0
            base = values[k]  # a sum about this keeps its digits
            while start < ends[label + 1]:
                beyond = position[k + 1] if k + 1 < first[row + 1] else time.size
                stop = min(beyond, ends[label + 1])
                share = mass[stop] - mass[start]
                elapsed = moment[stop] - moment[start] - share * time[position[k]]
                total += share * (values[k] - base) + slopes[k] * elapsed
                start, k = stop, k + (stop == beyond)
            sums[row, label] = base * totals[label] + total


@borrowing
def _spell_out(lines: Lines, rows: Ints, places: Ints, rank: Ints, out: Floats) -> None:
    """``places`` are in order, and ``rank`` has the column of each."""
    first, position, values, slopes, time = lines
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
            out[row, rank[j]] = values[k] + slopes[k] * (time[places[j]] - time[position[k]])
