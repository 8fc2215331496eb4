"""The collapsed sampler: every scale is updated with theta integrated out, in O(n) a sweep.

The book's chapter on mixing derives each step, and numbers them.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import borrowing, kernel
from ..._records import Record, Records, records
from ..global_scale import start_scales, tau_grid, update_tau_and_sigma
from ..local_scales import draw_nu, redraw_lambda_sq
from ..specification import Model
from ..student import redraw_weights
from ..trace import Trace, record
from .edges import update_edges
from .kalman import Point, draw_theta, evidence, refilter

# These change only the effort.
PLAIN = 12.0  #: the squared z-score of a plain jump, which noise passes at one edge in 2000
VISIBLE = 0.05  #: a smaller increment, in units of sigma, is not worth the paper's update


class State(NamedTuple):
    """A chain between sweeps."""

    line: Records
    scales: Record


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """A state for each chain, with scattered scales and every plain jump already there."""
    n = model.y.size
    seen = np.flatnonzero(model.w)
    step_sq = np.diff(model.y[seen]) ** 2
    plain = step_sq > PLAIN * (1 / model.w[seen[1:]] + 1 / model.w[seen[:-1]])
    states = []
    for rng in rngs:
        scales = start_scales(model, rng)
        line = records(Point, n)
        line.y, line.own_w, line.w = model.y, model.w, model.w
        line.v = scales.tau_sq * rng.lognormal(size=n)
        line.v[seen[1:][plain]] = step_sq[plain]
        line.v[model.bounds[:-1]] = model.first_var
        states.append(State(line, scales))
    return states


@kernel
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``, and return the next. Negative ones are warm-up."""
    whole, scales = state
    bounds = model.bounds
    lines = [whole[bounds[g] : bounds[g + 1]] for g in range(bounds.size - 1)]
    for sweep in range(first, stop):
        for line in lines:
            refilter(line, 0, line.size)  # 1
            update_edges(line, scales, model.student, rng)  # 2

        stretch = tau_grid(model.shrinkage, scales, rng)
        likelihood = evidence(whole, bounds, stretch)
        factor = update_tau_and_sigma(model, scales, stretch, likelihood, sweep < 0, rng)  # 3, 4

        for line in lines:
            for point in line[1:]:
                point.v *= factor
            refilter(line, 0, line.size)
            draw_theta(line, scales.sigma_sq, rng)  # 5
            _redraw_variances(line, scales, rng)  # the paper's own update, which the package adds
        if model.student:
            redraw_weights(model, whole.theta, scales.sigma_sq, whole.w, rng)
        if sweep >= 0:
            record(trace, sweep, whole.theta, scales.sigma_sq, scales.tau_sq)
    return stop


@borrowing
def _redraw_variances(line: Records, scales: Record, rng: Generator) -> None:
    """Redraw the variance of every increment that is not tiny, as the paper does. This is never
    rejected, so it keeps the variances of the large jumps moving, and tau with them."""
    for i in range(1, line.size):
        eta = line[i].theta - line[i - 1].theta
        if eta**2 > VISIBLE**2 * scales.sigma_sq:
            nu = draw_nu(line[i].v / scales.tau_sq, scales, rng)
            line[i].v = scales.tau_sq * redraw_lambda_sq(eta, nu, scales, rng)
