"""Two quick readings of the data that see a regularity which the sampler's model cannot.

The horseshoe takes every jump for a fresh surprise. But in a square wave or a two-state trace the
level keeps returning, and in a staircase every step is alike. Under the horseshoe such a signal can
be less likely than pure noise, though the eye has no doubt. Likewise a random walk takes every rise
of a smooth trend for a surprise. So we also score least-squares segmentations and polynomials, on
the scale of ``samplers.lines.floor.evidence``. The scores serve the choice of model, and the best
segmentation gives the chains a start and sigma a ceiling.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._compile import Floats, Ints
from .._step_fit import project_rows
from .specification import Model, Returns, Signal

#: The penalties for a step that are tried, in units of the rough noise variance.
PENALTIES = 24.0, 15.0, 10.0, 6.5, 4.0, 2.5, 1.5
SHAPES = 1, 4, 100  #: of the negative binomial law of a segment's length; 1 is the prior's
DEGREE = 12  #: of the polynomials, at most
#: What the prior of tau and the floor costs the sampler's model even where there is no jump.
HYPERPRIOR_COST = 3.5
#: No slow wave can stand in for steps that have so large a squared z-score, and so many points
#: each, without showing in the residuals.
FIRM, SPARSE = 60.0, 40
PLAIN = 12.0  #: the squared z-score of a plain jump, which noise passes at one edge in 2000


class Segmentation(NamedTuple):
    """The first points of new segments, and the residual variance with its degrees of freedom."""

    log_likelihood: float
    steps: Ints
    variance: float
    freedom: int
    returns: Returns | None  #: the law of the levels, if there are enough and they do return


def segment(model: Model, penalty: float) -> Ints:
    """The steps that penalised least squares finds."""
    rows, order = np.zeros(1, np.int64), np.arange(model.y.size)
    found = project_rows(model.y[None], rows, order, model.w, model.bounds, 1.0, penalty)
    return found[1].astype(np.int64)


def averages(model: Signal, steps: Ints) -> tuple[Ints, Floats, Floats]:
    """The first point, the weight and the average of each segment that steps and groups leave."""
    starts = np.union1d(model.bounds[:-1], steps)
    mass = np.add.reduceat(model.w, starts)
    return starts, mass, np.add.reduceat(model.w * model.y, starts) / np.maximum(mass, 1e-300)


def suggested_jumps(model: Model) -> tuple[Ints, Floats]:
    """The suggested steps, and the differences of the averages across them."""
    starts, _, level = averages(model, model.steps)
    return model.steps, np.diff(level)[np.searchsorted(starts, model.steps) - 1]


def neighbours(model: Signal) -> tuple[Ints, Floats, Floats]:
    """For each observed point that follows another in its group: its position, the step to it, and
    that step's variance if it is only noise."""
    seen = np.flatnonzero(model.w)
    inside = np.diff(np.searchsorted(model.bounds, seen, "right")) == 0
    before = seen[:-1][inside]
    after = seen[1:][inside]
    return after, model.y[after] - model.y[before], 1 / model.w[after] + 1 / model.w[before]


def plain_jumps(model: Model) -> tuple[Ints, Floats]:
    """Where two neighbours differ so much that a chain may start with a jump, and by how much."""
    position, step, variance = neighbours(model)
    plain = step**2 > PLAIN * variance
    return position[plain], step[plain]


def about_steps(model: Signal) -> Signal:
    """The data less their averages between the suggested steps."""
    starts, _, level = averages(model, model.steps)
    return model._replace(y=model.y - np.repeat(level, np.diff(starts, append=model.y.size)))


def regular_steps(model: Model) -> Segmentation:
    """The likeliest of the segmentations, no step at all included."""
    candidates = [np.empty(0, np.int64), *(segment(model, penalty) for penalty in PENALTIES)]
    distinct = {steps.size: steps for steps in candidates}.values()
    return max((_score(model, steps) for steps in distinct), key=lambda x: x.log_likelihood)


