"""Heavy-tailed noise: each point's weight is multiplied by a random omega.

The noise is a mixture of two Student t laws, a mild one and a rare wide Cauchy. No single t
would do. One with tails lighter than the horseshoe's explains a wild value better by two jumps,
and one with tails as heavy explains away a real block of several points.
"""

import math

from numpy.random import Generator

from .._compile import Floats, borrowing, inlined, kernel
from .specification import Model

# These three define the noise, and so change the posterior.
DF = 12  #: of the mild part, whose scale is sigma; a whole power is far cheaper
WILD_SHARE = 0.01  #: of the points, which have the Cauchy part
WILD_SCALE = 20.0  #: of the Cauchy part, in units of sigma
#: The sd of the normal noise that says as much about a level as the mild part, in units of sigma.
NORMAL_EQUIVALENT = math.sqrt((DF + 3) / (DF + 1))

_MILD_PEAK = (
    (1 - WILD_SHARE) * math.gamma((DF + 1) / 2) / math.gamma(DF / 2) / (math.pi * DF) ** 0.5
)
_WILD_PEAK = WILD_SHARE / (math.pi * WILD_SCALE)


@inlined
def parts(z_sq: float) -> tuple[float, float]:
    """The mild and the wild part of the noise density, at a squared standardised residual."""
    mild = _MILD_PEAK * (1.0 / math.sqrt(1.0 + z_sq / DF)) ** (DF + 1)
    return mild, _WILD_PEAK / (1.0 + z_sq / WILD_SCALE**2)


@inlined
def draw_omega(z_sq: float, rng: Generator) -> float:
    """A point's multiplier given its residual: choose a part, then draw its conjugate gamma."""
    mild, wild = parts(z_sq)
    if rng.random() * (mild + wild) < mild:
        return 2.0 * rng.standard_gamma(0.5 * (DF + 1.0)) / (DF + z_sq)
    return 2.0 * rng.standard_exponential() / (WILD_SCALE**2 + z_sq)


@borrowing
def redraw_weights(model: Model, theta: Floats, sigma_sq: float, w: Floats, rng: Generator) -> None:
    """Set ``w`` to the data's weights times fresh multipliers, given the levels."""
    for i in range(w.size):
        z_sq = model.w[i] * (model.y[i] - theta[i]) ** 2 / sigma_sq
        w[i] = model.w[i] * draw_omega(z_sq, rng)


@kernel
def log_tilt(z_sq: float, omega: float) -> float:
    """Log density of :func:`draw_omega` over omega's prior, less log(omega) / 2 and a constant."""
    mild, wild = parts(z_sq)
    return -0.5 * omega * z_sq - math.log(mild + wild)
