"""The spanning-tree sampler for counts.

The levels cannot be integrated out. But if any set of them shifts by d, the log likelihood is
``Y d - A exp(d) - B exp(-d)`` and a constant, with three sums that pass up a tree as Gaussian
messages do. So each edge can draw its variance and its step together, and carry its branch along.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._adjacency import Network, network
from ..._compile import Floats, kernel
from ...model.specification import FIXED, Counts, stabilised
from ..global_scale import log_prior_log_tau
from ..metropolis import update_variance
from ..trace import Trace, record
from .edges import draw_nu, redraw_variances
from .forest import Forest, Tour, lightest_forest, reroot
from .rewire import move_branches, swap_in_cycles

WIDEST = 50.0  #: no step is drawn beyond this, which keeps all arithmetic finite
TAU_MOVES = 3


class State(NamedTuple):
    """A chain between sweeps."""

    net: Network
    forest: Forest
    v: Floats
    theta: Floats  #: the log rates, or the logits
    scalars: Floats  #: tau_sq


def start(model: Counts, rngs: list[Generator]) -> list[State]:
    """A state for each chain. Its levels are the data's, averaged with their neighbours' until a
    vertex has a few events behind it."""
    n, prior, (source, target) = model.y.size, model.shrinkage, model.links.T
    net, (y, w), states = network(model.links, n), model[:2], []
    for _ in range(30):
        few = (np.minimum(y, w - y) if model.binomial else y) < 3
        ends = np.append(source, target), np.append(target, source)
        y, w = (x + few * np.bincount(ends[0], x[ends[1]], n) / 2 for x in (y, w))
    rest = w - y + 0.5 if model.binomial else w + 0.5 * math.exp(-model.centre)
    theta, z = np.log((y + 0.5) / rest), stabilised(y / np.maximum(w, 1e-300), model.binomial)
    step_sq = (z[source] - z[target]) ** 2 * model.w.mean()
    for rng in rngs:
        tau = prior.tau_scale if prior.tau_prior == FIXED else n ** rng.uniform(-1.0, -0.25)
        forest = lightest_forest(net, step_sq + rng.exponential(0.5, step_sq.size))
        v = ((theta[source] - theta[target]) / model.unit) ** 2 + tau**2
        states.append(State(net, forest, v, theta.copy(), np.array([tau**2])))
    return states


@kernel
def advance(
    model: Counts, state: State, trace: Trace, first: int, stop: int, rng: Generator
) -> int:
    """Run sweeps ``first`` to ``stop``. Those with negative numbers are warm-up."""
    net, forest, v, theta, scalars = state
    n, prior, unit_sq, tau_sq = theta.size, model.shrinkage, model.unit**2, scalars[0]
    tour = Tour(np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32))
    nu, terms, work, unused = np.ones(v.size), np.empty((n, 3)), np.empty((n, 7)), np.zeros((n, 2))
    for sweep in range(first, stop):
        reroot(net, forest, model.bounds, model.w, tour, rng)
        shift_terms(model, theta, terms, rng)
        update_steps(model, state, tour, terms, tau_sq, work, rng)
        shift_terms(model, theta, terms, rng)
        if prior.tau_prior != FIXED:
            tau_sq = update_tau(model, state, tour, terms, tau_sq, work, rng)
        draw_nu(forest, v, nu, prior, tau_sq, rng)
        if forest.size < v.size:
            move_branches(net, forest, theta, nu, unused, unit_sq, rng, terms)
            swap_in_cycles(net, forest, theta, nu, prior, tau_sq * unit_sq, rng)
        redraw_variances(net, forest, theta, v, nu, prior, tau_sq, unit_sq, rng)
        if sweep >= 0:
            odds = np.exp(np.minimum(theta, 200.0))
            record(trace, sweep, odds / (1.0 + odds) if model.binomial else odds, 1.0, tau_sq)
    scalars[0] = tau_sq
    return stop


@kernel
def shift_terms(model: Counts, theta: Floats, terms: Floats, rng: Generator) -> None:
    """Each vertex's ``(Y, A, B)``. Given a gamma variable, binomial data are Poisson counts of
    their rarer outcome."""
    for u in range(theta.size):
        y, w, odds = model.y[u], model.w[u], math.exp(min(max(theta[u], -300.0), 300.0))
        terms[u, 0], terms[u, 1], terms[u, 2] = y, w * odds, 0.0
        if model.binomial and w > 0.0:
            exposure = rng.standard_gamma(w) / (1.0 + odds)
            terms[u, 1] = exposure * odds
            if 2.0 * y > w:
                terms[u, 0], terms[u, 1], terms[u, 2] = y - w, 0.0, exposure


@kernel
def update_steps(
    model: Counts,
    state: State,
    tour: Tour,
    terms: Floats,
    tau_sq: float,
    work: Floats,
    rng: Generator,
) -> None:
    """From the leaves up, propose each edge's variance and step from a Gaussian approximation.

    The branch below moves with the step, but only as far as the next edges of large variance. Their
    steps give way, which adds ``h d - J d**2 / 2`` to the branch's log density.
    """
    (vertex, above, _), theta, stem = tour, state.theta, state.forest.stem
    unit_sq, group = model.unit**2, model.bounds.size - 2
    for k, u in enumerate(vertex):
        work[k, 0], work[k, 1], work[k, 2] = terms[u, 0], terms[u, 1], terms[u, 2]
        work[k, 3] = work[k, 4] = 0.0
    for k in range(theta.size - 1, -1, -1):
        u, p = vertex[k], above[k]
        old = theta[u] - (theta[vertex[p]] if p >= 0 else model.centre)
        # The message as it would be with no step, so that the proposal does not depend on this one.
        was = math.exp(min(max(old, -300.0), 300.0))
        Y, A, B, J = work[k, 0], work[k, 1] / was, work[k, 2] * was, work[k, 3]
        h, root = work[k, 4] + J * old, math.sqrt(Y * Y + 4.0 * (A + 0.5) * (B + 0.5))
        peak = (Y + root) / (2.0 * A + 1.0) if Y > 0.0 else (2.0 * B + 1.0) / (root - Y)
        x, info = math.log(peak), A * peak + B / peak + J + 1e-100
        gap = x + (Y - A * peak + B / peak + h - J * x) / info
        v, spread = model.first_var[group] / unit_sq, 1.0 / (info * unit_sq)
        v = state.v[stem[u]] if p >= 0 else v
        if abs(Y) < 1.0 and rng.random() < 0.5:  # without events there is a long tail to walk along
            new = old + math.sqrt(v * unit_sq) * rng.standard_normal()
            slope = -0.5 * (new + old) / (v * unit_sq)
        else:
            if p >= 0:
                v = update_variance(v, gap * gap / unit_sq, spread, model.shrinkage, tau_sq, rng)
            gain = v / (v + spread)
            new = gain * gap + math.sqrt(gain / info) * rng.standard_normal()
            slope = info * (0.5 * (new + old) - gap)
        now = math.exp(min(max(new, -300.0), 300.0))
        log_ratio = (new - old) * (Y + h - 0.5 * J * (new + old) + slope)
        log_ratio -= A * (now - was) + B * (1.0 / now - 1.0 / was)
        if abs(new) > max(WIDEST, abs(old)) or log_ratio < -rng.standard_exponential():
            new, now = old, was
        elif p >= 0:
            state.v[stem[u]] = v
        work[k, 5], work[k, 6], var = new - old, 0.0, state.v[stem[u]] * unit_sq
        if p < 0:
            group -= 1
        elif var * info > 1.0:
            work[p, 3] += 1.0 / var
            work[p, 4] += new / var
        else:
            work[k, 6] = 1.0
            for j, term in enumerate((Y, A * now, B / now, J, h - J * new)):
                work[p, j] += term
    for k, u in enumerate(vertex):
        if work[k, 6]:
            work[k, 5] += work[above[k], 5]
        theta[u] += work[k, 5]


@kernel
def update_tau(
    model: Counts,
    state: State,
    tour: Tour,
    terms: Floats,
    tau_sq: float,
    work: Floats,
    rng: Generator,
) -> float:
    """Scale tau together with the steps that the data can hardly see, and their variances.

    Which those are is drawn at random, with odds of one over the variance times the information in
    the branch. Keeps ``terms`` current.
    """
    (vertex, above, _), theta, v, stem = tour, state.theta, state.v, state.forest.stem
    INFO, SMALL, SHIFT, GROWTH, unit_sq, large = 0, 1, 2, 3, model.unit**2, 1.0
    for k, u in enumerate(vertex):
        work[k, INFO] = abs(terms[u, 0]) + 0.2 * min(model.w[u], 1.0) * model.binomial
    for k in range(theta.size - 1, -1, -1):
        work[k, SMALL] = 0.0
        if above[k] >= 0:
            work[above[k], INFO] += work[k, INFO]
            work[k, INFO] = (work[k, INFO] + 1.0) * unit_sq
            work[k, SMALL] = rng.random() * (1.0 + v[stem[vertex[k]]] * work[k, INFO]) < 1.0
            large += 1.0 - work[k, SMALL]
    for _ in range(TAU_MOVES):
        factor, tau = math.exp(1.8 * rng.standard_normal() / math.sqrt(large)), math.sqrt(tau_sq)
        log_ratio, product = log_prior_log_tau(model.shrinkage, tau * factor, 0.0), 1.0
        log_ratio -= log_prior_log_tau(model.shrinkage, tau, 0.0)
        for k, u in enumerate(vertex):
            p, work[k, SHIFT], work[k, GROWTH] = above[k], 0.0, 1.0
            if p < 0:
                continue
            step, own = theta[u] - theta[vertex[p]], v[stem[u]]
            if work[k, SMALL]:
                shift = work[k, SHIFT] = work[p, SHIFT] + (factor - 1.0) * step
                growth = work[k, GROWTH] = math.exp(min(max(shift, -300.0), 300.0))
                log_ratio += terms[u, 0] * shift - (growth - 1.0) * (
                    terms[u, 1] - terms[u, 2] / growth
                )
                product *= (1.0 + own * work[k, INFO]) / (1.0 + own * factor**2 * work[k, INFO])
            else:
                log_ratio += work[p, SHIFT] * (step - 0.5 * work[p, SHIFT]) / (own * unit_sq)
                product *= factor * (tau_sq + own) / (tau_sq * factor**2 + own)
            if not 1e-100 < product < 1e100:
                log_ratio, product = log_ratio + math.log(product), 1.0
        if log_ratio + math.log(product) > -rng.standard_exponential():
            tau_sq *= factor**2
            for k, u in enumerate(vertex):
                if work[k, SMALL]:
                    v[stem[u]] *= factor**2
                    theta[u] += work[k, SHIFT]
                    terms[u, 1] *= work[k, GROWTH]
                    terms[u, 2] /= work[k, GROWTH]
    return tau_sq
