"""Signs in the data, or in the residuals of a fit, of what the default does not describe.

``links`` has a row for each pair of observed neighbours, ``rise`` the difference of their values,
and ``apart`` each point's distance from the nearest of its neighbours' values.
"""

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from .._step_fit import project
from ..changes.draw_summaries import averages
from ..changes.regions import merge
from ..changes.residuals import residuals
from ..changes.steps import report_penalty

FEWEST = 19  #: differences, as among 20 points; fewer show too little of their noise
SIGNIFICANT = 3.5  #: a z score that noise passes about once in 2000 tries
DISPERSIONS = 0.4, 10.0  #: variance over mean: binomial counts have under 1, and real ones over
ACROSS_A_JUMP = 30.0  #: the chi-square of two counts is cut down to this
MANY_ZEROS = 0.04  #: as at a Poisson mean of about 3
ZEROS, SWITCHES = 0.3, 0.1  #: the shares of zeros, and of neighbours of which one is zero
COPIED = 0.1  #: the share of the values that must be repeated, beyond what rounding explains
LONE = 0.04  #: a two-state trace that dwells for five points on average has this share of lone ones
#: Regions are merged at this multiple of the usual penalty, which leaves more of a slope in each.
COARSE = 4.0
FAINTEST_SLOPE = 0.08  #: as a correlation with the residuals; a fainter one moves no border
TURNS = 40  #: of diffusion, which blur a step across a region
PENALTY = 4.0  #: for a step, over log(n): twice Schwarz's, so that only plain steps are taken
SUSPICIOUS = 2.5  #: each score of ``wanders`` passes this for a few clean series in a hundred
LOUDER = 2.0  #: the least ratio of two sizes of the noise that is worth a caution
STRETCH = 4.0  #: gaps, over the root of n; averages of so many seldom differ that much by chance
CLIP = 2.0  #: standard deviations, to which a gap is cut down, so that jumps count for little


def correlation(least: float, x: Floats, z: Floats) -> float:
    """That of ``x`` and ``z`` if it is significant and over ``least`` in size, and otherwise 0."""
    found = np.cov(x, z)[0, 1] / (x.std() * z.std() + 1e-9)
    return found * (abs(found) > max(least, SIGNIFICANT / z.size**0.5))


def like_counts(pairs: Floats, rise: Floats, apart: Floats) -> bool:
    """Whether pairs of neighbours hold whole numbers that scatter as counts do, and so that it
    matters: many are zero, or the variance follows the mean. Rounded measurements pass neither."""
    if np.any(pairs != abs(pairs.round())):
        return False
    if pairs.max() == 1:  # a clean step function has no lone value
        return any(apart > 0)
    total = pairs.sum(axis=1)
    chi_sq = np.minimum(rise**2 / total.clip(1), ACROSS_A_JUMP)
    matters = np.mean(pairs == 0) > MANY_ZEROS or correlation(0, total, chi_sq * total) > 0
    return matters and DISPERSIONS[0] < chi_sq[total > 0].mean() < DISPERSIONS[1]


def zero_or_amount(pairs: Floats) -> bool:
    """Whether neighbours keep switching between exact zeros and amounts that are not counts, as
    daily rain does."""
    amounts = pairs[pairs != 0]
    switches = np.mean((pairs[:, 0] == 0) != (pairs[:, 1] == 0))
    if amounts.size < FEWEST or amounts.min() < 0 or switches < SWITCHES:
        return False
    return bool(np.mean(pairs == 0) > ZEROS and np.mean(amounts == amounts.min()) < ZEROS / 2)


def repeated(rise: Floats) -> bool:
    """Whether many values of a sequence are copies of the one before.

    Rounding, zeros and a cap give ties too, but then two moves in a row are often of one size.
    """
    moves = np.flatnonzero(rise)
    alike = abs(np.diff(np.log(abs(rise[moves])))) < 1e-6
    return moves.size >= FEWEST and np.mean(np.diff(moves) > 1) > COPIED + 3 * alike.mean()


def two_modes(rise: Floats, apart: Floats) -> bool:
    """Whether neighbours differ by little or by much, but seldom by half as much, and many values
    stand alone. Ties do not count as little, or rounding would pass."""
    flip = 0.6 * np.quantile(abs(rise), 1 - LONE)
    little, between, much = np.histogram(abs(rise), [1e-6 * flip, flip / 2, flip, np.inf])[0]
    return bool(max(10 * between, FEWEST) < much < 2 * little and np.mean(apart > flip) > LONE)


def skew(z: Floats) -> float:
    """How many times as far one tail reaches from the median as the other does."""
    reach = np.diff(np.nanquantile(z, [0.05, 0.5, 0.95])) + 1e-9
    return max(reach) / min(reach)


def louder(y: Floats, w: Floats) -> bool:
    """Whether the neighbours of a sequence differ much more in one stretch than in another. A tie
    hides the noise, and is left out."""
    gaps = abs(np.diff(y)) / np.sqrt(1 / w[1:] + 1 / w[:-1])
    size = pd.Series(gaps[gaps > 0]).clip(upper=CLIP).rolling(round(STRETCH * y.size**0.5)).mean()
    return size.max() > LOUDER * size.min()


def wanders(y: Floats, w: Floats) -> bool:
    """Whether the residuals about the plain steps of a sequence are correlated, or their running
    sum strays too far (Kwiatkowski et al. 1992)."""
    y, w = y * w.mean() ** 0.5, w / w.mean()  # in units of the noise, as residuals expects
    length = np.diff(project(y, w, PENALTY * np.log(y.size))[0], prepend=0, append=y.size)
    z = residuals(y, w, np.repeat(np.arange(length.size), length))
    z /= z.std() + 1e-9
    # Fitting a level lowers the sum of lagged products by about one.
    lagged = abs(z[1:] @ z[:-1] + length.size) / z.size**0.5
    straying = 6 * np.sum(z.cumsum() ** 2) / (length @ length)
    return max(lagged, straying) > SUSPICIOUS


def sloping(y: Floats, mean: Floats, w: Floats, links: Ints, dfs: bool) -> bool:
    """Whether the residuals in each region of a graph rise towards the higher regions.

    A blurred copy of the steps says where a slope would put them. Under true steps they owe
    nothing to it. A fit on depth-first chains blurs true borders by itself, so it must show more.
    """
    region = merge(mean, w, links, COARSE * report_penalty(w), 0.0, False)
    z = residuals(y, w, region)
    level = averages(mean, w, region)[region]
    step = np.ptp(level[links], axis=1)
    if not step.any():
        return False
    ends = links[step <= 2 * np.median(step[step > 0])]  # a far larger step is a true one
    loops = np.indices((y.size, 2))[0]  # so that each vertex is among its own neighbours
    own, other = np.r_[ends, ends[:, ::-1], loops].T
    for _ in range(TURNS):
        level = averages(level[other], w[other], own)
    least = max(FAINTEST_SLOPE, dfs * 1.5 * SIGNIFICANT / z.size**0.5)
    return correlation(least, residuals(level, w, region), z) > 0
