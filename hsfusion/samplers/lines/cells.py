"""Sweeps in a time that grows with the number of jumps, and not of points.

Under a floor, the points between two jumps share one level. So a sweep may pick a few edges at
random as candidates, add those that have a jump, and pool the points between them into cells. Given
the cells, the posterior is that of a short sequence, except that an edge which is picked with
probability q has 1 / q times the prior odds of a jump. Any q is exact; ``candidates`` finds a good
one.

A *line* is an array of cells, all groups end to end, and then one more that starts beyond the data.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, Ints, borrowing
from ..._records import Records
from ...inputs.times import INSTANT
from ...model.specification import Signal

#: A hole counts for no more than this share of the points in the prior of a jump. It could hide
#: several, and only their sum is seen.
LONGEST_HOLE = 0.25
NEVER = -1e9  #: the log odds of a jump between two points at one time


class Cell:
    """One point, or several that share a level, with the edge that leads to it."""

    start: int  #: its first point
    first_var: float  #: the prior variance of the level if a group starts here, and otherwise 0
    zeta: float  #: the edge's signed scale, which is 0 if it has no jump
    bonus: float  #: added to the edge's log prior odds of a jump: its log exposure, less log(q)
    span: float  #: the time that the edge takes, in typical steps
    y: float
    w: float


class Pool(NamedTuple):
    """Running sums, of the first 0, 1, 2, ... points, and the edges' odds."""

    w: Floats
    y: Floats  #: of the counts, or of the values times their weights
    rate: Floats  #: an edge is picked with q = 1 - exp(-its own rate)
    bonus: Floats  #: not a running sum: that of the edge into each point


def log_exposure(model: Signal) -> Floats:
    """The log of each edge's prior odds of a jump over the average. They grow with its span."""
    span = np.minimum(model.span * np.ones(model.y.size), 1 + LONGEST_HOLE * model.y.size)
    return np.where(span > INSTANT, np.log(span / span.mean()), NEVER)


def new_pool(w: Floats, y: Floats, rate: Floats, log_exposure: Floats | float = 0.0) -> Pool:
    """From each point's own numbers."""
    rate = rate * np.exp(np.maximum(log_exposure, 0.0))
    return Pool(running(w), running(y), running(rate), log_exposure - np.log(-np.expm1(-rate)))


def running(x: Floats) -> Floats:
    """The sums of the first 0, 1, 2, ... entries."""
    sums = np.zeros((len(x) + 1, *x.shape[1:]))
    np.cumsum(x, axis=0, out=sums[1:])
    return sums


@borrowing
def pick_cuts(rate: Floats, segments: Records, cuts: Ints, rng: Generator) -> int:
    """List the segments' starts and some candidates in ``cuts``, in order, and then the end of the
    data. Returns how many come before that."""
    n = rate.size - 1
    count = k = picked = cuts[0] = 0
    while cuts[count] < n:
        if picked == cuts[count]:
            # The candidates are a Poisson process. Gallop, and then bisect, to its next event.
            event = rate[picked + 1] + rng.standard_exponential()
            picked += 1
            step = 1
            while step:
                reached = picked + step <= n and rate[picked + step] <= event
                picked += step * reached
                step = 2 * step if reached else step // 2
        if segments[k].start == cuts[count]:
            k += 1
        count += 1
        cuts[count] = min(picked, segments[k].start)
    return count


@borrowing
def pool_cells(pool: Pool, cuts: Ints, line: Records) -> None:
    """Sum the points between each two cuts into a cell."""
    for c in range(len(line) - 1):
        cell = line[c]
        cell.start = cuts[c]
        cell.bonus = pool.bonus[cuts[c]]
        cell.y = pool.y[cuts[c + 1]] - pool.y[cuts[c]]
        cell.w = pool.w[cuts[c + 1]] - pool.w[cuts[c]]
    line[-1].start = pool.bonus.size


@borrowing
def place_jumps(segments: Records, line: Records) -> None:
    """Mark the cells at which the segments start."""
    k = 0
    for cell in line:
        if cell.start == segments[k].start:
            cell.zeta = segments[k].zeta
            cell.first_var = segments[k].first_var
            k += 1
        else:
            cell.zeta = cell.first_var = 0.0
