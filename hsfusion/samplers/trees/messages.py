"""Gaussian messages on a tree: the likelihood without theta, and theta in one draw.

A message is a precision ``J`` and a mean ``b``: what some of the data say about one level. The
book's ``B`` is ``1 / J``, but a branch without data has ``J = 0``. Only the data's precision is
carried, never ``1 / v``.
"""

import math

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, borrowing, inlined, kernel
from ..._records import Record, Records, dtype_of
from ...model.units import FLAT
from .forest import Tour

TINY = 1.0 / FLAT  #: the precision of a flat density


class Message:
    """A precision and a mean."""

    J: float
    b: float


class Node:
    """What the filter keeps for a vertex. The nodes are in the order of the tour."""

    v: float  #: of the edge to its parent
    own: Message  #: from its observation
    below: Message  #: from its subtree, itself included
    outside: Message  #: about its parent, from data outside that subtree
    walk: float  #: in a branch without data, how far its level is from where the branch leaves them


NODE = dtype_of(Node)


@inlined
def merge(J: float, b: float, other_J: float, other_b: float) -> tuple[float, float, float]:
    """Two messages about one level as one, and their term in the likelihood's quadratic form."""
    share = other_J / (J + other_J + TINY)
    gap = other_b - b
    return J + other_J, b + share * gap, J * share * gap * gap


@inlined
def cross(J: float, v: float) -> float:
    """The precision that is left on the far side of an edge."""
    return J / (1.0 + v * J)


@inlined
def absorb(message: Record, other: Record, v: float) -> None:
    """Add to a message another, which reaches it across an edge of variance ``v``."""
    J = cross(other.J, v) if v else other.J
    message.J, message.b, _ = merge(message.J, message.b, J, other.b)


@borrowing
def gather(tour: Tour, nodes: Records) -> None:
    """Pass messages from the leaves to the roots. That completes each ``below``. Each ``outside``
    gets only the parent's own observation and its later children."""
    for node in nodes:
        node.below = node.own
    for k in range(nodes.size - 1, -1, -1):
        if tour.above[k] >= 0:
            node, parent = nodes[k], nodes[tour.above[k]]
            node.outside = parent.below
            absorb(parent.below, node.below, node.v)


@kernel
def evidence(tour: Tour, nodes: Records, stretch: Floats, known: float) -> tuple[Floats, Floats]:
    """Log determinant and quadratic form of the likelihood, were every edge's variance multiplied
    by each of ``stretch``. ``known`` is the part of the form that no edge changes.

    This is :func:`gather` for all those values side by side, with no message kept.
    """
    depth, lanes = tour.depth, stretch.size
    # Only one vertex at each depth is waiting for its children at any time.
    waiting_J, waiting_b = np.zeros((2, depth.max() + 1, lanes))
    log_det, det, quad = np.zeros(lanes), np.full(lanes, 1.0), np.full(lanes, known)
    for k in range(nodes.size - 1, -1, -1):
        d, v, own = depth[k], nodes[k].v, (nodes[k].own.J, nodes[k].own.b)
        for s in range(lanes):
            J, b, term = merge(*own, waiting_J[d, s], waiting_b[d, s])
            quad[s] += term
            waiting_J[d, s] = 0.0
            factor = 1.0 + v * stretch[s] * J if d > 0 else J
            det[s] *= factor
            if d > 0:
                waiting_J[d - 1, s], waiting_b[d - 1, s], term = merge(
                    J / factor, b, waiting_J[d - 1, s], waiting_b[d - 1, s]
                )
                quad[s] += term
        if det[-1] > FLAT or det[0] < TINY or k == 0:  # logarithms are slow, so they wait
            for s in range(lanes):
                log_det[s] += math.log(det[s])
                det[s] = 1.0
    return log_det, quad


@borrowing
def draw_theta(tour: Tour, nodes: Records, sigma_sq: float, theta: Floats, rng: Generator) -> None:
    """Draw all levels jointly, from the roots down, into ``theta`` in the order of the vertices."""
    for k, node in enumerate(nodes):
        p = tour.above[k]
        J, b = node.below.J, node.below.b
        level = theta[tour.vertex[p]] if p >= 0 else 0.0
        var = node.v / (1.0 + node.v * J) if p >= 0 else 1.0 / J
        eta = var * J * (b - level) + math.sqrt(sigma_sq * var) * rng.standard_normal()
        theta[tour.vertex[k]] = level + eta
        node.walk = nodes[p].walk + eta if J <= TINY and p >= 0 else 0.0
