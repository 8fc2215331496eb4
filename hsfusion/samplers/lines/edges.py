"""Metropolis moves on the edges' variances, with theta integrated out."""

import math

from numpy.random import Generator

from ..._compile import borrowing, inlined, kernel
from ..._records import Record, Records
from ...model.specification import HORSESHOE
from ..metropolis import EVIDENT, WORTH_MOVING, accept, judge, update_variance
from .kalman import Line, begin, log_window, moments, step
from .pairs import update_pair
from .relocate import relocate

#: An edge is idle if tau * lambda and lambda are under these. They change only the effort.
IDLE_STEP, IDLE_LAMBDA = 0.05, 24.0


@kernel
def idle_limit(scales: Record) -> tuple[float, float]:
    """The variance below which an edge is idle, and the prior's share above it.

    Trading one idle value for another changes nothing that the data can see. So an idle edge is
    left alone unless its proposal would have come from above the limit.
    """
    if scales.family != HORSESHOE:
        return 0.0, 1.0
    limit = min(IDLE_STEP / math.sqrt(scales.tau_sq), IDLE_LAMBDA)
    return scales.tau_sq * limit**2, math.atan(1.0 / limit) / (0.5 * math.pi)


@borrowing
def update_edges(line: Line, pairs: Records, scales: Record, rng: Generator) -> None:
    """Visit every edge of a sequence from left to right. Needs current messages from the right.

    The way leads through windows of a random width, and each begins by relocating a jump. Each of
    the ``pairs`` is proposed when its start is reached.
    """
    y, w, v, b, B, _, _, _ = line
    n, sigma_sq = y.size, scales.sigma_sq
    idle, share = idle_limit(scales)
    mean_wait = -1.0 / math.log1p(-share) if share < 1.0 else 0.0
    width = int(4.0 * n ** rng.random())
    wake = 1 + int(mean_wait * rng.standard_exponential())  # the next edge visited even if idle
    left = begin(0.0, 0.0)
    first, stop = 1, min(2 + int(width * rng.random()), n)
    k = 0  # the next pair
    due = pairs[0].start if pairs.size else n
    for i in range(n):
        if i == first:
            relocate(line, first, stop, moments(left), sigma_sq, rng)
            first, stop = stop, min(stop + width, n)
        while i == due:
            update_pair(line, pairs[k], moments(left), scales, rng)
            k += 1
            due = pairs[k].start if k < pairs.size else n
        if i > 0:
            M, N, D, _, _ = left
            gap, spread = b[i] * D - M, N + B[i] * D  # both times D
            evident = gap**2 >= EVIDENT * sigma_sq * spread * D
            if evident or v[i] >= idle or i == wake:
                jump_sq = (gap / D) ** 2 / sigma_sq
                if evident or scales.family != HORSESHOE:
                    v[i] = update_variance(v[i], jump_sq, spread / D, scales, rng)
                else:  # from the half-Cauchy, or for an idle edge from its upper tail
                    angle = 0.5 * math.pi * (1.0 - rng.random()) * (share if v[i] < idle else 1.0)
                    new = scales.tau_sq / math.tan(angle) ** 2
                    v[i] = judge(v[i], new, jump_sq, spread / D, rng)
                if i == wake:
                    wake += 1 + int(mean_wait * rng.standard_exponential())
            if i + 1 < n and max(v[i], v[i + 1]) > WORTH_MOVING:
                _swap(line, i, moments(left), sigma_sq, rng)
        left = step(left, v[i], y[i], w[i])


@inlined
def _swap(line: Line, i: int, left: tuple[float, float], sigma_sq: float, rng: Generator) -> None:
    """Propose to exchange ``v[i]`` and ``v[i + 1]``, which moves a jump by one place."""
    v = line.v
    old = log_window(line, i, i + 1, left, sigma_sq)
    v[i], v[i + 1] = v[i + 1], v[i]
    if not accept(log_window(line, i, i + 1, left, sigma_sq) - old, rng):
        v[i], v[i + 1] = v[i + 1], v[i]
