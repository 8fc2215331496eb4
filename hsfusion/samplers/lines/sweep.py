"""The collapsed sampler: every scale is updated with theta integrated out, in O(n) a sweep.

The book's chapter on mixing derives each step.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, Ints, kernel
from ...model.specification import HORSESHOE, Model, Shrinkage
from ..global_scale import start_scalars, tau_grid, update_tau_and_sigma
from ..local_scales import redraw_lambda_sq
from ..student import redraw_weights
from ..trace import Trace, record
from .blocks import find_blocks
from .edges import idle_limit, update_edges
from .kalman import Line, draw_theta, evidence, refilter
from .outliers import find_runs, update_runs


class State(NamedTuple):
    """A chain between sweeps."""

    line: Line
    theta: Floats
    eta: Floats
    scalars: Floats  #: sigma_sq, tau_sq and the spacing of the grid in log(tau)
    blocks: Ints
    heights: Floats
    runs: Ints | None  #: None under normal noise, which spares compiling their move


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """A state for each chain, with scattered scales and every plain jump already there."""
    n = model.y.size
    blocks = find_blocks(model)
    runs = find_runs(model.y, model.w, model.bounds) if model.student else None
    seen = np.flatnonzero(model.w)
    step_sq = np.diff(model.y[seen]) ** 2
    plain = step_sq > 9 * (1 / model.w[seen[1:]] + 1 / model.w[seen[:-1]])
    states = []
    for rng in rngs:
        scalars = start_scalars(model, rng)
        v = scalars[1] * np.exp(rng.standard_normal(n))
        v[seen[1:][plain]] = step_sq[plain]
        v[model.bounds[:-1]] = model.first_var
        line = Line(model.y, model.w.copy(), v, np.empty(n), np.empty(n))
        states.append(State(line, np.empty(n), np.empty(n), scalars, *blocks, runs))
    return states


@kernel
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``. Those with negative numbers are warm-up."""
    line, bounds, prior = state.line, model.bounds, model.shrinkage
    v, (sigma_sq, tau_sq, step) = line.v, state.scalars
    block_bounds = np.searchsorted(state.blocks[:, 0], bounds)
    for g in range(bounds.size - 1):
        refilter(line, bounds[g], bounds[g + 1], bounds[g + 1])

    for sweep in range(first, stop):
        for g in range(bounds.size - 1):
            lo, hi, own = bounds[g], bounds[g + 1], slice(block_bounds[g], block_bounds[g + 1])
            blocks, heights = state.blocks[own], state.heights[own]
            update_runs(line, model.w, lo, hi, prior, tau_sq, sigma_sq, state.runs, rng)
            update_edges(line, lo, hi, prior, tau_sq, sigma_sq, blocks, heights, state.eta, rng)

        here, stretch = tau_grid(prior, step, rng)
        log_det, quad = evidence(line, bounds, stretch)
        factor, sigma_sq, tau_sq, step = update_tau_and_sigma(
            model, here, stretch, log_det, quad, tau_sq, step, sweep < 0, rng
        )

        for g in range(bounds.size - 1):
            lo, hi = bounds[g], bounds[g + 1]
            for i in range(np.uint64(lo + 1), np.uint64(hi)):
                v[i] *= factor
            refilter(line, lo, hi, hi)
            draw_theta(line, lo, hi, sigma_sq, state.theta, state.eta, rng)
            _refresh(v, state.eta, lo, hi, prior, tau_sq, sigma_sq, rng)
            if model.student:
                redraw_weights(model, state.theta, sigma_sq, lo, hi, line.w, rng)
            refilter(line, lo, hi, hi)
        if sweep >= 0:
            record(trace, sweep, state.theta, sigma_sq, tau_sq)
    state.scalars[0], state.scalars[1], state.scalars[2] = sigma_sq, tau_sq, step
    return stop


@kernel
def _refresh(
    v: Floats,
    eta: Floats,
    lo: int,
    hi: int,
    prior: Shrinkage,
    tau_sq: float,
    sigma_sq: float,
    rng: Generator,
) -> None:
    """Redraw the variance of every increment that is not tiny, as the paper does. This is never
    rejected, so it keeps the variances of the large jumps moving, and tau with them."""
    least = idle_limit(prior, tau_sq)[0] * sigma_sq
    for i in range(np.uint64(lo + 1), np.uint64(hi)):
        if eta[i] ** 2 < least:
            continue
        nu = 1.0
        if prior.family == HORSESHOE:
            nu = (1.0 + tau_sq / v[i]) / rng.standard_exponential()
        v[i] = tau_sq * redraw_lambda_sq(prior, eta[i] ** 2 / (tau_sq * sigma_sq), nu, rng)
