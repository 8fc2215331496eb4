"""For a level of straight pieces: a first guess at their slopes, and the prior of the bends."""

import math
from itertools import pairwise

import numpy as np

from .._compile import Floats, Ints
from ..inputs.observations import Observations
from ..priors import Horseshoe
from .readings import running_median
from .specification import Model

#: The least bend is about one that moves the level by this many sigma over the whole series. What
#: can be seen depends on the pieces' lengths, so that floor's prior is wider than a jump's.
LEAST_BEND, SPREAD = 30.0, 1.0
FLOOR = 16.0  #: that bend in the bends' own unit, which leaves room for the floor to fall
PENALTY = 4.0  #: for a new piece, over log(n): Schwarz's for a level, a slope and a place, and more
MOST_PLACES = 2000  #: that are tried for a break, beside those at plain jumps
WILD = 4.0  #: standard deviations, from which a point is a spike or follows a jump


def bend_prior(model: Model) -> tuple[Model, float]:
    """A model whose ``y`` holds the guess's bends and first slopes, and the bends' unit."""
    firsts = model.bounds[:-1]
    bends = np.diff(model.slope, prepend=0.0)
    bends[firsts] = model.slope[firsts]
    least = LEAST_BEND * firsts.size / model.span.sum()
    shrinkage = Horseshoe(floor="learned")._shrinkage(bends.size)
    return model._replace(
        y=bends,
        shrinkage=shrinkage._replace(floor=FLOOR, floor_spread=SPREAD),
        first_var=np.full(firsts.size, 4 * (np.max(model.slope**2) + least**2)),
        steps=np.setdiff1d(np.flatnonzero(bends), firsts),
    ), least / FLOOR


def slopes(data: Observations, y: Floats) -> Floats:
    """Into each point, by penalised least squares. ``y`` is in the samplers' order."""
    w = data.w[data.order]
    time = data.span.cumsum()
    slope = np.zeros(y.size)
    for lo, hi in pairwise(data.bounds):
        seen = lo + np.flatnonzero(w[lo:hi])
        if seen.size > 3:
            starts, own = _pieces(time[seen] - time[lo], y[seen] - np.median(y[seen]), w[seen])
            slope[lo:hi] = np.repeat(own, np.diff([lo, *seen[starts], hi]))
    return slope


def _pieces(t: Floats, y: Floats, w: Floats) -> tuple[Ints, Floats]:
    """The first point of each piece but the first, and the slope of each."""
    # The noise shows in each point's distance from the line through its neighbours.
    share = np.diff(t)[:-1] / (t[2:] - t[:-2] + 1e-300)
    apart = abs(np.diff(y)[:-1] - share * (y[2:] - y[:-2])) * np.sqrt(w[1:-1])
    w = w / (max(1.2 * np.median(apart), 1e-5 * np.std(y * w**0.5)) ** 2 or 1.0)
    smooth = running_median(y, "edge")
    y = np.where((y - smooth) ** 2 * w > WILD**2, smooth, y)
    plain = 1 + np.argsort(-apart)[: MOST_PLACES // 10]
    places = np.union1d(np.linspace(0, y.size, MOST_PLACES).astype(int), plain)
    penalty = PENALTY * math.log(y.size)
    sums = np.cumsum(np.pad(w * [t**0, t, y, t * t, t * y], ((0, 0), (1, 0))), axis=1)

    def line(first: Ints, stop: Ints) -> tuple[Floats, Floats, Floats]:
        """Its value at time 0, its slope, and the sum of squares that it explains."""
        mass, st, sy, stt, sty = sums[:, stop] - sums[:, first]
        rise = sty - st * sy / mass
        slope = rise / (abs(stt - st * st / mass) + 1e-6 * mass)
        return (sy - slope * st) / mass, slope, sy * sy / mass + slope * rise

    def partition(places: Ints) -> Ints:
        """The best ends of pieces of three points or more among these (Jackson et al. 2005)."""
        best = np.zeros(places.size)
        last = np.zeros(places.size, int)
        for k in range(1, places.size):
            gain = best[:k] + line(places[:k], places[[k]])[2] - penalty
            gain[places[k] - places[:k] < 3] = -np.inf
            last[k] = np.argmax(gain)
            best[k] = gain[last[k]]
        cuts = [places.size - 1]
        while cuts[0]:
            cuts.insert(0, last[cuts[0]])
        return places[cuts]

    # A jump between two places would get a steep piece of its own, so look again near each end.
    ends = partition(places)
    reach = min(y.size // MOST_PLACES, MOST_PLACES // ends.size)
    ends = partition(np.unique((ends[:, None] + np.arange(-reach, reach + 1)).clip(0, y.size)))
    height, slope, _ = line(ends[:-1], ends[1:])

    # Two lines that cross nearby need no jump, if the bend goes there.
    starts = ends[1:-1]
    bend = np.diff(slope) + 1e-300
    crossing = np.rint(np.interp(-np.diff(height) / bend, t, np.arange(t.size))).astype(int) + 1
    moved = abs(crossing - starts)
    cost = (np.diff(height) + bend * t[starts]) ** 2 * w[starts] * (moved - 1) / 3
    lengths = np.diff(ends)
    near = (cost < penalty) & (2 * moved < np.minimum(lengths[1:], lengths[:-1]))
    return np.where(near, crossing, starts), slope
