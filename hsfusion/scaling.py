"""From the user's units to the samplers' and back."""

from typing import NamedTuple

import numpy as np

from ._compile import Floats
from .observations import Observations
from .priors import Prior
from .samplers.chains import Draws
from .samplers.model import FLAT, Model

#: Scaled data are rounded to this fraction of the noise. That is far below anything a fit can
#: see, and it hides the last bits in which y and a * y + b differ, so one seed gives one answer.
GRID = 2.0**-20
WIDEST = 1e12  #: the largest ratio of signal to noise that double precision leaves room for


class Units(NamedTuple):
    """``y = centre + scale * z``, where z is what the samplers see. The scale has a sign."""

    centre: float
    scale: float

    def restore(self, draws: Draws) -> None:
        """Put the draws into the user's units, in place."""
        for level in (draws.theta, draws.mean):
            level *= self.scale
            level += self.centre
        for spread in (draws.sigma, draws.sd):
            spread *= abs(self.scale)


def rough_noise(y: Floats) -> tuple[float, int]:
    """A rough noise level from the steps between neighbours, and the number of ties among them.

    Steps are clipped at three times their median, so that jumps count for little. A step with
    ties on both sides is a clean jump and does not count at all; if all are such, the signal
    is noiseless and the level is a tiny fraction of the smallest.
    """
    steps = np.abs(np.diff(y))
    moved = steps > 4 * np.spacing(np.maximum(np.abs(y[1:]), np.abs(y[:-1])))
    ties = int(np.sum(~moved))
    if not moved.any():
        return 1e-9 * (float(abs(y[0])) or 1.0), ties
    beside = np.pad(moved, 1, constant_values=steps.size == 1)
    noisy = moved & (beside[:-2] | beside[2:])
    if not noisy.any():
        return float(max(1e-4 * steps[moved].min(), 10 * np.ptp(y) / WIDEST)), ties
    typical = np.median(steps[noisy])
    clipped = np.minimum(steps[noisy], 3 * typical) / typical
    return float(typical * np.sqrt(np.sum(clipped**2) / (2 * steps.size))), ties


def build_model(data: Observations, prior: Prior) -> tuple[Model, Units]:
    """Scale the data so that the noise is near one, and express the prior in those units."""
    seen = data.y[data.seen]
    noise, ties = rough_noise(seen)
    flat = prior.first_variance is None
    centre = float(np.median(seen)) if flat else 0.0
    far = int(np.argmax(np.abs(seen - centre)))
    if abs(seen[far] - centre) > WIDEST * noise:
        fix = "If it is a code for a missing value, replace it with NaN."
        raise ValueError(
            f"y holds {seen[far]:g}, over {WIDEST:g} times the noise (about {noise:.2g}) away "
            f"from {centre:g}. {fix if flat else 'Centre y, or use the default prior.'}"
        )
    z = np.round(np.where(data.seen, data.y - centre, 0.0) / noise / GRID) * GRID
    sign = -1.0 if z[np.argmax(np.abs(z) > 1e-3)] < 0 else 1.0  # y and -y become the same z

    if prior.sigma_prior is None:
        # One pseudo-observation of the rough noise level, and one more for each tie: ties are
        # impossible under normal noise, and left alone they would drive sigma to zero.
        shape = rate = 0.5 * (1 + ties)
    else:
        shape, rate = prior.sigma_prior[0], prior.sigma_prior[1] / noise / noise
        if not 1e-60 < rate < 1e60:
            raise ValueError(
                f"sigma_prior={prior.sigma_prior} is out of all proportion to the noise in y "
                f"(about {noise:.2g}). Rescale y, or use the default prior."
            )
    model = Model(
        y=sign * z + 0.0,
        w=data.seen.astype(float),
        bounds=np.array([0, z.size]),
        shrinkage=prior._shrinkage(z.size),
        first_var=prior.first_variance or FLAT,
        sigma_shape=shape + 0.5 * (seen.size - flat),
        sigma_rate=rate,
    )
    return model, Units(centre, sign * noise)
