"""How the likelihood changes when some levels all shift by ``d``.

Whatever the data, its logarithm is ``Y d - J d**2 / 2 - A exp(d) - B exp(-d)`` and a constant. The
four terms add over vertices. Normal data have only ``Y`` and ``J``. Poisson counts have ``Y``
events where ``A`` are expected, and binomial counts may need ``B``.
"""

import math

from ..._compile import inlined
from ..._records import Record, dtype_of

LARGEST = 300.0  #: exponents are clipped here, far beyond any likely level, so that none overflows


class Terms:
    """Those of one vertex."""

    Y: float
    J: float
    A: float
    B: float


TERMS = dtype_of(Terms)


@inlined
def growth(d: float) -> float:
    """The factor by which a shift multiplies a rate."""
    return math.exp(min(max(d, -LARGEST), LARGEST))


@inlined
def shift(terms: Record, d: float, factor: float) -> None:
    """Bring a vertex's terms up to date after its level has shifted. ``factor`` is the growth."""
    terms.Y -= terms.J * d
    terms.A *= factor
    terms.B /= factor
