"""The spanning-tree sampler. The book's chapter on spanning trees numbers its steps."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._adjacency import network
from ..._compile import Floats, borrowing, kernel
from ..._records import Records
from ..global_scale import start_scales, tau_grid, update_tau_and_sigma
from ..specification import Model
from ..student import redraw_weights
from ..trace import Trace, record, record_coefficients
from .coefficients import Regression, move_coefficients, new_regression
from .edges import redraw_nu, redraw_variances, update_edges
from .forest import Tour, Tree, lightest_forest, reroot
from .messages import NODE, draw_theta, evidence, gather, merge
from .rewire import move_branches, swap_in_cycles
from .shifts import TERMS
from .spikes import move_spikes


class State(NamedTuple):
    """A chain between sweeps."""

    tree: Tree
    w: Floats  #: the weights, times their Student multipliers
    anchor: Floats  #: each level's prior precision about zero: one vertex a component has any
    regression: Regression


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """A state for each chain, whose tree prefers edges between like values, but not strictly.
    An edge whose ends differ by three times the noise starts as a jump."""
    n = model.y.size
    net = network(model.links, n)
    anchor = np.zeros(n)
    anchor[model.bounds[:-1]] = 1 / model.first_var
    seen = np.flatnonzero(model.w)
    filled = np.interp(np.arange(n), seen, model.y[seen])
    step_sq = np.diff(filled[model.links])[:, 0] ** 2
    states = []
    for rng in rngs:
        scales = start_scales(model, rng)
        forest = lightest_forest(net, step_sq + rng.exponential(2.0, step_sq.size))
        v = np.where(step_sq > 9, step_sq, 0.1 * rng.lognormal(size=step_sq.size))
        tree = Tree(net, forest, v, np.ones(v.size), np.empty(n), scales)
        states.append(State(tree, model.w.copy(), anchor, new_regression(model)))
    return states


@kernel
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``, and return the next. Negative ones are warm-up."""
    tree, w, anchor, regression = state
    y = model.y - regression.offset
    theta, scales = tree.theta, tree.scales
    nodes, terms = np.zeros(w.size, NODE), np.zeros(w.size, TERMS)
    for sweep in range(first, stop):
        # With the tree fixed, and theta integrated out.
        tour = reroot(tree, model.bounds, model.w, rng)  # 1
        anchored = _fill_nodes(y, state, tour, nodes)
        gather(tour, nodes)
        update_edges(tour, nodes, scales, rng)  # 2
        stretch = tau_grid(model.shrinkage, scales, rng)
        likelihood = evidence(tour, nodes, stretch, anchored)
        factor = update_tau_and_sigma(model, scales, stretch, likelihood, sweep < 0, rng)  # 3
        _keep_variances(tree, tour, nodes, factor)
        gather(tour, nodes)
        draw_theta(tour, nodes, scales.sigma_sq, theta, rng)  # 4
        if regression.coefficients.size:
            _fill_terms(y, state, terms)
            move_coefficients(regression, tree, tour, terms, w, rng)
            y = model.y - regression.offset
        if sweep >= 0:
            record(trace, sweep, theta, scales.sigma_sq, scales.tau_sq)
            record_coefficients(trace, sweep, regression.coefficients)
            for k, u in enumerate(tour.vertex):
                trace.beyond[u] += nodes[k].walk

        # Then change the tree, given theta and with the variances integrated out.
        redraw_nu(tree, rng)  # 5
        move_spikes(model, y, tree, anchor, rng)  # 6
        if model.student:
            redraw_weights(model, theta + regression.offset, scales.sigma_sq, w, rng)
        _fill_terms(y, state, terms)
        move_branches(tree, terms, rng)  # 7
        swap_in_cycles(tree, rng)  # 8
        redraw_variances(tree, rng)  # 9
    return stop


@borrowing
def _fill_nodes(y: Floats, state: State, tour: Tour, nodes: Records) -> float:
    """Give each node its edge's variance, and its observation merged with its level's anchor.
    Returns the part of the likelihood's quadratic form that comes of that merging."""
    tree, w, anchor, _ = state
    quad = 0.0
    for k, u in enumerate(tour.vertex):
        node = nodes[k]
        node.v = tree.v[tree.forest.stem[u]]
        node.own.J, node.own.b, term = merge(w[u], y[u], anchor[u], 0.0)
        quad += term
    return quad


@borrowing
def _keep_variances(tree: Tree, tour: Tour, nodes: Records, factor: float) -> None:
    """Multiply the nodes' variances by tau's factor, and copy them back to the tree."""
    for k, u in enumerate(tour.vertex):
        nodes[k].v *= factor
        if tour.above[k] >= 0:
            tree.v[tree.forest.stem[u]] = nodes[k].v


@borrowing
def _fill_terms(y: Floats, state: State, terms: Records) -> None:
    """What a shift of each level would do to its observation's density, and to its anchor's."""
    tree, w, anchor, _ = state
    precision = 1.0 / tree.scales.sigma_sq
    for u, own in enumerate(terms):
        own.J = (w[u] + anchor[u]) * precision
        own.Y = w[u] * y[u] * precision - own.J * tree.theta[u]
