"""Joining neighbours whose levels are alike, greedily.

Each region has one leader. Following ``leader`` from any of its members ends there.
"""

import numpy as np

from .._compile import Floats, Ints, inlined, kernel
from .draw_summaries import UNSEEN

#: Neighbours this close, in units of sigma, are joined in a first pass without sorting. Their
#: order hardly matters, and a draw has so many that sorting them would be slow.
ALIKE = 0.01


@kernel
def merge(x: Floats, w: Floats, links: Ints, penalty: float, min_jump: float, once: bool) -> Ints:
    """Join neighbouring regions, those closest in level first, wherever that adds less than
    ``penalty`` to the sum of squares or they differ by less than ``min_jump``.

    ``once`` tries each link only once, and in the order given. Returns each vertex's leader.
    """
    leader = np.arange(x.size)
    level = x.copy()
    mass = np.maximum(w, UNSEEN)
    waiting = np.arange(len(links))
    gaps = np.empty(len(links))
    widest = np.inf if once else ALIKE * (penalty > 0)
    again = True
    while again:
        again = widest < np.inf
        kept = 0
        for e in waiting:
            a = find(leader, links[e, 0])
            b = find(leader, links[e, 1])
            if a == b:
                continue
            gap = level[b] - level[a]
            share = mass[b] / (mass[a] + mass[b])
            cheap = mass[a] * share * gap * gap < penalty or abs(gap) < min_jump
            if cheap and abs(gap) < widest:
                root = a if share < 0.5 else b
                level[root] = level[a] + share * gap
                mass[root] = mass[a] + mass[b]
                leader[a] = leader[b] = root
                again = not once
            else:
                waiting[kept] = e
                gaps[kept] = abs(gap)
                kept += 1
        waiting = waiting[np.argsort(gaps[:kept], kind="mergesort")]
        widest = np.inf
    for u in range(x.size):
        leader[u] = find(leader, u)
    return leader


@inlined
def find(leader: Ints, u: int) -> int:
    """The leader of ``u``. The way there is halved for the next search."""
    while leader[u] != u:
        leader[u] = leader[leader[u]]
        u = leader[u]
    return u
