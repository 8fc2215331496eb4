"""From draws along sequences to changes and segments.

1. Each draw is a list of steps, or is replaced by the nearest one (``steps``).
2. Steps that are too slight to matter are left out, and so are slopes.
3. The rest are counted, or gathered into changes by a vote (``votes``).
4. On request, small jumps and short segments are hidden.

The book's chapter on segments explains and checks every rule here. The work is done with the points
taken group by group, and the answers are in the user's order.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._compile import Bools, Floats, Ints
from .._step_fit import project
from ..model.draws import Jumps
from . import short, steps
from .cuts import Cuts
from .draw_summaries import INTERVAL, averages, quantiles
from .residuals import residuals, variance_inflation
from .steps import LASTING, Steps, report_penalty
from .votes import MAJORITY, Change, gather, worst_below

SURE = 0.9  #: under a floor, a jump at an edge with this probability counts however slight it is
CARRIED = 1 / 3  #: of a shared change's scale; a series that moves by more there has changed
#: Under drift, a segment weighs no more than this many points when two levels are compared: only
#: the points next to two jumps tell whether they cancel.
DRIFTING_MASS = 2.0
POSSIBLE = 0.2  #: the probability from which a summary mentions a change
LAGS = 40  #: distances at which the steepest stretch is looked for
OVERSHOOT = 3  #: points; a draw that jumps too far and comes back within so many has made one jump


@dataclass
class Sequences(Cuts):
    """Answers a Posterior's questions about sequences, as ``Regions`` does about a graph."""

    jumps: Jumps | None = None  #: as they were drawn, if the prior has a floor
    shared: Floats | None = None  #: in a cohort, the scale of any shared change at each point
    least: float = MAJORITY  #: the probability that a change needs

    def __post_init__(self) -> None:
        """Find the ``steps`` of every draw, however slight. They may show that a flat model has
        followed a slope, by many jumps in a row."""
        layout = self.sigma, self._w, self.data.bounds
        if self.jumps is None:
            curves = self.draws.array(1).reshape(-1, self.w.size)
            self.steps = steps.projected(curves, self.data.order, *layout)
        else:
            scale = self.stabilise, self.data.span
            self.steps, drifting = steps.sampled(self.jumps, self._mean, *layout, *scale)
            self.drifts |= bool(drifting.mean() > MAJORITY)

    @property
    def change_probability(self) -> Floats:
        """For each edge, the probability of a change there."""
        return self.point_probability[1:]

    @property
    def point_probability(self) -> Floats:
        """For each point, the probability of a change just before it."""
        return self._chance(self.counted)[self.place]

    def counts(self, min_jump: float, within: Bools | None = None) -> Ints:
        """Each draw's number of changes into the points ``within``."""
        found = self.counted
        kept = np.abs(found.jump) >= min_jump
        if within is not None:
            kept &= within[self.data.order[found.position]]
        return np.bincount(found.curve[kept], minlength=found.curves)

    def labels(self, min_jump: float, min_size: int) -> Ints:
        """The segment of each point."""
        return self._labels(self._changes(min_jump, min_size).position)[self.place]

    def changepoints(self, min_jump: float, min_size: int) -> tuple[pd.DataFrame, Ints]:
        """The changes, and the point at which each lies."""
        changes = self._changes(min_jump, min_size)
        table = changes.table(self.data)
        table.insert(4, "jump", self._sizes(changes))
        return table, table["position"].to_numpy()

    def possible(self) -> pd.DataFrame:
        """The changes that fall short of the table, and lie in the range of none that is in it."""
        listed = self._changes(0.0, 1)
        found = replace(self, least=POSSIBLE)._changes(0.0, 1)
        begun = np.searchsorted(np.sort(listed.earliest), found.position, "right")
        ended = np.searchsorted(np.sort(listed.latest), found.position)
        return found.only((begun == ended) & (found.probability < MAJORITY)).table(self.data)

    def steepest(self) -> Ints:
        """The two observed points of one group between which the mean level moves most, for the
        cube root of their distance. A trend then counts as a whole, but a swift fall beats it."""
        seen = np.flatnonzero(self._w)
        level = self.stabilise(self._mean[seen])
        group = self.data.group_number[seen]
        best, ends = 0.0, [0, 0]
        for lag in np.unique(np.geomspace(1, max(seen.size - 1, 1), LAGS).round().astype(int)):
            score = abs(level[lag:] - level[:-lag]) * (group[lag:] == group[:-lag])
            if score.max(initial=0) > best * np.cbrt(lag):
                best, ends = score.max() / np.cbrt(lag), [score.argmax(), score.argmax() + lag]
        return self.data.order[seen[ends]]

    def extra_columns(self, min_jump: float, min_size: int) -> dict[str, Floats]:
        """The two ends of each jump's interval."""
        changes = self._changes(min_jump, min_size)
        if self.drifts:
            return self._sized("jump", changes.jumps)
        labels = self._labels(changes.position)
        after = labels[changes.position]
        levels = self.level_draws(labels[self.place])
        lower, upper = quantiles(levels[:, after] - levels[:, after - 1], INTERVAL)
        if self.jumps is not None:  # a faint step or a slow drift may make up part of that
            own = self._sized("jump", self._net(changes))
            lower, upper = (
                np.minimum(lower, own["jump_lower"]),
                np.maximum(upper, own["jump_upper"]),
            )
        return {"jump_lower": lower, "jump_upper": upper}

    def _net(self, changes: Change) -> Floats:
        """Each draw's sum of its steps, up and down, in and just around each change's range."""
        found = self.steps.only(np.argsort(self.steps.position, kind="stable"))
        middles = (changes.position[1:] + changes.position[:-1] + 1) // 2
        first = np.maximum(changes.earliest - OVERSHOOT, np.append(0, middles))
        stop = np.minimum(changes.latest + 1 + OVERSHOOT, np.append(middles, self.w.size))
        nearby = map(found.only, map(slice, *np.searchsorted(found.position, [first, stop])))
        return np.array([np.bincount(x.curve, x.jump, x.curves) for x in nearby])

    @staticmethod
    def _sized(name: str, draws: Floats) -> dict[str, Floats]:
        """The mean and the interval of each row, among the draws that are not 0."""
        rows = [own[own != 0] if own.any() else own for own in draws]
        mean, lower, upper = np.reshape(
            [[x.mean(), *np.quantile(x, INTERVAL)] for x in rows], (-1, 3)
        ).T
        return {name: mean, f"{name}_lower": lower, f"{name}_upper": upper}

    @cached_property
    def _w(self) -> Floats:
        return self.w[self.data.order]

    @cached_property
    def _mean(self) -> Floats:
        return self.mean[self.data.order]

    def _chance(self, found: Steps) -> Floats:
        return np.bincount(found.position, minlength=self.w.size) / found.curves

    @cached_property
    def counted(self) -> Steps:
        """The steps that count as changes."""
        floor = self.jumps is not None
        penalty = LASTING if floor else max(LASTING, self._penalty_without_floor())
        position = self.steps.position
        sure = floor & (self._chance(self.steps)[position] > SURE)
        if self.shared is not None:
            scale = self.shared[position]
            sure = np.where(scale > 0, abs(self.steps.size) > CARRIED * scale, sure)
        return steps.lasting(self.steps, self._w, self.data.bounds, penalty, sure)

    @cached_property
    def _supported(self) -> Change:
        return gather(self.counted, self._w, self.data.bounds, self.least)

    def _penalty_without_floor(self) -> float:
        """Such a model knows no correlated noise, whose slow waves would pass for changes. So that
        raises the penalty. Fewer changes then uncover more of it, hence the second round."""
        penalty = least = report_penalty(self._w)
        for _ in range(2):
            positions, _sizes = project(self._mean / self.sigma, self._w, penalty, self.data.bounds)
            penalty = least * self._inflation(self._labels(positions))
        return penalty

    def _changes(self, min_jump: float, min_size: int) -> Change:
        """Those that step by at least ``min_jump``, with no segment shorter than ``min_size``."""
        changes = self._without_small(self._supported, min_jump)
        if min_size > 1 and changes.position.size:
            changes = self._without_small(self._without_short(changes, min_size), min_jump)
        return changes

    def _without_small(self, changes: Change, min_jump: float) -> Change:
        """Hiding a step widens the segments, which alters the others, so the least go first."""
        while (drop := worst_below(np.abs(self._sizes(changes)), min_jump)).any():
            changes = changes.only(~drop)
        return changes

    def _without_short(self, changes: Change, min_size: int) -> Change:
        """A change that is left takes on the jumps of the short segments beside it."""
        labels = self._labels(changes.position)
        after = labels[changes.position]  # the segment that each change leads to
        before = after - 1
        size = np.bincount(labels)
        mass = np.bincount(labels, self._w).astype(float)
        mass = np.minimum(mass, DRIFTING_MASS) if self.drifts else mass / self._inflation(labels)

        # A segment's level is here the sum of the jumps before it, which leaves out any drift.
        reached = averages(self._mean, self._w, labels)[after]
        rise = self.stabilise(reached) - self.stabilise(reached - self._sizes(changes))
        level = np.cumsum(np.bincount(after, rise / self.sigma, size.size), dtype=float)
        borders = np.column_stack([before, after])
        host, leader = short.absorb(level, mass, size, borders, min_size, self._w)

        first, stop = np.searchsorted(after, host[borders.T], "right")
        jumps = [changes.jumps[a:b].sum(axis=0) for a, b in zip(first, stop, strict=True)]
        return changes._replace(jumps=np.array(jumps)).only(leader[before] != leader[after])

    def _sizes(self, changes: Change) -> Floats:
        """The steps between the segments' levels, or under drift the jumps alone."""
        if self.drifts:
            return changes.jumps.sum(axis=1) / np.count_nonzero(changes.jumps, axis=1).clip(1)
        labels = self._labels(changes.position)
        return np.diff(averages(self._mean, self._w, labels))[labels[changes.position] - 1]

    def _labels(self, positions: Ints) -> Ints:
        starts = np.append(self.data.bounds[1:-1], positions)
        return np.cumsum(np.bincount(starts, minlength=self.w.size))

    def _inflation(self, labels: Ints) -> float:
        """How many times the correlation within these segments raises an average's variance."""
        y = self.stabilise(self.data.y[self.data.order]) - np.median(self.stabilise(self.mean))
        return variance_inflation(residuals(y / self.sigma, self._w, labels))
