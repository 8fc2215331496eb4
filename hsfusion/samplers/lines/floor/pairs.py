"""The birth or death of both ends of a block at once.

One end of a block explains little alone, so moves on single edges add or remove it very rarely.
Under Student noise a few stray points may also be outliers, and the same move redraws their
weights. The constants here change the effort and never the posterior.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import Ints, borrowing
from ...._records import Records, records
from ....model.readings import about_steps, segment
from ....model.specification import Model, Pilot
from ...metropolis import accept
from ...student import draw_omega, log_tilt
from ..blocks import LONGEST, find_blocks
from ..outliers import find_runs, without_lone
from .jump_prior import JumpPrior, log_prior_over_proposal, propose
from .kalman import Dynamics, Message, log_window, pass_messages
from .state import Points

GENEROUS = 6.5  #: the penalty for a step in the search for long blocks, low so as to miss few
CORRELATED = 2.0 ** np.arange(4)  #: factors for that penalty, since waves would split such blocks
#: A sweep tries the birth of so many blocks, and of so many runs, or else this share of them. The
#: odds of a birth rise to match, so an unlikely block comes as often as if it were always tried.
#: One that does come in warm-up is always tried from then on.
TRIED, LEAST_SHARE = 200, 1 / 16
LONG_SHARE = 0.25  #: a block of more than LONGEST points takes long, and is tried this much less
UNKNOWN = 1e50  #: a message with this variance has seen no data


class Pair:
    """A block that stands out in the data, by its points."""

    start: int
    stop: int
    stray: bool  #: whether its points may be outliers
    chance: float  #: of being tried while neither end has a jump


class Block(NamedTuple):
    """A block to try, by its cells."""

    start: int
    stop: int
    stray: bool
    chance: float


def find_pairs(model: Model, pilots: tuple[Pilot, ...] = ()) -> tuple[Ints, Ints]:
    """The (start, stop) of blocks that are worth trying, and of runs of stray points. This looks
    only at the data and the pilots, so it cannot change the posterior."""

    def between(steps: Ints) -> Ints:
        ends = np.column_stack([steps[:-1], steps[1:]])
        return ends[np.diff(np.searchsorted(model.bounds, steps, "right")) == 0]

    # Outliers, and what lies beside a known step, would crowd out the rest.
    runs = find_runs(model)
    plain = without_lone(model, runs)
    known = np.vstack([between(x) for x in (model.steps, *(own.jumps.start for own in pilots))])
    length = np.diff(known)[:, 0]
    penalties = GENEROUS * (CORRELATED if model.correlated else np.ones(1))
    long = np.vstack([between(segment(plain, x)) for x in penalties])
    blocks = [
        find_blocks(about_steps(plain))[0],
        known[(length > 0) & (length <= LONGEST * (4 if pilots else 1))],
        long[np.diff(long)[:, 0] > LONGEST],
    ]
    return np.unique(np.vstack(blocks), axis=0), runs


def listed(blocks: Ints, runs: Ints, n: int, always: bool = False) -> Records:
    """As pairs in the order of their starts, and then one that starts beyond the data. Those of a
    pooled sweep are ``always`` tried, since their ends are picked by chance already."""
    pairs = records(Pair, len(blocks) + len(runs) + 1)
    pairs.start, pairs.stop = np.vstack([blocks, runs, [n, n]]).T
    pairs.stray[len(blocks) :] = True
    rivals = np.where(pairs.stray, len(runs), len(blocks))
    pairs.chance = np.clip(TRIED / (rivals + 1), LEAST_SHARE, 1.0)
    pairs.chance[pairs.stop - pairs.start > LONGEST] *= LONG_SHARE
    pairs.chance[always] = 1.0
    return pairs[np.argsort(pairs.start, kind="stable")]


@borrowing
def block_at(line: Records, i: int, pair: Pair, rng: Generator) -> Block:
    """A pair as a block from cell ``i``. Its stop is 0 if the pair is not tried in this sweep, or
    if the cells do not suit it: its ends must be edges, and each stray point a cell."""
    stop = i
    if pair.start == line[i].start:
        while line[stop].start < pair.stop:
            stop += 1
    suits = line[stop].start == pair.stop and stop > i
    if pair.stray:
        suits &= stop - i == pair.stop - pair.start
    tried = suits and (line[i].zeta != 0.0 or line[stop].zeta != 0.0 or rng.random() < pair.chance)
    return Block(i, stop if tried else 0, pair.stray, pair.chance)


@borrowing
def update_block(
    line: Records,
    law: Dynamics,
    prior: JumpPrior,
    points: Points,
    block: Block,
    left: Message,
    rng: Generator,
) -> bool:
    """Propose to reverse the state of both ends of a block. For stray points, propose both states
    at random, with Student weights to suit the level that those states give the points.

    Needs current messages from the right, and leaves them current from the block's start on.
    Returns whether an end changed.
    """
    start, stop, stray, chance = block
    ends = line[start], line[stop]
    strays = range(start, stop if stray else start)

    def base(i: int) -> float:
        """A cell's weight, less what this move may change. Stray cells are single points."""
        point = line[i].start
        return points.w[point] * points.precision[point] if stray else line[i].w

    # The block's own level, and those on its two sides. If one has no data, the other stands in.
    mass = 1e-300
    total = 0.0
    for i in range(start, stop):
        mass += base(i)
        total += base(i) * line[i].y
    own = total / mass
    before = left.m + left.u
    after = before if ends[1].first_var or ends[1].B > UNKNOWN else ends[1].b
    before = after if ends[0].first_var or left.P > UNKNOWN else before
    gaps = (own - before) / ends[0].jump_unit, (after - own) / (ends[1].jump_unit or 1.0)

    def z_sq(i: int) -> float:
        """A stray point's squared residual, from the level that the two ends give it."""
        level = before
        if ends[0].zeta or ends[0].first_var:
            level = own if ends[1].zeta or ends[1].first_var else after
        return base(i) * (line[i].y - level) ** 2 / law.sigma_sq

    def log_posterior_over_proposal() -> float:
        result = log_window(line, law, left, start, stop)
        if not (ends[0].zeta or ends[1].zeta):
            result += math.log(chance)
        for e in range(2):
            if ends[e].zeta:
                result += log_prior_over_proposal(ends[e].zeta, prior, gaps[e]) + ends[e].bonus
        for i in strays:
            if base(i):  # the window and the tilt both omit log(omega) / 2
                result -= log_tilt(z_sq(i), line[i].w / base(i))
        return result

    old = ends[0].zeta, ends[1].zeta
    current = log_posterior_over_proposal()
    for e in range(2):
        active = rng.random() < 0.5 if stray else not old[e]
        ends[e].zeta = propose(prior, gaps[e], rng) if active and not ends[e].first_var else 0.0
    for i in strays:
        line[i].w = base(i) * draw_omega(z_sq(i), rng)

    if accept(log_posterior_over_proposal() - current, rng):
        pass_messages(line, law, start, stop)
        for i in strays:
            points.tail[line[i].start] = line[i].w / base(i) if base(i) else 1.0
    else:
        ends[0].zeta, ends[1].zeta = old
        for i in strays:
            line[i].w = base(i) * points.tail[line[i].start]
    return old != (ends[0].zeta, ends[1].zeta)
