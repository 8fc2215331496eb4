"""Priors of the local scales: draws, densities and conjugate updates."""

import math

from numpy.random import Generator

from .._compile import inlined, kernel
from ..model.specification import HORSESHOE, STUDENT_T, Shrinkage


@inlined
def half_cauchy_sq(rng: Generator) -> float:
    """The square of a standard half-Cauchy: the squared slope of a point in the quarter disc."""
    while True:
        across, up = 1.0 - rng.random(), 1.0 - rng.random()
        if across * across + up * up <= 1.0:
            return (up * up) / (across * across)


@inlined
def draw_lambda_sq(prior: Shrinkage, rng: Generator) -> float:
    """A local variance from its prior."""
    if prior.family == HORSESHOE:
        return half_cauchy_sq(rng)
    if prior.family == STUDENT_T:
        return 0.5 * prior.df / rng.standard_gamma(0.5 * prior.df)
    return 2.0 * rng.standard_exponential()


@kernel
def _log_prior(prior: Shrinkage, v: float, tau_sq: float) -> float:
    """Log prior density of ``v = tau_sq * lambda_sq``, in the other two families."""
    if prior.family == STUDENT_T:
        shape = 0.5 * prior.df
        x = shape * tau_sq / v
        return shape * math.log(x) - x - math.lgamma(shape) - math.log(v)
    return -0.5 * v / tau_sq - math.log(2.0 * tau_sq)


@kernel
def log_excess(v: float, prior: Shrinkage, tau_sq: float, jump_sq: float) -> float:
    """Log of the density at ``v`` of a jump-sized half-Cauchy proposal over that of the prior."""
    if prior.family == HORSESHOE:
        return math.log(math.sqrt(jump_sq / tau_sq) * (tau_sq + v) / (jump_sq + v))
    return math.log(math.sqrt(jump_sq / v) / (math.pi * (jump_sq + v))) - _log_prior(
        prior, v, tau_sq
    )


@kernel
def log_mixture(excess: float) -> float:
    """Log of an even mixture of prior and proposal over the prior alone, plus log 2."""
    return excess if excess > 40.0 else math.log(1.0 + math.exp(excess))


@inlined
def draw_step(prior: Shrinkage, nu: float, rng: Generator) -> float:
    """An increment in units of tau * sigma, given the horseshoe's ``nu`` but not lambda."""
    if prior.family == HORSESHOE:
        return math.sqrt(2.0 / nu) * rng.standard_normal() / rng.standard_normal()
    return math.sqrt(draw_lambda_sq(prior, rng)) * rng.standard_normal()


@kernel
def log_step_density(prior: Shrinkage, z_sq: float, nu: float) -> float:
    """Log density of :func:`draw_step`. Given ``nu``, the horseshoe is a Cauchy law."""
    if prior.family == HORSESHOE:
        return math.log(math.sqrt(2.0 * nu) / (math.pi * (2.0 + nu * z_sq)))
    if prior.family == STUDENT_T:
        half = 0.5 * prior.df
        peak = math.lgamma(half + 0.5) - math.lgamma(half) - 0.5 * math.log(math.pi * prior.df)
        return peak - (half + 0.5) * math.log1p(z_sq / prior.df)
    return -math.sqrt(z_sq) - math.log(2.0)


@inlined
def redraw_lambda_sq(prior: Shrinkage, z_sq: float, nu: float, rng: Generator) -> float:
    """A local variance given ``z_sq = eta**2 / (tau_sq * sigma_sq)``.

    ``nu`` is the horseshoe's auxiliary variable; the other families have none.
    """
    if prior.family == HORSESHOE:
        return (1.0 / nu + 0.5 * z_sq) / rng.standard_exponential()
    if prior.family == STUDENT_T:
        return 0.5 * (prior.df + z_sq) / rng.standard_gamma(0.5 * (prior.df + 1.0))
    # 1 / lambda_sq is inverse Gaussian with mean 1 / z. This is the method of Michael, Schucany
    # and Haas (1976) written for the reciprocal, which does not cancel as z goes to zero.
    z, half = math.sqrt(z_sq), 0.5 * rng.standard_normal() ** 2
    root = z + half + math.sqrt(half * (half + 2.0 * z))
    return root if rng.random() * (root + z) <= root else z_sq / root
