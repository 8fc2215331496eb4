"""The prior of a jump under a floor, and the updates of sigma, tau and the floor.

An edge's scale is half-Cauchy with scale tau, and is rounded down to zero if it is under the floor.
At scale ``s`` the horseshoe's jump is ``N(0, s**2)``, in units of sigma. That is densest at zero, so
an open edge could still hide in a flat stretch. Here ``s`` has a random sign and the jump is
``N(mu s, (1 - mu**2) s**2)``, which has the same mean square and is seldom small.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from ...._compile import Floats, kernel
from ....model.specification import FIXED, HALF_CAUCHY, Model, Shrinkage
from ...noise_scale import draw_sigma_sq

MU = 0.96
FADE = 1 / 3  #: under a floor this low mu falls away too, which leaves the plain horseshoe
ROUNDS = 6  #: of the moves on tau and the floor in a sweep


class Scales(NamedTuple):
    """What the moves on the edges hold fixed."""

    sigma_sq: float
    tau: float
    floor: float
    reach: float  #: arctan(tau / floor), which is pi / 2 times an edge's chance of being open
    odds: float  #: the prior odds that an edge is open


@kernel
def scales_at(sigma_sq: float, tau: float, floor: float) -> Scales:
    """With the numbers that follow from these three."""
    reach = math.atan(tau / floor)
    return Scales(sigma_sq, tau, floor, reach, reach / math.atan(floor / tau))


@kernel
def mu(floor: float) -> float:
    """The mean of a jump over its scale."""
    return MU * math.tanh(floor / FADE)


@kernel
def propose(scales: Scales, gap: float, rng: Generator) -> float:
    """A scale for an open edge: from its prior, or Cauchy about a gap in the data."""
    angle = 2.0 * rng.random() - 1.0
    if rng.random() < 0.3:
        return scales.tau / math.tan(scales.reach * angle)
    centre = gap / math.sqrt(scales.sigma_sq)
    return centre + 0.3 * (abs(centre) + scales.floor) * math.tan(0.5 * math.pi * angle)


@kernel
def log_prior_over_proposal(s: float, scales: Scales, gap: float) -> float:
    """For a scale from :func:`propose`, with the prior of a closed edge taken as 1."""
    if abs(s) < scales.floor:
        return 0.0 if s == 0.0 else -math.inf
    centre = gap / math.sqrt(scales.sigma_sq)
    width = 0.3 * (abs(centre) + scales.floor)
    prior = scales.tau / (2.0 * scales.reach * (scales.tau**2 + s * s))
    sized = width / (math.pi * (width * width + (s - centre) ** 2))
    return math.log(scales.odds * prior / (0.3 * prior + 0.7 * sized))


@kernel
def log_hyperprior(prior: Shrinkage, tau: float, floor: float) -> float:
    """Log prior density of log(tau) and log(floor), up to a constant."""
    x = tau / (prior.tau_scale + prior.tau_per_floor * floor)
    total = math.log(x) - (math.log1p(x * x) if prior.tau_prior == HALF_CAUCHY else x)
    if prior.floor_spread > 0.0:
        total -= 0.5 * (math.log(floor / prior.floor) / prior.floor_spread) ** 2
    return total


@kernel
def update_sigma(
    model: Model, s: Floats, jump: Floats, sum_sq: float, scales: Scales, rng: Generator
) -> float:
    """Update sigma_sq given the states, whose squares but for the jumps' sum to ``sum_sq``.

    The jumps' means put ``exp(pull / sigma)`` on an inverse gamma. A Poisson count picks one term
    of that factor's power series, and given the term the law is inverse gamma again.
    """
    mean, groups, sigma_sq = mu(scales.floor), model.bounds.size - 1, scales.sigma_sq
    terms = s.size + (model.y.size if model.drift else groups) + model.y.size * model.correlated
    shape, rate, pull = model.sigma_shape + 0.5 * terms, model.sigma_rate + 0.5 * sum_sq, 0.0
    for k in range(s.size):
        rate += 0.5 * (jump[k] / s[k]) ** 2 / (1.0 - mean * mean)
        pull += mean * jump[k] / s[k] / (1.0 - mean * mean)
    for _ in range(4):
        power = rng.poisson(max(pull, 0.0) / math.sqrt(sigma_sq))
        new = draw_sigma_sq(shape + 0.5 * power, rate, model.sigma_ceiling, rng)
        if min(pull, 0.0) * (new**-0.5 - sigma_sq**-0.5) > -rng.standard_exponential():
            sigma_sq = new
    return sigma_sq


@kernel
def update_tau_and_floor(
    prior: Shrinkage, s: Floats, jump: Floats, closed: int, scales: Scales, rng: Generator
) -> tuple[float, float]:
    """Metropolis moves given the jumps, which also renew the open edges' ``s`` in place.

    Tau moves alone; then with the floor, which keeps an edge's chance of being open; then with the
    floor and every open edge, since the least of those would otherwise hold the floor down.
    """
    tau, floor, unit = scales.tau, scales.floor, 1.0 / math.sqrt(scales.sigma_sq)
    steps = 2.5, 2.0 / math.sqrt(s.size + 1.0), 0.7
    for _ in range(ROUNDS):
        mean = mu(floor)
        for k in range(s.size):  # propose the scale from the jump's own density
            new = jump[k] * unit / (mean + math.sqrt(1.0 - mean * mean) * rng.standard_normal())
            ratio = abs(new / s[k]) * (tau * tau + s[k] ** 2) / (tau * tau + new * new)
            s[k] = new if abs(new) >= floor and rng.random() < ratio else s[k]
        current = _log_target(prior, s, jump, unit, closed, tau, floor, 1.0)
        for kind in range(3):
            if prior.floor_spread > 0.0 if kind else prior.tau_prior != FIXED:
                factor = math.exp(steps[kind] * rng.standard_normal() / math.sqrt(s.size + 1.0))
                scaled = tau if prior.tau_prior == FIXED else tau * factor
                raised, stretch = floor * factor if kind else floor, factor if kind == 2 else 1.0
                proposed = _log_target(prior, s, jump, unit, closed, scaled, raised, stretch)
                if proposed - current > -rng.standard_exponential():
                    tau, floor, current = scaled, raised, proposed
                    for k in range(s.size):
                        s[k] *= stretch
    return tau, floor


@kernel
def _log_target(
    prior: Shrinkage,
    s: Floats,
    jump: Floats,
    unit: float,
    closed: int,
    tau: float,
    floor: float,
    stretch: float,
) -> float:
    """With every scale stretched. The Jacobian of that cancels it in the normal densities."""
    mean, product, error_sq = mu(floor), 1.0, 0.0
    total = log_hyperprior(prior, tau, floor) + closed * math.log(math.atan(floor / tau))
    for k in range(s.size):
        scale = s[k] * stretch
        if abs(scale) < floor:
            return -math.inf
        error_sq += (jump[k] * unit / scale - mean) ** 2
        product *= tau / (tau * tau + scale * scale)
        if not 1e-150 < product < 1e150:
            total, product = total + math.log(product), 1.0
    blur = 1.0 - mean * mean
    return total + math.log(product) - 0.5 * (s.size * math.log(blur) + error_sq / blur)
