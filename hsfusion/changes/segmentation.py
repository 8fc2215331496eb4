"""From draws to segments and change points.

1. The steps of the step function nearest to the posterior mean are the candidate changes.
2. The steps of the draws vote for the candidates near them. The votes say how sure each is, and
   where else it could lie.
3. Candidates that most draws lack are dropped.
4. On request, small jumps and short segments are hidden.

The book's chapter on segments explains and checks every rule here.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._compile import Bools, Floats, Ints
from . import short
from .draw_summaries import Scale, averages, log_n
from .residuals import residuals, variance_inflation
from .steps import Steps, projected

#: The penalty for a step in the posterior mean, in units of sigma**2 log(n). It decides what is
#: reported, so it grows with the number of places where noise could pass for a change.
MEAN_PENALTY = 0.8
#: Under a floor the draws' votes guard against that, so this only has to keep a change whose place
#: is unsure from counting as two. It is in units of sigma**2.
EXACT_PENALTY = 4.0
#: A step is near a change within 1 + REACH * (sigma / jump)**2 points, since the doubt about a
#: change's place falls with the square of its size.
REACH = 20.0
#: Under drift, a segment weighs no more than this many points when two levels are compared: only
#: the points next to two jumps tell whether they cancel.
DRIFTING_MASS = 2.0
MAJORITY = 0.5  #: the probability that a change needs: it is reported if more likely than not
TAIL = 0.025  #: the share of the votes beyond each end of a change's range, which so holds 95%


def mean_penalty(w: Floats) -> float:
    """The penalty for a reported step, in units of sigma**2, among points with these weights."""
    return MEAN_PENALTY * log_n(w)


class Changes(NamedTuple):
    """The reported changes, with jumps in the data's units."""

    position: Ints
    probability: Floats
    earliest: Ints
    latest: Ints
    jump: Floats

    def only(self, kept: Bools) -> "Changes":
        """Some of the changes."""
        return Changes._make(column[kept] for column in self)


