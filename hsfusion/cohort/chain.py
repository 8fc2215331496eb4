"""A Gibbs sampler for the shared changes, with every level and every jump's size integrated out.

A shared change has a scale, and a fraction of the series that carry it. Each carrier makes a normal
jump of that scale. The book's chapter numbers the steps.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Floats, Ints
from ..filtering.smoother import Site
from .messages import Cohort
from .wander import common_walks, draw_own
from .windows import CONCENTRATION, Edges, Given, redraw

#: The least scale is this over the root of the points, at which one series can hardly see a jump in
#: its middle. Each of the others is twice the one before.
FAINTEST = 4.0
OWN = 1.0  #: the least scale of a series' own jump
#: The largest fractions. Each of the others is half of the one before, down to so many series.
FRACTIONS, FEWEST = (0.995, 0.7, 0.35), 3


class Drawn(NamedTuple):
    """One draw. Its changes have an entry each."""

    position: Ints
    variance: Floats
    fraction: Floats
    support: Floats
    log_odds: float  #: of a shared change in a typical step
    wander: Floats  #: the variances gathered by the walks, the slopes and the common walks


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

    sites = sites._replace(value=sites.value.copy())
    cohort = Cohort(sites, span, jumps.copy(), np.zeros((series, n)), np.zeros(2))
    wander, common = np.zeros(3), common_walks(cohort, rng)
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

        # 2. By turns, draw the size of the walks, that of the slopes, and the common walks.
        if wanders:
            part = sweep % 3
            wander[part] = draw_own(cohort, part, rng) if part < 2 else next(common)

        # 3. Cut the points into windows of a random width, and draw the changes in each afresh.
        width = int(2 * (n / (2 + edges.counts.sum())) ** rng.random())
        borders = np.union1d([0, n], np.arange(rng.integers(width), n, width))
        redraw(cohort, edges, Given(scales**2, fractions, usual, time, own_odds), borders, rng)

        at = np.flatnonzero(edges.scale >= 0)
        changes = at, scales[edges.scale[at]] ** 2, fractions[edges.fraction[at]], edges.support[at]
        yield Drawn(*changes, math.log(rng.gamma(1 + at.size) / (2 * time)), wander.copy())
