"""The step of a cohort's chain that draws the changes afresh, window by window."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Floats, Ints, kernel
from ..filtering.ladder import pick
from .messages import NOTHING, Cohort, evidence, forecast, observed, passed_back, with_site

#: The prior's frequencies of scales, and of fractions, are worth so many changes.
CONCENTRATION = 1.0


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
    by_fraction = CONCENTRATION / (2 * fractions) + edges.counts.sum(axis=0)
    by_fraction[0] += CONCENTRATION / 2  # half of the prior is that all the series move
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
