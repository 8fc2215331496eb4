"""What is left of the data about their segments, and how correlated that is."""

import math

import numpy as np

from .._compile import Floats, Ints
from .draw_summaries import averages

ROUNDING = 1e-3  #: the data are scaled to noise of order one, so a smaller residual is rounding
#: The standard errors that the first autocorrelation must reach, so that independent noise is
#: rarely taken for correlated. After that one is enough, or the sum would stop too soon.
CLEARLY_CORRELATED = 3.0
#: The lags that are summed stay under this, and under the points over ``POINTS_A_LAG``. Later ones
#: add more noise than they tell.
MOST_LAGS = 20
POINTS_A_LAG = 10


def residuals(y: Floats, w: Floats, segment: Ints) -> Floats:
    """Weighted residuals about each segment's average, and zero where ``y`` is missing."""
    y = np.where(w > 0, y, 0.0)
    error = y - averages(y, w, segment)[segment]
    return np.where(np.abs(error) > ROUNDING, np.sqrt(w) * error, 0.0)


def variance_inflation(z: Floats) -> float:
    """How many times correlated noise raises the variance of a long average; 1 if it does not.

    It sums the autocorrelations of the residuals ``z`` for as long as they stay significant.
    """
    total = 1.0
    count = int(np.count_nonzero(z))
    for lag in range(1, min(count // POINTS_A_LAG, MOST_LAGS)):
        correlation = float(z[lag:] @ z[:-lag] / (z @ z))
        if correlation * math.sqrt(count) < (CLEARLY_CORRELATED if lag == 1 else 1.0):
            break
        total += 2 * correlation
    return total
