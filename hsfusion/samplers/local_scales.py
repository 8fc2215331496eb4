"""Priors of the local scales: draws, densities and conjugate updates.

An edge's variance is ``v = tau_sq * lambda_sq``, in units of ``sigma_sq``. Its increment ``eta``
has the squared z-score ``z_sq = eta**2 / (tau_sq * sigma_sq)``.
"""

import math

import numpy as np
from numpy.random import Generator

from .._compile import inlined, kernel
from .._records import Record, dtype_of
from ..priors import HORSESHOE, STUDENT_T, Shrinkage

LOST = 40.0  #: a term whose logarithm is this far below another's is lost when the two are added


class Scales:
    """What every move on an edge needs: the local scales' family, and the chain's global scales."""

    family: int
    df: float
    sigma_sq: float
    tau_sq: float
    xi: float  #: tau's auxiliary variable, in the paper's sampler
    spacing: float  #: the others move log(tau) on a grid with this spacing, which warm-up adapts
    here: int  #: tau's place in that grid


def scales_of(prior: Shrinkage, sigma_sq: float, tau_sq: float) -> Record:
    """For a chain's start."""
    return np.array([(prior.family, prior.df, sigma_sq, tau_sq, 1.0, 0.2, 0)], dtype_of(Scales))[0]


@inlined
def draw_lambda_sq(scales: Record, rng: Generator) -> float:
    """A local variance from its prior."""
    if scales.family == HORSESHOE:
        return _half_cauchy_sq(rng)
    if scales.family == STUDENT_T:
        return 0.5 * scales.df / rng.standard_gamma(0.5 * scales.df)
    return 2.0 * rng.standard_exponential()


@inlined
def _half_cauchy_sq(rng: Generator) -> float:
    """The square of a standard half-Cauchy: the squared slope of a point in the quarter disc."""
    while True:
        across, up = 1.0 - rng.random(), 1.0 - rng.random()
        if across**2 + up**2 <= 1.0:
            return up**2 / across**2


@inlined
def propose_variance(jump: bool, jump_sq: float, scales: Record, rng: Generator) -> float:
    """A variance from a half-Cauchy of a jump's size, or else from the prior."""
    return jump_sq * _half_cauchy_sq(rng) if jump else scales.tau_sq * draw_lambda_sq(scales, rng)


@kernel
def log_excess(v: float, jump_sq: float, scales: Record) -> float:
    """Log of the density at ``v`` of the jump-sized proposal over that of the prior."""
    tau_sq = scales.tau_sq
    if scales.family == HORSESHOE:
        return math.log(math.sqrt(jump_sq / tau_sq) * (tau_sq + v) / (jump_sq + v))
    if scales.family == STUDENT_T:
        shape = 0.5 * scales.df
        x = shape * tau_sq / v
        log_prior = shape * math.log(x) - x - math.lgamma(shape) - math.log(v)
    else:
        log_prior = -0.5 * v / tau_sq - math.log(2.0 * tau_sq)
    return math.log(math.sqrt(jump_sq / v) / (math.pi * (jump_sq + v))) - log_prior


@kernel
def log_mixture(excess: float) -> float:
    """Log of an even mixture of prior and proposal over the prior alone, plus log 2."""
    return excess if excess > LOST else math.log(1.0 + math.exp(excess))


@inlined
def draw_step(nu: float, scales: Record, rng: Generator) -> float:
    """An increment in units of tau * sigma, given the horseshoe's ``nu`` but not lambda."""
    if scales.family == HORSESHOE:
        return math.sqrt(2.0 / nu) * rng.standard_normal() / rng.standard_normal()
    return math.sqrt(draw_lambda_sq(scales, rng)) * rng.standard_normal()


@kernel
def log_step_density(z_sq: float, nu: float, scales: Record) -> float:
    """Log density of :func:`draw_step`. Given ``nu``, the horseshoe is a Cauchy law."""
    if scales.family == HORSESHOE:
        return math.log(math.sqrt(2.0 * nu) / (math.pi * (2.0 + nu * z_sq)))
    if scales.family == STUDENT_T:
        half = 0.5 * scales.df
        peak = math.lgamma(half + 0.5) - math.lgamma(half) - 0.5 * math.log(math.pi * scales.df)
        return peak - (half + 0.5) * math.log1p(z_sq / scales.df)
    return -math.sqrt(z_sq) - math.log(2.0)


@inlined
def draw_nu(lambda_sq: float, scales: Record, rng: Generator) -> float:
    """The horseshoe's auxiliary variable given its local variance. The other families have none."""
    if scales.family == HORSESHOE:
        return (1.0 + 1.0 / lambda_sq) / rng.standard_exponential()
    return 1.0


@inlined
def redraw_lambda_sq(eta: float, nu: float, scales: Record, rng: Generator) -> float:
    """A local variance given its increment."""
    z_sq = eta**2 / (scales.tau_sq * scales.sigma_sq)
    if scales.family == HORSESHOE:
        return (1.0 / nu + 0.5 * z_sq) / rng.standard_exponential()
    if scales.family == STUDENT_T:
        return 0.5 * (scales.df + z_sq) / rng.standard_gamma(0.5 * (scales.df + 1.0))
    # 1 / lambda_sq is inverse Gaussian with mean 1 / z. This is the method of Michael, Schucany
    # and Haas (1976) written for the reciprocal, which does not cancel as z goes to zero.
    z = math.sqrt(z_sq)
    half = 0.5 * rng.standard_normal() ** 2
    root = z + half + math.sqrt(half * (half + 2.0 * z))
    return root if rng.random() * (root + z) <= root else z_sq / root
