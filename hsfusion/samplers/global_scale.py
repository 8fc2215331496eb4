"""The update of tau at fixed lambda, with theta and sigma integrated out.

Given lambda, tau is held about twice as tightly as in the posterior, so even exact conditional
draws would creep. This move evaluates a grid of values in one filter pass and goes to the opposite
quantile of the grid's distribution, which doubles the stride (overrelaxation). It is exact: the
current value takes each place in the grid with equal chance, and the reflection undoes itself.
"""

import math

import numpy as np
from numpy.random import Generator

from .._compile import Floats, borrowing, kernel
from .._records import Record
from ..priors import FIXED, HALF_CAUCHY, Shrinkage
from .local_scales import scales_of
from .noise_scale import draw_sigma_sq, log_mass_below
from .specification import Model, Signal

# These change only the effort.
LANES = 16  #: the places in the grid, whose filters run side by side
#: The share of plain draws: reflection alone never changes the distance from the centre.
PLAIN = 0.15
SPREAD = 1.2  #: the wanted standard deviation of the conditional, in places of the grid
ADAPTATION = 0.05  #: the share of the way to that spread that a sweep of warm-up goes

#: No place is entered that has less than this share of the mode's mass. Far in one tail, the mirror
#: image is as far in the other, and warm-up would swing between them. The posterior changes by
#: less than rounding changes it.
REMOTE = 1e-12


def start_tau_sq(model: Signal, rng: Generator) -> float:
    """A scattered start, with tau between 1 / n, which suits a single jump, and n**-0.25."""
    if model.shrinkage.tau_prior == FIXED:
        return model.shrinkage.tau_scale**2
    return model.y.size ** rng.uniform(-2.0, -0.5)


def start_scales(model: Model, rng: Generator) -> Record:
    """That, and a scattered start for sigma_sq, which the units have brought near 1."""
    tau_sq = start_tau_sq(model, rng)
    sigma_sq = min(rng.lognormal(0.0, 0.5), model.sigma_ceiling)
    return scales_of(model.shrinkage, sigma_sq, tau_sq)


@kernel
def tau_grid(prior: Shrinkage, scales: Record, rng: Generator) -> Floats:
    """Lay a grid in log(tau) at random about the current value. Returns each place's tau_sq as a
    multiple of the current one."""
    stretch = np.empty(1 if prior.tau_prior == FIXED else LANES)
    scales.here = int(stretch.size * rng.random())
    spacing = scales.spacing * (0.85 + 0.3 * rng.random())  # or tau would stay on one lattice
    for k in range(stretch.size):
        stretch[k] = math.exp(2.0 * spacing * (k - scales.here))
    return stretch


@borrowing
def update_tau_and_sigma(
    model: Model,
    scales: Record,
    stretch: Floats,
    evidence: tuple[Floats, Floats],
    warming_up: bool,
    rng: Generator,
) -> float:
    """Move tau on its grid, and then draw sigma. Overwrites ``evidence``, the likelihood's log
    determinant and quadratic form at each place.

    Returns the factor by which the caller must multiply every edge's variance.
    """
    log_det, quad = evidence
    shape, ceiling = model.sigma_shape, model.sigma_ceiling
    there = 0
    if stretch.size > 1:
        log_mass = log_det
        for k in range(stretch.size):
            rate = model.sigma_rate + 0.5 * quad[k]
            tau = math.sqrt(scales.tau_sq * stretch[k])
            log_mass[k] = log_prior_log_tau(model.shrinkage, tau) - 0.5 * log_det[k]
            log_mass[k] += log_mass_below(shape, rate, ceiling) - shape * math.log(rate)
        there, spread = _overrelax(log_mass, scales.here, rng)
        if warming_up:
            scales.spacing = min(scales.spacing * (spread / SPREAD) ** ADAPTATION, 1.0)
    scales.tau_sq *= stretch[there]
    scales.sigma_sq = draw_sigma_sq(shape, model.sigma_rate + 0.5 * quad[there], ceiling, rng)
    return stretch[there]


@borrowing
def _overrelax(mass: Floats, here: int, rng: Generator) -> tuple[int, float]:
    """The place at the quantile opposite to ``here``, given each place's log mass, and the law's
    standard deviation in places."""
    mode = int(mass.argmax())
    peak = mass[mode]
    total = beyond = first = second = 0.0
    for k in range(mass.size):
        mass[k] = math.exp(mass[k] - peak)
        total += mass[k]
        beyond += mass[k] * (k > here)
        first += k * mass[k]
        second += k * k * mass[k]
    opposite = total * rng.random() if rng.random() < PLAIN else beyond + rng.random() * mass[here]
    there = 0
    while there + 1 < mass.size and opposite > mass[there]:
        opposite -= mass[there]
        there += 1
    variance = max(second / total - (first / total) ** 2, 0.09)  # that of one place's width
    return there if mass[there] >= REMOTE else mode, math.sqrt(variance)


@kernel
def log_prior_log_tau(prior: Shrinkage, tau: float) -> float:
    """Log prior density of log(tau), up to a constant."""
    x = tau / prior.tau_scale
    return math.log(x) - (math.log1p(x * x) if prior.tau_prior == HALF_CAUCHY else x)
