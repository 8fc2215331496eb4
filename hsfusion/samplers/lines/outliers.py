"""A scan of the data for runs of stray points, which may be outliers or a block of their own.

It looks at the data only, never at the chain, so it and its constants change only the effort.
"""

import numpy as np

from ..._compile import Floats, Ints, kernel
from ...model.specification import Model

LONGEST = 8  #: more stray points than this are a segment beyond doubt
FLANK = LONGEST + 1  #: the points on each side whose median stands for the level there
STRAY_Z = 3.0  #: a stray point is this many standard deviations from a median


def find_runs(model: Model) -> Ints:
    """The (start, stop) of runs whose two ends lie far from the medians of the flanks beside
    them. There are none unless the noise has heavy tails."""
    runs = _scan(model.y, model.w, model.bounds) if model.student else []
    return np.array(runs, np.int64).reshape(-1, 2)


def without_lone(model: Model, runs: Ints) -> Model:
    """With the runs of one point left out."""
    w = model.w.copy()
    w[runs[np.diff(runs)[:, 0] == 1, 0]] = 0.0
    return model._replace(w=w)


@kernel
def _scan(y: Floats, w: Floats, bounds: Ints) -> list[tuple[int, int]]:
    runs = []
    for g in range(bounds.size - 1):
        seen = bounds[g] + np.flatnonzero(w[bounds[g] : bounds[g + 1]])
        values = y[seen]
        reach = STRAY_Z / np.sqrt(w[seen])
        for a in range(seen.size):
            left = np.median(values[max(a - FLANK, 0) : a]) if a > 0 else np.inf
            if abs(values[a] - left) < reach[a]:
                continue
            for z in range(a + 1, min(a + LONGEST, seen.size - (a == 0)) + 1):
                right = np.median(values[z : z + FLANK]) if z < seen.size else np.inf
                if abs(values[z - 1] - right) >= reach[z - 1]:
                    runs.append((seen[a], seen[z - 1] + 1))
    return runs
