"""The steps of each draw, which vote on where the changes are."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._compile import Bools, Floats, Ints
from .._step_fit import project, project_rows
from ..inputs.times import INSTANT
from ..model.draws import Jumps
from . import draw_summaries
from .draw_summaries import Scale

#: The penalty for a step in a draw, in units of sigma**2. The prior has already paid for the number
#: of places, so this only hides steps too small to see; more would make probabilities too low.
DRAW_PENALTY = 1.0
#: The penalty that a step must survive to count, in units of sigma**2. Its two sides then differ by
#: about 2.5 standard errors.
LASTING = 6.0
#: Without a floor it is at least this many log(n), since the prior then does less to guard against
#: the many places where noise could pass for a change.
REPORT_PENALTY = 0.8
#: On a drifting level, an edge can hold a change only if its step lies this many median absolute
#: deviations from the median of the steps around it. For normal steps that is 2.7 sd.
APART = 4.0
#: How many steps are around one: enough for a steady median, and few enough to follow a bend.
AROUND = 21
FEWEST_STEPS = 5  #: among fewer steps than this, none can be told to stand out, so all are kept


class Steps(NamedTuple):
    """The steps of ``curves`` curves, with sizes in units of sigma."""

    curves: int
    curve: Ints
    position: Ints
    size: Floats
    jump: Floats  #: the size in the data's units

    def only(self, kept: Ints | Bools | slice) -> "Steps":
        """Some of the steps."""
        return Steps._make([self.curves, *(column[kept] for column in self[1:])])


def report_penalty(w: Floats) -> float:
    """In units of sigma**2, among points with these weights."""
    return REPORT_PENALTY * draw_summaries.log_n(w)


def projected(
    curves: Floats,
    order: Ints,
    sigma: float,
    w: Floats,
    bounds: Ints,
    penalty: float = DRAW_PENALTY,
) -> Steps:
    """Without a floor no draw is exactly a step function, so each is replaced by the nearest one.

    The draws are too large to copy, so they stay as they are: point ``i`` is column ``order[i]``.
    """
    rows = draw_summaries.some_rows(curves)
    row, position, size = project_rows(curves, rows, order, w, bounds, sigma, penalty)
    return Steps(rows.size, row.astype(np.int64), position.astype(np.int64), size, size * sigma)


def sampled(
    jumps: Jumps,
    mean: Floats,
    sigma: float,
    w: Floats,
    bounds: Ints,
    stabilise: Scale,
    span: Floats,
) -> Steps:
    """Under a floor the jumps are drawn as such.

    Where a level runs more steeply or roughly than its drift allows, the model follows it with a
    crowd of jumps. Those do not stand out in the ``mean`` level, and are left out.
    """
    kept = ~jumps.drifting[jumps.draw]
    if not kept.all():
        kept |= _stand_out(stabilise(mean), w, bounds, span.cumsum())[jumps.position]
    jump = jumps.size[kept]
    level = jumps.level[kept]
    size = (stabilise(level) - stabilise(level - jump)) / sigma
    return Steps(jumps.drifting.size, jumps.draw[kept], jumps.position[kept], size, jump).only(
        size != 0
    )


def lasting(steps: Steps, w: Floats, bounds: Ints, penalty: float, sure: Bools) -> Steps:
    """The steps that count: the ``sure`` ones, and those of each curve's projection
    at this penalty. The work is done on its segments, and not on its points."""
    group = np.searchsorted(bounds, steps.position, "right") - 1
    leading = np.flatnonzero(np.diff(steps.curve * bounds.size + group, prepend=-1))
    # Each step starts a segment, and a curve's first step in a group also ends one.
    source = np.insert(np.arange(group.size), leading, leading)
    firsts = leading + np.arange(leading.size)
    start = steps.position[source]
    start[firsts] = bounds[group[leading]]
    stop = np.roll(start, -1)
    stop[firsts - 1] = bounds[group[leading - 1] + 1]
    rise = steps.size[source]
    rise[firsts] = 0.0
    place = np.append(0.0, np.cumsum(w))
    mass = place[stop] - place[start]
    kept, size = project(np.cumsum(rise), mass, penalty, np.append(firsts, source.size))
    counted = steps.size * sure
    counted[source[kept]] = size
    return steps._replace(size=counted, jump=steps.jump * counted / steps.size).only(counted != 0)


def _stand_out(level: Floats, w: Floats, bounds: Ints, time: Floats) -> Bools:
    """For each point, whether the step to it is an outlier among the steps around it. A gap counts
    as one step."""
    found = np.ones(level.size, bool)
    for lo, hi in pairwise(bounds):
        seen = lo + np.flatnonzero(w[lo:hi])
        rise = np.diff(level[seen])
        span = np.diff(time[seen]).clip(INSTANT)
        if rise.size < FEWEST_STEPS:
            continue
        width = min(AROUND, rise.size)
        apart = np.empty(rise.size, bool)
        # In pieces, since the windows are copied.
        for own in np.array_split(np.arange(rise.size), 1 + rise.size // 2**16):
            near = np.clip(own - width // 2, 0, rise.size - width)[:, None] + np.arange(width)
            slope = np.median(rise[near] / span[near], axis=1)
            scatter = np.median(np.abs(rise[near] - slope[:, None] * span[near]), axis=1)
            apart[own] = np.abs(rise[own] - slope * span[own]) > APART * scatter
        found[seen[0] + 1 : seen[-1] + 1] = np.repeat(apart, np.diff(seen))
    return found
