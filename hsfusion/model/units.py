"""From the user's units to the samplers' and back."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._adjacency import depth_first
from .._compile import Bools, Floats, Ints
from ..inputs.observations import Observations
from ..priors import Prior
from .rough_noise import WIDEST, noise_ceiling, rough_noise
from .specification import FIXED, FLAT, Layout, Model, Signal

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

    def restore(self, levels: Floats) -> Floats:
        """Put levels into the user's units, in place."""
        flat = levels.reshape(-1)
        for first in range(0, flat.size, 2**16):  # in pieces that stay in the cache
            flat[first : first + 2**16] *= self.scale
            flat[first : first + 2**16] += self.centre
        return levels


def build_model(
    data: Observations, prior: Prior, student: bool, least: float = 0.0
) -> tuple[Model, Units]:
    """Scale the data so that the noise is near one, and express the prior in those units.
    The noise is taken to be at ``least`` so large."""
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

    shrinkage = prior._shrinkage(z.size)
    if prior.sigma_prior is None:
        # One pseudo-observation of the rough noise level, and one more for each tie: ties are
        # impossible under normal noise, and left alone they would drive sigma to zero.
        shape = rate = 0.5 * (1 + ties)
    else:
        shape, rate = prior.sigma_prior
        rate = rate / noise / noise / data.typical_weight
        if not 1e-60 < rate < 1e60:
            raise ValueError(
                f"sigma_prior={prior.sigma_prior} is out of all proportion to the noise in y "
                f"(about {noise:.2g}). Rescale y, or use the default prior."
            )
    # A flat prior would leave a group without data no posterior. It gets the others' spread.
    empty = np.bincount(group, w) == 0
    first_var = np.where(empty & flat, 1 + np.var(z[w > 0]), prior.first_variance or FLAT)
    links = numbered_links(data)
    paths = (np.diff(links) == 1).all() and data.covariates.empty  # are sampled as sequences
    model = Model(
        y=z,
        w=w,
        bounds=data.bounds,
        links=links[:0] if paths else links,
        shrinkage=shrinkage,
        student=student,
        first_var=first_var,
        sigma_shape=shape + 0.5 * float(seen.size - flat * np.sum(~empty)),
        sigma_rate=rate,
        sigma_ceiling=np.inf,
        span=data.span,
    )
    if prior.sigma_prior is None and shrinkage.tau_prior != FIXED and not shrinkage.floor:
        model = model._replace(sigma_ceiling=noise_ceiling(model, ties))
    return model, Units(centre, sign * noise, data.typical_weight)


def without_guess(data: Observations, rest: Floats) -> tuple[Observations, float]:
    """The data with the ``rest`` that a guess leaves in place of y, and that rest's last digit."""
    unit = DIGITS * (np.nanmax(data.y) - np.nanmin(data.y) or np.nanmax(abs(data.y)) or 1.0)
    middle = np.nanmedian(rest)
    rounded = middle + np.round((rest - middle) / unit) * unit
    return data._replace(y=rounded[np.argsort(data.order)]), unit


def chain_layout(data: Observations, model: Signal, rng: Generator) -> Layout:
    """The paper's reduction: the model on a depth-first chain from a random root of each
    component."""
    roots = data.order[data.bounds[:-1] + rng.integers(np.diff(data.bounds))]
    order = depth_first(data.links, data.y.size, roots)[0]
    place = np.argsort(data.order)[order]
    return Layout(model._replace(y=model.y[place], w=model.w[place], links=model.links[:0]), order)


def numbered_links(data: Observations) -> Ints:
    """A graph's edges as the samplers number them."""
    links = np.sort(np.argsort(data.order, kind="stable")[data.links], axis=1)
    return links[np.lexsort(links.T[::-1])]


def _tied(data: Observations) -> Bools:
    """Which vertices of a graph have a neighbour with the same value."""
    tied = np.zeros(data.y.size, bool)
    if data.edges is not None:
        tied[data.links[np.diff(data.y[data.links])[:, 0] == 0]] = True
    return tied
