"""The prior for noise of changing size, and a first guess at that size."""

import math

import numpy as np
import pandas as pd

from .._compile import Floats
from ..priors import Horseshoe
from . import readings
from .specification import Counts, Model

#: Observed points in a stretch of noise of one size. With fewer, a level could pass through them
#: all, and their noise would shrink to nothing.
FEWEST = 5
UNIT = 0.5  #: takes the place of sigma in the prior, so the floor is about a doubling of the sd
FIRST_VARIANCE = 9.0  #: of each group's first log precision, about that of the rough noise
FINEST = 1e-8  #: the least variance, over the rough noise's, which keeps running sums accurate
PENALTY = 14.0  #: for a step in the guess, over log(n); it allows for the running median
CLIP = 12.0  #: the guess cuts squares down to this many medians, so that jumps count for little


def with_noise_size(model: Model) -> Model:
    """The model with its weights divided by a guess at each point's noise variance."""
    n = model.y.size
    after, rise, variance = readings.neighbours(model)
    squares = np.full(n, np.nan)
    squares[after] = rise**2 / variance
    squares += rounding(model)

    smooth = np.zeros(n)
    smooth[after] = np.log(readings.running_median(squares[after], "symmetric"))
    found = readings.segment(
        model._replace(y=smooth, w=(squares > 0).astype(float)), PENALTY * math.log(n)
    )
    seen_before = np.append(0, np.cumsum(model.w > 0))
    steps = [0]
    for step, g in zip(found, np.searchsorted(model.bounds, found, "right"), strict=True):
        ends = [max(steps[-1], model.bounds[g - 1]), step, model.bounds[g]]
        if np.diff(seen_before[ends]).min() >= FEWEST:
            steps.append(step)

    stretch = np.searchsorted(np.union1d(steps, model.bounds), np.arange(n), "right")
    typical = pd.Series(squares).groupby(stretch).transform("median")
    clipped = np.minimum(squares, CLIP * typical).groupby(stretch)
    size = clipped.transform("mean").where(clipped.transform("count") > 2, 1.0).to_numpy(copy=True)
    return model._replace(w=model.w / size, noise_size=size, sigma_rate=0.5)


def precision_model(model: Model) -> Counts:
    """The log precision as a log rate. Each normal residual counts as half an event: the white
    noise of an observed point, and any innovation of the correlated noise."""
    events = 0.5 * (model.w > 0) + 0.5 * model.correlated
    has_data = np.add.reduceat(model.w, model.bounds[:-1]) > 0
    return Counts(
        y=events,
        w=events * model.noise_size,
        bounds=model.bounds,
        links=model.links,
        shrinkage=Horseshoe(floor="learned")._shrinkage(events.size),
        binomial=False,
        unit=UNIT,
        centre=0.0,
        first_var=np.where(has_data, FIRST_VARIANCE, UNIT**2),
        steps=np.setdiff1d(np.flatnonzero(np.diff(model.noise_size)) + 1, model.bounds),
        least=0.5 * FEWEST,
        unobserved=0.5 * model.correlated,
    )


def rounding(model: Model) -> Floats:
    """What is added to each squared residual. Rounded values would have no noise wherever they
    tie, so if any do, they get that of the rounding."""
    gaps = abs(readings.neighbours(model)[1])
    variance = min(gaps[gaps > 0].min(initial=np.inf) ** 2 / 12, 1.0) * (gaps == 0).any()
    return np.maximum(variance * model.w * model.noise_size, FINEST) * (model.w > 0)
