"""A Gibbs sampler for the shared changes, with every level and every jump's size integrated out.

A shared change has a scale, and a fraction of the series that carry it. Each carrier makes a normal
jump of that scale. A crowd of small ones would imitate a slow drift, so every series may also have
a random walk and a slope, each of one size for all. The book's chapter numbers the steps.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Floats, Ints, borrowing
from ..filtering.smoother import Site
from .messages import NOTHING, Cohort, forecast, observed
from .windows import CONCENTRATION, Edges, Given, redraw

#: The least scale is this over the root of the points, at which one series can hardly see a jump in
#: its middle. Each of the others is twice the one before.
FAINTEST = 4.0
OWN = 1.0  #: the least scale of a series' own jump
#: The largest fractions. Each of the others is half of the one before, down to so many series.
FRACTIONS, FEWEST = (0.995, 0.7, 0.35), 3
#: The variances that a walk or a slope may gather over the whole series, times its points. None at
#: all is as likely as the rest together. Beyond the last, a series finds a drift of its own.
WANDERS = np.append(0.0, 2.0 ** np.arange(4, 15))
HOPELESS = 15.0  #: once a size trails by so much in log likelihood, no larger one is tried


class Drawn(NamedTuple):
    """One draw. Its changes have an entry each."""

    position: Ints
    variance: Floats
    fraction: Floats
    support: Floats
    log_odds: float  #: of a shared change in a typical step
    wander: Floats  #: the variance that the walks gather over the whole series, and the slopes


def run_chain(
    sites: Site, span: Floats, jumps: Floats, wanders: bool, rng: Generator
) -> Iterator[Drawn]:
    """A draw for each sweep, without end. It starts with the series' own ``jumps`` alone."""
    series, n = jumps.shape
    time = span.clip(0).sum()
    least, largest = min(FAINTEST / math.sqrt(n), 0.5), max(jumps.max() ** 0.5, 4.0)
    scales = least * 2.0 ** np.arange(math.log2(largest / least) + 1)
    halves = 0.5 ** np.arange(1, math.log2(FRACTIONS[-1] * series / FEWEST))
    fractions = np.append(FRACTIONS, FRACTIONS[-1] * halves)
    usual = 1 / np.maximum(scales, 1.0)  # beyond the noise they fall off as Cauchy's law does
    usual /= usual.sum()

    wander, unit = np.zeros(2), (1 / time, 1 / time**2)
    cohort = Cohort(sites, span, jumps.copy(), np.zeros((series, n)), np.zeros(2))
    edges = Edges(
        np.full(n, -1), np.zeros(n, int), np.zeros(n), np.zeros((scales.size, fractions.size))
    )
    usual_count = 1.0  # of a series' own jumps; each series' is exponential about it
    for sweep in itertools.count():
        # 1. Draw how often each series jumps alone, and how far they all do.
        expected = rng.gamma(1 + np.count_nonzero(cohort.own, axis=1)) / (1 + 1 / usual_count)
        usual_count = (2 + expected.sum()) / rng.gamma(2 + series)
        own = np.searchsorted(scales[:-1] ** 2, cohort.own[cohort.own > 0])
        counts = CONCENTRATION * usual * (scales >= OWN) + np.bincount(own, minlength=scales.size)
        own_odds = np.outer(expected / time, rng.dirichlet(counts + 1e-9))

        # 2. Draw the size of the walks, or of the slopes.
        if wanders:
            part = sweep % 2
            wander[part] = _draw_wander(cohort, part, WANDERS / n, unit[part], rng)

        # 3. Cut the points into windows of a random width, and draw the changes in each afresh.
        width = int(2 * (n / (2 + edges.counts.sum())) ** rng.random())
        borders = np.union1d([0, n], np.arange(rng.integers(width), n, width))
        redraw(cohort, edges, Given(scales**2, fractions, usual, time, own_odds), borders, rng)

        at = np.flatnonzero(edges.scale >= 0)
        changes = at, scales[edges.scale[at]] ** 2, fractions[edges.fraction[at]], edges.support[at]
        yield Drawn(*changes, math.log(rng.gamma(1 + at.size) / (2 * time)), wander.copy())


def _draw_wander(cohort: Cohort, part: int, sizes: Floats, unit: float, rng: Generator) -> float:
    """One of these sizes, which the cohort then has. ``unit`` makes it a step's."""
    heights = np.full(sizes.size, -np.inf)
    for k, size in enumerate(sizes):
        cohort.wander[part] = size * unit
        heights[k] = log_likelihood(cohort) + (k == 0) * math.log(sizes.size - 1)
        if heights[k] < heights.max() - HOPELESS:
            break
    size = sizes[np.argmax(heights + rng.gumbel(size=sizes.size))]
    cohort.wander[part] = size * unit
    return size


@borrowing
def log_likelihood(cohort: Cohort) -> float:
    """Of all the series, less a constant."""
    deviance, determinant = 0.0, 1.0
    for k in range(len(cohort.own)):
        left = NOTHING
        for t in range(cohort.span.size):
            left, factor, z_sq = observed(cohort, k, t, forecast(cohort, k, t, left))
            deviance += z_sq
            determinant *= factor
            if determinant > 1e200:  # logarithms are slow
                deviance += math.log(determinant)
                determinant = 1.0
    return -0.5 * (deviance + math.log(determinant))
