"""A shortcut for long, clean series: filter the averages of blocks of points.

Under white normal noise a block's average says all that its points say of a flat level, and nearly
all of a gentle slope. So does a block's sum of counts. The only loss is that a change is placed no
more finely than the blocks, and those are single points wherever a least-squares segmentation
suggests a jump. The coefficients of seasons and covariates come from the scatter within the blocks.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigvalsh

from .._compile import Bools, Floats, Ints
from .._lanes import LANES
from .._step_fit import project
from ..model.counts import stabilised
from .ladder import BEND
from .laws import Normals
from .linear import Coefficients
from .problem import Problem, with_counts
from .series import TIED, Series
from .smoother import READ, Marks

BLOCKS = 100  #: where no change is suggested
WORTHWHILE = 3  #: times fewer blocks than points
GROWTH = 1.2  #: of the distance from a suggested change, from each border to the next
SPARSER = 5  #: beyond its reach, only one in so many of those borders is kept
REACH = 40.0  #: over a jump's squared size: it is nearly sure to lie within so many points
PLACES = 12  #: for a jump between two blocks, at most
TREAD = 1.5  #: standard deviations; on a slope with smaller steps, a block is nearly flat
WILD = 4.0  #: standard deviations, from which a lone point is an outlier
#: In normal noise, hardly any median of so many differences is so many times the usual one.
LOUD = {24: 2.8, 48: 2.15, 96: 1.75}
KURTOSIS = 0.25  #: an excess that costs an average next to nothing
RETAINED = 0.7  #: of the information on any combination of coefficients, within the blocks
FEWEST_COUNTS = 3000  #: blocks blur a change in counts more, so they are kept for long series
EVENTS = 8.0  #: so many make a normal approximation good enough to suggest changes
SUSPICIOUS = 3.0  #: a z-score from which the noise may not be white and normal


class Blocks(NamedTuple):
    """A problem whose points are blocks."""

    problem: Problem
    known: Normals  #: the priors that the points within the blocks give
    suggested: int  #: changes
    coefficients: Coefficients | None = None


def as_blocks(problem: Problem, outliers: bool, bends: bool) -> Blocks | None:
    """None if the series is short, the noise may be rough, or a column of the design is slow."""
    series = problem.series
    y, w, n, counted = series.y, series.w, series.y.size, series.counts.size
    seen = np.flatnonzero(w)
    if seen.size < WORTHWHILE * BLOCKS or series.least.max() > TIED:
        return None
    if counted:
        if problem.design or seen.size < FEWEST_COUNTS:
            return None
        y, w = _nearly_normal(problem)
    elif _has_burst(y[seen], w[seen]):
        return None
    steps, sizes = project(y, w, math.log(n), series.bounds)  # half of Schwarz's penalty
    steps = _sharpened(series, steps) if counted else steps
    segments = np.union1d(series.bounds[:-1], steps)

    # A slope comes as a run of small, like steps. Each of its treads needs only a few blocks.
    tread = _treads(sizes) & bends
    thirds = np.flatnonzero(tread)[:, None] + np.array([-3, -1, 1, 3]) / 6
    sloping = np.interp(thirds.ravel(), np.arange(steps.size + 1), np.append(steps, n - 1))
    steps, sizes = steps[~tread], sizes[~tread]
    flat = np.union1d(series.bounds[:-1], np.append(steps, sloping.astype(int)))
    stretches = int(np.sum(np.diff(flat) > 1))
    if not (counted or _looks_clean(_residuals(y, w, flat)[1], stretches)):
        return None

    even = np.arange(BLOCKS) * n // BLOCKS
    shared = np.flatnonzero(series.shared[:, 0].any(axis=1))[:, None] + np.arange(-1, 2)
    borders = np.concatenate([series.bounds, even, _near(steps, sizes, n), flat, shared.ravel()])
    starts = np.unique(borders.clip(0, n - 1))
    if WORTHWHILE * starts.size > seen.size:
        return None
    if counted:
        return _summed(problem, starts, segments)
    blocks = _averaged(problem, starts, segments)
    if blocks and outliers:  # among blocks they would seem more common than they are
        lone = (np.diff(np.searchsorted(seen, steps)) == 1) & (sizes[1:] * sizes[:-1] < -(WILD**2))
        blocks.known["outliers"] = math.log(lone.sum() + 0.1), 0.0
    return blocks


def _near(steps: Ints, sizes: Floats, n: int) -> Ints:
    """Borders about each step, ever farther apart. Beyond its reach they part faster, but still by
    degrees: a leap would misplace a pulse by half a block."""
    away = np.unique(np.append(0, GROWTH ** np.arange(math.log(n, GROWTH))).astype(int))
    beyond = (np.arange(away.size) % SPARSER == 0) & (away < n / (BLOCKS + 4 * steps.size))
    kept = (away <= 2 + REACH / sizes[:, None] ** 2) | beyond
    return np.append((steps[:, None] - away)[kept], (steps[:, None] + away)[kept])


def _has_burst(y: Floats, w: Floats) -> bool:
    """Whether neighbours differ far more in some stretch than elsewhere. Least squares would cut
    such a stretch into short segments, and leave no sign of it."""
    apart = abs(np.diff(y)) / np.sqrt(1 / w[1:] + 1 / w[:-1])
    for width, ratio in LOUD.items():
        typical = np.median(apart[apart.size % width :].reshape(-1, width), axis=1)
        if typical.max() > ratio * np.median(typical):
            return True
    return False


def _treads(sizes: Floats) -> Bools:
    """Which steps are small, and beside one that is much like them."""
    alike = abs(np.diff(sizes)) < abs(sizes[1:] + sizes[:-1]) / 4
    return (np.append(alike, False) | np.append(False, alike))[: sizes.size] & (abs(sizes) < TREAD)


def _nearly_normal(problem: Problem) -> tuple[Floats, Floats]:
    """Values and weights under noise of about 1: each count's rate among a few events."""
    series, counts = problem.series, problem.series.counts
    w = counts.out_of * (series.w > 0)
    rare = w - counts.hits if series.binomial and 2 * counts.hits.sum() > w.sum() else counts.hits
    earlier = (rare.cumsum() - rare) // (EVENTS * problem.units.typical_weight)
    run = np.unique(earlier, return_inverse=True)[1]
    rate = np.bincount(run, rare) / np.bincount(run, w + 1e-30)
    typical = np.median(w[w > 0])
    y = stabilised(rate, bool(series.binomial)) * np.sqrt(typical / problem.units.typical_weight)
    return y[run], w / typical


