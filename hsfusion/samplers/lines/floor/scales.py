"""Step 4 of a sweep: the updates of sigma, tau and the floor, given the jumps."""

import math

from numpy.random import Generator

from ...._compile import borrowing
from ...._records import Records
from ....model.specification import FIXED, Model, Shrinkage
from ...global_scale import log_prior_log_tau
from ...metropolis import accept
from ...noise_scale import draw_sigma_sq
from ..segments import Scalars, Segment
from .jump_prior import mu_at

ROUNDS, QUICK_ROUNDS = 6, 2  #: of the moves on tau and the floor, which are slow to mix but cheap


@borrowing
def update_sigma(
    model: Model, scalars: Scalars, segments: Records, sum_sq: float, rng: Generator
) -> None:
    """Update sigma_sq given the levels. ``sum_sq`` is that of the residuals, with the first level
    and any drift or u. The model's ``sigma_shape`` already counts the data.

    The jumps' means put ``exp(pull / sigma)`` on an inverse gamma. With the exponent replaced by
    its tangent in ``1 / sigma_sq`` at the mode, that is inverse gamma again: a close proposal.
    """
    mu = mu_at(scalars.floor)
    n = model.y.size
    groups = model.first_var.size
    terms = len(segments) + (n - groups) * model.drift + n * model.correlated
    shape = model.sigma_shape + 0.5 * terms
    rate = model.sigma_rate + 0.5 * sum_sq
    pull = 0.0
    for segment in segments:
        if segment.zeta:
            rate += 0.5 * (segment.jump / segment.zeta) ** 2 / (1.0 - mu**2)
            pull += mu * segment.jump / segment.zeta / (1.0 - mu**2)
    mode = (pull + math.sqrt(pull**2 + 16.0 * shape * rate)) / (4.0 * rate)  # where 1 / sigma peaks
    mode = max(mode, model.sigma_ceiling**-0.5)
    for _ in range(2):
        new = draw_sigma_sq(shape, rate - 0.5 * pull / mode, model.sigma_ceiling, rng)
        gain = (1.0 / math.sqrt(scalars.sigma_sq) - mode) ** 2 - (1.0 / math.sqrt(new) - mode) ** 2
        if accept(0.5 * pull / mode * gain, rng):
            scalars.sigma_sq = new


@borrowing
def update_tau_and_floor(
    prior: Shrinkage, scalars: Scalars, segments: Records, n: int, quick: bool, rng: Generator
) -> None:
    """Metropolis moves on each jump's scale, on tau alone, and on tau and the floor together,
    which keeps an edge's chance of a jump. There are ``n`` points."""
    learn_tau = prior.tau_prior != FIXED
    for _ in range(QUICK_ROUNDS if quick else ROUNDS):
        mu = mu_at(scalars.floor)
        jumps = 0
        for segment in segments:
            if segment.zeta:
                _update_zeta(segment, scalars, mu, rng)
                jumps += 1
        spread = 1.0 / math.sqrt(jumps + 1.0)  # roughly that of log(tau)
        current = _log_posterior(prior, scalars, segments, n, scalars.tau, scalars.floor)

        if learn_tau:
            tau = scalars.tau * math.exp(2.5 * spread * rng.standard_normal())
            proposed = _log_posterior(prior, scalars, segments, n, tau, scalars.floor)
            if accept(proposed - current, rng):
                scalars.tau = tau
                current = proposed

        if prior.floor_spread:
            factor = math.exp((0.3 + 2.5 * rng.random()) * spread * rng.standard_normal())
            tau = scalars.tau * factor if learn_tau else scalars.tau
            floor = scalars.floor * factor
            if accept(_log_posterior(prior, scalars, segments, n, tau, floor) - current, rng):
                for segment in segments:
                    if segment.zeta:
                        segment.zeta = _following(segment.zeta, scalars.floor, floor)
                scalars.tau = tau
                scalars.floor = floor


@borrowing
def log_hyperprior(prior: Shrinkage, tau: float, floor: float) -> float:
    """Log prior density of log(tau) and log(floor), up to a constant."""
    total = log_prior_log_tau(prior, tau, floor)
    if prior.floor_spread:
        total -= 0.5 * (math.log(floor / prior.floor) / prior.floor_spread) ** 2
    return total


@borrowing
def _update_zeta(segment: Segment, scalars: Scalars, mu: float, rng: Generator) -> None:
    """Update one scale given its jump. A jump under the floor holds its scale just above that."""
    zeta = segment.zeta
    floor = scalars.floor
    jump = segment.jump / math.sqrt(scalars.sigma_sq)
    if abs(jump) > floor:  # propose from the jump's own density
        new = jump / (mu + math.sqrt(1.0 - mu**2) * rng.standard_normal())
        ratio = abs(new / zeta) * (abs(new) >= floor)
    else:  # a random walk in the logarithm of the height above the floor
        factor = math.exp(1.5 * rng.standard_normal())
        new = math.copysign(floor + max(abs(zeta) - floor, 1e-9 * floor) * factor, zeta)
        gain = ((jump / zeta - mu) ** 2 - (jump / new - mu) ** 2) / (2.0 * (1.0 - mu**2))
        ratio = factor * zeta / new * math.exp(gain)
    ratio *= (scalars.tau**2 + zeta**2) / (scalars.tau**2 + new**2)  # the Cauchy prior's
    if rng.random() < ratio:
        segment.zeta = new


@borrowing
def _following(zeta: float, old_floor: float, floor: float) -> float:
    """A scale once the floor has moved. The least scale would hold the floor down, so each keeps
    its ``zeta**2 - floor**2``: one near the floor follows it, and a large one hardly moves."""
    if floor == old_floor:
        return zeta
    return math.copysign(math.sqrt(max(zeta**2 - old_floor**2, 0.0) + floor**2), zeta)


@borrowing
def _log_posterior(
    prior: Shrinkage, scalars: Scalars, segments: Records, n: int, tau: float, floor: float
) -> float:
    """At another tau and floor, as a density in their logarithms and each ``zeta**2``."""
    mu = mu_at(floor)
    sigma = math.sqrt(scalars.sigma_sq)
    inactive = n - len(segments)
    total = log_hyperprior(prior, tau, floor) + inactive * math.log(math.atan(floor / tau))
    constant = tau / math.sqrt(1.0 - mu**2)
    product = 1.0
    error_sq = 0.0
    for segment in segments:
        if segment.zeta:
            zeta = _following(segment.zeta, scalars.floor, floor)
            error_sq += (segment.jump / (sigma * zeta) - mu) ** 2
            product *= constant / ((tau**2 + zeta**2) * zeta**2)
            if not 1e-150 < product < 1e150:
                total += math.log(product)
                product = 1.0
    return total + math.log(product) - 0.5 * error_sq / (1.0 - mu**2)
