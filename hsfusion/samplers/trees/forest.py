"""A spanning tree of each component of a graph."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._adjacency import Indices, Network
from ..._compile import Floats, Ints, inlined, kernel
from ..._records import Record


class Forest(NamedTuple):
    """The edges fill a row of slots, and those in the first ``size`` form the trees.

    Moves go slot by slot and exchange two edges' slots. A slot, unlike an edge, is still there
    to undo its move, which is what makes a fixed order of visits exact.
    """

    size: int
    held: Indices  #: the edge in each slot
    slot: Indices  #: the slot of each edge
    parent: Indices  #: of each vertex, or -1 at a root
    stem: Indices  #: the edge from each vertex to its parent


class Tree(NamedTuple):
    """The unknowns on a graph, whatever its data. A spare edge's ``v`` means nothing."""

    net: Network
    forest: Forest
    v: Floats
    nu: Floats
    theta: Floats
    scales: Record


class Tour(NamedTuple):
    """The vertices in depth-first order, in which every subtree is a run that its top leads."""

    vertex: Indices
    above: Indices  #: the place of the parent in this order, or -1
    depth: Indices


def lightest_forest(net: Network, cost: Floats) -> Forest:
    """The spanning forest of least total cost, not yet rooted."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    n = net.first.size - 1
    by_cost = np.argsort(cost)
    ranks = coo_array((np.arange(1.0, cost.size + 1), net.links[by_cost].T), (n, n))
    chosen = by_cost[minimum_spanning_tree(ranks).data.astype(np.int64) - 1]
    held = np.argsort(~np.isin(np.arange(cost.size), chosen), kind="stable")
    arrays = held, np.argsort(held), np.full(n, -1), np.full(n, -1)
    return Forest(chosen.size, *(x.astype(np.int32) for x in arrays))


@kernel
def reroot(tree: Tree, bounds: Ints, w: Floats, rng: Generator) -> Tour:
    """Hang each component's tree from a random vertex, and lay out its tour.

    The root is an observed vertex if there is one, so that a branch without data lies below.
    """
    _, first, neighbour, edge = tree.net
    size, _, slot, parent, stem = tree.forest
    vertex, above, depth = np.empty((3, w.size), np.int32)
    backwards = rng.random() < 0.5
    for g in range(bounds.size - 1):
        lo, hi = bounds[g], bounds[g + 1]
        root = lo + int((hi - lo) * rng.random())
        for _ in range(hi - lo):
            if w[root] > 0:
                break
            root = root + 1 if root + 1 < hi else lo
        else:
            root = lo
        # The vertices still to visit are stacked in the unfilled end of the tour itself.
        top = hi - 1
        vertex[top] = root
        above[top] = parent[root] = stem[root] = -1
        for k in range(lo, hi):
            u = vertex[k] = vertex[top]
            p = above[k] = above[top]
            depth[k] = depth[p] + 1 if p >= 0 else 0
            top += 1
            for i in range(first[u], first[u + 1]):
                j = first[u] + first[u + 1] - 1 - i if backwards else i
                if slot[edge[j]] < size and edge[j] != stem[u]:
                    top -= 1
                    vertex[top], above[top] = neighbour[j], k
                    parent[neighbour[j]], stem[neighbour[j]] = u, edge[j]
    return Tour(vertex, above, depth)


@inlined
def difference(tree: Tree, e: int) -> float:
    """Of the levels across an edge."""
    ends = tree.net.links[e]
    return tree.theta[ends[0]] - tree.theta[ends[1]]


@inlined
def regraft(forest: Forest, top: int, inside: int, outside: int, edge: int) -> None:
    """Cut the subtree under ``top``, and hang it by ``edge`` from its vertex ``inside``."""
    _, held, slot, parent, stem = forest
    cut = stem[top]
    slot[cut], slot[edge] = slot[edge], slot[cut]
    held[slot[cut]], held[slot[edge]] = cut, edge
    while outside != top:  # turn round the path from inside up to top
        onward = parent[inside]
        parent[inside] = outside
        stem[inside], edge = edge, stem[inside]
        outside, inside = inside, onward
