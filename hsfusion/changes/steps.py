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
QUARTILES = 0.25, 0.5, 0.75
SLOWEST = 8  #: the most points that a change may take
FEWEST_STEPS = 5  #: among fewer steps than this, none can be told to stand out, so all are kept


class Steps(NamedTuple):
    """The steps of ``curves`` curves, with sizes in units of sigma."""

    curves: int
    curve: Ints
    position: Ints
    size: Floats
    jump: Floats  #: the size in the data's units
    first: Ints  #: the positions that a gradual step spans
    last: Ints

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
    at = position.astype(np.int64)
    return Steps(rows.size, row.astype(np.int64), at, size, size * sigma, at, at)


def sampled(
    jumps: Jumps,
    mean: Floats,
    sigma: float,
    w: Floats,
    bounds: Ints,
    stabilise: Scale,
    span: Floats,
) -> tuple[Steps, Bools]:
    """Under a floor the jumps are drawn as such. With them comes, for each draw, whether its level
    also moves in other ways.

    Where a level runs more steeply or roughly than its drift allows, the model follows it with a
    crowd of jumps. Those do not stand out in the ``mean`` level, and are left out.
    """
    draw, at, jump, level, drifting = jumps
    size = (stabilise(level) - stabilise(level - jump)) / sigma
    found = Steps(drifting.size, draw, at, size, jump, at, at).only(size != 0)
    found, slow = gradual(found, w, bounds)
    drifting = drifting | np.isin(np.arange(drifting.size), found.curve[slow])
    kept = ~drifting[found.curve] | (found.first < found.last)
    if not kept.all():
        kept |= _stand_out(stabilise(mean), w, bounds, span.cumsum())[found.position]
    return found.only(kept & ~slow), drifting


def gradual(steps: Steps, w: Floats, bounds: Ints) -> tuple[Steps, Bools]:
    """Steps in one direction are one gradual step, unless a tread shows between them. It is placed
    where it is half done. With each comes whether it is so slow as to be a slope."""
    at, size = steps.position, steps.size
    group = np.searchsorted(bounds, at, "right")
    run = steps.curve * bounds.size + group
    gap = np.diff(at, prepend=0).clip(1)
    mass = np.diff(np.append(0.0, w.cumsum())[at], prepend=0.0)
    # What a straight line in the tread's place would add to the sum of squares.
    tread = size * np.roll(size, 1) * mass * (1 - 1 / gap**2) / 12
    apart = (np.diff(run, prepend=-1) != 0) | (size * np.roll(size, 1) < 0)
    starts = np.flatnonzero(apart | (2 * gap > SLOWEST) | (tread > LASTING))

    count = np.diff(starts, append=at.size)
    first, last = at[starts], at[starts + count - 1]
    total, jump = (np.add.reduceat(x, starts) for x in (size, steps.jump))
    done = np.cumsum(size / np.repeat(total, count))
    early, halfway, late = (np.searchsorted(done, np.arange(starts.size) + x) for x in QUARTILES)

    duration = 2 * (at[late] - at[early])  # which a faint tail does not lengthen
    # With no rest beside it, as on the flank of a bump, it is only half of a movement.
    run, group = run[starts], group[starts]
    before = np.where(np.diff(run, prepend=-1), bounds[group - 1], np.roll(last, 1))
    after = np.where(np.diff(run, append=-1), bounds[group], np.roll(first, -1))
    restless = np.minimum(first - before, after - last) < duration
    found = Steps(steps.curves, steps.curve[starts], at[halfway], total, jump, first, last)
    return found, duration * (1 + restless) > SLOWEST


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
    as one step, and points at one time as one point."""
    found = np.ones(level.size, bool)
    for lo, hi in pairwise(bounds):
        seen = lo + np.flatnonzero(w[lo:hi])
        seen = seen[np.diff(time[seen], prepend=-np.inf) > 1e3 * INSTANT]
        rise, span = np.diff(level[seen]), np.diff(time[seen])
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
