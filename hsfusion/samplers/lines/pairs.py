"""A move on the two ends of a short block at once.

One end alone explains nothing, so moves on single edges add or remove a block very rarely. Under
Student noise a few stray points may also be outliers. Going from that reading to a block of their
own changes every weight between the two edges as well, so for them the move redraws those too.
"""

import numpy as np
from numpy.random import Generator

from ..._compile import Ints, borrowing
from ..._records import Record, Records, dtype_of
from ...model.specification import Model
from ..local_scales import log_excess, log_mixture, propose_variance
from ..metropolis import accept
from ..student import draw_omega, log_tilt
from .blocks import find_blocks
from .kalman import Line, begin, from_right, log_window, moments, refilter, step
from .outliers import STRAY_Z, find_runs

# These change only the effort.
NEGLIGIBLE = 0.01  #: a proposal that keeps both variances under this is not worth judging
ATTEMPTS = 5  #: for a run of stray points, which has four readings, as each end may be a jump


class Pair:
    """A block that stands out in the data."""

    start: int
    stop: int
    height: float  #: roughly
    stray: bool  #: whether it is a run of stray points
    level: float  #: their median


PAIR = dtype_of(Pair)


def find_pairs(model: Model) -> tuple[Records, Ints]:
    """The blocks and the runs of stray points in order, and where each sequence's begin among them.
    Places count from the start of their own sequence."""
    rows = [(*ends, height, False, 0.0) for ends, height in zip(*find_blocks(model), strict=True)]
    seen = np.flatnonzero(model.w)
    for ends in find_runs(model):
        first, stop = np.searchsorted(seen, ends)
        height = max(STRAY_Z, np.ptp(model.y[seen[max(first - 1, 0) : stop + 1]]))
        rows += [(*ends, height, True, np.median(model.y[seen[first:stop]]))] * ATTEMPTS
    pairs = np.array(sorted(rows), PAIR).view(np.recarray)
    bounds = np.searchsorted(pairs.start, model.bounds)
    origin = np.repeat(model.bounds[:-1], np.diff(bounds))
    pairs.start -= origin
    pairs.stop -= origin
    return pairs, bounds


@borrowing
def update_pair(
    line: Line, pair: Record, left: tuple[float, float], scales: Record, rng: Generator
) -> None:
    """Propose new variances for both ends, from the prior or of the block's height, given the
    message from the left. A block's ends are both jumps or neither; a run's are drawn apart.

    Needs current messages from the right, and leaves them current from the start on.
    """
    y, w, v, _, _, _, _, old_w = line
    start, stop, stray = pair.start, pair.stop, pair.stray
    last = min(stop, y.size - 1)
    jump_sq = pair.height**2 / scales.sigma_sq
    jump = rng.random() >= 0.5
    opening = propose_variance(jump, jump_sq, scales, rng)
    closing = propose_variance(rng.random() < 0.5 if stray else jump, jump_sq, scales, rng)
    old = v[start], v[last]
    if not stray and max(*old, opening, closing) < NEGLIGIBLE:
        return
    for i in range(start, stop):
        old_w[i] = w[i]

    log_ratio = 0.0
    for sign, (v_start, v_stop) in ((-1.0, old), (1.0, (opening, closing))):
        rise = fall = 0.0  # a run may touch an end of the sequence, where it has no edge
        if start > 0:
            v[start] = v_start
            rise = log_excess(v_start, jump_sq, scales)
        if stop < y.size:
            v[stop] = v_stop
            fall = log_excess(v_stop, jump_sq, scales)
        log_proposal = log_mixture(rise) + log_mixture(fall) if stray else log_mixture(rise + fall)
        if stray:
            log_proposal += _propose_weights(line, pair, left, scales.sigma_sq, sign > 0, rng)
        log_ratio += sign * (log_window(line, start, stop, left, scales.sigma_sq) - log_proposal)

    if accept(log_ratio, rng):
        refilter(line, start, stop)
    else:
        v[start], v[last] = old
        for i in range(start, stop):
            w[i] = old_w[i]


@borrowing
def _propose_weights(
    line: Line, run: Record, left: tuple[float, float], sigma_sq: float, draw: bool, rng: Generator
) -> float:
    """The log density of a run's weights over their prior's, given the level that its two edges
    imply. If ``draw`` is set they are first drawn from that law.

    The level is the filter's, were the run a single point: its own between two jumps, and else a
    flank's. This density and :func:`log_window` both omit log(omega) / 2 for each point.
    """
    y, w, v, _, _, base, _, _ = line
    b, B = from_right(line, run.stop)
    message = step(begin(*left), v[run.start], run.level, 1.0)
    level, _ = moments(step(message, 0.0, b, 1.0 / B))
    log_density = 0.0
    for i in range(run.start, run.stop):
        if base[i] > 0.0:
            z_sq = base[i] * (y[i] - level) ** 2 / sigma_sq
            if draw:
                w[i] = base[i] * draw_omega(z_sq, rng)
            log_density += log_tilt(z_sq, w[i] / base[i])
    return log_density
