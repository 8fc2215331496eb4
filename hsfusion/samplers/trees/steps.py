"""Moves for counts on a tree, which change the steps across its edges together with their scales.

The terms of ``shifts`` pass up a tree as Gaussian messages do. So an edge can change its step and
carry the branch below along, at no more cost than if it moved one level.
"""

import math

import numpy as np
from numpy.random import Generator

from ..._compile import inlined, kernel
from ..._records import Records, dtype_of
from ...model.units import FLAT
from ..global_scale import log_prior_log_tau
from ..metropolis import accept, update_variance
from ..specification import Counts
from .forest import Tour, Tree
from .messages import TINY
from .shifts import Terms, growth, shift

#: No step is drawn beyond this, which keeps all arithmetic finite. It changes the posterior only by
#: ruling out jumps of more than twenty orders of magnitude.
WIDEST = 50.0
# These change only the effort.
TAU_MOVES = 3  #: in a sweep
TAU_STRIDE = 1.8  #: the sd of a move of log(tau), times the root of the number of large steps


class Branch(Terms):
    """A vertex with all that moves when it does, whose terms are summed. The edges at which those
    end give way, which adds ``h d - J d**2 / 2`` to the log density."""

    h: float
    d: float  #: the vertex's shift
    carried: bool  #: whether it moves with its parent


class Scaling:
    """A vertex while tau moves."""

    info: float  #: in its subtree
    small: bool  #: whether its step scales with tau
    d: float  #: its shift
    growth: float


BRANCH = dtype_of(Branch)
SCALING = dtype_of(Scaling)


@kernel
def update_steps(model: Counts, tree: Tree, tour: Tour, terms: Records, rng: Generator) -> None:
    """From the leaves up, propose each edge's variance and step from a normal approximation.

    The branch below moves with the step, but only as far as the next edges of large variance. A
    root's step is its level's distance from the prior mean.
    """
    _, forest, variances, _, theta, scales = tree
    vertex, above, _ = tour
    unit_sq = scales.sigma_sq
    branches = np.zeros(theta.size, BRANCH)
    component = model.first_var.size - 1
    for k in range(theta.size - 1, -1, -1):
        u, p, branch = vertex[k], above[k], branches[k]
        if p >= 0:
            old = theta[u] - theta[vertex[p]]
            v = variances[forest.stem[u]]
        else:
            old = theta[u] - model.centre
            v = model.first_var[component] / unit_sq
            component -= 1

        # The terms as they would be with no step, so that the proposal does not depend on this one.
        was = growth(old)
        Y = branch.Y + terms[u].Y
        A = (branch.A + terms[u].A) / was
        B = (branch.B + terms[u].B) * was
        J = branch.J
        h = branch.h + J * old
        gap, info = _approximate(Y, A, B, J, h)

        # The log of the prior over the proposal changes by ``slope`` times the change of the step.
        new_v = v
        if abs(Y) < 1.0 and rng.random() < 0.5:  # without events there is a long tail to walk along
            new = old + math.sqrt(v * unit_sq) * rng.standard_normal()
            slope = -0.5 * (new + old) / (v * unit_sq)
        else:
            spread = 1.0 / (info * unit_sq)
            if p >= 0:
                new_v = update_variance(v, gap**2 / unit_sq, spread, scales, rng)
            gain = new_v / (new_v + spread)
            new = gain * gap + math.sqrt(gain / info) * rng.standard_normal()
            slope = info * (0.5 * (new + old) - gap)
        now = growth(new)
        log_ratio = (new - old) * (Y + h - 0.5 * J * (new + old) + slope)
        log_ratio -= A * (now - was) + B * (1.0 / now - 1.0 / was)
        if abs(new) > max(WIDEST, abs(old)) or not accept(log_ratio, rng):
            new, now, new_v = old, was, v
        branch.d = new - old
        if p < 0:
            continue

        variances[forest.stem[u]] = new_v
        parent = branches[p]
        var = new_v * unit_sq
        branch.carried = var * info <= 1.0
        if branch.carried:
            parent.Y += Y
            parent.A += A * now
            parent.B += B / now
            parent.J += J
            parent.h += h - J * new
        else:
            parent.J += 1.0 / var
            parent.h += new / var

    for k, branch in enumerate(branches):
        if branch.carried:
            branch.d += branches[above[k]].d
        theta[vertex[k]] += branch.d


@inlined
def _approximate(Y: float, A: float, B: float, J: float, h: float) -> tuple[float, float]:
    """The mean and precision of a normal law near a branch's likelihood for its step.

    This is one step of Newton's method from the counts' own peak, which half an event added to
    ``A`` and to ``B`` keeps finite.
    """
    root = math.sqrt(Y * Y + 4.0 * (A + 0.5) * (B + 0.5))
    peak = (Y + root) / (2.0 * A + 1.0) if Y > 0.0 else (2.0 * B + 1.0) / (root - Y)
    d = math.log(peak)
    info = A * peak + B / peak + J + TINY
    return d + (Y - A * peak + B / peak + h - J * d) / info, info


@kernel
def update_tau(model: Counts, tree: Tree, tour: Tour, terms: Records, rng: Generator) -> None:
    """Scale tau together with the steps that the data can hardly see, and their variances.

    Which those are is drawn at random, with odds of one over the variance times the information in
    the subtree. Keeps ``terms`` current.
    """
    _, forest, variances, _, theta, scales = tree
    vertex, above, _ = tour
    unit_sq = scales.sigma_sq
    rows = np.zeros(theta.size, SCALING)
    large = 1
    for k in range(theta.size - 1, -1, -1):
        u, row = vertex[k], rows[k]
        if above[k] >= 0:
            # An event is worth one unit, and a binomial trial a little even without one.
            row.info += abs(terms[u].Y) + 0.2 * min(model.w[u], 1.0) * model.binomial
            rows[above[k]].info += row.info
            row.info = (row.info + 1.0) * unit_sq
            row.small = rng.random() * (1.0 + variances[forest.stem[u]] * row.info) < 1.0
            large += not row.small

    for _ in range(TAU_MOVES):
        factor = math.exp(TAU_STRIDE * rng.standard_normal() / math.sqrt(large))
        tau_sq = scales.tau_sq
        log_ratio = log_prior_log_tau(model.shrinkage, math.sqrt(tau_sq) * factor)
        log_ratio -= log_prior_log_tau(model.shrinkage, math.sqrt(tau_sq))
        product = 1.0  # more of the ratio: logarithms are slow, so they wait
        for k, row in enumerate(rows):
            u, p = vertex[k], above[k]
            if p < 0:
                continue
            step = theta[u] - theta[vertex[p]]
            v, own, carried = variances[forest.stem[u]], terms[u], rows[p].d
            if row.small:
                row.d = carried + (factor - 1.0) * step
                row.growth = growth(row.d)
                log_ratio += own.Y * row.d - (row.growth - 1.0) * (own.A - own.B / row.growth)
                product *= (1.0 + v * row.info) / (1.0 + v * factor**2 * row.info)
            else:  # the level stays, so its step gives way
                log_ratio += carried * (step - 0.5 * carried) / (v * unit_sq)
                product *= factor * (tau_sq + v) / (tau_sq * factor**2 + v)
            if not TINY < product < FLAT:
                log_ratio += math.log(product)
                product = 1.0
        if accept(log_ratio + math.log(product), rng):
            scales.tau_sq *= factor**2
            for k, row in enumerate(rows):
                if row.small:
                    u = vertex[k]
                    variances[forest.stem[u]] *= factor**2
                    theta[u] += row.d
                    shift(terms[u], row.d, row.growth)
