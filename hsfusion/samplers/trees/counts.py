"""The spanning-tree sampler for counts.

The levels, which are log rates or logits, cannot be integrated out. So the moves of ``steps`` take
the place of steps 2 to 4 of the sampler for normal data, and there is no spike move. The model's
``unit`` takes the place of sigma.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._adjacency import network
from ..._compile import Floats, borrowing, kernel
from ..._records import Records
from ...model.counts import stabilised, without_offset
from ...priors import FIXED
from ..building import FIRST_VARIANCE
from ..global_scale import start_tau_sq
from ..local_scales import scales_of
from ..specification import Counts
from ..trace import Trace, record, record_coefficients
from .coefficients import Regression, move_coefficients, new_regression
from .edges import redraw_nu, redraw_variances
from .forest import Tree, lightest_forest, reroot
from .rewire import move_branches, swap_in_cycles
from .shifts import TERMS, growth
from .steps import update_steps, update_tau

#: At the start, a vertex with fewer events than this borrows from its neighbours, up to so many
#: times. That changes only the length of warm-up.
FEW, ROUNDS = 3, 30


class State(NamedTuple):
    """A chain between sweeps."""

    tree: Tree
    regression: Regression


def start(model: Counts, rngs: list[Generator]) -> list[State]:
    """A state for each chain, whose levels are those of the smoothed data, and whose tree prefers
    edges between like values, but not strictly."""
    priors = 1.0, 1 / FIRST_VARIANCE, model.centre
    y, w = model.y, model.w
    if model.linear.offset.size:
        y, w = without_offset(y, w, model.linear.offset, model.binomial)
    n = y.size
    near, far = model.links.T.ravel(), model.links[:, ::-1].T.ravel()
    for _ in range(ROUNDS):
        few = (np.minimum(y, w - y) if model.binomial else y) < FEW
        y, w = (x + few * np.bincount(near, x[far], n) / 2 for x in (y, w))
    rest = w - y + 0.5 if model.binomial else w + 0.5 * math.exp(-model.centre)
    theta = np.log((y + 0.5) / rest)
    z = stabilised(y / np.maximum(w, 1e-300), model.binomial)
    cost, step_sq = np.diff([z[model.links], theta[model.links]])[..., 0] ** 2
    net = network(model.links, n)
    states = []
    for rng in rngs:
        scales = scales_of(model.shrinkage, model.unit**2, start_tau_sq(model, rng))
        forest = lightest_forest(net, cost * model.w.mean() + rng.exponential(0.5, cost.size))
        v = step_sq / scales.sigma_sq + scales.tau_sq
        tree = Tree(net, forest, v, np.ones(v.size), theta.copy(), scales)
        states.append(State(tree, new_regression(model, *priors)))
    return states


@kernel
def advance(
    model: Counts, state: State, trace: Trace, first: int, stop: int, rng: Generator
) -> int:
    """Run sweeps ``first`` to ``stop``, and return the next. Negative ones are warm-up."""
    tree, regression = state
    theta = tree.theta
    working_w = model.linear.working_w * model.unit**2
    terms = np.zeros(theta.size, TERMS)
    rate = np.empty(theta.size)
    for sweep in range(first, stop):
        tour = reroot(tree, model.bounds, model.w, rng)  # 1
        _fill_terms(model, theta + regression.offset, terms, rng)
        if regression.coefficients.size:
            move_coefficients(regression, tree, tour, terms, working_w, rng)
        update_steps(model, tree, tour, terms, rng)  # in place of 2 and 4
        _fill_terms(model, theta + regression.offset, terms, rng)
        if model.shrinkage.tau_prior != FIXED:
            update_tau(model, tree, tour, terms, rng)  # in place of 3
        redraw_nu(tree, rng)  # 5
        move_branches(tree, terms, rng)  # 7
        swap_in_cycles(tree, rng)  # 8
        redraw_variances(tree, rng)  # 9
        if sweep >= 0:
            for u, level in enumerate(theta):
                odds = growth(level)
                rate[u] = odds / (1.0 + odds) if model.binomial else odds
            record(trace, sweep, rate, 1.0, tree.scales.tau_sq)
            record_coefficients(trace, sweep, regression.coefficients)
    return stop


@borrowing
def _fill_terms(model: Counts, theta: Floats, terms: Records, rng: Generator) -> None:
    """What a shift of each level would do to its count's probability. Given a gamma variable,
    binomial data are Poisson counts of their rarer outcome."""
    for u, own in enumerate(terms):
        y, w = model.y[u], model.w[u]
        odds = growth(theta[u])
        exposure = rng.standard_gamma(w) / (1.0 + odds) if model.binomial and w > 0.0 else w
        if model.binomial and 2.0 * y > w:
            own.Y, own.A, own.B = y - w, 0.0, exposure
        else:
            own.Y, own.A, own.B = y, exposure * odds, 0.0
