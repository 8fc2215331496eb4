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
    n = net.first.size - 1
    order = np.empty(n, np.int64)
    trail = np.empty(n, np.int64)
    bounds = np.zeros(n + 1, np.int64)
    # Each vertex resumes its list where it left off. Starting over is quadratic on a star.
    resume = net.first.copy()
    reached = np.zeros(n, np.bool_)
    found = 0
    searches = 0
    for root in roots:
        if reached[root]:
            continue
        trail[0] = root
        depth = 0
        while depth >= 0:
            u = trail[depth]
            if not reached[u]:
                reached[u] = True
                order[found] = u
                found = found + 1
            if resume[u] == net.first[u + 1]:
                depth -= 1
                continue
            x = net.neighbour[resume[u]]
            resume[u] += 1
            if not reached[x]:
                depth += 1
                trail[depth] = x
        searches += 1
        bounds[searches] = found
    return order, bounds[: searches + 1]
