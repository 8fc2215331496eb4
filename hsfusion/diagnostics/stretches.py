"""Parts of a sequence that are short enough to try rival models on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._compile import Floats, Ints
from ..model.plan import Options, make_plan
from ..model.specification import Model
from ..model.units import build_model
from .fitted import FEWEST_LINKS, Fitted

LONGEST = 4096  #: blocks in a stretch, which bounds the time that a check takes
COARSER = 16  #: the growth of the blocks from one stretch to the next, far under LONGEST


class Stretch(NamedTuple):
    """Averages over blocks of points, in units of their noise."""

    y: Floats
    w: Floats
    group: Ints
    place: Ints  #: counts the empty blocks too
    block: int  #: the points in each

    def model(self) -> Model:
        """These data under the default prior."""
        plan = make_plan(self.y, Options(weights=self.w, groups=self.group))
        return build_model(plan.data, plan.prior, False)[0]


def stretches(fit: Fitted, w: Floats) -> Iterator[Stretch]:
    """The middle of the points with weights ``w``, then ever more of them in larger blocks."""
    span = int(np.ptp(fit.place[w > 0]))
    block = 1
    while True:
        label = fit.place // block
        mass = np.bincount(label, w)
        seen = np.flatnonzero(mass)
        seen = seen[np.abs(seen - seen[seen.size // 2]) <= LONGEST / 2]
        y = np.bincount(label, w * fit.y)[seen] / mass[seen]
        if np.count_nonzero(np.diff(y)) >= FEWEST_LINKS:
            group = fit.group[label.searchsorted(seen)]
            yield Stretch(y / rough_size(y), mass[seen] / block, group, seen - seen[0], block)
        if span < 2 * LONGEST * block:
            return
        block = min(block * COARSER, span // LONGEST + 1)


def rough_size(y: Floats) -> float:
    """The size of the noise as the differences show it, with the largest cut down."""
    squares = np.diff(y) ** 2 / 2
    return np.minimum(squares, 4 * np.quantile(squares, 0.75) or np.inf).mean() ** 0.5
