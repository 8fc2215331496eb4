"""From a plan to the model that the chains run on."""

import math

import numpy as np
from scipy.special import ndtri

from .._compile import Floats, Ints
from .._step_fit import project
from ..inputs.observations import Observations
from ..model.counts import count_units, neighbours, without_offset
from ..model.design import Design
from ..model.plan import FEWEST, Plan
from ..model.regression import regress
from ..model.units import Scaled, Units, scale
from ..priors import FIXED
from .specification import Counts, Linear, Model

FALSE_SPIKE = 0.02  #: bounds the chance that normal noise is taken to have a spike
FIRST_VARIANCE = 100.0  #: of a first log rate or logit about the overall one: vague, but proper
FEWEST_FOR_CEILING = 15  #: points; with fewer, a segmentation can fit the noise itself
#: A ceiling on sigma is this many times an estimate, plus this many over the root of its degrees of
#: freedom, which is about three and a half standard errors. On ordinary data it does nothing.
MARGIN, MARGIN_OF_ERROR = 1.1, 2.5


def normal_model(plan: Plan, design: Design | None) -> tuple[Model, Units]:
    """Scale the data less a guess at any covariates' part, and put the prior into those units."""
    data, prior = plan.data, plan.prior
    guess = regress(data, design.x).coefficients if design else np.empty(0)
    scaled, units = scale(data, prior, design.x @ guess if design else None)
    y, w, first_var, ties = scaled
    shrinkage, ceiling = prior._shrinkage(y.size), math.inf
    if prior.sigma_prior is None:
        # One pseudo-observation of the rough noise level, and one more for each tie: ties are
        # impossible under normal noise, and left alone they would drive sigma to zero.
        shape = rate = 0.5 * (1 + ties)
        if shrinkage.tau_prior != FIXED and not design:
            ceiling = _noise_ceiling(scaled, data.bounds)
    else:
        shape, rate = prior.sigma_prior[0], prior.sigma_prior[1] / units.noise**2
    observed = np.count_nonzero(np.add.reduceat(w, data.bounds[:-1]))
    shape += 0.5 * float(np.count_nonzero(w) - (prior.first_variance is None) * observed)

    links = _numbered_links(data)
    paths = (np.diff(links) == 1).all() and not design  # which are sampled as sequences
    pairs = neighbours(data) if paths else links  # those of a sequence reach across its gaps
    student = _has_spikes(y, w, pairs) if plan.any_noise else plan.student
    links = links[:0] if paths else links
    linear = Linear(design.x, guess / units.scale) if design else Linear()
    noise = shape, rate, ceiling
    return Model(y, w, data.bounds, links, shrinkage, student, first_var, *noise, linear), units


def count_model(plan: Plan, design: Design | None) -> tuple[Counts, Units]:
    """Divide the counts by their dispersion, which gives a quasi-likelihood (Wedderburn 1974)."""
    data, binomial = plan.data, plan.binomial
    # Coefficients mix well where successes are rare, so failures are counted if those are.
    flipped = bool(design and binomial and np.nansum(data.y) > data.w.sum() / 2)
    data = data._replace(y=data.w - data.y) if flipped else data
    y, w = np.nan_to_num(data.y)[data.order], data.w[data.order]
    alone, linear, links = (y, w), Linear(), _numbered_links(data)
    if design:
        guess, working_w = regress(data, design.x, True, binomial)
        linear = Linear(design.x, guess, design.x @ guess, working_w)
        alone = without_offset(y, w, linear.offset, binomial)
    centre, unit, factor = count_units(*alone, links, binomial)

    # A component without data gets the others' spread.
    hits, out_of = alone[0] / factor, alone[1] / factor
    rough = np.log((hits + 0.5) / (out_of - binomial * hits + 0.5 * math.exp(-centre)))
    spread = np.var(rough[w > 0]) + unit**2
    first_var = np.where(np.bincount(data.group_number, w) > 0, FIRST_VARIANCE, spread)
    prior = plan.prior._shrinkage(y.size), binomial, unit, centre, first_var
    linear = linear._replace(working_w=linear.working_w / factor)
    model = Counts(y / factor, w / factor, data.bounds, links, *prior, linear)
    return model, Units(1.0, -1.0, factor) if flipped else Units(0.0, 1.0, factor)


def _numbered_links(data: Observations) -> Ints:
    """A graph's edges as the samplers number them."""
    links = np.sort(np.argsort(data.order, kind="stable")[data.links], axis=1)
    return links[np.lexsort(links.T[::-1])]


def _has_spikes(y: Floats, w: Floats, links: Ints) -> bool:
    """Whether some vertex lies far above all its neighbours, or far below them."""
    count = np.count_nonzero(w)
    links = links[w[links].all(axis=1)]
    own, other = links.ravel(), links[:, ::-1].ravel()
    degree = np.bincount(own)[own]
    z = (y[own] - y[other]) / np.sqrt(1 / w[own] + 1 / (degree * w[other]))  # about their average
    far = np.sign(z) * (abs(z) > -ndtri(FALSE_SPIKE / (2 * count)))
    return bool(count >= FEWEST and np.any(abs(np.bincount(own, far))[own] == degree))


def _noise_ceiling(scaled: Scaled, bounds: Ints) -> float:
    """A variance that the noise does not plausibly pass, from a segmentation at Schwarz's penalty.

    A sparse prior can prefer to call a signal of many short blocks pure noise. The ceiling forbids
    that wherever plain penalised least squares already explains the data far better.
    """
    y, w, _, ties = scaled
    n, groups = np.count_nonzero(w), np.count_nonzero(np.add.reduceat(w, bounds[:-1]))
    if n - (bounds.size - 2) < FEWEST_FOR_CEILING:
        return math.inf
    variance = 0.4  # start low: frequent jumps inflate the rough level
    for _ in range(3):  # which is enough for it to settle
        steps = project(y, w, 2 * variance * math.log(n), bounds)[0]
        segment = np.searchsorted(np.union1d(bounds[1:], steps), np.arange(y.size), "right")
        level = np.bincount(segment, w * y) / np.bincount(segment, w).clip(1e-300)
        freedom = max(int(n - groups) - 2 * steps.size, 1)  # a level and a place for each change
        variance = (w @ (y - level[segment]) ** 2 + 1 + ties) / (freedom + 1 + ties)
    return float(variance * (MARGIN + MARGIN_OF_ERROR / math.sqrt(freedom)) ** 2)
