"""The paper's Gibbs sampler (Banerjee 2021, section 3): one variable at a time.

The book's chapter on the Gibbs sampler derives each conditional, and numbers the steps.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Floats, borrowing
from .._records import Record
from ..model.units import FLAT
from ..priors import FIXED, HALF_CAUCHY
from .local_scales import draw_nu, redraw_lambda_sq, scales_of
from .metropolis import accept
from .noise_scale import draw_sigma_sq
from .specification import Model
from .trace import Trace, record


class State(NamedTuple):
    """A chain between sweeps."""

    theta: Floats
    lambda_sq: Floats
    nu: Floats
    scales: Record


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """The author's start for each chain: theta = y, sigma_sq = var(y) and tau_sq = 0.01.

    A fixed tau cannot grow to save the jumps from that start, so they then begin large.
    """
    n = model.y.size
    prior = model.shrinkage
    seen = np.flatnonzero(model.w)
    theta = np.interp(np.arange(n), seen, model.y[seen])
    lambda_sq = np.ones(n)
    scales = scales_of(prior, float(np.var(model.y[seen], ddof=1)) or 1.0, 0.01)
    if prior.tau_prior == FIXED:
        scales = scales_of(prior, 1.0, prior.tau_scale**2)
        lambda_sq[1:] += np.diff(theta) ** 2 / scales.tau_sq
    return [State(theta.copy(), lambda_sq.copy(), np.ones(n), scales.copy()) for _ in rngs]


@borrowing
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``, and return the next. Negative ones are warm-up."""
    scales = state.scales
    # Knowing theta adds half a unit of shape a point; on full data the sum is n + a_sigma.
    shape = model.sigma_shape + 0.5 * model.y.size
    for sweep in range(first, stop):
        residuals = _draw_theta(model, state, rng)  # 1
        increments = _draw_local_scales(model, state, rng)  # 2
        rate = model.sigma_rate + 0.5 * (residuals + increments / scales.tau_sq)
        scales.sigma_sq = draw_sigma_sq(shape, rate, model.sigma_ceiling, rng)  # 3
        _update_tau(model, scales, increments, rng)  # 4
        if sweep >= 0:
            record(trace, sweep, state.theta, scales.sigma_sq, scales.tau_sq)
    return stop


@borrowing
def _draw_theta(model: Model, state: State, rng: Generator) -> float:
    """Draw each level given its observation and its two neighbours, from left to right.

    Returns the sum of squares of the residuals, and of the first levels about zero.
    """
    y, w = model.y, model.w
    theta, lambda_sq, _, scales = state
    residuals = 0.0
    for g, first_var in enumerate(model.first_var):
        lo, hi = model.bounds[g], model.bounds[g + 1]
        left, left_pull = 0.0, 1.0 / first_var
        for i in range(lo, hi):
            right = right_pull = 0.0
            if i + 1 < hi:
                right = theta[i + 1]
                right_pull = min(1.0 / (lambda_sq[i + 1] * scales.tau_sq), FLAT)
            var = 1.0 / (w[i] + left_pull + right_pull)
            mean = var * (w[i] * y[i] + left_pull * left + right_pull * right)
            theta[i] = mean + math.sqrt(scales.sigma_sq * var) * rng.standard_normal()
            residuals += w[i] * (y[i] - theta[i]) ** 2
            left, left_pull = theta[i], right_pull
        residuals += theta[lo] ** 2 / first_var
    return residuals


@borrowing
def _draw_local_scales(model: Model, state: State, rng: Generator) -> float:
    """Draw each edge's lambda_sq and then its nu. Returns the sum of eta**2 / lambda_sq."""
    theta, lambda_sq, nu, scales = state
    increments = 0.0
    for g in range(model.first_var.size):
        for i in range(model.bounds[g] + 1, model.bounds[g + 1]):
            eta = theta[i] - theta[i - 1]
            lambda_sq[i] = redraw_lambda_sq(eta, nu[i], scales, rng)
            nu[i] = draw_nu(lambda_sq[i], scales, rng)
            increments += eta**2 / lambda_sq[i]
    return increments


@borrowing
def _update_tau(model: Model, scales: Record, increments: float, rng: Generator) -> None:
    """Update tau_sq and xi, where the increments give ``tau**-edges * exp(-rate / tau_sq)``."""
    prior = model.shrinkage
    edges = model.y.size - model.first_var.size
    rate = 0.5 * increments / scales.sigma_sq
    if prior.tau_prior == HALF_CAUCHY:
        scales.tau_sq = (1.0 / scales.xi + rate) / rng.standard_gamma(0.5 * (edges + 1))
        scales.xi = (1.0 / prior.tau_scale**2 + 1.0 / scales.tau_sq) / rng.standard_exponential()
    elif prior.tau_prior != FIXED:
        # The exponential prior is not conjugate: propose from the increments' factor over tau,
        # and let the prior decide.
        trial = rate / rng.standard_gamma(0.5 * edges)
        growth = math.sqrt(trial / scales.tau_sq)
        log_prior_ratio = (1.0 - growth) * math.sqrt(scales.tau_sq) / prior.tau_scale
        if trial > 0.0 and accept(math.log(growth) + log_prior_ratio, rng):
            scales.tau_sq = trial
