"""The collapsed sampler: every scale is updated with theta integrated out, in O(n) a sweep.

The book's chapter on mixing derives each step, and numbers them.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import Ints, borrowing, kernel
from ..._records import Record, Records
from ...model.readings import plain_jumps
from ...model.specification import Model
from ..global_scale import start_scales, tau_grid, update_tau_and_sigma
from ..local_scales import draw_nu, redraw_lambda_sq
from ..student import redraw_weights
from ..trace import Trace, record
from .edges import idle_limit, update_edges
from .kalman import Line, draw_theta, evidence, refilter, sequence
from .pairs import find_pairs


class State(NamedTuple):
    """A chain between sweeps."""

    line: Line
    scales: Record
    pairs: Records
    pair_bounds: Ints  #: as ``Model.bounds``, but among the pairs


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """A state for each chain, with scattered scales and every plain jump already there."""
    n = model.y.size
    pairs = find_pairs(model)
    steps, sizes = plain_jumps(model)
    states = []
    for rng in rngs:
        scales = start_scales(model, rng)
        v = scales.tau_sq * rng.lognormal(size=n)
        v[steps] = sizes**2
        v[model.bounds[:-1]] = model.first_var
        b, B, theta, eta = np.empty((4, n))
        line = Line(model.y, model.w.copy(), v, b, B, model.w, theta, eta)
        states.append(State(line, scales, *pairs))
    return states


@borrowing
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``, and return the next. Negative ones are warm-up."""
    whole, scales, pairs, pair_bounds = state
    bounds = model.bounds
    for sweep in range(first, stop):
        for g in range(bounds.size - 1):
            line = sequence(whole, bounds[g], bounds[g + 1])
            refilter(line, 0, line.y.size)  # 1
            update_edges(line, pairs[pair_bounds[g] : pair_bounds[g + 1]], scales, rng)  # 2

        factor = _update_scales(model, state, sweep < 0, rng)  # 3 and 4

        for g in range(bounds.size - 1):
            line = sequence(whole, bounds[g], bounds[g + 1])
            for i in range(1, line.y.size):
                line.v[i] *= factor
            refilter(line, 0, line.y.size)
            draw_theta(line, scales.sigma_sq, rng)  # 5
            _redraw_variances(line, scales, rng)  # the paper's own update, which the package adds
        if model.student:
            redraw_weights(model, whole.theta, scales.sigma_sq, whole.w, rng)
        if sweep >= 0:
            record(trace, sweep, whole.theta, scales.sigma_sq, scales.tau_sq)
    return stop


@kernel
def _update_scales(model: Model, state: State, warming_up: bool, rng: Generator) -> float:
    """Update tau and sigma. Returns the factor by which every edge's variance must grow."""
    stretch = tau_grid(model.shrinkage, state.scales, rng)
    likelihood = evidence(state.line, model.bounds, stretch)
    return update_tau_and_sigma(model, state.scales, stretch, likelihood, warming_up, rng)


@borrowing
def _redraw_variances(line: Line, scales: Record, rng: Generator) -> None:
    """Redraw the variance of every increment that is not tiny, as the paper does. This is never
    rejected, so it keeps the variances of the large jumps moving, and tau with them."""
    idle, _ = idle_limit(scales)
    least = idle * scales.sigma_sq
    for i in range(1, line.y.size):
        if line.eta[i] ** 2 >= least:
            nu = draw_nu(line.v[i] / scales.tau_sq, scales, rng)
            line.v[i] = scales.tau_sq * redraw_lambda_sq(line.eta[i], nu, scales, rng)
