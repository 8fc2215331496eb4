"""The data as the filter sees them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compile import Floats, Ints, inlined
from .._lanes import LANES, Lanes, read
from ..model.counts import EXTRA_EVENTS, count_units, neighbours, without_offset
from ..model.plan import LONGEST_HOLE, Plan
from ..model.units import Units, scale

#: A variance that stands for a flat prior, over the noise's. A larger one would cost digits.
FLAT = 1e4
LIGHTEST = 1e-9  #: over the median weight; a lighter point counts as missing
FINEST = 1e-8  #: the least variance of the noise, over that of the steps between neighbours
SPARSE = 0.6  #: a count is sparse if it tells its log rate or logit with a larger variance
AROUND = 21  #: the steps between neighbours from which the resolution at a point is read


class Series(NamedTuple):
    """Points in order, group by group."""

    y: Floats  #: a missing point has the value of the next one that was observed
    w: Floats
    span: Floats  #: the time from the point before, in typical steps
    least: Floats  #: is added to the variance of the noise
    bounds: Ints  #: where each group starts, and the last one stops
    first_var: Floats  #: of each group's first level, over the noise's variance
    flat: bool  #: whether that prior is centred on the data, and not on 0
    rise: float = 0.0  #: the median in a typical step, on which the prior of any slope is centred
    offset: Floats = np.zeros((1, LANES))  #: what each lane takes off y, at all points or at each
    #: A row for each count: its hits, its exposure or trials, the odds at its working point, and
    #: whether it is sparse.
    #: ``y`` and ``w`` are then the working points'.
    counts: Floats = np.empty((0, 4))
    binomial: float = 0.0  #: or 1
    unit: float = 1.0  #: of the level, in the log rate or the logit
    typical: float = 1.0  #: the variance of a typical point, which is more for sparse counts
    #: In a cohort, for each point and lane: the chance of carrying a shared change, and the
    #: variance of that jump.
    shared: Floats = np.empty((0, 2, LANES))

    @property
    def extent(self) -> float:
        """The typical steps that the series covers. No hole counts for more than a few dozen."""
        return max(float(np.minimum(self.span, AROUND).sum()), 2.0)

    def at(self, points: Ints, firsts: Ints) -> "Series":
        """Some of the points, as groups that start at the points ``firsts`` or soon after."""
        span = np.append(1.0, np.add.reduceat(self.span[: points[-1] + 1], points[:-1] + 1))
        bounds = np.union1d(np.searchsorted(points, firsts), points.size)
        span[bounds[:-1]] = 1.0
        group = np.searchsorted(self.bounds, points[bounds[:-1]], "right") - 1
        shared = self.shared
        if shared.size:  # a change in a gap shows at the next point
            shared = np.maximum.reduceat(shared[: points[-1] + 1], np.append(0, points[:-1] + 1))
        return self._replace(
            shared=shared,
            y=self.y[points],
            w=self.w[points],
            span=span.clip(max=LONGEST_HOLE),
            least=self.least[points],
            bounds=bounds,
            first_var=self.first_var[group],
            counts=self.counts[points] if self.counts.size else self.counts,
        )

    def observed(self) -> "Series":
        """Without the missing points. To the filter, a gap is only a longer step."""
        return self.at(np.flatnonzero(self.w), self.bounds)


def with_lanes_alike(series: Series) -> Series:
    """With the lanes' shared changes averaged, so that only the parameters differ among them."""
    chance, var = series.shared.transpose(1, 0, 2)
    var = np.sum(chance * var, axis=1) / (chance.sum(axis=1) + 1e-100)
    average = np.column_stack([chance.mean(axis=1), var])
    return series._replace(shared=np.repeat(average[..., None], LANES, axis=2))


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


@inlined
def value_at(series: Series, t: int) -> Lanes:
    """Point ``t``, as each lane sees it."""
    return series.y[t] - read(series.offset, min(t, len(series.offset) - 1))


def scaled(plan: Plan, guess: Floats | None = None) -> tuple[Series, Units]:
    """The data less any ``guess`` at the seasons and covariates, with the noise near 1."""
    series, units = (_counts if plan.counts else _measurements)(plan, guess)
    y, seen, bounds = series.y, np.flatnonzero(series.w), series.bounds
    rises = np.diff(y[seen]) / np.diff(plan.data.span.cumsum()[seen]).clip(1e-3)
    point = np.arange(y.size)
    following = np.append(seen, y.size)[np.searchsorted(seen, point)]
    source = np.where(following < np.repeat(bounds[1:], np.diff(bounds)), following, point)
    series = series._replace(
        y=y[source],
        shared=series.shared if plan.shared is None else plan.shared,
        span=series.span.clip(max=LONGEST_HOLE),
        rise=float(np.median(rises)) if rises.size else 0.0,
        counts=series.counts[source] if plan.counts else series.counts,
    )
    return series, units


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
    alone = without_offset(hits, out_of, offset, binomial)
    units = count_units(*alone, neighbours(data), binomial)
    seen, out_of = out_of > 0, np.where(out_of > 0, out_of, 1.0)

    # An extreme count's working point has half an event more of each outcome.
    rest = out_of - binomial * hits
    half = 0.5 * ((hits == 0) | (rest == 0))
    a, b = hits + half, rest + binomial * half
    y = seen * (np.log(a / b) - offset - units.centre) / units.scale
    w = seen * units.scale**2 / (1 / a + binomial / b)
    # A group without data gets the others' spread.
    observed = np.add.reduceat(seen, data.bounds[:-1])
    first_var = np.where(observed, FLAT / min(w[seen].min(), 1.0), 1 + np.var(y[seen]))
    series = Series(y, w, data.span, np.zeros(y.size), data.bounds, first_var, True)
    excess = (units.typical_weight - 1) / (hits[seen].mean() + 0.01)
    counts = np.column_stack([hits, out_of, a / b, 1 / a + binomial / b + excess > SPARSE])
    typical = 1 / (1 - EXTRA_EVENTS * units.scale**2)
    series = series._replace(counts=counts, binomial=float(binomial))
    return series._replace(unit=units.scale, typical=typical), units


def information(series: Series) -> float:
    """Of an average count. Times a variance of its level, that is its overdispersion."""
    hits, out_of, *_ = series.counts[series.w > 0].mean(axis=0)
    return (
        series.unit**2
        * hits
        * (1 - series.binomial * hits / out_of)
        * (1 - series.binomial / out_of)
    )


def padded(series: Series, leverage: Floats) -> Series:
    """Counts with half an event more for each coefficient, shared by the points' leverage (after
    Firth 1993). An effect that allows no event at all then has a finite estimate."""
    if not series.counts.size:
        return series
    return series._replace(
        counts=series.counts + np.outer(leverage, [0.5, series.binomial, 0.0, 0.0])
    )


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