@dataclass
class Segmenter:
    """Finds the changes once, and answers every question from that."""

    y: Floats
    mean: Floats
    steps: Steps  #: of the draws
    sigma: float  #: the noise at weight 1, on the scale ``stabilise``
    w: Floats
    bounds: Ints  #: points ``bounds[g]`` to ``bounds[g + 1]`` are one group
    exact: bool = False  #: were the steps drawn as such, under a floor?
    drifts: bool = False
    stabilise: Scale = np.asarray

    def __post_init__(self) -> None:
        steps = self.steps
        self.staircase = self.stabilise(self.mean)  #: the curve in which changes are looked for
        self.standard_y = (self.stabilise(self.y) - np.median(self.staircase)) / self.sigma
        if self.drifts:  # the mean is then no staircase, and that of the steps takes its place
            rise = np.bincount(steps.position, steps.size, self.w.size)
            self.staircase = np.cumsum(rise * (self.sigma / steps.curves))
        candidates = self._candidates()
        # Dropping a change alters its neighbours, so the worst of each run goes first.
        while True:
            self.supported, distinct = self._describe(candidates)
            drop = _worst_below(distinct if self.exact else self.supported.probability, MAJORITY)
            if not drop.any():
                break
            candidates = candidates[~drop]

    def change_probability(self) -> Floats:
        """For each point, the share of draws with a step just before it."""
        return np.bincount(self.steps.position, minlength=self.w.size) / self.steps.curves

    def changes(self, min_jump: float, min_size: int = 1) -> Changes:
        """The supported changes that step by at least ``min_jump``, with no segment shorter than
        ``min_size`` between them."""
        changes = self._without_small(self.supported, min_jump)
        if min_size > 1 and changes.position.size:
            changes = self._without_small(self._without_short(changes, min_size), min_jump)
        return changes

    def labels(self, positions: Ints) -> Ints:
        """The segment of every point, if the changes are at these positions."""
        starts = np.append(self.bounds[1:-1], positions)
        return np.cumsum(np.bincount(starts, minlength=self.w.size))

    def _candidates(self) -> Ints:
        """The steps of the staircase.

        Without a floor, correlated noise makes slow waves that would pass for changes, so it raises
        the penalty. Fewer changes then uncover more of the correlation, hence the second round.
        """
        if self.exact:
            return self._project(EXACT_PENALTY)
        penalty = mean_penalty(self.w)
        positions = self._project(penalty)
        for _ in range(2):
            inflation = self._inflation(self.labels(positions))
            if inflation > 1:
                positions = self._project(penalty * inflation)
        return positions

    def _describe(self, positions: Ints) -> tuple[Changes, Floats]:
        """Let the draws vote on the changes at these positions.

        Also returns each change's probability of being distinct. If a likelier change in the same
        direction is near, that is the share of draws that have both.
        """
        steps = self.steps
        jumps = self._jumps(self.staircase, positions)
        reach = 1.0 + REACH / np.maximum((jumps / self.sigma) ** 2, 1e-12)
        # Distance is the weight of the data between two edges, so a gap has no length.
        place = np.append(0.0, np.cumsum(self.w))
        group = np.searchsorted(self.bounds, np.arange(place.size), "right")
        apart = place + group * place[-1]  # with the groups far from each other

        # Each step of a draw belongs to the nearest change in its direction, if that is near.
        owner = np.full(steps.position.size, -1)
        for rising in (False, True):
            own = np.flatnonzero((jumps > 0) == rising)
            voters = np.flatnonzero((steps.size > 0) == rising)
            if own.size:
                spots = apart[positions[own]]
                at = steps.position[voters]
                nearest = own[np.searchsorted((spots[1:] + spots[:-1]) / 2, apart[at])]
                near = np.abs(apart[at] - apart[positions[nearest]]) <= reach[nearest]
                near &= group[at] == group[positions[nearest]]
                owner[voters[near]] = nearest[near]

        # A draw votes once for a change, with its largest step there.
        cast = np.lexsort((-np.abs(steps.size), steps.curve, owner))
        cast = cast[owner[cast] >= 0]
        ballots, largest = np.unique((owner * steps.curves + steps.curve)[cast], return_index=True)
        cast = cast[largest]
        owner = owner[cast]
        votes = np.bincount(owner, minlength=positions.size)

        # The range of a change holds its own position, and all of its votes but the tails. One
        # without votes is sure to be dropped: it reads a neighbour's vote, or the spare 0.
        voted = steps.position[cast]
        voted = np.append(voted[np.lexsort((voted, owner))], 0)
        stop = np.cumsum(votes)
        tail = (TAIL * votes).astype(int)
        earliest = np.minimum(positions, voted[stop - votes + tail])
        latest = np.maximum(positions, voted[stop - 1 - tail])

        # Changes k and k + 1 are twins if they go the same way and each is near the other.
        twins = ~np.diff(jumps > 0) & (np.diff(group[positions]) == 0)
        k = np.flatnonzero(twins & (np.diff(place[positions]) <= np.minimum(reach[1:], reach[:-1])))
        both = np.bincount(owner, np.isin(ballots + steps.curves, ballots), positions.size)
        distinct = votes.astype(float)
        np.minimum.at(distinct, k + (votes[k + 1] < votes[k]), both[k])

        if self.drifts:
            jumps = np.bincount(owner, steps.jump[cast], positions.size) / np.maximum(votes, 1)
        changes = Changes(positions, votes / steps.curves, earliest, latest, jumps)
        return changes, distinct / steps.curves

    def _without_small(self, changes: Changes, min_jump: float) -> Changes:
        """Hiding small steps widens the segments, but does not alter how sure the others are."""
        if self.drifts:  # each jump has a size of its own
            return changes.only(np.abs(changes.jump) >= min_jump)
        while True:
            jumps = self._jumps(self.mean, changes.position)
            drop = _worst_below(np.abs(jumps), min_jump)
            if not drop.any():
                return changes._replace(jump=jumps)
            changes = changes.only(~drop)

    def _without_short(self, changes: Changes, min_size: int) -> Changes:
        """A change that is left takes on the jumps of the short segments beside it."""
        labels = self.labels(changes.position)
        after = labels[changes.position]  # the segment that each change leads to
        before = after - 1
        size = np.bincount(labels)
        mass = np.bincount(labels, self.w).astype(float)
        mass = np.minimum(mass, DRIFTING_MASS) if self.drifts else mass / self._inflation(labels)

        # A segment's level is here the sum of the jumps before it, which leaves out any drift.
        reached = averages(self.mean, self.w, labels)[after]
        rise = (self.stabilise(reached) - self.stabilise(reached - changes.jump)) / self.sigma
        standard_level = np.cumsum(np.bincount(after, rise, size.size), dtype=float)
        level = np.cumsum(np.bincount(after, changes.jump, size.size), dtype=float)

        borders = np.column_stack([before, after])
        host, leader = short.absorb(standard_level, mass, size, borders, min_size, self.w)
        changes = changes._replace(jump=level[host[after]] - level[host[before]])
        return changes.only(leader[before] != leader[after])

    def _project(self, penalty: float) -> Ints:
        """The steps of the step function nearest to the staircase, at this penalty for each."""
        order = np.arange(self.w.size)
        return projected(
            self.staircase[None], order, self.sigma, self.w, self.bounds, penalty
        ).position

    def _inflation(self, labels: Ints) -> float:
        """How many times the correlation within these segments raises an average's variance."""
        return variance_inflation(residuals(self.standard_y, self.w, labels))

    def _jumps(self, curve: Floats, positions: Ints) -> Floats:
        """The steps between the curve's averages over the segments."""
        labels = self.labels(positions)
        return np.diff(averages(curve, self.w, labels))[labels[positions] - 1]


def _worst_below(score: Floats, least: float) -> Bools:
    """Which scores are under ``least`` and under both neighbours', the first of a tie winning."""
    padded = np.concatenate([[np.inf], score, [np.inf]])
    return (score < least) & (score < padded[:-2]) & (score <= padded[2:])
