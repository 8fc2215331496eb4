"""The update of tau at fixed lambda, with theta and sigma integrated out.

Given lambda, tau is held about twice as tightly as in the posterior, so even exact conditional
draws would creep. This move prices a grid of values in one filter pass and goes to the opposite
quantile of the grid's distribution, which doubles the stride (overrelaxation). It is exact: the
current value takes each place in the grid with equal chance, and the reflection undoes itself.
"""

import math

import numpy as np
from numpy.random import Generator

from .._compile import kernel
from .ceiling import log_mass_below
from .kalman import Line, evidence
from .model import FIXED, Model
from .scales import log_prior_log_tau

GRID = 16
PLAIN = (
    0.15  #: the share of plain draws: reflection alone never changes the distance from the centre
)
SPREAD = 1.2  #: the wanted standard deviation of the conditional, in grid steps


@kernel
def update_tau(
    model: Model, line: Line, tau_sq: float, step: float, rng: Generator
) -> tuple[float, float, float]:
    """Move tau on a grid of spacing ``step`` in log(tau), and rescale ``line.v`` with it.

    Returns ``tau_sq``, the rate of sigma_sq's conditional there, and a better spacing.
    """
    prior, bounds = model.shrinkage, model.bounds
    size = 1 if prior.tau_prior == FIXED else GRID
    here = int(size * rng.random())
    places = np.arange(size)
    stretch = np.exp(2.0 * step * (places - here))
    log_det, quad = evidence(line, bounds, stretch)
    rate = model.sigma_rate + 0.5 * quad
    if size == 1:
        return tau_sq, rate[0], step

    mass = -0.5 * log_det - model.sigma_shape * np.log(rate)
    for k in range(size):
        mass[k] += log_prior_log_tau(prior, math.sqrt(tau_sq * stretch[k]))
        mass[k] += log_mass_below(model.sigma_shape, rate[k], model.sigma_ceiling)
    mass = np.exp(mass - mass.max())
    mass /= mass.sum()
    opposite = mass[here + 1 :].sum() + rng.random() * mass[here]
    if rng.random() < PLAIN:
        opposite = rng.random()
    there = 0
    while there + 1 < size and opposite > mass[there]:
        opposite -= mass[there]
        there += 1
    if mass[there] < 1e-12:
        # Far in the tail, the mirror image is as far in the other. Refusing to enter such a place
        # changes the posterior by less than rounding does, and ends warm-up's swings at once.
        there = int(np.argmax(mass))

    v, factor = line.v, stretch[there]
    for g in range(bounds.size - 1):
        for i in range(bounds[g] + 1, bounds[g + 1]):
            v[i] *= factor
    spread = math.sqrt(np.sum(mass * (places - np.sum(mass * places)) ** 2))
    return tau_sq * factor, rate[there], min(step * (max(spread, 0.3) / SPREAD) ** 0.05, 1.0)
