"""Gathering the steps of many draws into changes.

The steps of one change are alternatives: a draw that lacks it here has it nearby. Steps that have
nothing to do with it come just as often whether a draw has it or not. That tells the two apart, so
nothing here needs to know the noise. The book's chapter on segments explains and checks the rule.
"""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._compile import Bools, Floats, Ints
from ..inputs.observations import Observations
from .steps import Steps

MAJORITY = 0.5  #: the probability that a change needs: it is reported if more likely than not
TAIL = 0.025  #: the share of the votes beyond each end of a change's range, which so holds 95%


class Change(NamedTuple):
    """One change. In a table of them, each field is an array with a row for each."""

    position: Any
    probability: Any
    earliest: Any
    latest: Any
    jumps: Any  #: in the data's units, its size in each draw, or 0 if that has none

    def only(self, kept: Bools | Ints) -> "Change":
        """Some rows of a table."""
        return Change._make(column[kept] for column in self)

    def table(self, data: Observations) -> pd.DataFrame:
        """The probabilities, and the places as the user's positions and labels."""
        places = np.array([self.position, self.earliest, self.latest])
        position, earliest, latest = data.order[places]
        index = data.index.to_flat_index()
        return pd.DataFrame({"position": position}).assign(
            probability=self.probability,
            earliest=earliest,
            latest=latest,
            label=index[position],
            earliest_label=index[earliest],
            latest_label=index[latest],
        )


def gather(steps: Steps, w: Floats, bounds: Ints, least: float = MAJORITY) -> Change:
    """The table of the changes that at least this share of the draws have."""
    # Distance is the weight of the data between two edges, so a gap has no length.
    place = np.append(0.0, np.cumsum(w))
    kind = 2 * np.searchsorted(bounds, steps.position, "right") + (steps.size > 0)
    order = np.lexsort((steps.position, kind))
    rows = [Change(0, 0.0, 0, 0, np.zeros(steps.curves))]  # gives an empty table its types
    for alike in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        rows += _elect(steps.only(alike), place, least)
    table = Change._make(map(np.array, zip(*rows, strict=True)))
    # Should a rise and a fall claim one place, the likelier has it.
    likeliest = np.argsort(-table.probability, kind="stable")[:-1]
    return table.only(likeliest[np.unique(table.position[likeliest], return_index=True)[1]])


def _elect(steps: Steps, place: Floats, least: float) -> list[Change]:
    """The changes among steps of one group and one direction, in order of position."""
    at = place[steps.position]

    @cache
    def poll(candidate: int, first: int, stop: int) -> Change:
        return _count(steps.only(slice(first, stop)), abs(at[first:stop] - place[candidate]))

    # 1. Any stretch in which enough draws have a step holds a candidate.
    stride = max(int(least * steps.curves), 1)
    candidates = np.unique(steps.position[stride - 1 :: stride])
    while candidates.size:
        # 2. Each step belongs to the nearest candidate.
        candidates = candidates[np.unique(place[candidates], return_index=True)[1]]
        spots = place[candidates]
        cuts = [0, *np.searchsorted(at, (spots[1:] + spots[:-1]) / 2), at.size]
        found = [poll(*job) for job in zip(candidates, cuts, cuts[1:], strict=False)]
        # 4. Drop the weakest, whose votes may then go to their neighbours.
        support = np.array([change.probability for change in found])
        for k, (one, other) in enumerate(pairwise(found)):
            if np.mean((one.jumps != 0) != (other.jumps != 0)) > MAJORITY:  # one change, not two
                weaker = k + (other.probability < one.probability)
                support[weaker] = min(support[weaker], MAJORITY * found[weaker].probability)
        drop = worst_below(support, least)
        if not drop.any():
            return found
        candidates = np.array([change.position for change in found])[~drop]
    return []


def _count(steps: Steps, distance: Floats) -> Change:
    """3. A draw votes with its nearest step, if that is within the candidate's reach.

    Going outwards, the draws that have not voted meet steps at some rate, and so do those that
    have. The second rate is that of unrelated steps. The reach ends where those become the
    majority.
    """
    outwards = np.argsort(distance, kind="stable")
    distance = distance[outwards]
    nearest = np.zeros(distance.size, bool)
    nearest[np.unique(steps.curve[outwards], return_index=True)[1]] = True
    voted = np.cumsum(nearest)
    voted_nearer = np.append(1, voted)[np.searchsorted(distance, distance)]
    # Each rate is summed over the distance.
    first_steps = -np.log(steps.curves + 1 - voted)
    further_steps = np.cumsum(~nearest / voted_nearer)
    excess = MAJORITY * first_steps - further_steps
    ends = np.flatnonzero(np.diff(distance, append=np.inf))
    reach = ends[np.argmax(excess[ends])] + 1

    voters = outwards[:reach][nearest[:reach]]
    places = np.sort(steps.position[voters])
    tail = int(TAIL * places.size)
    earliest = np.sort(steps.first[voters])[tail]
    latest = np.sort(steps.last[voters])[-1 - tail]
    counted = (steps.position >= earliest) & (steps.position <= latest)
    counted[voters] = True
    jumps = np.bincount(steps.curve[counted], steps.jump[counted], steps.curves)
    return Change(places[places.size // 2], places.size / steps.curves, earliest, latest, jumps)


def worst_below(score: Floats, least: float) -> Bools:
    """Which scores are under ``least`` and under both neighbours', the first of a tie winning."""
    padded = np.concatenate([[np.inf], score, [np.inf]])
    return (score < least) & (score < padded[:-2]) & (score <= padded[2:])
