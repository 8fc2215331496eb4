"""Slow and exact answers for the filter's tests. None shares any code with the filter."""

from itertools import product

import numpy as np
from scipy.special import expit, logsumexp
from scipy.stats import binom, multivariate_normal, norm, poisson

from hsfusion._lanes import LANES
from hsfusion.filtering.laws import Law
from hsfusion.filtering.series import Series


def nothing():
    """In place of a ``tick``."""


def law(**given):
    """The same parameters in every lane. By default there is only white noise, of variance 1."""
    values = dict.fromkeys(Law._fields, 0.0) | {"white": 1.0, "floor": 3.0} | given
    return Law(**{name: np.full(LANES, float(x)) for name, x in values.items()})


def series(y, w=None, span=None, bounds=None, first_var=1e4, flat=True):
    n = len(y)
    bounds = np.array([0, n] if bounds is None else bounds)
    w, span = (np.ones(n) if x is None else np.array(x, float) for x in (w, span))
    first_var = np.full(bounds.size - 1, float(first_var))
    return Series(np.array(y, float), w, span, np.zeros(n), bounds, first_var, flat)


def on_a_grid(y, hazard, floor, spread, any_size, step=0.04):
    """The probability of a jump into each point, under white noise, by a pass over all levels."""
    grid = np.arange(y.min() - 4, y.max() + 4, step)
    jump, sd = grid[:, None] - grid + 1e-4, floor * spread**0.5
    typical = (norm.pdf(jump, floor, sd) + norm.pdf(jump, -floor, sd)) / 2
    # A normal whose scale is the floor over a uniform number.
    horseshoe = -np.expm1(-0.5 * (jump / floor) ** 2) * floor / jump**2 / np.sqrt(2 * np.pi)
    move = hazard * step * (any_size * horseshoe + (1 - any_size) * typical)

    fit = norm.pdf(y[:, None], grid)
    known, jumped, density = fit[0] / fit[0].sum(), np.zeros_like(fit), np.ones(y.size)
    for t in range(1, y.size):
        jumped[t] = move @ known
        known = ((1 - hazard) * known + jumped[t]) * fit[t]
        density[t] = known.sum()
        known /= density[t]
    ahead, chance = np.ones(grid.size), np.zeros(y.size)
    for t in range(y.size - 1, 0, -1):
        ahead = ahead * fit[t] / density[t]
        chance[t] = jumped[t] @ ahead
        ahead = (1 - hazard) * ahead + move @ ahead
    return chance


def counts_on_a_grid(y, binomial, hazard, floor, step=0.1):
    """For one trial or one unit of exposure at each point, by a pass over all log rates or logits:
    the probability of a jump into each point, and the mean and the 97.5% quantile of each rate.

    Jumps follow the horseshoe above ``floor``. The first level has Jeffreys's prior. The grid's
    lowest level stands for all below it.
    """
    grid = np.arange(-16, 8, step)
    jump = grid[:, None] - grid + 1e-4
    move = step * -np.expm1(-0.5 * (jump / floor) ** 2) * floor / jump**2 / np.sqrt(2 * np.pi)
    move[0] += np.maximum(0.5 - np.triu(move, 1).sum(axis=0) - np.diag(move) / 2, 0)
    move = hazard * move
    rate = expit(grid) if binomial else np.exp(grid)
    fit = binom.pmf(y[:, None], 1, rate) if binomial else poisson.pmf(y[:, None], rate)

    known, jumped, density = np.zeros_like(fit), np.zeros_like(fit), np.ones(y.size)
    known[0] = fit[0] * np.sqrt(rate * (1 - binomial * rate))
    known[0] /= known[0].sum()
    for t in range(1, y.size):
        jumped[t] = move @ known[t - 1]
        known[t] = ((1 - hazard) * known[t - 1] + jumped[t]) * fit[t]
        density[t] = known[t].sum()
        known[t] /= density[t]
    ahead, chance = np.ones(grid.size), np.zeros(y.size)
    for t in range(y.size - 1, -1, -1):
        known[t] *= ahead
        ahead = ahead * fit[t] / density[t]
        chance[t] = jumped[t] @ ahead
        ahead = (1 - hazard) * ahead + ahead @ move
    return chance, known @ rate, rate[(known.cumsum(axis=1) < 0.975).sum(axis=1)]


def dense(data, given, jump_var=0.0, bend_var=0.0):
    """The covariances of the levels and of the noise, and the matrix that adds up steps.

    The first level of a group is about 0. It has that point's drift too, as in the filter.
    """
    own, n = Law._make(x[0] for x in law(**given)), data.y.size
    size, time = np.exp(own.log_size), data.span.cumsum()
    group = np.searchsorted(data.bounds, np.arange(n), "right") - 1
    first, same = np.isin(np.arange(n), data.bounds), group[:, None] == group
    sums = np.tril(same).astype(float)
    steps = size * (own.drift * data.span + first * data.first_var[group]) + jump_var
    turns = np.where(first, own.slope, own.turn * data.span + bend_var)
    ramps = (sums * np.where(first, 0, data.span)) @ sums
    levels = (sums * steps) @ sums.T + (ramps * turns) @ ramps.T
    ar = own.ar * same * own.phi ** abs(time[:, None] - time)
    white = np.diag(own.white / np.where(data.w > 0, data.w, 1))
    return levels, size * (ar + white), sums


def enumerated(data, given):
    """The log likelihood and the probability of a jump into each point, over every set of jumps.

    Each jump is normal about the floor, up or down.
    """
    own, n = Law._make(x[0] for x in law(**given)), data.y.size
    free = np.setdiff1d(np.arange(n), data.bounds)
    chance = own.hazard * data.span[free]
    chance /= 1 + 2 * own.hazard * (data.span[free] - 1).clip(0)
    floor = own.floor * np.exp(own.log_size / 2)
    sets, weights = np.zeros((2**free.size, n)), []
    sets[:, free] = list(product((0, 1), repeat=free.size))
    for jumps in sets:
        levels, noise, sums = dense(data, given, jumps * own.spread * floor**2)
        signs = np.array([*product(*[(-1, 1) if x else (0,) for x in jumps])])
        fits = multivariate_normal(cov=levels + noise).logpdf(data.y - floor * signs @ sums.T)
        prior = np.log(np.where(jumps[free], chance / 2, 1 - chance)).sum()
        weights.append(prior + logsumexp(fits))
    total = logsumexp(weights)
    return total, np.exp(np.array(weights) - total) @ sets
