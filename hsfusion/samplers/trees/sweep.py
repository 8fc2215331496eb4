"""One sweep of the spanning-tree sampler."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._adjacency import Network, network
from ..._compile import Floats, kernel
from ...model.specification import Model
from ..global_scale import start_scalars, tau_grid, update_tau_and_sigma
from ..student import redraw_weights
from ..trace import Trace, record
from .edges import draw_nu, redraw_variances, update_edges
from .forest import Forest, Tour, lightest_forest, reroot
from .messages import TINY, Tree, draw_theta, evidence, gather, merge
from .rewire import move_branches, swap_in_cycles
from .spikes import move_spikes


class State(NamedTuple):
    """A chain between sweeps."""

    net: Network
    forest: Forest
    v: Floats  #: of each edge that is in the tree
    w: Floats  #: the weights, times their Student multipliers
    anchor: Floats  #: each level's prior precision about zero: one vertex a component has any
    theta: Floats
    adrift: Floats  #: the sum over draws of how far a level wandered beyond the last data
    scalars: Floats  #: sigma_sq, tau_sq and the spacing of the grid in log(tau)


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """A state for each chain, whose tree prefers edges between like values, but not strictly."""
    n, seen = model.y.size, np.flatnonzero(model.w)
    net, anchor = network(model.links, n), np.zeros(n)
    anchor[model.bounds[:-1]] = 1 / model.first_var
    filled = np.interp(np.arange(n), seen, model.y[seen])
    step_sq = np.diff(filled[model.links])[:, 0] ** 2
    states = []
    for rng in rngs:
        scalars = start_scalars(model, rng)
        forest = lightest_forest(net, step_sq + rng.exponential(2.0, step_sq.size))
        v = np.where(step_sq > 9, step_sq, np.exp(rng.standard_normal(step_sq.size)) * 0.1)
        arrays = model.w.copy(), anchor, np.empty(n), np.zeros(n)
        states.append(State(net, forest, v, *arrays, scalars))
    return states


def centre(model: Model, state: State, mean: Floats, draws: int) -> Floats:
    """The mean without the walks beyond the data, which are symmetric but never average out."""
    return mean - state.adrift / draws


@kernel
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``. Those with negative numbers are warm-up."""
    net, forest, v, w, anchor, theta, adrift, scalars = state
    n, prior, (sigma_sq, tau_sq, step) = theta.size, model.shrinkage, scalars
    y, stem = model.y, forest.stem
    tour = Tour(np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32))
    tree = Tree(np.empty(n), np.empty((n, 2)), np.empty((n, 2)), np.empty((n, 2)))
    nu, own, drift = np.ones(v.size), np.empty((n, 2)), np.zeros(n)
    anchored = _own_messages(y, w, anchor, own)

    for sweep in range(first, stop):
        # Given the tree, with theta integrated out: as on a sequence.
        reroot(net, forest, model.bounds, model.w, tour, rng)
        for k, u in enumerate(tour.vertex):
            tree.own[k, 0], tree.own[k, 1], tree.v[k] = own[u, 0], own[u, 1], v[stem[u]]
        gather(tour, tree)
        update_edges(tour, tree, prior, tau_sq, sigma_sq, rng)
        here, stretch = tau_grid(prior, step, rng)
        log_det, quad = evidence(tour, tree, stretch)
        for k in range(quad.size):
            quad[k] += anchored
        factor, sigma_sq, tau_sq, step = update_tau_and_sigma(
            model, here, stretch, log_det, quad, tau_sq, step, sweep < 0, rng
        )
        for k, u in enumerate(tour.vertex):
            tree.v[k] *= factor
            if stem[u] >= 0:
                v[stem[u]] = tree.v[k]
        gather(tour, tree)
        draw_theta(tour, tree, sigma_sq, theta, rng)
        if sweep >= 0:
            record(trace, sweep, theta, sigma_sq, tau_sq)
            _add_drift(tour, tree, theta, drift, trace.beyond)

        # Given theta, with the variances integrated out.
        draw_nu(forest, v, nu, prior, tau_sq, rng)
        move_spikes(model, net, forest, theta, nu, anchor, tau_sq, sigma_sq, rng)
        if model.student:
            redraw_weights(model, theta, sigma_sq, 0, n, w, rng)
            anchored = _own_messages(y, w, anchor, own)
        if forest.size < v.size:
            move_branches(net, forest, theta, nu, own, sigma_sq, rng)
            swap_in_cycles(net, forest, theta, nu, prior, tau_sq * sigma_sq, rng)
        redraw_variances(net, forest, theta, v, nu, prior, tau_sq, sigma_sq, rng)
    scalars[0], scalars[1], scalars[2] = sigma_sq, tau_sq, step
    return stop


@kernel
def _own_messages(y: Floats, w: Floats, anchor: Floats, own: Floats) -> float:
    """Merge each observation with its level's anchor. Returns their part of the quadratic form."""
    quad = 0.0
    for u in range(y.size):
        own[u, 0], own[u, 1], term = merge(w[u], y[u], anchor[u], 0.0)
        quad += term
    return quad


@kernel
def _add_drift(tour: Tour, tree: Tree, theta: Floats, drift: Floats, total: Floats) -> None:
    """In a branch without data, add each level's distance from where the branch leaves them."""
    vertex, above, below = tour.vertex, tour.above, tree.below
    for k in range(theta.size):
        drift[k] = 0.0
        if below[k, 0] <= TINY and above[k] >= 0:
            drift[k] = drift[above[k]] + theta[vertex[k]] - theta[vertex[above[k]]]
            total[vertex[k]] += drift[k]
