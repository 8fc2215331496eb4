"""Draws of the changes, placed among all the points.

A *sketch* is an independent draw of a model, its parameters and its changes. The filter sees no
missing point, so what happens in the gaps is drawn here.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from .._compile import Floats
from .._lanes import LANES
from ..model.draws import within_data
from .candidates import Candidate
from .ladder import JUMP, draw_changes
from .laws import Law
from .series import Series
from .smoother import READ, UNSEEN, Marks, joined

#: The ladder's ``fine`` is the one, or the other over the points. A moving level gets at most half
#: of the one, unless it is read in blocks.
FINEST, BUDGET = 16, 40_000
SMOOTH_POINTS = (
    500  #: a size that creeps, or a slope that turns, is kept at so many, or every fifth
)
#: A sketch is a stray if its log likelihood trails by more than a few doubtful changes could gain,
#: and by so many times the others' spread.
STRAY, STRAY_SPREADS = 50.0, 10.0


def sketch(
    candidate: Candidate, law: Law, count: int, rng: Generator, tick: Callable[[], None]
) -> Marks:
    """The changes of so many sketches, and the other points at which they are to be read."""
    whole, series = candidate.problem.series, candidate.peak.space.target.series
    series = series._replace(shared=whole.observed().shared)
    seen, n = np.flatnonzero(whole.w), whole.y.size
    if found := candidate.coefficients:
        own = found.draws(np.arange(LANES), np.random.default_rng(0)) - found.mean[:, None]
        series = series._replace(offset=candidate.problem.x[seen] @ own)
    coarse = not candidate.parts.flat and candidate.problem.starts is None
    fine = max(min(BUDGET // seen.size, FINEST // (1 + coarse)), 1)
    draw, point, kind = draw_changes(series, law, candidate.parts, fine, count, rng, tick)

    # A change in a gap is as likely at any time of it, unless other series show one there.
    shared = whole.shared[:, 0].mean(axis=1) * law.gap.mean() if whole.shared.size else 0.0
    time = np.cumsum(whole.span + shared)
    before, after = seen[point - 1], seen[point]
    point = np.searchsorted(time, rng.uniform(time[before], time[after])).clip(before + 1, after)
    changes = Marks(draw, point, kind, np.ones(draw.size))

    smooth = candidate.parts.creep or candidate.parts.trend
    width = max(5, n // SMOOTH_POINTS) if smooth else n
    starts = np.union1d(whole.bounds[:-1], np.arange(0, n, width))
    draw, k = np.divmod(np.arange(count * starts.size), starts.size)
    read = Marks(draw, starts[k], np.full(draw.size, READ), np.zeros(draw.size))
    return joined([changes, _unseen(whole, law, changes.only(kind == JUMP), count, rng), read])


def without_strays(marks: Marks, fit: Floats) -> Marks | None:
    """Merges let a rare sketch through that lacks a change which the data insist on. Give each such
    lane the marks of a typical one. None if there is no need. ``fit`` is each lane's likelihood."""
    lane = marks.draw % LANES
    fit = fit[: lane.max() + 1]
    typical = np.argsort(fit)[fit.size // 2]
    short = fit[typical] - fit
    strays = np.flatnonzero(~(short < STRAY + STRAY_SPREADS * np.median(abs(short))))
    if not strays.size:
        return None
    model = marks.only(lane == typical)
    copies = [model._replace(draw=model.draw - typical + k) for k in strays]
    marks = joined([marks.only(~np.isin(lane, strays)), *copies])
    return marks.only(np.argsort(marks.point, kind="stable"))


def _unseen(series: Series, law: Law, jumps: Marks, count: int, rng: Generator) -> Marks:
    """Jumps from the prior, where no data tell: beyond them, and in a gap before a drawn jump."""
    n, source = series.y.size, within_data(series.w, series.bounds)
    beyond = np.append(False, source[1:] == source[:-1])
    points = np.setdiff1d(np.flatnonzero(beyond | (series.w == 0)), series.bounds)
    time = np.append(0.0, np.minimum(series.span[points], law.gap.min()).cumsum())
    draw = np.repeat(np.arange(count), rng.poisson(time[-1] / np.resize(law.gap, count)))
    point = points[np.searchsorted(time, rng.uniform(0, time[-1], draw.size), "right") - 1]
    draw, point = np.divmod(np.unique(draw * n + point), n)

    known = np.append(np.sort(jumps.draw * n + jumps.point), count * n)
    following = (known[np.searchsorted(known, draw * n + point)] - draw * n).clip(max=n)
    observed = np.append(0, np.cumsum(series.w > 0))
    early = (point < following) & (observed[point] == observed[following])
    marks = Marks(draw, point, np.full(draw.size, UNSEEN), 1 / (1 - rng.random(draw.size)))
    return marks.only(beyond[point] | early)
