"""Reversible-jump moves (Green 1995) within windows: the book's "One move for counts".

Every move allows for its chance of being tried, so the constants here change the effort and never
the posterior.
"""

import math

from numpy.random import Generator

from ...._compile import Ints, borrowing
from ...._records import Records
from ...metropolis import accept
from ..floor.jump_prior import JumpPrior, log_prior_over_proposal, propose
from .laplace import DRAW, READ, Given, guess, take_proposal, weigh

BORDER = 0.5  #: without drift, the chance that a jump is held fixed, as a border of two windows
#: Births, deaths and shifts tried in a window. Under drift each takes time for every point.
MOST_TRIES, UNDER_DRIFT = 40, 4
FARTHEST = 6.0  #: two edges that change together are fewer than this many candidates apart


@borrowing
def update_windows(given: Given, prior: JumpPrior, cuts: Ints, reach: int, rng: Generator) -> None:
    """Cut the line into windows, and update each.

    Only the edges into the cells that ``cuts`` lists may gain or lose a jump. The drift forgets a
    level after about ``reach`` points.
    """
    line = given.line
    width = int((4.0 + reach) * 2.0 * 10.0 ** rng.random())
    offset = int(width * rng.random())
    first = k = 0
    while first < len(line) - 1:
        stop = first + 1
        while not line[stop].first_var:
            if given.law.drift:
                border = stop % width == offset
            else:
                border = line[stop].zeta != 0.0 and rng.random() < BORDER
            if border:
                break
            stop += 1
        while cuts[k] <= first:
            k += 1
        beyond = k
        while cuts[beyond] < stop:
            beyond += 1
        _update_window(given, prior, cuts[k:beyond], first, stop, reach, rng)
        first = stop


@borrowing
def _update_window(
    given: Given, prior: JumpPrior, edges: Ints, first: int, stop: int, reach: int, rng: Generator
) -> None:
    """Make some attempts. Each changes the jumps at two of the ``edges``, at one or at none, and
    proposes new levels to go with them."""
    line = given.line
    jumps = 0
    for c in edges:
        jumps += line[c].zeta != 0.0
    current = weigh(given, first, stop, READ, rng)
    tries = min(edges.size, UNDER_DRIFT if given.law.drift else MOST_TRIES)
    # A new jump inside the window must also have escaped being its border.
    log_inside = 0.0 if given.law.drift else math.log1p(-BORDER)

    for attempt in range(-2 if jumps else 0, 1 + tries):
        # 1. Choose the edges a <= b: two jumps and then one to resize, none, and then any.
        a = b = first
        if attempt < 0:
            k = int(jumps * rng.random())
            a = edges[_find_jump(line, edges, k)]
            b = edges[_find_jump(line, edges, min(k + 1, jumps - 1))] if attempt == -2 else a
        elif attempt > 0:
            j = int(edges.size * rng.random())
            if rng.random() < 0.5:  # among the jumps instead
                if not jumps:
                    continue
                j = _find_jump(line, edges, int(jumps * rng.random()))
            other = j + int(FARTHEST ** rng.random()) * (int(3.0 * rng.random()) - 1)
            if not 0 <= other < edges.size:
                continue
            a = edges[min(j, other)]
            b = edges[max(j, other)]
        old = line[a].zeta, line[b].zeta
        ends = 1 + (a < b)

        log_ratio = 0.0
        born = 0
        if attempt < 0:
            factor = math.exp(rng.standard_normal())
            if factor * min(abs(old[0]), abs(old[1])) < prior.floor:
                continue
            for e in range(ends):
                line[(a, b)[e]].zeta = factor * old[e]
                local_sq = (old[e] / prior.tau) ** 2
                log_ratio += math.log(factor * (1.0 + local_sq) / (1.0 + factor**2 * local_sq))
        elif attempt > 0:
            # Reverse the state of each edge. If just one of two has a jump, it moves to the other.
            active = int(old[0] != 0.0) + int(a < b and old[1] != 0.0)
            born = ends - 2 * active
            anywhere = ends / edges.size
            log_ratio = math.log(  # the chance of choosing these edges afterwards, over that now
                (anywhere + (ends - active) / max(jumps + born, 1))
                / (anywhere + active / max(jumps, 1))
            )
            if not born:
                log_ratio += (line[b].bonus - line[a].bonus) * (1 if old[0] else -1)
                line[b].zeta, line[a].zeta = old
            for e in range(ends if born else 0):
                c = (a, b)[e]
                left = max(a if c > a else first, c - reach)
                right = min(b if c < b else stop, c + reach)
                gap = _suggested_jump(given, c, left, right)
                zeta = old[e] or propose(prior, gap, rng)
                log_odds = log_prior_over_proposal(zeta, prior, gap) + line[c].bonus + log_inside
                log_ratio += -log_odds if active else log_odds
                line[c].zeta = 0.0 if active else zeta

        # 2 and 3. Find the levels' mode, and draw new ones about it.
        proposed = weigh(given, first, stop, DRAW, rng)

        # 4. Accept the jumps and the levels together.
        if accept(proposed - current + log_ratio, rng):
            current = proposed
            jumps += born
            take_proposal(line[first:stop])
        else:
            line[a].zeta, line[b].zeta = old


@borrowing
def _find_jump(line: Records, edges: Ints, k: int) -> int:
    """The place among the edges of jump number ``k``."""
    j = -1
    while k >= 0:
        j += 1
        k -= line[edges[j]].zeta != 0.0
    return j


@borrowing
def _suggested_jump(given: Given, c: int, first: int, stop: int) -> float:
    """The jump into cell ``c``, by the data from ``first`` to ``stop`` or to the next jumps."""
    line = given.line
    gap = 0.0
    for way in (-1, 1):
        y = w = 0.0
        i = c + min(way, 0)
        while first <= i < stop:
            y += line[i].y
            w += line[i].w
            i += way
            if line[i - min(way, 0)].zeta:  # the edge just crossed
                break
        gap += way * guess(y, w, given.overall, given.binomial)
    return gap
