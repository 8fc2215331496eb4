"""The changes of a level of straight pieces. Bends are gathered by a vote of their own, and one
whose range meets a jump's is the same change."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._compile import Bools, Floats, Ints
from ..model.draws import Jumps
from ..model.levels import Stairs
from .draw_summaries import INTERVAL, quantiles, shares
from .sequences import Sequences
from .steps import LASTING, Steps
from .votes import Change, gather


@dataclass(kw_only=True)
class Pieces(Sequences):
    """``min_jump`` hides jumps alone."""

    slope: Stairs
    bends: Jumps
    stretch: Floats  #: at each point, the rise on the scale ``stabilise`` for one unit of a slope

    @property
    def point_probability(self) -> Floats:
        """For each point, the probability of a jump or a bend just before it."""
        n = self.w.size
        either = np.union1d(*(x.curve * n + x.position for x in (self.counted, self._bends)))
        return (np.bincount(either % n, minlength=n) / self.steps.curves)[self.place]

    def counts(self, min_jump: float, within: Bools | None = None) -> Ints:
        """A draw's jump and bend count once if the table has them as one change."""
        within = np.ones(self.w.size, bool) if within is None else within
        asked = within[self.data.order]
        bends = self._bends.only(asked[self._bends.position])
        jumps = super()._changes(min_jump, 1)
        both = jumps.jumps * (self._pairs(jumps) @ self._turns.jumps)
        twice = np.count_nonzero(both[asked[jumps.position]], axis=0)
        own = super().counts(min_jump, within), np.bincount(bends.curve, minlength=bends.curves)
        return np.add(*own) - np.min([*own, twice], axis=0)

    def extra_columns(self, min_jump: float, min_size: int) -> dict[str, Floats]:
        """The size of each change's bend, with its interval."""
        sizes = self._pairs(self._changes(min_jump, min_size)) @ self._turns.jumps
        return super().extra_columns(min_jump, min_size) | self._sized("bend", sizes)

    def segments(self, labels: Ints) -> tuple[pd.DataFrame, Ints]:
        """With the average slope of each."""
        table, first = super().segments(labels)
        draws = self.slope.sums(shares(self.data.span[self.place], labels), labels)
        lower, upper = quantiles(draws, INTERVAL)
        return table.assign(slope=draws.mean(axis=0), slope_lower=lower, slope_upper=upper), first

    @cached_property
    def _bends(self) -> Steps:
        """Those that would be seen if each were the only one in its group."""
        draw, position, size, _, drifting = self.bends
        data = self.data
        group = np.searchsorted(data.bounds, position, "right")
        ends = np.array([data.bounds[group - 1], position, data.bounds[group]])
        time, mass = (np.diff(np.append(0, x.cumsum())[ends], axis=0) for x in (data.span, self._w))
        # The slope of a line through evenly spread points, with one end known, has this variance.
        variance = np.sum(3 / (mass * time**2 + 1e-300), axis=0)
        seen = (
            size * self.stretch[data.order[position]] * data.clock.unit / self.sigma
        ) ** 2 > LASTING * variance
        return Steps(drifting.size, draw, position, size, size, position, position).only(seen)

    @cached_property
    def _turns(self) -> Change:
        return gather(self._bends, self._w, self.data.bounds, self.least)

    def _pairs(self, changes: Change) -> Bools:
        """For each change and each bend, whether they are one. A bend goes with the nearest of
        the changes, or the earlier of two, if their ranges meet."""
        turns = self._turns
        distance = abs(changes.position[:, None] - turns.position + 0.25)
        return (
            (distance == distance.min(axis=0, initial=np.inf))
            & (changes.earliest[:, None] <= turns.latest + 1)
            & (turns.earliest <= changes.latest[:, None] + 1)
        )

    def _changes(self, min_jump: float, min_size: int) -> Change:
        jumps = super()._changes(min_jump, min_size)
        turns = self._turns
        pairs = self._pairs(jumps)
        probability = np.maximum(jumps.probability, (pairs * turns.probability).max(1, initial=0))
        alone = pairs.sum(axis=0) == 0
        # A bend that would leave a short segment gives way to jumps, and to likelier bends.
        cuts = [*self.data.bounds, *jumps.position]
        for k in np.argsort(-turns.probability, kind="stable"):
            alone[k] &= abs(cuts - turns.position[k]).min() >= min_size
            if alone[k]:
                cuts.append(turns.position[k])
        parts = (
            jumps._replace(probability=probability),
            turns._replace(jumps=0 * turns.jumps).only(alone),
        )
        both = Change._make(map(np.concatenate, zip(*parts, strict=True)))
        return both.only(np.argsort(both.position))
