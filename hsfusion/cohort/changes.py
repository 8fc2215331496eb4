"""From a cohort's draws to its shared changes, by the same vote as for one series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compile import Floats
from .._lanes import LANES
from ..changes.steps import LASTING, Steps
from ..changes.votes import Change
from ..diagnostics import convergence
from .chain import Drawn


class Together(NamedTuple):
    """What the chains say of a cohort."""

    steps: Steps  #: the shared changes of all draws
    lanes: Floats  #: those of one draw for each lane, as the filter's ``Series`` has them
    diagnostics: pd.DataFrame  #: of the prior odds of a shared change
    wander: Floats  #: the median of the draws'
    common: float  #: the share of the noise that the series have in common


def gathered(chains: list[list[Drawn]], n: int, common: float) -> Together:
    """A change counts if it would still be seen without the series that shows it best."""
    draws = [x for chain in chains for x in chain]
    places = [x.position[x.support >= LASTING] for x in draws]
    draw = np.repeat(np.arange(len(draws)), [x.size for x in places])
    at, ones = np.concatenate(places), np.ones(draw.size)
    steps = Steps(len(draws), draw, at, ones, ones, at, at)

    lanes = np.zeros((n, 2, LANES))
    for lane in range(LANES):
        own = draws[(2 * lane + 1) * len(draws) // (2 * LANES)]
        kept = own.support >= LASTING
        lanes[own.position[kept], :, lane] = np.column_stack([own.fraction, own.variance])[kept]
    log_odds = np.reshape([x.log_odds for x in draws], (len(chains), -1))
    wander = np.median([x.wander for x in draws], axis=0)
    return Together(steps, lanes, convergence.table([("odds", log_odds)]), wander, common)


def within(changes: Change, steps: Steps) -> Floats:
    """For each change and draw, the sum of the steps in that change's range."""
    steps = steps.only(np.argsort(steps.position, kind="stable"))
    ends = np.searchsorted(steps.position, [changes.earliest, changes.latest + 1])
    own = map(steps.only, map(slice, *ends))
    return np.reshape([np.bincount(x.curve, x.jump, x.curves) for x in own], (-1, steps.curves))
