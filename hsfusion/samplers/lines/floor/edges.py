"""Step 2 of a sweep: the birth, death, resizing and shift of jumps, with the levels integrated out.

Most edges have no jump and no sign of one, so they are tried only now and then. Every move allows
for its chance of being tried, so the constants here change the effort and never the posterior.
"""

import math

import numpy as np
from numpy.random import Generator

from ...._compile import Floats, borrowing, inlined
from ...._records import Records
from ...metropolis import EVIDENT, accept, choose
from ..relocate import SHARP
from .jump_prior import JumpPrior, jump_prior, log_prior_over_proposal, propose
from .kalman import NO_MESSAGE, Dynamics, Message, cross, log_window, meet, observe, pass_messages
from .pairs import Block, block_at, update_block
from .state import Chain

TRIES = 4.0  #: births tried where no gap is evident, for each jump that the prior expects
BLOCK_SHARE = 1 / 16  #: the births of blocks tried at random places, for each of those
LONGEST_RANDOM = 8.0  #: such a block is shorter than this many cells
HOLE = 2.5  #: a birth is always tried at an edge that takes more typical steps than this
SURE = 40.0  #: a quick sweep leaves alone the jumps with this squared z-score


@borrowing
def update_edges(
    chain: Chain, line: Records, law: Dynamics, sweep: int, quick: bool, rng: Generator
) -> None:
    """Visit every edge from left to right, carrying the message from the left.

    The basic move is :func:`birth_or_death`, and the others only help the chain to mix. Needs
    current messages from the right, and leaves them stale.
    """
    prior = jump_prior(chain.scalars)
    cells = len(line) - 1
    pairs = chain.pooled_pairs if sweep % chain.period else chain.pairs
    sure = SURE if quick else np.inf

    # Decide where the occasional moves are tried.
    jumps_a_cell = prior.odds * chain.points.y.size / cells
    birth_chance = min(TRIES * jumps_a_cell, 1.0)
    block_chance = BLOCK_SHARE * birth_chance
    next_birth = _wait(birth_chance, rng)
    next_block = _wait(block_chance, rng)
    length = int(LONGEST_RANDOM ** rng.random())
    width = int(4.0 * min(cells, 1.0 + 1.0 / jumps_a_cell) ** rng.random())
    next_window = 1 - int(width * rng.random())
    pair = 0

    left = NO_MESSAGE
    for i in range(cells):
        cell = line[i]

        # Shift one jump anywhere within the window that starts here.
        if i > 0 and i >= next_window:
            next_window += width
            _shift(line, law, left, i, min(next_window, cells), chain.log_odds, rng)

        # Both ends of a block at once: one that stands out in the data, or any short one.
        while pairs[pair].start <= cell.start:
            block = block_at(line, i, pairs[pair], rng)
            moved = block.stop > 0 and update_block(
                line, law, prior, chain.points, block, left, rng
            )
            if moved and sweep < 0:
                pairs[pair].chance = 1.0
            pair += 1
        if (cell.zeta or i == next_block) and i + length < cells:
            end = line[i + length]
            alike = bool(cell.zeta) == bool(end.zeta)
            if alike and not (cell.first_var or end.first_var):
                # Its death is always tried, and its birth only by chance.
                block = Block(i, i + length, False, block_chance)
                update_block(line, law, prior, chain.points, block, left, rng)
        if i == next_block:
            next_block += _wait(block_chance, rng)

        if not cell.first_var:  # the first point of a sequence has no edge
            # A birth, a death or a new size at this edge.
            gap, spread = meet(cross(left, cell, 0.0, law), cell)
            gap_var = law.sigma_sq * spread
            evident = gap**2 >= EVIDENT * gap_var or cell.span > HOLE
            tried = evident or cell.zeta != 0.0 or i == next_birth
            if tried and gap**2 < sure * gap_var:
                # The book divides A by the chance of trying. A pooled cell had a chance of its own.
                bonus = cell.bonus - (0.0 if evident else math.log(birth_chance))
                cell.zeta = birth_or_death(cell.zeta, gap, spread, bonus, law, prior, rng)

            # Shift a jump by one place, unless it is too sharp for a quick sweep.
            after = line[i + 1]
            difference = cell.zeta - after.zeta
            if (
                difference
                and (difference * cell.jump_unit) ** 2 * cell.w < sure
                and not after.first_var
            ):
                _swap(line, law, left, i, rng)
        if i == next_birth:
            next_birth += _wait(birth_chance, rng)

        left, _, _ = observe(cross(left, cell, cell.zeta, law), cell, law)


