"""A scan of the data for short blocks, whose two ends the sampler should propose together.

One end alone explains nothing, so single-edge moves open or close such a block very rarely. The
scan looks at the data only, never at the chain, so it cannot change the posterior.
"""

import numpy as np

from .._compile import Floats, Ints
from .model import Model

LONGEST = 24
LEAST_Z = 3.0
CERTAIN_Z = 3.5  #: above this, short blocks come first: they are the ones that stick


def find_blocks(model: Model) -> tuple[Ints, Floats]:
    """The (start, stop) of stretches that stand out from both flanks, and their heights.

    The clearest are kept, up to a total length that bounds their share of a sweep's time.
    """
    n = model.y.size
    mass = np.concatenate([[0.0], np.cumsum(model.w)])
    total = np.concatenate([[0.0], np.cumsum(model.w * model.y)])
    sizes = np.diff(model.bounds)
    lo, hi = np.repeat(model.bounds[:-1], sizes), np.repeat(model.bounds[1:], sizes)

    def average(start: Ints, stop: Ints) -> tuple[Floats, Floats]:
        weight = np.maximum(mass[stop] - mass[start], 1e-12)
        return (total[stop] - total[start]) / weight, 1 / weight

    def contrast(start: Ints, stop: Ints) -> tuple[Floats, Floats]:
        """Against wide flanks, or narrow ones where other jumps are near: whichever is clearer."""
        wide = against(start, stop, 8 + 4 * (stop - start))
        narrow = against(start, stop, stop - start)
        return np.maximum(wide[0], narrow[0]), np.where(wide[0] > narrow[0], wide[1], narrow[1])

    def against(start: Ints, stop: Ints, flank: Ints) -> tuple[Floats, Floats]:
        """Squared z-score and height of stretches against the less different flank."""
        inside, inside_var = average(start, stop)
        left, left_var = average(np.maximum(start - flank, lo[start]), start)
        right, right_var = average(stop, np.minimum(stop + flank, hi[start]))
        rise, fall = inside - left, inside - right
        z_sq = np.minimum(rise**2 / (inside_var + left_var), fall**2 / (inside_var + right_var))
        return z_sq * (rise * fall > 0), np.sqrt(np.abs(rise * fall))

    # Rows are lengths and columns are starts, with a border of zeros.
    score = np.zeros((LONGEST + 2, n + 1), dtype=np.float32)
    for length in range(1, min(LONGEST, n) + 1):
        start = np.flatnonzero((np.arange(n) > lo) & (np.arange(n) + length < hi))
        score[length, start] = contrast(start, start + length)[0]
    lengths, start = np.nonzero(score > LEAST_Z**2)
    z_sq = score[lengths, start]
    # Moving one end by a place gives a near copy, which the other moves reach by themselves.
    copies = [(1, 0), (-1, 0), (1, -1), (-1, 1)]
    peak = np.all([z_sq >= score[lengths + dl, start + ds] for dl, ds in copies], axis=0)
    start, lengths, z_sq = start[peak], lengths[peak], z_sq[peak]

    best = np.lexsort((lengths, -np.minimum(z_sq, CERTAIN_Z**2)))
    best = best[np.cumsum(lengths[best] + 8) <= 100 + n // 2]
    best = best[np.argsort(start[best], kind="stable")]
    start, stop = start[best], start[best] + lengths[best]
    return np.column_stack([start, stop]), contrast(start, stop)[1]