def _sharpened(series: Series, steps: Ints) -> Ints:
    """Each step at the likeliest place between its neighbours, for the rates on its two sides."""
    hits, w = series.counts.hits, series.counts.out_of * (series.w > 0)
    borders = np.union1d(series.bounds, steps)
    for k in np.searchsorted(borders, steps):
        first, step, stop = borders[k - 1 : k + 2]
        before, after = (
            (hits[x].sum() + 0.1) / (w[x].sum() + 0.2) for x in np.s_[first:step, step:stop]
        )
        # A count speaks for the higher rate if it is over the two rates' logarithmic mean.
        middle = (after - before) / np.log(after / before + 1e-12)
        gains = (after - before) * (middle * w[first : stop - 1] - hits[first : stop - 1])
        borders[k] = first + 1 + np.argmax(gains.cumsum())
    return np.setdiff1d(borders, series.bounds)


def _summed(problem: Problem, starts: Ints, segments: Ints) -> Blocks:
    """With the dispersion that neighbours show, since the blocks were chosen by the data."""
    series, counts = problem.series, problem.series.counts
    hits, out_of = (
        np.add.reduceat(x * (series.w > 0), starts) for x in (counts.hits, counts.out_of)
    )
    pooled = series.at(_middles(starts, counts.size), series.bounds)
    pooled = with_counts(pooled, problem.units, hits, out_of, 0.0)
    clumps = math.log(problem.units.typical_weight - 1 + 1e-9)
    known = {"size": (-40.0, 0.0), "clumps": (clumps, 0.0)}
    return Blocks(
        problem._replace(series=pooled, x=problem.x[starts], starts=starts), known, segments.size
    )


def _averaged(problem: Problem, starts: Ints, segments: Ints) -> Blocks | None:
    """With least squares within the blocks. None if those hold much less information on the
    coefficients than whole segments do."""
    series, w = problem.series, problem.series.w
    average, residuals = _residuals(series.y, w, starts)
    x, within = _residuals(problem.x.T, w, starts)
    whole, products = _residuals(problem.x.T, w, segments)[1], within @ within.T
    if x.size and eigvalsh(products, whole @ whole.T + 1e-6 * np.eye(len(x)))[0] < RETAINED:
        return None
    root = np.linalg.inv(np.linalg.cholesky(products)).T
    shift = root @ (within @ residuals @ root)
    residuals -= shift @ within

    mass = np.add.reduceat(w, starts)
    freedom = residuals.size - np.count_nonzero(mass) - len(x)
    variance = residuals @ residuals / freedom
    pooled = series.at(_middles(starts, w.size), series.bounds)
    pooled = pooled._replace(y=average - shift @ x, w=mass)
    problem = problem._replace(series=pooled, x=x.T, guess=problem.guess + shift, starts=starts)
    coefficients = Coefficients(np.zeros((len(x), LANES)), [root * variance**0.5] * LANES)
    known = {"size": (math.log(variance), math.sqrt(2 / freedom))}
    return Blocks(problem, known, segments.size, coefficients if problem.design else None)


def among_points(starts: Ints, n: int, marks: Marks, rng: Generator) -> tuple[Ints, Ints]:
    """Places for these marks, and how far each lies before its block's middle.

    A jump falls between two blocks' middles. The tables take time for every place that any draw
    uses, so there are only a few in each such stretch. A bend is at the earlier middle.
    """
    middles = _middles(starts, n)
    width = np.diff(middles, prepend=-1)[marks.point]
    stride = 1 + width // PLACES
    early = np.where(marks.kind == BEND, width - 1, rng.integers(width) // stride * stride)
    place = np.where(marks.kind == READ, starts[marks.point], middles[marks.point] - early)
    return place, middles[marks.point] - place


def _middles(starts: Ints, n: int) -> Ints:
    return (starts + np.append(starts[1:], n) - 1) // 2


def _residuals(y: Floats, w: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """The average from each start to the next, and the observed points' residuals at weight 1.
    ``y`` may have several rows."""
    seen, w = w > 0, w + 1e-30
    average = np.add.reduceat(w * y, starts, axis=-1) / np.add.reduceat(w, starts)
    rest = y - np.repeat(average, np.diff(starts, append=w.size), axis=-1)
    return average, (rest * np.sqrt(w))[..., seen]


def _looks_clean(z: Floats, borders: int) -> bool:
    """Whether residuals show no correlation, no heavy tails, and no change in their size. Each of
    so many ``borders`` takes about 1 from the sum of their neighbours' products."""
    if not 0.25 < z.var() < 4:  # or the segmentation had the wrong penalty
        return False
    z = z / z.std()
    squares = z * z
    kurtosis = max(squares @ squares - (3 + KURTOSIS) * z.size, 0.0) / 24**0.5
    scores = abs(z[1:] @ z[:-1] + borders), kurtosis, abs(np.cumsum(squares - 1)).max()
    return max(scores) < SUSPICIOUS * z.size**0.5
