"""A band that holds whole curves. The book's chapter on segments explains and checks it."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from .._compile import Floats, Ints
from ..model.levels import Levels
from .draw_summaries import quantiles

#: Beside a jump the sd spans both levels. This many times the lesser distance from the median to a
#: quartile then takes its place. For a normal law that is twice the sd, so it does no harm.
QUARTILES = 3.0
#: Of freedom, in Bonferroni's bound. A level's tails are heavier than normal, since the drift's
#: size is unsure. On simulated walks and trends, a band from 100 draws then holds about 95%.
DEGREES = 12


def whole_band(levels: Levels, probability: float) -> tuple[Floats, Floats]:
    """The envelope of the draws nearest to the mean, with just enough of them for it to hold this
    share of all the draws."""
    points = np.bincount(levels.cell)
    distance = sum(
        (x - x.mean(axis=0)) ** 2 @ (points[own] / x.var(axis=0).clip(1e-300))
        for own, x in _parts(levels)
    )
    nearest = np.argsort(distance)

    def envelope(count: int) -> tuple[Floats, float]:
        """Its two edges, and the share of draws that it holds. One that touches it counts half."""
        edges = np.empty((2, points.size))
        beyond = np.full(nearest.size, -np.inf)
        for own, x in _parts(levels):
            chosen = x[nearest[:count]]
            lower, upper = edges[:, own] = chosen.min(axis=0), chosen.max(axis=0)
            beyond = np.maximum(beyond, np.maximum((lower - x).max(1), (x - upper).max(1)))
        return edges, float(np.mean(1 - np.sign(beyond)) / 2)

    (lower, upper), held = envelope(nearest.size)
    if held >= probability:
        enough = bisect_left(range(nearest.size), probability, 1, key=lambda k: envelope(k)[1])
        (lower, upper), _ = envelope(enough)
    else:  # the draws are too few to reach so far into the tails, so use Bonferroni's bound too
        reach = -stdtrit(DEGREES, (1 - probability) / (2 * levels.cell.size))
        for own, x in _parts(levels):
            quartiles = quantiles(x, [0.25, 0.5, 0.75])
            scale = np.minimum(x.std(axis=0), QUARTILES * np.diff(quartiles, axis=0).min(axis=0))
            lower[own] = np.minimum(lower[own], quartiles[1] - reach * scale)
            upper[own] = np.maximum(upper[own], quartiles[1] + reach * scale)
    lower, upper = levels.spread(np.array([lower, upper]))
    return lower, upper


def _parts(levels: Levels) -> Iterator[tuple[Ints, Floats]]:
    """Some cells at a time, with a row for each draw."""
    for points, block in levels.blocks():
        yield levels.cell[points], block.reshape(-1, points.size)
