"""Two quick readings of the data that see a regularity which the sampler's model cannot.

The horseshoe takes every jump for a fresh surprise. But in a square wave or a two-state trace the
level keeps returning, and in a staircase every step is alike. Under the horseshoe such a signal can
be less likely than pure noise, though the eye has no doubt. Likewise a random walk takes every rise
of a smooth trend for a surprise. So we also score least-squares segmentations and polynomials, on
the scale of ``samplers.lines.floor.evidence``. The scores serve the choice of model, and the best
segmentation gives the chains a start and sigma a ceiling.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaln

from .._compile import Floats, Ints
from .._step_fit import project
from .specification import NO_STEPS, Model, Returns, Signal

#: The penalties for a step that are tried, in units of the rough noise variance. They run from
#: about Schwarz's for a long series to one that keeps nearly every step of a square wave.
PENALTIES = 24.0, 15.0, 10.0, 6.5, 4.0, 2.5, 1.5
SHAPES = 1, 4, 100  #: of the negative binomial law of a segment's length; 1 is the prior's
DEGREE = 12  #: of the polynomials, at most; a higher one could follow steps
POINTS_A_DEGREE = 5  #: for the same reason
COEFFICIENT_COST = 1.5  #: a half for its normal density, and one for fitting its prior's width
FEWEST_RETURNS = 5  #: steps, to fit the three numbers in the law of levels that return
RETURNS = 10  #: noise that returns fewer times within the data is drift by another name
BANDS = 30  #: of frequency on each of two scales, and sizes of a part, that the screen tries
#: What the prior of tau and the floor costs the sampler's model even where there is no jump.
HYPERPRIOR_COST = 3.5
#: No slow wave can stand in for steps that have so large a squared z-score, and so many points
#: each, without showing in the residuals.
FIRM, SPARSE = 60.0, 40
WINDOW = 5  #: of a running median, which then ignores two wild values in a row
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
    return project(model.y, model.w, penalty, model.bounds)[0]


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


def running_median(x: Floats, ends: Any) -> Floats:
    """``ends`` is the way in which NumPy pads them."""
    return np.median(sliding_window_view(np.pad(x, WINDOW // 2, ends), WINDOW), axis=1)


def about_steps(model: Signal) -> Signal:
    """The data less their averages between the suggested steps."""
    starts, _, level = averages(model, model.steps)
    return model._replace(y=model.y - np.repeat(level, np.diff(starts, append=model.y.size)))


def regular_steps(model: Model) -> Segmentation:
    """The likeliest of the segmentations, no step at all included."""
    candidates = [NO_STEPS, *(segment(model, penalty) for penalty in PENALTIES)]
    distinct = {steps.size: steps for steps in candidates}.values()
    return max((_score(model, steps) for steps in distinct), key=lambda x: x.log_likelihood)


def smooth_trend(model: Model) -> float:
    """The log likelihood of the best polynomial through a single sequence."""
    seen = np.flatnonzero(model.w)
    degree = min(DEGREE, seen.size // POINTS_A_DEGREE)
    if model.bounds.size > 2 or degree == 0:
        return -math.inf
    root_w = np.sqrt(model.w[seen])
    y = model.y[seen] * root_w
    time = np.cumsum(model.span * np.ones(model.y.size))[seen]
    x = np.interp(time, time[[0, -1]], [-1, 1])
    basis = np.linalg.qr(np.polynomial.legendre.legvander(x, degree) * root_w[:, None])[0]
    z = y @ basis
    rest = np.sum((y - basis @ z) ** 2)
    best = -math.inf
    for d in range(1, degree + 1):
        total, variance = _noise(model, rest + np.sum(z[d + 1 :] ** 2), d)
        # Each coefficient has a prior about as wide as itself, and pays for that freedom.
        total -= np.sum(np.log(variance + z[1 : d + 1] ** 2) / 2 + COEFFICIENT_COST)
        best = max(best, total - math.log(model.w.sum()) / 2)
    return best


def gain_beside(model: Model, variance: float) -> tuple[float, float]:
    """What drift, and what correlated noise, would add to the log likelihood of the suggested
    steps, by Whittle's approximation. They may take the place of those that are not firm."""
    starts, mass, level = averages(model, model.steps)
    k = np.searchsorted(starts, model.steps)
    seen = model.w > 0
    z_sq = (level[k] - level[k - 1]) ** 2 / (1 / mass[k] + 1 / mass[k - 1]) / variance
    if seen.sum() < SPARSE * starts.size:
        return math.inf, math.inf
    firm = model._replace(steps=model.steps[z_sq >= FIRM])
    z = (about_steps(firm).y * np.sqrt(model.w))[seen]
    power = np.abs(np.fft.rfft(z)[1:]) ** 2 + 1e-300
    spaced = [np.geomspace(1, power.size, BANDS), np.linspace(1, power.size, BANDS)]
    bands = np.unique(np.array(spaced, int)) - 1
    count = np.diff(bands, append=power.size)
    cosine = np.cos(2 * np.pi * (bands + (count + 1) / 2) / z.size)
    # Drift is phi = 1. The others span correlated noise that returns often enough.
    phi = np.append([1.0, -0.8, -0.3], 1 - np.geomspace(0.7, RETURNS / z.size, 9))[:, None]
    shape = 1 / (1 + phi**2 - 2 * phi * cosine)
    sizes = np.geomspace(0.01, 1e3, BANDS)[:, None, None]  # at their peak, over the white noise
    spectrum = 1 + sizes * shape / shape.max(1, keepdims=True)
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
    count = steps.size
    length = np.diff(starts, append=model.y.size)
    residual = model.y - np.repeat(level, length)
    total, variance = _noise(model, float(model.w @ residual**2), count)
    total -= np.log(mass[mass > 0]).sum() / 2
    returns = None
    if count:
        later = np.searchsorted(starts, steps)
        fit, law = _levels(level[later - 1], level[later], variance * np.mean(1 / mass[later]))
        total += fit
        if count >= FEWEST_RETURNS and law.slope < 0.5:  # nearer to returning than to a walk
            returns = law._replace(chance=count / model.y.size)
        total += max(_lengths(length[later - 1], model.y.size / (count + 1), r) for r in SHAPES)
        total -= fitting_cost(count)
    freedom = max(int(np.count_nonzero(model.w)) - starts.size - count, 1)
    return Segmentation(total, steps, variance, freedom, returns)


def _levels(before: Floats, after: Floats, least: float) -> tuple[float, Returns]:
    """Each level is normal about a straight line in the one before it.

    Returns the log likelihood and that law, whose variance is at least ``least``.
    """
    x = before - before.mean()
    y = after - after.mean()
    slope = float(np.clip(x @ y / (x @ x + least), -1, 1))
    error_sq = np.sum((y - slope * x) ** 2)
    # The line is free to pass through two levels, so those count as fresh surprises.
    fresh = np.mean((after - before) ** 2) + least
    free = min(after.size, 2)
    variance = max(error_sq / max(after.size - free, 1), least)
    total = (after.size - free) * math.log(variance) + error_sq / variance
    total += free * (math.log(fresh) + 1)
    return -total / 2, Returns(0.0, after.mean() - slope * before.mean(), slope, variance)


def _lengths(lengths: Ints, mean: float, shape: int) -> float:
    """Each length is one more than a negative binomial count."""
    count = lengths - 1
    p = shape / (shape + max(mean - 1, 0.1))  # never quite 1
    ways = gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)
    return float(np.sum(ways + shape * math.log(p) + count * math.log1p(-p)))