@borrowing
def pick_edge(line: Records, rng: Generator) -> tuple[int, float]:
    """A cell for a costly birth or death: half the time one with a jump. Also returns its bonus,
    which allows for that."""
    cells = len(line) - 1
    jumps = 0
    for cell in line:
        jumps += cell.zeta != 0.0
    edge = int(cells * rng.random())
    if rng.random() < 0.5:
        edge = find_jump(line, int(jumps * rng.random())) if jumps else 0
    cell = line[edge]
    return edge, cell.bonus + math.log1p(cells / (jumps + (cell.zeta == 0.0)))


@borrowing
def find_jump(line: Records, k: int) -> int:
    """The cell that jump number ``k`` leads into."""
    c = -1
    while k >= 0:
        c += 1
        k -= line[c].zeta != 0.0
    return c


@borrowing
def _wait(chance: float, rng: Generator) -> int:
    """The distance to the next edge, if each is picked with this chance."""
    if chance == 1.0:
        return 1
    return 1 + int(min(rng.standard_exponential() / -math.log1p(-chance), 1e15))


@inlined
def _log_likelihood(zeta: float, gap: float, spread: float, law: Dynamics) -> float:
    """The book's L(zeta), from its d and V."""
    var = spread + law.jump_var * zeta**2
    return -0.5 * (math.log(var) + (gap - law.jump_mean * zeta) ** 2 / (var * law.sigma_sq))


@borrowing
def birth_or_death(
    zeta: float,
    gap: float,
    spread: float,
    bonus: float,
    law: Dynamics,
    prior: JumpPrior,
    rng: Generator,
) -> float:
    """Propose the opposite state for an edge, and then a new size if it is active.

    ``bonus`` is the log of one over the chance that a birth is tried here.
    """
    log_inactive = _log_likelihood(0.0, gap, spread, law)

    def log_odds(scale: float) -> float:
        """Of a birth: the book's log A."""
        evidence = _log_likelihood(scale, gap, spread, law) - log_inactive
        return log_prior_over_proposal(scale, prior, gap) + evidence + bonus

    was_active = zeta != 0.0
    if not was_active:
        zeta = propose(prior, gap, rng)
    current = log_odds(zeta)
    active = not accept(-current, rng) if was_active else accept(current, rng)
    if not active:
        return 0.0
    resized = propose(prior, gap, rng)
    return resized if accept(log_odds(resized) - current, rng) else zeta


@borrowing
def _shift(
    line: Records,
    law: Dynamics,
    left: Message,
    first: int,
    stop: int,
    log_odds: Floats,
    rng: Generator,
) -> None:
    """Remove one of a window's jumps, and draw a place for it among the inactive edges.

    Needs current messages from the right, and leaves them current from ``first`` on.
    """
    chosen = first
    count = 0
    for i in range(first, stop):
        if line[i].zeta:
            count += 1
            if count * rng.random() < 1.0:  # so that each is as likely
                chosen = i
    zeta = line[chosen].zeta
    if count == 0 or zeta**2 * (stop - first) > SHARP:
        return
    line[chosen].zeta = 0.0
    pass_messages(line, law, first, chosen)
    for i in range(first, stop):
        cell = line[i]
        left = cross(left, cell, cell.zeta, law)
        log_odds[i - first] = -np.inf
        if not (cell.zeta or cell.first_var):
            gap, spread = meet(left, cell)
            # This is log(L(zeta) / L(0)), with one logarithm in place of two.
            keep = spread / (spread + law.jump_var * zeta**2)
            gain = (gap**2 - keep * (gap - law.jump_mean * zeta) ** 2) / (spread * law.sigma_sq)
            log_odds[i - first] = 0.5 * (math.log(keep) + gain) + cell.bonus
        left, _, _ = observe(left, cell, law)
    chosen = first + choose(log_odds, stop - first, rng)
    line[chosen].zeta = zeta
    pass_messages(line, law, first, chosen)


@borrowing
def _swap(line: Records, law: Dynamics, left: Message, i: int, rng: Generator) -> None:
    """Propose to exchange the scales of edges ``i`` and ``i + 1``."""
    one = line[i]
    other = line[i + 1]
    log_ratio = ((other.zeta != 0.0) * 1.0 - (one.zeta != 0.0)) * (one.bonus - other.bonus)
    log_ratio -= log_window(line, law, left, i, i + 1)
    one.zeta, other.zeta = other.zeta, one.zeta
    log_ratio += log_window(line, law, left, i, i + 1)
    if not accept(log_ratio, rng):
        one.zeta, other.zeta = other.zeta, one.zeta
