"""From the user's units to the samplers' and back."""

from typing import NamedTuple

import numpy as np

from ._compile import Ints
from .noise import WIDEST, noise_ceiling, rough_noise
from .observations import Observations
from .priors import Prior
from .samplers.chains import Draws
from .samplers.model import FIXED, FLAT, Model

#: Scaled data are rounded to this fraction of the noise. That is far below anything a fit can
#: see, and it hides the last bits in which y and a * y + b differ, so one seed gives one answer.
GRID = 2.0**-20


class Units(NamedTuple):
    """``y[order] = centre + scale * z``, where z is what the samplers see. The scale has a sign."""

    centre: float
    scale: float
    typical_weight: float  #: the samplers' sigma is the noise at this weight
    order: Ints

    def restore(self, draws: Draws) -> None:
        """Put the draws into the user's units and order, in place."""
        for level in (draws.theta, draws.mean):
            level *= self.scale
            level += self.centre
        draws.sd[:] *= abs(self.scale)
        draws.sigma[:] *= abs(self.scale) * np.sqrt(self.typical_weight)
        if (np.diff(self.order) < 0).any():
            for rows in (*draws.theta, draws.mean, draws.sd):
                rows[..., self.order] = rows.copy()


def build_model(data: Observations, prior: Prior, student: bool) -> tuple[Model, Units]:
    """Scale the data so that the noise is near one, and express the prior in those units."""
    y, w, group = data.y[data.order], data.w[data.order] / data.typical_weight, data.group_number
    w = np.maximum(w, 1e-30 * data.seen[data.order]).astype(np.float32).astype(float)  # as GRID
    seen = y[w > 0]
    noise, ties = rough_noise(seen, w[w > 0], group[w > 0])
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

    shrinkage, ceiling = prior._shrinkage(z.size), np.inf
    if prior.sigma_prior is None:
        # One pseudo-observation of the rough noise level, and one more for each tie: ties are
        # impossible under normal noise, and left alone they would drive sigma to zero.
        shape = rate = 0.5 * (1 + ties)
        if shrinkage.tau_prior != FIXED:
            ceiling = noise_ceiling(z, w, data.bounds, ties)
    else:
        shape, rate = prior.sigma_prior[0], prior.sigma_prior[1] / noise / noise
        rate /= data.typical_weight
        if not 1e-60 < rate < 1e60:
            raise ValueError(
                f"sigma_prior={prior.sigma_prior} is out of all proportion to the noise in y "
                f"(about {noise:.2g}). Rescale y, or use the default prior."
            )
    # A flat prior would leave a group without data no posterior. It gets the others' spread.
    empty = np.bincount(group, w) == 0
    first_var = np.where(empty & flat, 1 + np.var(z[w > 0]), prior.first_variance or FLAT)
    model = Model(
        y=z,
        w=w,
        bounds=data.bounds,
        shrinkage=shrinkage,
        student=student,
        first_var=first_var,
        sigma_shape=shape + 0.5 * float(seen.size - flat * np.sum(~empty)),
        sigma_rate=rate,
        sigma_ceiling=ceiling,
    )
    return model, Units(centre, sign * noise, data.typical_weight, data.order)