def smooth_trend(model: Model) -> float:
    """The log likelihood of the best polynomial through a single sequence."""
    seen = np.flatnonzero(model.w)
    degree, root_w = min(DEGREE, seen.size // 5), np.sqrt(model.w[seen])
    if model.bounds.size > 2 or degree == 0:
        return -math.inf
    x = np.interp(seen, seen[[0, -1]], [-1, 1])
    basis = np.linalg.qr(np.polynomial.legendre.legvander(x, degree) * root_w[:, None])[0]
    z = (model.y[seen] * root_w) @ basis
    rest, best = np.sum((model.y[seen] * root_w - basis @ z) ** 2), -math.inf
    for d in range(1, degree + 1):
        total, variance = _noise(model, rest + np.sum(z[d + 1 :] ** 2), d)
        # Each coefficient has a prior about as wide as itself, and pays for that freedom.
        total -= np.sum(np.log(variance + z[1 : d + 1] ** 2) / 2 + 1.5)
        best = max(best, total - math.log(model.w.sum()) / 2)
    return best


def gain_beside(model: Model, variance: float) -> tuple[float, float]:
    """What drift, and what correlated noise, would add to the log likelihood of the suggested
    steps, by Whittle's approximation. Infinite if they might take the place of some of those."""
    starts, mass, level = averages(model, model.steps)
    k = np.searchsorted(starts, model.steps)
    seen = model.w > 0
    z_sq = (level[k] - level[k - 1]) ** 2 / (1 / mass[k] + 1 / mass[k - 1]) / variance
    if seen.sum() < SPARSE * starts.size or z_sq.min(initial=np.inf) < FIRM:
        return math.inf, math.inf
    z = (about_steps(model).y * np.sqrt(model.w))[seen]
    power = np.abs(np.fft.rfft(z)[1:]) ** 2 + 1e-300
    spaced = np.append(np.geomspace(1, power.size, 30) - 1, np.linspace(0, power.size - 1, 30))
    bands = np.unique(spaced.astype(int))
    count = np.diff(bands, append=power.size)
    cosine = np.cos(2 * np.pi * (bands + (count + 1) / 2) / z.size)
    phi = np.append([1.0, -0.8, -0.3], 1 - np.geomspace(0.7, 10 / z.size, 9))[:, None]
    shape = 1 / (1 + phi**2 - 2 * phi * cosine)
    spectrum = 1 + np.geomspace(0.01, 1e3, 30)[:, None, None] * shape / shape.max(1, keepdims=True)
    left = (1 / spectrum) @ np.add.reduceat(power, bands) / power.sum()
    gain = np.max(-power.size * np.log(left) - np.log(spectrum) @ count, axis=0, initial=0.0)
    return float(gain[0]), float(gain[1:].max())


def fitting_cost(count: int) -> float:
    """For the four numbers in the laws of the levels and the lengths, fitted to so many steps."""
    return 2 * math.log(count + 1)


def _noise(model: Model, sum_sq: float, fitted: int) -> tuple[float, float]:
    """The log likelihood of residuals at their likeliest variance, and that variance."""
    shape = model.sigma_shape - fitted / 2
    variance = (model.sigma_rate + sum_sq / 2) / shape
    return -shape * (math.log(variance) + 1) - HYPERPRIOR_COST, variance


def _score(model: Model, steps: Ints) -> Segmentation:
    starts, mass, level = averages(model, steps)
    count, length = steps.size, np.diff(starts, append=model.y.size)
    residual = model.y - np.repeat(level, length)
    total, variance = _noise(model, float(model.w @ residual**2), count)
    total -= np.log(mass[mass > 0]).sum() / 2
    returns = None
    if count:
        later = np.searchsorted(starts, steps)
        fit, *law = _levels(level[later - 1], level[later], variance * np.mean(1 / mass[later]))
        total += fit
        if count >= 5 and law[1] < 0.5:
            returns = Returns(count / model.y.size, *law)
        total += max(_lengths(length[later - 1], model.y.size / (count + 1), r) for r in SHAPES)
        total -= fitting_cost(count)
    freedom = max(int(np.count_nonzero(model.w)) - starts.size - count, 1)
    return Segmentation(total, steps, variance, freedom, returns)


def _levels(before: Floats, after: Floats, least: float) -> tuple[float, float, float, float]:
    """Each level is normal about a straight line in the one before it.

    Returns the log likelihood, the intercept, the slope and the variance.
    """
    x, y = before - before.mean(), after - after.mean()
    slope = float(np.clip(x @ y / (x @ x + least), -1, 1))
    error_sq = np.sum((y - slope * x) ** 2)
    # The line is free to pass through two levels, so those count as fresh surprises.
    fresh, free = np.mean((after - before) ** 2) + least, min(after.size, 2)
    variance = max(error_sq / max(after.size - free, 1), least)
    total = (after.size - free) * math.log(variance) + error_sq / variance
    total += free * (math.log(fresh) + 1)
    return -total / 2, after.mean() - slope * before.mean(), slope, variance


def _lengths(lengths: Ints, mean: float, shape: int) -> float:
    """Each length is one more than a negative binomial count."""
    count, p = lengths - 1, shape / (shape + max(mean - 1, 0.1))
    ways = gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)
    return float(np.sum(ways + shape * math.log(p) + count * math.log1p(-p)))
