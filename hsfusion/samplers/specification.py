"""What a sampler is given: data and a prior, as plain arrays and numbers."""

from typing import NamedTuple

import numpy as np

from .._compile import Floats, Ints
from ..priors import Shrinkage


class Linear(NamedTuple):
    """A graph's covariates. Their columns are orthogonal, with mean square 1."""

    x: Floats = np.empty((0, 0))  #: a row for each point
    guess: Floats = np.empty(0)  #: at the coefficients. Normal data come with its part taken off.
    # The rest is for counts.
    offset: Floats = np.empty(0)  #: what the guess adds to each log rate or logit
    working_w: Floats = np.empty(0)  #: of normal data on that scale, which would say about as much


class Model(NamedTuple):
    """Data, scaled so that the noise is of order one, and a prior in the same units."""

    y: Floats
    w: Floats
    bounds: Ints  #: points ``bounds[g]`` to ``bounds[g + 1]`` are one sequence, or one component
    links: Ints  #: a graph's edges, each once, a row of two points each; none for sequences
    shrinkage: Shrinkage
    student: bool  #: whether the noise is heavy-tailed
    first_var: Floats  #: the prior variance of the first point of each
    sigma_shape: float  #: of sigma_sq's inverse-gamma law given the data, theta integrated out
    sigma_rate: float  #: of its inverse-gamma prior
    sigma_ceiling: float  #: the largest sigma_sq that the prior allows
    linear: Linear = Linear()


class Counts(NamedTuple):
    """Counts on a graph, and a prior on the log of their rate or the logit of their probability."""

    y: Floats  #: 0 where missing
    w: Floats  #: the exposure or the trials; both are divided by any overdispersion
    bounds: Ints
    links: Ints
    shrinkage: Shrinkage
    binomial: bool
    unit: float  #: takes the place of sigma in the prior
    centre: float  #: the prior mean of the first level of each component
    first_var: Floats
    linear: Linear = Linear()


Signal = Model | Counts
