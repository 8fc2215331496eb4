"""A scan of the data for short blocks, whose two ends the sampler should propose together.

It looks at the data only, never at the chain, so it and its constants change only the effort.
"""

import math

import numpy as np

from ..._compile import Floats, Ints, kernel
from ...model.specification import Signal

LONGEST = 24  #: one end of a longer block is worth a jump by itself
LEAST_Z = 3.0  #: noise alone gives too many blocks that stand out by less
CERTAIN_Z = 3.5  #: above this, short blocks come first: they are the ones that stick


def find_blocks(model: Signal) -> tuple[Ints, Floats]:
    """The (start, stop) of stretches that stand out from both flanks, and their heights.

    The clearest are kept, up to about half a pass of the filter. Proposing a block takes as long
    as filtering its points and eight more.
    """
    mass = np.append(0.0, np.cumsum(model.w))
    total = np.append(0.0, np.cumsum(model.w * model.y))
    start, length, z_sq, height = np.reshape(_scan(mass, total, model.bounds), (-1, 4)).T
    best = np.lexsort((length, -np.minimum(z_sq, CERTAIN_Z**2)))
    best = best[np.cumsum(length[best] + 8) <= 100 + model.y.size // 2]
    best = best[np.argsort(start[best], kind="stable")]
    return np.column_stack([start, start + length])[best].astype(np.int64), height[best]


@kernel
def _scan(mass: Floats, total: Floats, bounds: Ints) -> list[tuple[int, int, float, float]]:
    """The (start, length, squared z-score, height) of blocks, from running sums of w and w * y."""

    def average(start: int, stop: int) -> tuple[float, float]:
        var = 1.0 / max(mass[stop] - mass[start], 1e-12)
        return (total[stop] - total[start]) * var, var

    def contrast(start: int, length: int, lo: int, hi: int) -> tuple[float, float]:
        """Against the less different flank. The flanks are wide, or narrow where other jumps are
        near: whichever is clearer. A contrast under the least counts as that."""
        stop = start + length
        best, height = LEAST_Z**2, 0.0
        if start > lo and stop < hi and 1 <= length <= LONGEST:
            inside, var = average(start, stop)
            for flank in (length, 8 + 4 * length):
                left, left_var = average(max(start - flank, lo), start)
                if (inside - left) ** 2 <= best * (var + left_var):
                    continue
                right, right_var = average(stop, min(stop + flank, hi))
                rise, fall = inside - left, inside - right
                z_sq = min(rise**2 / (var + left_var), fall**2 / (var + right_var))
                if z_sq > best and rise * fall > 0:
                    best, height = z_sq, math.sqrt(rise * fall)
        return best, height

    found = []
    for g in range(bounds.size - 1):
        lo, hi = bounds[g], bounds[g + 1]
        for start in range(lo + 1, hi):
            for length in range(1, min(LONGEST + 1, hi - start)):
                z_sq, height = contrast(start, length, lo, hi)
                peak = z_sq > LEAST_Z**2
                # Moving one end by a place gives a near copy, which the other moves reach.
                for later, longer in ((0, 1), (0, -1), (-1, 1), (1, -1)):
                    peak = peak and z_sq >= contrast(start + later, length + longer, lo, hi)[0]
                if peak:
                    found.append((start, length, z_sq, height))
    return found
