"""What a cohort's levels may do between changes, and which a crowd of small ones would imitate.

Every series may have a random walk and a slope, each of one size for all. They may also follow a
few common walks, each series by loadings of its own. Such a walk is a sum of cosines with normal
coefficients.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from .._compile import Floats, borrowing, kernel
from ..filtering.beliefs import Vector, carried, plus, with_point
from .messages import NOTHING, Cohort, forecast, observed

#: The variances that a walk or a slope may gather over the whole series, times its points. None at
#: all is as likely as the rest together. Beyond the last, a series finds a drift of its own.
WANDERS = np.append(0.0, 2.0 ** np.arange(4, 15))
LOG_PRIOR = np.where(WANDERS, 0.0, math.log(WANDERS.size - 1))
HOPELESS = 15.0  #: once a size trails by so much in log likelihood, no larger one is tried
COMMON_WALKS, COSINES = 3, 32


def draw_own(cohort: Cohort, part: int, rng: Generator) -> float:
    """The size of the walks (part 0) or of the slopes (1), which the cohort then has."""
    sizes = WANDERS / cohort.span.size
    per_step = sizes / cohort.span.clip(0).sum() ** (1 + part)
    heights = np.full(sizes.size, -np.inf)
    for k in range(sizes.size):
        cohort.wander[part] = per_step[k]
        heights[k] = log_likelihood(cohort) + LOG_PRIOR[k]
        if heights[k] < heights.max() - HOPELESS:
            break
    drawn = np.argmax(heights + rng.gumbel(size=sizes.size))
    cohort.wander[part] = per_step[drawn]
    return sizes[drawn]


def common_walks(cohort: Cohort, rng: Generator) -> Iterator[float]:
    """Draw the common walks and their loadings, again and again, and give the sum of their sizes.
    Each time the cohort is left with its first values less those walks."""
    time, values = cohort.span.clip(0).cumsum(), cohort.sites.value.copy()
    frequency = np.pi * np.arange(1, COSINES + 1)
    cosines = math.sqrt(2) * np.cos(np.outer(time / time[-1], frequency)) / frequency
    noise, sizes = np.median(cohort.sites.size, axis=1) ** 0.5, WANDERS / time.size
    size, shapes = np.zeros(COMMON_WALKS), np.zeros((COMMON_WALKS, COSINES))
    loadings = rng.standard_normal((COMMON_WALKS, noise.size))
    while True:
        # Each series' regression on the cosines, with all that is its own integrated out.
        white = (whitened(cohort, k, noise[k] * cosines, y) for k, y in enumerate(values))
        products = np.array([z.T @ z for z in white])
        grip = products[:, :-1, :-1]

        # Draw each walk's coefficients given its loadings, and those given the coefficients.
        for j in range(COMMON_WALKS):
            size[j], prior = 0.0, (1 + j) * LOG_PRIOR  # each further walk is less likely
            others = loadings.T * size**0.5 @ shapes
            pull = products[:, :-1, -1] - np.einsum("kab,kb->ka", grip, others)
            along, axes = np.linalg.eigh(np.tensordot(loadings[j] ** 2, grip, 1))
            _, turned = _draw_effects(loadings[j] @ pull @ axes, along.clip(0), sizes, prior, rng)
            shapes[j] = shape = axes @ turned
            along = (grip @ shape @ shape).clip(0)
            size[j], loadings[j] = _draw_effects(pull @ shape, along, sizes, prior, rng)
        cohort.sites.value[:] = values - (noise * loadings).T * size**0.5 @ shapes @ cosines.T
        yield size.sum()


def _draw_effects(
    pull: Floats, grip: Floats, sizes: Floats, log_prior: Floats, rng: Generator
) -> tuple[float, Floats]:
    """The variance of some independent normal effects, and each effect over its root. ``pull`` and
    ``grip`` are the gradients and the curvatures of their log likelihoods."""
    precision = 1 + np.outer(sizes, grip)
    mean = np.outer(sizes**0.5, pull) / precision
    heights = log_prior + 0.5 * np.sum(precision * mean**2 - np.log(precision), axis=1)
    drawn = np.argmax(heights + rng.gumbel(size=sizes.size))
    return sizes[drawn], rng.normal(mean[drawn], precision[drawn] ** -0.5)


@kernel
def whitened(cohort: Cohort, k: int, x: Floats, y: Floats) -> Floats:
    """The z-scores of the surprises of series ``k``, were it each column of ``x``, and ``y``."""
    z = np.column_stack((x, y))
    left, state = NOTHING, np.zeros((3, z.shape[1]))
    for t in range(y.size):
        span, phi = cohort.span[t], cohort.sites.phi[k, t]
        if span < 0:
            state[:] = 0.0
        ahead = forecast(cohort, k, t, left)
        left, widening, _ = observed(cohort, k, t, ahead)
        gain, precision = with_point(ahead.matrix), cohort.sites.weight[k, t] / widening
        for j in range(z.shape[1]):
            before = Vector(state[0, j], state[1, j], state[2, j])
            mean = carried(before, ahead.matrix, span, phi)[0]
            miss = z[t, j] - mean.level - mean.ar
            state[0, j], state[1, j], state[2, j] = plus(mean, precision * miss, gain)
            z[t, j] = math.sqrt(precision) * miss
    return z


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
