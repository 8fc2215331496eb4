"""A move on the two ends of a short block at once.

One end alone explains nothing, so moves on single edges add or remove a block very rarely. Under
Student noise the block's points may also be outliers. Going from that reading to a block of their
own changes their weights as well, so the move then redraws those too.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from ..._compile import inlined, kernel
from ..._records import Record, Records
from ..local_scales import log_excess, log_mixture, propose_variance
from ..metropolis import accept
from ..student import draw_omega, log_tilt
from .kalman import Message, from_right, log_window, refilter, step

# These change only the effort. The z-scores take the noise to be 1, as the units make it: a chain
# that lacks some blocks has too large a sigma, which would hide them.
LONGEST = 24  #: one end of a longer block is worth a jump by itself
STANDS_OUT = 9.0  #: the squared z-score, against each flank, of a block that is worth proposing
FADED = 2.0  #: the squared z-score, against the left flank, under which no longer block is sought


class Block(NamedTuple):
    """Points ``start`` to ``stop``, whose ends are the edges into those two."""

    start: int
    stop: int
    level: float  #: their mean
    height_sq: float  #: its squared distance from the nearer flank


@inlined
def find_block(line: Records, start: int, longest: int, m: float) -> Block:
    """The block from ``start`` that stands out most from ``m``, the mean of the message from the
    left. Its ``stop`` is 0 unless it stands out from both sides.

    The move must find the same block on its way back. So the result depends neither on the
    messages inside the block nor on the Student multipliers.
    """
    if start == 0:  # there is no message yet, so a later point stands in for it
        m = line[min(longest, line.size - 1)].y
    block = none = Block(start, 0, 0.0, 0.0)
    mass = total = 0.0
    best = STANDS_OUT
    for stop, point in enumerate(line[start : start + longest], start + 1):
        mass += point.own_w
        total += point.own_w * (point.y - m)
        if total**2 <= FADED * mass:
            break
        if total**2 > best * mass:
            best, level = total**2 / mass, m + total / mass
            fall = level - line[stop].b if stop < line.size else math.inf
            height_sq = min(best / mass, fall**2)
            block = Block(start, stop, level, height_sq) if height_sq * mass > STANDS_OUT else none
    return block


@kernel
def update_block(
    line: Records, block: Block, left: Message, scales: Record, student: bool, rng: Generator
) -> None:
    """Propose a new variance for each end, from the prior or of the block's height."""
    start, stop, _, height_sq = block
    jump_sq = height_sq / scales.sigma_sq
    saved = line[start : stop + 1].copy()
    log_ratio = 0.0
    for sign in (-1, 1):  # weigh the old state, then draw the new one and weigh it
        log_proposal = 0.0  # over the prior
        for i in (start, stop):
            if 0 < i < line.size:  # a block may touch an end of the sequence, where it has no edge
                if sign > 0:
                    line[i].v = propose_variance(rng.random() < 0.5, jump_sq, scales, rng)
                log_proposal += log_mixture(log_excess(line[i].v, jump_sq, scales))
        if student:
            log_proposal += _propose_weights(line, block, left, scales.sigma_sq, sign > 0, rng)
        log_ratio += sign * (log_window(line, start, stop, left, scales.sigma_sq) - log_proposal)
    if accept(log_ratio, rng):
        refilter(line, start, stop)
    else:
        for i, point in enumerate(saved, start):
            line[i] = point


@inlined
def _propose_weights(
    line: Records, block: Block, left: Message, sigma_sq: float, draw: bool, rng: Generator
) -> float:
    """The log density of a block's weights over their prior's, given the level that its two edges
    imply. If ``draw`` is set they are first drawn from that law.

    The level is the filter's, were the block a single point: its own between two jumps, and else a
    flank's. This density and :func:`log_window` both omit log(omega) / 2 for each point.
    """
    m, P = left
    m, P, _, _ = step(m, P + line[block.start].v, block.level, 1.0)
    b, B = from_right(line, block.stop)
    level = m + (b - m) * P / (P + B)
    log_density = 0.0
    for point in line[block.start : block.stop]:
        if point.own_w:
            z_sq = point.own_w * (point.y - level) ** 2 / sigma_sq
            if draw:
                point.w = point.own_w * draw_omega(z_sq, rng)
            log_density += log_tilt(z_sq, point.w / point.own_w)
    return log_density
