"""Covariates on a graph. Their part is an *offset* to each level, log rate or logit.

Given the levels, a coefficient could hardly move. So the levels give way, by as much of its column
as they would have fitted. The book's chapter on seasons explains this.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, kernel
from ..._records import Records
from ..metropolis import accept
from ..specification import Signal
from .forest import Tour, Tree
from .messages import NODE, draw_theta, gather
from .shifts import growth, shift

STRIDE = 2.4  #: of a random walk, in posterior standard deviations; the best in one dimension


class Regression(NamedTuple):
    """One chain's linear part, and the priors that only counts have."""

    x: Floats  #: 0 at missing points
    coefficients: Floats
    offset: Floats
    precision: float = 0.0  #: of each coefficient about zero
    root_precision: float = 0.0  #: of a root's level about
    centre: float = 0.0


def new_regression(model: Signal, *priors: float) -> Regression:
    """At the guess."""
    linear = model.linear
    offset = linear.offset.copy() if linear.offset.size else np.zeros(model.y.size)
    x = linear.x * (model.w[: len(linear.x), None] > 0)
    return Regression(x, linear.guess.copy(), offset, *priors)


@kernel
def move_coefficients(
    own: Regression, tree: Tree, tour: Tour, terms: Records, w: Floats, rng: Generator
) -> None:
    """A Metropolis move of each in turn. The data are about normal with the weights ``w``, which
    only guide the proposal. Keeps ``terms`` current, for shifts of level and offset together."""
    theta = tree.theta
    sigma_sq = tree.scales.sigma_sq
    nodes = np.zeros(theta.size, NODE)
    fitted = np.empty(theta.size)
    for j, x in enumerate(own.x.T):
        for k, u in enumerate(tour.vertex):
            nodes[k].v = tree.v[tree.forest.stem[u]]
            nodes[k].own.J = w[u] + 1e-30
            nodes[k].own.b = x[u]
        gather(tour, nodes)
        draw_theta(tour, nodes, 0.0, fitted, rng)  # without noise, this is their mean
        information = own.precision
        for u in range(x.size):
            information += w[u] * x[u] * (x[u] - fitted[u]) / sigma_sq
        step = STRIDE * rng.standard_normal() / math.sqrt(information)

        log_ratio = -own.precision * step * (own.coefficients[j] + 0.5 * step)
        for k, u in enumerate(tour.vertex):
            term = terms[u]
            d = step * (x[u] - fitted[u])
            log_ratio += d * (term.Y - 0.5 * term.J * d)
            log_ratio -= (growth(d) - 1.0) * (term.A - term.B / growth(d))
            fall = step * fitted[u]
            if tour.above[k] < 0:
                log_ratio += fall * (theta[u] - own.centre - 0.5 * fall) * own.root_precision
            else:
                parent = tour.vertex[tour.above[k]]
                fall -= step * fitted[parent]
                rise = theta[u] - theta[parent]
                log_ratio += fall * (rise - 0.5 * fall) / (nodes[k].v * sigma_sq)
        if accept(log_ratio, rng):
            own.coefficients[j] += step
            for u in range(x.size):
                d = step * (x[u] - fitted[u])
                shift(terms[u], d, growth(d))
                theta[u] -= step * fitted[u]
                own.offset[u] += step * x[u]
