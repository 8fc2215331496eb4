"""Gaussian messages on a tree: the likelihood without theta, and theta in one draw.

A message is a precision ``J`` and a mean ``b``: what some of the data say about one level. A
branch without data has ``J = 0``. Only the data's precision is carried, never ``1 / v``.
All arrays here are in the order of the tour, and ``v[k]`` is on the edge above place ``k``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, inlined, kernel
from ...model.specification import FLAT
from .forest import Tour

TINY = 1.0 / FLAT


class Tree(NamedTuple):
    """The arrays that the filter works on. Those of messages have a row ``(J, b)`` a vertex."""

    v: Floats
    own: Floats  #: from the vertex's observation
    below: Floats  #: from its subtree, itself included
    later: Floats  #: about its parent, from that one's observation and later children


@inlined
def merge(J: float, b: float, other_J: float, other_b: float) -> tuple[float, float, float]:
    """Two messages about one level as one, and their term in the likelihood's quadratic form."""
    share, gap = other_J / (J + other_J + TINY), other_b - b
    return J + other_J, b + share * gap, J * share * gap * gap


@inlined
def cross(J: float, v: float) -> float:
    """The precision that is left on the far side of an edge."""
    return J / (1.0 + v * J)


@kernel
def gather(tour: Tour, tree: Tree) -> None:
    """Pass messages from the leaves to the roots."""
    above, (v, own, below, later) = tour.above, tree
    for k in range(v.size):
        below[k, 0], below[k, 1] = own[k, 0], own[k, 1]
    for k in range(v.size - 1, -1, -1):
        p = above[k]
        if p >= 0:
            J, b = below[p, 0], below[p, 1]
            later[k, 0], later[k, 1] = J, b
            below[p, 0], below[p, 1], _ = merge(J, b, cross(below[k, 0], v[k]), below[k, 1])


@kernel
def evidence(tour: Tour, tree: Tree, stretch: Floats) -> tuple[Floats, Floats]:
    """Log determinant and quadratic form of the likelihood, were every edge's variance
    multiplied by each of ``stretch``."""
    depth, v, own, lanes = tour.depth, tree.v, tree.own, stretch.size
    # Only one vertex at each depth is waiting for its children at any time.
    waiting_J, waiting_b = np.zeros((depth.max() + 1, lanes)), np.zeros((depth.max() + 1, lanes))
    J, b = np.empty(lanes), np.empty(lanes)
    log_det, det, quad = np.zeros(lanes), np.ones(lanes), np.zeros(lanes)
    for k in range(v.size - 1, -1, -1):
        d, v_k, own_J, own_b = depth[k], v[k], own[k, 0], own[k, 1]
        for s in range(lanes):
            J[s], b[s], term = merge(own_J, own_b, waiting_J[d, s], waiting_b[d, s])
            quad[s] += term
            waiting_J[d, s] = 0.0
        if d == 0:
            for s in range(lanes):
                det[s] *= J[s]
        else:
            for s in range(lanes):
                factor = 1.0 + v_k * stretch[s] * J[s]
                det[s] *= factor
                waiting_J[d - 1, s], waiting_b[d - 1, s], term = merge(
                    J[s] / factor, b[s], waiting_J[d - 1, s], waiting_b[d - 1, s]
                )
                quad[s] += term
        if det[lanes - 1] > 1e100 or det[0] < 1e-100:
            for s in range(lanes):
                log_det[s] += math.log(det[s])
                det[s] = 1.0
    for s in range(lanes):
        log_det[s] += math.log(det[s])
    return log_det, quad


@kernel
def draw_theta(tour: Tour, tree: Tree, sigma_sq: float, theta: Floats, rng: Generator) -> None:
    """Draw all levels jointly, from the roots down, into ``theta`` in the order of the vertices."""
    vertex, above, v, below = tour.vertex, tour.above, tree.v, tree.below
    for k in range(v.size):
        J, b = below[k, 0], below[k, 1]
        if above[k] < 0:
            mean, var = b, 1.0 / J
        else:
            level, var = theta[vertex[above[k]]], v[k] / (1.0 + v[k] * J)
            mean = level + var * J * (b - level)
        theta[vertex[k]] = mean + math.sqrt(sigma_sq * var) * rng.standard_normal()
