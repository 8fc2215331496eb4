"""Two Gibbs moves that exchange an edge of the tree for one outside it.

Each gives up once its work passes a random allowance with a heavy tail. That keeps a sweep near
linear in time, and the amount of work is the same for a move and its reverse, so it stays exact.
"""

import numpy as np
from numpy.random import Generator

from ..._compile import kernel
from ..._records import Records, dtype_of
from ..local_scales import log_step_density
from ..metropolis import choose
from .forest import Tree, difference, regraft
from .shifts import growth, shift

# The least allowances. They change only the effort.
CYCLE_ALLOWANCE = 8.0  #: edges of a cycle, times the tree's edges per spare edge if that is over 1
BRANCH_ALLOWANCE = 1.5  #: ends of edges in a branch, in units of the mean degree


class Way:
    """A way to hang a branch: by an edge from a vertex inside it to one outside, with a shift."""

    inside: int
    outside: int
    edge: int
    d: float


WAY = dtype_of(Way)


@kernel
def swap_in_cycles(tree: Tree, rng: Generator) -> None:
    """The cycle move: given the levels, add each spare edge and drop an edge of the cycle that it
    closes, with odds of one over the prior density of the difference across it."""
    net, forest, _, nu, theta, scales = tree
    size, held, _, parent, stem = forest
    n, m = theta.size, held.size
    if size == m:
        return
    surprise = np.empty(m)
    for e in range(m):
        z_sq = difference(tree, e) ** 2 / (scales.tau_sq * scales.sigma_sq)
        surprise[e] = -log_step_density(z_sq, nu[e], scales)
    allowance = CYCLE_ALLOWANCE * max(1.0, size / (m - size))
    visit = np.full(n, -1, np.int32)
    cycle = np.empty(n, np.int64)
    odds = np.empty(n)
    for slot in range(size, m):
        # Climb from both ends by turns, until one steps on the other's trail.
        spare = held[slot]
        longest = allowance / (1.0 - rng.random())
        a, b = ends = net.links[spare, 0], net.links[spare, 1]
        visit[a] = visit[b] = slot
        fork = -1
        steps = 0
        while fork < 0 and steps < 2 * longest:
            if parent[a] >= 0:
                a = parent[a]
                fork = a if visit[a] == slot else -1
                visit[a] = slot
            a, b = b, a
            steps += 1
        if fork < 0:
            continue

        # List the cycle's edges by their lower ends, one side and then the other.
        length = first_side = 0
        for u in ends:
            first_side = length
            while u != fork:
                cycle[length] = u
                odds[length] = surprise[stem[u]]
                length += 1
                u = parent[u]
        if length > longest:
            continue
        odds[length] = surprise[spare]
        k = choose(odds, length + 1, rng)
        if k < length:
            side = int(k >= first_side)
            regraft(forest, cycle[k], ends[side], ends[1 - side], spare)


@kernel
def move_branches(tree: Tree, terms: Records, rng: Generator) -> None:
    """The branch move: cut off each small branch, and hang it by any edge that leaves it, shifting
    its levels. This is how a vertex changes region.

    The differences along the tree stay as they were, so the data alone choose the edge, by the
    vertices' ``terms`` of :mod:`.shifts`. Those are kept current.
    """
    (links, first, neighbour, edge), forest, _, nu, theta, _ = tree
    size, held, _, parent, stem = forest
    n, m = theta.size, held.size
    if size == m:
        return
    visit = np.full(n, -1, np.int32)
    branch = np.empty(n, np.int64)
    ways = np.empty(m, WAY)
    odds = np.empty(m)
    for slot in range(size):
        # List the branch's vertices, unless there are too many.
        cut = held[slot]
        top = branch[0] = links[cut, int(stem[links[cut, 1]] == cut)]
        allowance = BRANCH_ALLOWANCE * 2 * m / n / (1.0 - rng.random())
        work = first[top + 1] - first[top]
        searched, count = 0, 1
        while searched < count and work <= allowance:
            u = branch[searched]
            searched += 1
            visit[u] = slot
            for j in range(first[u], first[u + 1]):
                x = neighbour[j]
                if parent[x] == u:
                    branch[count] = x
                    count += 1
                    work += first[x + 1] - first[x]
        if work > allowance:
            continue

        # Sum its terms, and list the ways to hang it.
        step = theta[top] - theta[parent[top]]
        Y = J = A = B = 0.0
        found = 0
        for k in range(count):
            u = branch[k]
            Y += terms[u].Y
            J += terms[u].J
            A += terms[u].A
            B += terms[u].B
            for j in range(first[u], first[u + 1]):
                if visit[neighbour[j]] != slot:
                    way = ways[found]
                    way.inside, way.outside, way.edge = u, neighbour[j], edge[j]
                    way.d = theta[way.outside] + step - theta[u]
                    found += 1
        if found == 1:
            continue

        for k in range(found):
            d = ways[k].d
            odds[k] = d * (Y - 0.5 * J * d)
            if A or B:
                factor = growth(d)
                odds[k] -= A * factor + B / factor
        way = ways[choose(odds, found, rng)]
        if way.edge != cut:
            factor = growth(way.d) if A or B else 1.0
            for k in range(count):
                theta[branch[k]] += way.d
                shift(terms[branch[k]], way.d, factor)
            nu[cut], nu[way.edge] = nu[way.edge], nu[cut]
            regraft(forest, top, way.inside, way.outside, way.edge)
