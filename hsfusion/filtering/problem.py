"""From a plan to the series that the filter reads, under one choice of seasons."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from .._records import records
from ..inputs.times import LONGEST_HOLE
from ..model.counts import EXTRA_EVENTS, count_units, neighbours, without_offset
from ..model.design import Design
from ..model.plan import Plan
from ..model.regression import guessed
from ..model.seasons import Season
from ..model.units import Units, scale
from .series import AROUND, FLAT, Count, Series

LIGHTEST = 1e-9  #: over the median weight; a lighter point counts as missing
FINEST = 1e-8  #: the least variance of the noise, over that of the steps between neighbours
SPARSE = 0.6  #: a count is sparse if it tells its log rate or logit with a larger variance


class Problem(NamedTuple):
    """The data, and the way back to the user's units."""

    series: Series  #: all the points, less the guess at the linear part, with the noise near 1
    units: Units
    design: Design | None
    x: Floats  #: its columns, at the points of the series
    guess: Floats  #: at its coefficients, in the units of the series
    starts: Ints | None = None  #: the first point of each block, if the series is of blocks


def pose(plan: Plan, seasons: list[Season]) -> Problem:
    """With these seasons, and the plan's covariates."""
    data = plan.data
    design, x, guess, offset = None, np.empty((data.y.size, 0)), np.empty(0), None
    if seasons or not data.covariates.empty:
        design, guess = guessed(plan, seasons)
        x, offset = design.x, design.x @ guess + design.constant
    series, units = _counts(plan, offset) if plan.counts else _measurements(plan, offset)

    seen, point = np.flatnonzero(series.w), np.arange(data.y.size)
    rises = np.diff(series.y[seen]) / np.diff(data.span.cumsum()[seen]).clip(1e-3)
    following = np.append(seen, point.size)[np.searchsorted(seen, point)]
    series = series._replace(
        y=series.y[np.where(following < data.bounds[1:][data.group_number], following, point)],
        span=data.span.clip(max=LONGEST_HOLE),
        rise=float(np.median(rises)) if rises.size else 0.0,
        shared=series.shared if plan.shared is None else plan.shared,
    )
    return Problem(series, units, design, x, guess / units.scale)


def _measurements(plan: Plan, guess: Floats | None) -> tuple[Series, Units]:
    data, flat = plan.data, plan.prior.first_variance is None
    (y, w, first_var, _), units = scale(data, plan.prior, guess)
    w = np.where(w < LIGHTEST, 0.0, w)
    lightest = np.minimum.reduceat(np.where(w > 0, w, 1.0).clip(max=1.0), data.bounds[:-1])
    first_var = np.minimum(first_var, FLAT / lightest) if flat else first_var
    finest = FINEST + _resolution(y if guess is None else data.y[data.order] / units.scale, w)
    return Series(y * (w > 0), w, data.span, finest, data.bounds, first_var, flat), units


def _counts(plan: Plan, guess: Floats | None) -> tuple[Series, Units]:
    data, binomial = plan.data, plan.binomial
    hits, out_of = np.nan_to_num(data.y)[data.order], data.w[data.order]
    offset = np.zeros(hits.size) if guess is None else guess
    units = count_units(*without_offset(hits, out_of, offset, binomial), neighbours(data), binomial)
    blank = np.zeros(hits.size)
    series = Series(blank, blank, data.span, blank, data.bounds, blank, flat=True)._replace(
        binomial=float(binomial), unit=units.scale, typical=1 / (1 - EXTRA_EVENTS * units.scale**2)
    )
    series = with_counts(series, units, hits, out_of, offset)

    # A group without data gets the others' spread.
    seen = out_of > 0
    vague, spread = FLAT / min(series.w[seen].min(), 1.0), 1 + np.var(series.y[seen])
    first_var = np.where(np.add.reduceat(seen, data.bounds[:-1]), vague, spread)
    return series._replace(first_var=first_var), units


def with_counts(
    series: Series, units: Units, hits: Floats, out_of: Floats, offset: Floats | float
) -> Series:
    """With these counts and their working points. A count that lacks one of the outcomes is given
    half an event more of each."""
    binomial, seen = series.binomial, out_of > 0
    out_of = np.where(seen, out_of, 1.0)
    rest = out_of - binomial * hits
    half = 0.5 * ((hits == 0) | (rest == 0))
    a, b = hits + half, rest + binomial * half
    var = 1 / a + binomial / b

    counts = records(Count, hits.size)
    counts.hits, counts.out_of, counts.odds = hits, out_of, a / b
    counts.sparse = var * units.typical_weight > SPARSE
    y = seen * (np.log(a / b) - offset - units.centre) / units.scale
    return series._replace(y=y, w=seen * units.scale**2 / var, counts=counts)


def with_tame_starts(series: Series) -> Series:
    """The filter believes the first point of a group, so an outlier there would need a jump. Pull
    it to within two sd of what the next two suggest, by Tukey's rule for end points. If it
    then still stands apart from the next five, trust it less."""
    seen = np.flatnonzero(series.w)
    ends = np.searchsorted(seen, series.bounds)
    first, *later = seen[ends[:-1][np.diff(ends) > 5] + np.arange(6)[:, None]]
    y, w, (second, third) = series.y.copy(), series.w.copy(), later[:2]
    centre = np.median([y[first], y[second], 3 * y[second] - 2 * y[third]], axis=0)
    room = 2 / np.sqrt(series.w[first])
    y[first] = y[first].clip(centre - room, centre + room)
    off = abs(y[first] - np.median([y[x] for x in later], axis=0)) / room
    w[first] /= np.where(off < 4, np.maximum(off, 1) ** 2, 1)  # any farther is a steep start
    return series._replace(y=y, w=w)


def _resolution(y: Floats, w: Floats) -> Floats:
    """The least variance that ties leave possible at each point.

    A tie has no density, and would be evidence for no noise at all. If values move by d, then a
    variance of ``d**2 / (2 pi)`` gives a tie probability 1, and nothing can do better. A step with
    ties on both sides is a clean jump, and says nothing of the resolution.
    """
    seen = np.flatnonzero(w)
    squares = np.diff(y[seen]) ** 2 * w[seen[1:]]
    if squares.all():
        return np.zeros(y.size)
    moved = np.pad(squares > 0, 1)
    noisy = np.flatnonzero(moved[1:-1] & (moved[:-2] | moved[2:]))
    if not noisy.size:
        return np.ones(y.size)
    usual = pd.Series(squares[noisy]).rolling(AROUND, 1, center=True).quantile(0.25)
    ties = pd.Series(squares == 0).rolling(AROUND, 1, center=True).mean()
    point = np.arange(y.size)
    share = np.interp(point, seen[1:], np.minimum(4 * ties, 1) ** 2)
    return share * np.interp(point, seen[noisy], usual) / (2 * np.pi)
