"""The paper's Gibbs sampler (Banerjee 2021, section 3): one variable at a time.

The book's chapter on the Gibbs sampler derives each conditional.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Floats, kernel
from ..model.specification import FIXED, FLAT, HALF_CAUCHY, HORSESHOE, Model, Shrinkage
from .local_scales import redraw_lambda_sq
from .noise_scale import draw_sigma_sq
from .trace import Trace, record


class State(NamedTuple):
    """A chain between sweeps."""

    theta: Floats
    lambda_sq: Floats
    nu: Floats
    scalars: Floats  #: sigma_sq, tau_sq and xi


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """The author's start for each chain: theta = y, sigma_sq = var(y) and tau_sq = 0.01.

    A fixed tau cannot grow to save the jumps from that start, so they then begin large.
    """
    n, seen, prior = model.y.size, np.flatnonzero(model.w), model.shrinkage
    theta, lambda_sq = np.interp(np.arange(n), seen, model.y[seen]), np.ones(n)
    scalars = np.array([np.var(model.y[seen], ddof=1) or 1.0, 0.01, 1.0])
    if prior.tau_prior == FIXED:
        scalars[:2] = 1.0, prior.tau_scale**2
        lambda_sq[1:] += (np.diff(theta) / prior.tau_scale) ** 2
    return [State(theta.copy(), lambda_sq.copy(), np.ones(n), scalars.copy()) for _ in rngs]


@kernel
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``. Those with negative numbers are warm-up."""
    y, w, bounds, prior = model.y, model.w, model.bounds, model.shrinkage
    theta, lambda_sq, nu, scalars = state
    sigma_sq, tau_sq, xi = scalars
    edges = y.size - (bounds.size - 1)
    for sweep in range(first, stop):
        residuals, increments = 0.0, 0.0  # the two sums of squares that sigma and tau need
        for g in range(bounds.size - 1):
            lo, hi = bounds[g], bounds[g + 1]
            first_var = model.first_var[g]
            _update_theta(model, state, lo, hi, first_var, sigma_sq, tau_sq, rng)
            residuals += theta[lo] ** 2 / first_var + w[lo] * (y[lo] - theta[lo]) ** 2
            for i in range(lo + 1, hi):
                eta_sq = (theta[i] - theta[i - 1]) ** 2
                lambda_sq[i] = redraw_lambda_sq(prior, eta_sq / (tau_sq * sigma_sq), nu[i], rng)
                if prior.family == HORSESHOE:
                    nu[i] = (1.0 + 1.0 / lambda_sq[i]) / rng.standard_exponential()
                residuals += w[i] * (y[i] - theta[i]) ** 2
                increments += eta_sq / lambda_sq[i]

        # Knowing theta adds half a unit of shape a point; on full data the sum is n + a_sigma.
        rate = model.sigma_rate + 0.5 * (residuals + increments / tau_sq)
        sigma_sq = draw_sigma_sq(model.sigma_shape + 0.5 * y.size, rate, model.sigma_ceiling, rng)
        if prior.tau_prior != FIXED:
            tau_sq, xi = _update_tau(prior, edges, 0.5 * increments / sigma_sq, tau_sq, xi, rng)
        if sweep >= 0:
            record(trace, sweep, theta, sigma_sq, tau_sq)
    scalars[0], scalars[1], scalars[2] = sigma_sq, tau_sq, xi
    return stop


@kernel
def _update_theta(
    model: Model,
    state: State,
    lo: int,
    hi: int,
    first_var: float,
    sigma_sq: float,
    tau_sq: float,
    rng: Generator,
) -> None:
    """Draw each level given its observation and its two neighbours."""
    y, w, theta, lambda_sq = model.y, model.w, state.theta, state.lambda_sq
    left, left_pull = 0.0, 1.0 / first_var
    for i in range(lo, hi):
        right, right_pull = 0.0, 0.0
        if i + 1 < hi:
            right, right_pull = theta[i + 1], min(1.0 / (lambda_sq[i + 1] * tau_sq), FLAT)
        var = 1.0 / (w[i] + left_pull + right_pull)
        mean = var * (w[i] * y[i] + left_pull * left + right_pull * right)
        theta[i] = mean + math.sqrt(sigma_sq * var) * rng.standard_normal()
        left, left_pull = theta[i], right_pull


@kernel
def _update_tau(
    prior: Shrinkage, edges: int, rate: float, tau_sq: float, xi: float, rng: Generator
) -> tuple[float, float]:
    """Update ``tau_sq`` and ``xi``, where the increments give tau**-edges * exp(-rate / tau_sq)."""
    if prior.tau_prior == HALF_CAUCHY:
        tau_sq = (1.0 / xi + rate) / rng.standard_gamma(0.5 * (edges + 1))
        return tau_sq, (1.0 / prior.tau_scale**2 + 1.0 / tau_sq) / rng.standard_exponential()
    # The exponential prior is not conjugate: propose from the increments' factor over tau,
    # and let the prior decide.
    trial = rate / rng.standard_gamma(0.5 * edges)
    log_ratio = 0.5 * math.log(trial / tau_sq)
    log_ratio -= (math.sqrt(trial) - math.sqrt(tau_sq)) / prior.tau_scale
    return (trial if trial > 0.0 and log_ratio > -rng.standard_exponential() else tau_sq), xi
