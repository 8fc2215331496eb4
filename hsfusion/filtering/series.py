"""The data as the filter sees them."""

from typing import NamedTuple

import numpy as np

from .._compile import Floats, Ints, inlined
from .._lanes import LANES, Lanes, read
from .._records import Records, records
from ..inputs.times import LONGEST_HOLE

#: A variance that stands for a flat prior, over the noise's. A larger one would cost digits.
FLAT = 1e4
TIED = 0.05  #: ties are common if they leave the noise at least this share of its rough variance
STRETCHES = 4  #: in an excerpt
AROUND = 21  #: the steps between neighbours from which the resolution at a point is read


class Count:
    """One point of a series of counts."""

    hits: float
    out_of: float  #: the exposure or the trials
    odds: float  #: or the rate, at its working point
    sparse: bool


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
    counts: Records = records(Count, 0)  #: if any; ``y`` and ``w`` are then working points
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

    def excerpt(self, size: int) -> "Series":
        """About so many points, in a few stretches that are spread over the series."""
        width = size // STRETCHES
        firsts = np.linspace(0, self.y.size - width, STRETCHES).astype(int)
        points = np.ravel(firsts[:, None] + np.arange(width))
        return self.at(points, np.union1d(firsts, self.bounds))

    def observed(self) -> "Series":
        """Without the missing points. To the filter, a gap is only a longer step."""
        return self.at(np.flatnonzero(self.w), self.bounds)


def with_lanes_alike(series: Series) -> Series:
    """With the lanes' shared changes averaged, so that only the parameters differ among them."""
    chance, var = series.shared.transpose(1, 0, 2)
    var = np.sum(chance * var, axis=1) / (chance.sum(axis=1) + 1e-100)
    average = np.column_stack([chance.mean(axis=1), var])
    return series._replace(shared=np.repeat(average[..., None], LANES, axis=2))


@inlined
def value_at(series: Series, t: int) -> Lanes:
    """Point ``t``, as each lane sees it."""
    return series.y[t] - read(series.offset, min(t, len(series.offset) - 1))
