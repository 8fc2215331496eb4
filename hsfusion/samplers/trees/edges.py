"""Updates of the variances of a tree's edges, with theta integrated out or given."""

import math

from numpy.random import Generator

from ..._compile import borrowing, kernel
from ..._records import Record, Records
from ...priors import HORSESHOE
from ..local_scales import draw_nu, redraw_lambda_sq
from ..metropolis import WORTH_MOVING, accept, update_variance
from .forest import Tour, Tree, difference
from .messages import TINY, absorb, cross, merge


@borrowing
def update_edges(tour: Tour, nodes: Records, scales: Record, rng: Generator) -> None:
    """Visit every edge in the order of the tour. Needs gathered messages, and leaves them stale.

    An edge's lower side is still as gathered. Its upper side lacks what lies over the parent, and
    the parent's children already visited. Those are collected anew in the parent's ``below``, which
    is emptied once it has served.
    """
    above = tour.above
    for k, node in enumerate(nodes):
        p, upper, lower = above[k], node.outside, node.below
        if p < 0:
            upper.J = lower.J = 0.0
            continue
        last = k - 1
        while last != p:  # climb out of the subtrees just finished, taking their messages along
            finished = nodes[last]
            last = above[last]
            absorb(finished.below, finished.own, 0.0)
            absorb(nodes[last].below, finished.below, finished.v)
        absorb(upper, nodes[p].outside, nodes[p].v)
        absorb(upper, nodes[p].below, 0.0)

        spread = 1.0 / (upper.J + TINY) + 1.0 / (lower.J + TINY)
        jump_sq = (lower.b - upper.b) ** 2 / scales.sigma_sq
        node.v = update_variance(node.v, jump_sq, spread, scales, rng)
        lower.J = 0.0

        if k + 1 < nodes.size and above[k + 1] == k:
            # Propose to exchange variances with the first child, which moves a jump by one edge.
            child = nodes[k + 1]
            if max(node.v, child.v) > WORTH_MOVING:
                new = _log_fork(upper, child, child.v, node.v, scales.sigma_sq)
                if accept(new - _log_fork(upper, child, node.v, child.v, scales.sigma_sq), rng):
                    node.v, child.v = child.v, node.v


@kernel
def _log_fork(
    upper: Record, child: Record, v_upper: float, v_lower: float, sigma_sq: float
) -> float:
    """Log likelihood of the three messages that meet at a vertex: from above and from its first
    child, across edges of these variances, and from all the rest."""
    rest, lower = child.outside, child.below
    J, b, one = merge(rest.J, rest.b, cross(upper.J, v_upper), upper.b)
    J, b, two = merge(J, b, cross(lower.J, v_lower), lower.b)
    det = (1.0 + v_upper * upper.J) * (1.0 + v_lower * lower.J) * J
    return -0.5 * (math.log(det) + (one + two) / sigma_sq)


@borrowing
def redraw_nu(tree: Tree, rng: Generator) -> None:
    """The horseshoe's auxiliary variable for each edge. A spare edge's is from its prior."""
    _, forest, v, nu, _, scales = tree
    if scales.family == HORSESHOE:
        for e, slot in enumerate(forest.slot):
            if slot < forest.size:
                nu[e] = draw_nu(v[e] / scales.tau_sq, scales, rng)
            else:
                nu[e] = 2.0 / rng.standard_normal() ** 2


@borrowing
def redraw_variances(tree: Tree, rng: Generator) -> None:
    """The variance of each of the tree's edges, given the difference across it."""
    _, forest, v, nu, _, scales = tree
    for e in forest.stem:
        if e >= 0:
            v[e] = scales.tau_sq * redraw_lambda_sq(difference(tree, e), nu[e], scales, rng)
