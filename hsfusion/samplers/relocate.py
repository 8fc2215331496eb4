"""A Gibbs move that carries a jump to any place in a window.

Take the window's largest variance out of the row and put it back at some place, the others
keeping their order. The prior is exchangeable, so the places compete on likelihood alone, and
one filter pass from each side prices them all.
"""

import math

import numpy as np
from numpy.random import Generator

from .._compile import Floats, kernel
from .kalman import Line, observe


@kernel
def relocate_jumps(line: Line, lo: int, hi: int, sigma_sq: float, rng: Generator) -> None:
    """Cut the sequence into windows of a random width and relocate a jump in each.

    Needs current messages from the right, and leaves them stale.
    """
    y, w, v = line.y, line.w, line.v
    width = int(4.0 * (hi - lo) ** rng.random())
    work = np.empty((3, min(width, hi - lo)))
    m, P, _, _ = observe(0.0, v[lo], y[lo], w[lo])
    first, stop = lo + 1, min(lo + 2 + int(width * rng.random()), hi)
    while first < hi:
        largest = first + int(np.argmax(v[first:stop]))
        if v[largest] * (stop - first) > 4.0:  # a smaller one does not show in this window
            _relocate(line, first, stop, largest, m, P, sigma_sq, work, rng)
        for i in range(first, stop):
            m, P, _, _ = observe(m, P + v[i], y[i], w[i])
        first, stop = stop, min(stop + width, hi)


@kernel
def _relocate(
    line: Line,
    first: int,
    stop: int,
    largest: int,
    m: float,
    P: float,
    sigma_sq: float,
    work: Floats,
    rng: Generator,
) -> None:
    y, w, v, b, B = line
    jump = v[largest]
    right_mean, right_var, score = work[0], work[1], work[2]
    for i in range(largest, first, -1):
        v[i] = v[i - 1]
    # The others now stand in v[first + 1 : stop]. With the jump at place i, those up to v[i]
    # move one place left and those after it stay.
    mean, var, cost = b[stop - 1], B[stop - 1], 0.0
    for i in range(stop - 1, first - 1, -1):
        right_mean[i - first], right_var[i - first], score[i - first] = mean, var, cost
        if i > first:
            mean, var, factor, term = observe(mean, var + v[i], y[i - 1], w[i - 1])
            cost += math.log(factor) + term / sigma_sq
    cost = 0.0
    for i in range(first, stop):
        gap, var = right_mean[i - first] - m, P + jump + right_var[i - first]
        score[i - first] += cost + math.log(var) + gap * gap / (var * sigma_sq)
        if i + 1 < stop:
            m, P, factor, term = observe(m, P + v[i + 1], y[i], w[i])
            cost += math.log(factor) + term / sigma_sq
    place = first + _choose(score[: stop - first], rng)
    for i in range(first, place):
        v[i] = v[i + 1]
    v[place] = jump


@kernel
def _choose(score: Floats, rng: Generator) -> int:
    """An index drawn with probability proportional to ``exp(-score / 2)``. Overwrites ``score``."""
    best, total = score.min(), 0.0
    for k in range(score.size):
        total += math.exp(0.5 * (best - score[k]))
        score[k] = total
    target, k = total * rng.random(), 0
    while score[k] <= target and k + 1 < score.size:
        k += 1
    return k
