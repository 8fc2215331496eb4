"""A graph's edges indexed by vertex, and depth-first searches along them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._compile import Ints, kernel

#: On a large graph the time goes in waiting for memory, so the indices are narrow.
Indices = NDArray[np.int32]


class Network(NamedTuple):
    """A simple graph. Vertex ``u`` has ``neighbour[j]``, by ``edge[j]``, for ``j`` from
    ``first[u]`` to ``first[u + 1]``."""

    links: Indices  #: the two ends of each edge
    first: Indices
    neighbour: Indices
    edge: Indices


def network(links: Ints, n: int) -> Network:
    """Index the edges by vertex, with each vertex's neighbours in increasing order."""
    source = links.T.ravel()
    target = links[:, ::-1].T.ravel()
    order = np.argsort(source * n + target)
    first = np.append(0, np.cumsum(np.bincount(source, minlength=n)))
    return Network(*(x.astype(np.int32) for x in (links, first, target[order], order % len(links))))


def components(links: Ints, n: int) -> tuple[Ints, Ints]:
    """A depth-first chain of each component, from its first vertex of least degree.

    A path is therefore followed from one end to the other.
    """
    degree = np.bincount(links.ravel(), minlength=n)
    return depth_first(links, n, np.argsort(degree, kind="stable"))


def depth_first(links: Ints, n: int, roots: Ints) -> tuple[Ints, Ints]:
    """The vertices in the order in which a search from each root not yet reached first meets
    them, lowest neighbour first, and where each search starts and the last one stops."""
    return _search(network(links, n), roots)


@kernel
def _search(net: Network, roots: Ints) -> tuple[Ints, Ints]:
    reached = np.zeros(net.first.size - 1, np.bool_)
    order = []
    bounds = [0]
    waiting = []  # a stack, whose last vertex is visited next
    for root in roots:
        waiting.append(root)
        while waiting:
            u = waiting.pop()
            if not reached[u]:
                reached[u] = True
                order.append(u)
                for j in range(net.first[u + 1] - 1, net.first[u] - 1, -1):
                    waiting.append(net.neighbour[j])
        if len(order) > bounds[-1]:
            bounds.append(len(order))
    return np.array(order, np.int64), np.array(bounds)
