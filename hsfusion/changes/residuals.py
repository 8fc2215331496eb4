"""What is left of the data about their segments, and how correlated that is."""

import math

import numpy as np

from .._compile import Floats, Ints


def residuals(y: Floats, w: Floats, segment: Ints) -> Floats:
    """Weighted residuals about each segment's average, and zero where ``y`` is missing."""
    y = np.where(w > 0, y, 0.0)
    level = np.bincount(segment, w * y) / np.maximum(np.bincount(segment, w), 1e-300)
    # The data are scaled to noise of order one, so anything this small is rounding.
    return np.where(np.abs(y - level[segment]) > 1e-3, np.sqrt(w) * (y - level[segment]), 0.0)


def variance_inflation(z: Floats) -> float:
    """How many times correlated noise raises the variance of a long average; 1 if it does not.

    It sums the autocorrelations of the residuals ``z`` for as long as they stay significant.
    """
    total, count = 1.0, int(np.count_nonzero(z))
    for lag in range(1, min(count // 10, 20)):
        correlation = float(z[lag:] @ z[:-lag] / (z @ z))
        if correlation * math.sqrt(count) < (3.0 if lag == 1 else 1.0):
            break
        total += 2 * correlation
    return total
