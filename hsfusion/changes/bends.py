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

    @property
    def point_probability(self) -> Floats:
        """For each point, the probability of a jump or a bend just before it."""
        n = self.w.size
        either = np.union1d(*(x.curve * n + x.position for x in (self.steps, self._bends)))
        return (np.bincount(either % n, minlength=n) / self.steps.curves)[self.place]

    def counts(self, min_jump: float, within: Bools | None = None) -> Ints:
        """A draw's jump and bend count once if the table has them as one change."""
        total = super().counts(min_jump, within)
        bends = self._bends
        kept = np.ones(bends.curve.size, bool)
        if within is not None:
            kept = within[self.data.order[bends.position]]
        jumps = super()._changes(min_jump, 1)
        for own, bend in zip(*self._paired(jumps), strict=True):
            change = self._turns.only(bend)
            if within is None or within[self.data.order[jumps.position[own]]]:
                near = (bends.position >= change.earliest) & (bends.position <= change.latest)
                kept &= ~(near & (jumps.jumps[own, bends.curve] != 0))
        return total + np.bincount(bends.curve[kept], minlength=bends.curves)

    def extra_columns(self, min_jump: float, min_size: int) -> dict[str, Floats]:
        """The size of each change's bend, with its interval."""
        changes = self._changes(min_jump, min_size)
        own, bend = self._paired(changes)
        sizes = np.zeros(changes.jumps.shape)
        sizes[own] = self._turns.jumps[bend]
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
        seen = (size * data.clock.unit / self.sigma) ** 2 > LASTING * variance
        return Steps(drifting.size, draw, position, size, size).only(seen)

    @cached_property
    def _turns(self) -> Change:
        return gather(self._bends, self._w, self.data.bounds)

    def _paired(self, changes: Change) -> tuple[Ints, Ints]:
        """Some of these changes, and the bend that goes with each."""
        turns = self._turns
        distance = abs(changes.position[:, None] - turns.position)
        meet = (changes.earliest[:, None] <= turns.latest + 1) & (
            turns.earliest <= changes.latest[:, None] + 1
        )
        for axis in (0, 1):
            meet &= distance == distance.min(axis, keepdims=True, initial=self.w.size)
        own, bend = np.nonzero(meet)
        single = np.intersect1d(np.unique(own, True)[1], np.unique(bend, True)[1])
        return own[single], bend[single]

    def _changes(self, min_jump: float, min_size: int) -> Change:
        jumps = super()._changes(min_jump, min_size)
        turns = self._turns
        own, bend = self._paired(jumps)
        probability = jumps.probability.copy()
        probability[own] = np.maximum(probability[own], turns.probability[bend])
        # A bend that would leave a short segment gives way to jumps, and to likelier bends.
        cuts = [*self.data.bounds, *jumps.position]
        alone = np.zeros(turns.position.size, bool)
        for k in np.argsort(-turns.probability, kind="stable"):
            if k not in bend and abs(cuts - turns.position[k]).min() >= min_size:
                alone[k] = True
                cuts.append(turns.position[k])
        parts = (
            jumps._replace(probability=probability),
            turns._replace(jumps=0 * turns.jumps).only(alone),
        )
        both = Change._make(map(np.concatenate, zip(*parts, strict=True)))
        return both.only(np.argsort(both.position))
