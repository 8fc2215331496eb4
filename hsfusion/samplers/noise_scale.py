"""The inverse-gamma law of sigma_sq, cut off at a ceiling.

With ``sigma_sq = rate / g``, that is a standard gamma variable ``g`` held above
``x = rate / ceiling``.
"""

import math

from numpy.random import Generator

from .._compile import borrowing, kernel
from .local_scales import LOST


@borrowing
def draw_sigma_sq(shape: float, rate: float, ceiling: float, rng: Generator) -> float:
    """An exact draw, by rejection. The ceiling may be infinite."""
    x = rate / ceiling
    while True:
        if x < shape:
            g = rng.standard_gamma(shape)
            if g > x:
                return rate / g
        else:
            # Out in the tail, propose from the tangent to the log density at x.
            excess = rng.standard_exponential() / (x - shape + 1.0)
            if (shape - 1.0) * (excess - math.log1p(excess)) < rng.standard_exponential():
                return ceiling / (1.0 + excess)


@kernel
def log_mass_below(shape: float, rate: float, ceiling: float) -> float:
    """Log of the share of the law that lies under the ceiling: the upper incomplete gamma
    function, which numba cannot take from SciPy in cached code."""
    x = rate / ceiling
    if x == 0.0:
        return 0.0
    log_front = shape * math.log(x) - x - math.lgamma(shape)
    if x < shape + 1.0:  # the power series of the other tail
        term = total = 1.0 / shape
        k = shape
        while log_front > -LOST and term > 1e-13 * total:
            k += 1.0
            term *= x / k
            total += term
        return math.log1p(-math.exp(log_front) * total)
    fraction = 0.0  # Legendre's continued fraction, summed from its far end
    for j in range(60 + int(4.0 * math.sqrt(shape)), 0, -1):
        fraction = j * (shape - j) / (x - shape + 2 * j + 1 + fraction)
    return log_front - math.log(x - shape + 1.0 + fraction)
