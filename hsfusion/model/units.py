"""From the user's units to the samplers' and back."""

from typing import NamedTuple

import numpy as np

from .._compile import Bools, Floats
from ..inputs.observations import Observations
from ..priors import Prior
from .rough_noise import WIDEST, rough_noise

#: A variance so large that it stands for a flat density, yet keeps all arithmetic finite.
FLAT = 1e100
#: Scaled data are rounded to this fraction of the noise. That is far below anything a fit can
#: see, and it hides the last bits in which y and a * y + b differ, so one seed gives one answer.
GRID = 2.0**-20
DIGITS = 2.0**-32  #: of the data's range. A guess leaves errors of rounding, which are no noise.


class Units(NamedTuple):
    """``y = centre + scale * z``, where z is what the samplers see. The scale has a sign."""

    centre: float
    scale: float
    typical_weight: float  #: the samplers' sigma is the noise at this weight

    @property
    def noise(self) -> float:
        """The user's sigma when the samplers' is 1."""
        return abs(self.scale) * self.typical_weight**0.5


class Scaled(NamedTuple):
    """The points group by group, with the noise near 1 at weight 1."""

    y: Floats  #: 0 where missing
    w: Floats
    first_var: Floats  #: the prior variance of each group's first level
    ties: int  #: among neighbours


def scale(data: Observations, prior: Prior, guess: Floats | None) -> tuple[Scaled, Units]:
    """The data less any ``guess`` at their seasons and covariates."""
    least = 0.0
    if guess is not None:
        data, least = _without_guess(data, data.y[data.order] - guess)
    y = data.y[data.order]
    w = data.w[data.order] / data.typical_weight
    group = data.group_number
    w = np.maximum(w, 1e-30 * data.seen[data.order]).astype(np.float32).astype(float)  # as GRID
    seen = y[w > 0]
    noise, ties = rough_noise(seen, w[w > 0], group[w > 0], _tied(data)[data.order][w > 0])
    noise = max(noise, least)
    flat = prior.first_variance is None
    centre = float(np.median(seen)) if flat else 0.0
    far = int(np.argmax(np.abs(seen - centre)))
    if abs(seen[far] - centre) > WIDEST * noise:
        fix = "If it is a code for a missing value, replace it with NaN."
        raise ValueError(
            f"y holds {seen[far]:g}, over {WIDEST:g} times the noise (about {noise:.2g}) away "
            f"from {centre:g}. {fix if flat else 'Centre y, or use the default prior.'}"
        )
    z = np.round(np.where(w > 0, y - centre, 0.0) / noise / GRID) * GRID
    sign = -1.0 if z[np.argmax(np.abs(z) > 1e-3)] < 0 else 1.0  # y and -y become the same z
    z = sign * z + 0.0

    units = Units(centre, sign * noise, data.typical_weight)
    if prior.sigma_prior and not 1e-60 < prior.sigma_prior[1] / units.noise / units.noise < 1e60:
        raise ValueError(
            f"sigma_prior={prior.sigma_prior} is out of all proportion to the noise in y "
            f"(about {noise:.2g}). Rescale y, or use the default prior."
        )
    # A flat prior would leave a group without data no posterior. It gets the others' spread.
    empty = np.bincount(group, w) == 0
    first_var = np.where(empty & flat, 1 + np.var(z[w > 0]), prior.first_variance or FLAT)
    return Scaled(z, w, first_var, ties), units


def _without_guess(data: Observations, rest: Floats) -> tuple[Observations, float]:
    """The data with the ``rest`` that a guess leaves in place of y, and that rest's last digit."""
    unit = DIGITS * (np.nanmax(data.y) - np.nanmin(data.y) or np.nanmax(abs(data.y)) or 1.0)
    middle = np.nanmedian(rest)
    rounded = middle + np.round((rest - middle) / unit) * unit
    return data._replace(y=rounded[np.argsort(data.order)]), unit


def _tied(data: Observations) -> Bools:
    """Which vertices of a graph have a neighbour with the same value."""
    tied = np.zeros(data.y.size, bool)
    if data.edges is not None:
        tied[data.links[np.diff(data.y[data.links])[:, 0] == 0]] = True
    return tied
