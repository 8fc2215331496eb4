"""Metropolis moves on the edges' variances, with theta integrated out.

Each move is given the message from the left. It needs current messages from the right, and leaves
those ahead of it current. No test of whether to try a move changes under that move, so the
constants change only the effort.
"""

import math

from numpy.random import Generator

from ..._compile import borrowing
from ..._records import Record, Records
from ..metropolis import WORTH_MOVING, accept, update_variance
from .kalman import Message, log_window, refilter, step
from .pairs import LONGEST, find_block, update_block

SHARP = 200.0  #: a jump is not offered a far place if its variance times the distance passes this


@borrowing
def update_edges(line: Records, scales: Record, student: bool, rng: Generator) -> None:
    """Visit every edge of a sequence from left to right."""
    sigma_sq = scales.sigma_sq
    # Jumps are about 1 / tau apart, so that is as far as one may need to go.
    far = 1 + int(min(scales.tau_sq**-0.5, line.size / 2) ** rng.random())
    # The longest search runs past a block that a jump follows, so a shorter one is made too.
    lengths = LONGEST, int(LONGEST ** rng.random())
    m = P = 0.0
    for i, point in enumerate(line):
        for longest in lengths:
            block = find_block(line, i, longest, m)
            if block.stop:
                update_block(line, block, (m, P), scales, student, rng)
        if i > 0:
            jump_sq = (point.b - m) ** 2 / sigma_sq
            point.v = update_variance(point.v, jump_sq, P + point.B, scales, rng)
            for j, sharp in ((i + far, SHARP / far), (i + 1, math.inf)):
                if j < line.size and WORTH_MOVING < max(point.v, line[j].v) < sharp:
                    swap(line, i, j, (m, P), sigma_sq, rng)
        m, P, _, _ = step(m, P + point.v, point.y, point.w)


@borrowing
def swap(line: Records, i: int, j: int, left: Message, sigma_sq: float, rng: Generator) -> None:
    """Propose to exchange the variances of two edges, which moves a jump."""
    old = log_window(line, i, j, left, sigma_sq)
    line[i].v, line[j].v = line[j].v, line[i].v
    if accept(log_window(line, i, j, left, sigma_sq) - old, rng):
        refilter(line, i, j)
    else:
        line[i].v, line[j].v = line[j].v, line[i].v
