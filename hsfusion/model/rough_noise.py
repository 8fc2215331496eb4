"""A quick estimate of the noise, which anchors the default prior."""

import math

import numpy as np

from .._compile import Bools, Floats, Ints

WIDEST = 1e12  #: the largest ratio of signal to noise that double precision leaves room for
#: In units of the resolution. Averaged with as many zero residuals, it gives 1 / sqrt(12), the
#: standard deviation of rounding.
LAST_DIGIT = 1 / math.sqrt(6)
CLIP = 3  #: medians, to which a step is cut down; noise alone passes that at one edge in 23
NOISELESS = 1e-4  #: the noise that a signal without any is given, over its smallest step
FEWEST_UNITS = 4  #: steps of one size, to be taken for the data's resolution


def rough_noise(y: Floats, w: Floats, group: Ints, tied: Bools) -> tuple[float, int]:
    """A rough noise level from the steps between neighbours, and the number of ties among them.

    Steps are clipped, so that jumps count for little. A step with
    ties on both sides is a clean jump and does not count at all; if all are such, the signal
    is noiseless and the level is a tiny fraction of the smallest. If neighbours differ by one
    unit of their resolution, the level is high enough that such a step is not a jump.

    A graph comes as a depth-first chain, which may dip into a region for a single vertex.
    ``tied`` marks vertices that equal some neighbour, so that two such jumps are not noise.
    """
    inside = np.diff(group) == 0
    steps = np.abs(np.diff(y))[inside]
    size = np.maximum(np.abs(y[1:]), np.abs(y[:-1]))[inside]
    # Arithmetic leaves errors in the last digits. Steps so small beside the values' range are that.
    moved = steps > np.maximum(4 * np.spacing(size), 10 / WIDEST * np.minimum(size, np.ptp(y)))
    steps *= np.sqrt(2 / (1 / w[1:] + 1 / w[:-1]))[inside]
    ties = int(np.sum(~moved))
    if not moved.any():
        return 1e-9 * (float(np.abs(y).max()) or 1.0), ties
    beside = np.pad(moved, 1, constant_values=steps.size == 1)
    noisy = moved & (beside[:-2] & ~tied[:-1][inside] | beside[2:] & ~tied[1:][inside])
    if not noisy.any():
        return float(max(NOISELESS * steps[moved].min(), 10 * np.ptp(y) / WIDEST)), ties
    typical = np.median(steps[noisy])
    clipped = np.minimum(steps[noisy], CLIP * typical) / typical
    level = typical * np.sqrt(np.sum(clipped**2) / (2 * steps.size))
    if noisy.sum() >= FEWEST_UNITS and typical < 1.001 * steps[moved].min():
        level = max(level, LAST_DIGIT * typical)
    return float(level), ties
