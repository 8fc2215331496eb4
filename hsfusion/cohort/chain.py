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

from .._compile import Floats, Ints, borrowing, kernel
from ..filtering.ladder import pick
from ..filtering.smoother import Site
from .messages import NOTHING, Cohort, evidence, forecast, observed, passed_back, with_site

#: The least scale is this over the root of the points, at which one series can hardly see a jump in
#: its middle. Each of the others is twice the one before.
FAINTEST = 4.0
OWN = 1.0  #: the least scale of a series' own jump
#: The largest fractions. Each of the others is half of the one before, down to so many series.
FRACTIONS, FEWEST = (0.995, 0.7, 0.35), 3
CONCENTRATION = (
    2.0  #: the prior's frequencies of scales, and of fractions, are worth so many changes
)
#: The variances that a walk or a slope may gather over the whole series, times its points. None at
#: all is as likely as the rest together. Beyond the last, a series finds a drift of its own.
WANDERS = np.append(0.0, 2.0 ** np.arange(4, 15))
HOPELESS = 15.0  #: once a size trails by so much in log likelihood, no larger one is tried


class Given(NamedTuple):
    """What a sweep holds fixed."""

    variances: Floats  #: the squares of the scales
    fractions: Floats
    usual: Floats  #: the prior's frequencies of the scales
    time: float  #: the typical steps that could hold a change
    own: Floats  #: the prior odds of a series' own jump in one of them, for each series and scale


class Edges(NamedTuple):
    """The shared changes, by the point that follows each."""

    scale: Ints  #: these two are places in the lists, and the first is -1 where there is no change
    fraction: Ints
    support: Floats  #: by how much the carriers' squared z-scores pass 1, but for the largest
    counts: Floats  #: of the changes, for each scale and fraction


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
    usual_count = 1.0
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


@kernel
def redraw(cohort: Cohort, edges: Edges, given: Given, borders: Ints, rng: Generator) -> None:
    """Go through the windows from left to right. One with two shared changes is left as it is.

    If no series has two jumps in a window, their own are drawn afresh too, at the toss of a coin.
    So those can become one shared change at a stroke.
    """
    series, n = cohort.own.shape
    lefts, rights = [NOTHING] * series, [NOTHING] * (series * borders.size)
    for k in range(series):
        right = NOTHING
        for window in range(borders.size - 2, 0, -1):
            for t in range(borders[window + 1] - 1, borders[window] - 1, -1):
                right = passed_back(cohort, k, t, with_site(cohort, k, t, right))
            rights[window * series + k] = right

    later = [NOTHING] * n
    for window in range(borders.size - 1):
        first, stop = borders[window], borders[window + 1]
        own, carried = cohort.own[:, first:stop], cohort.carried[:, first:stop]
        free = rng.random() < 0.5
        most = (np.sum(own > 0, axis=1) + np.sum(carried > 0, axis=1)).max()
        if np.sum(edges.scale[first:stop] >= 0) < 2 and not (free and most > 1):
            for t in range(first, stop):
                edges.counts[edges.scale[t], edges.fraction[t]] -= edges.scale[t] >= 0
            edges.scale[first:stop], carried[:] = -1, 0.0
            own *= not free
            z_sq, precision = np.empty(own.shape), np.empty(own.shape)
            for k in range(series):
                right, left = rights[(window + 1) * series + k], lefts[k]
                for t in range(stop - 1, first - 1, -1):
                    later[t] = with_site(cohort, k, t, right)
                    right = passed_back(cohort, k, t, later[t])
                for t in range(first, stop):
                    ahead = forecast(cohort, k, t, left)
                    pull, grip = evidence(ahead, later[t])
                    z_sq[k, t - first] = pull * pull / grip * (cohort.span[t] > 0)
                    precision[k, t - first] = grip * cohort.sites.size[k, t]
                    left = observed(cohort, k, t, ahead)[0]
            _draw_window(cohort, edges, given, first, z_sq, precision, free, rng)
        for k in range(series):
            for t in range(first, stop):
                lefts[k] = observed(cohort, k, t, forecast(cohort, k, t, lefts[k]))[0]


@kernel
def _draw_window(
    cohort: Cohort,
    edges: Edges,
    given: Given,
    first: int,
    z_sq: Floats,
    precision: Floats,
    free: bool,
    rng: Generator,
) -> None:
    """Draw the window's shared change, if any, and then each series' part. ``z_sq`` and
    ``precision`` are those of each series' estimate of a jump into each point."""
    (series, width), (scales, fractions) = z_sq.shape, edges.counts.shape
    span = np.maximum(cohort.span[first : first + width], 1e-100)

    # The factor by which a jump raises a series' likelihood, and the odds of one of its own. Each
    # series' numbers are divided by a bound on them. The last of its odds are those of no jump.
    factors, alone = np.empty((width, scales, series)), np.empty((series, width * scales + 1))
    for k in range(series):
        bound = 0.5 * z_sq[k].max()
        for t, s in np.ndindex(width, scales):
            kept = 1 / (1 + given.variances[s] * precision[k, t])
            factors[t, s, k] = math.sqrt(kept) * math.exp(0.5 * z_sq[k, t] * (1 - kept) - bound)
            alone[k, t * scales + s] = free * span[t] * given.own[k, s] * factors[t, s, k]
        alone[k, -1] = math.exp(-bound) + 1e-100
    factors /= alone.sum(axis=1)

    # The prior odds of a change follow from the others': their number is geometric with mean 1, and
    # their scales and fractions come from urns.
    others = edges.counts.sum()
    by_scale = CONCENTRATION * given.usual + edges.counts.sum(axis=1)
    by_fraction = CONCENTRATION / fractions + edges.counts.sum(axis=0)
    rate = (1 + others) / (2 * given.time * (CONCENTRATION + others) ** 2)

    # The odds of each place, scale and fraction against no shared change, which comes last.
    log_odds = np.zeros(width * scales * fractions + 1)
    for j, (t, s, f) in enumerate(np.ndindex(width, scales, fractions)):
        fraction, product = given.fractions[f], float(span[t] * rate * by_scale[s] * by_fraction[f])
        for k in range(series):
            product *= 1 - fraction + fraction * factors[t, s, k]
            if not 1e-150 < product < 1e150:  # logarithms are slow
                log_odds[j] += math.log(product)
                product = 1.0
        log_odds[j] += math.log(product)
    place, f = divmod(pick(np.exp(log_odds - log_odds.max()), rng), fractions)
    t, s = divmod(place, scales)

    support = np.zeros(series)
    for k in range(series):
        odds = given.fractions[f] / (1 - given.fractions[f]) * factors[t, s, k] if t < width else 0
        if rng.random() * (1 + odds) < odds:
            cohort.carried[k, first + t], support[k] = given.variances[s], z_sq[k, t] - 1
            continue
        own_t, own_s = divmod(pick(alone[k], rng), scales)
        if own_t < width:
            cohort.own[k, first + own_t] = given.variances[own_s]
    if t < width:
        edges.scale[first + t], edges.fraction[first + t] = s, f
        edges.counts[s, f] += 1
        edges.support[first + t] = support.sum() - support.max()
