"""The steps of each draw, which vote on where the changes are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from .._step_fit import project_rows
from ..samplers.lines.floor.output import Jumps
from . import draw_summaries

#: The price of a step in a draw, in units of sigma**2. The prior has already paid for the number
#: of places, so this only hides steps too small to see; more would make probabilities too low.
DRAW_PENALTY = 1.0
#: On a drifting level, a jump counts if it is this many times the median step of so many edges
#: around it.
STEEPER, AROUND = 3.0, 11


class Steps(NamedTuple):
    """The steps of ``curves`` curves, with sizes in units of sigma."""

    curves: int
    curve: Ints
    position: Ints
    size: Floats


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
    return Steps(rows.size, row.astype(np.int64), position.astype(np.int64), size)


def sampled(jumps: Jumps, sigma: float, drifting: Floats | None, bounds: Ints) -> Steps:
    """Under a floor the jumps are drawn as such. ``drifting`` is the mean level, if it drifts.

    The drift has one size everywhere. So where the level runs far more steeply than elsewhere, the
    model follows it with a jump at every edge. Those are a slope, and are left out.
    """
    counts = np.ones(jumps.size.size, bool)
    if drifting is not None:
        rise = pd.Series(np.diff(drifting, prepend=np.nan))
        rise.iloc[bounds[:-1]] = np.nan
        slope = rise.rolling(AROUND, 1, center=True).median().to_numpy()[jumps.position]
        counts = np.abs(jumps.size) > STEEPER * slope * np.sign(jumps.size)
    return Steps(
        jumps.draws, jumps.draw[counts], jumps.position[counts], jumps.size[counts] / sigma
    )
