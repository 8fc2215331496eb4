"""From draws on a graph to connected regions and their borders.

The step function nearest to a signal on a graph is too hard to find exactly, so neighbours are
merged greedily, at the penalties that :mod:`.steps` sets for sequences.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from .._compile import Bools, Floats, Ints
from . import draw_summaries, short
from .cuts import Cuts
from .joining import merge
from .steps import DRAW_PENALTY, LASTING, report_penalty


class Regions(Cuts):
    """Answers a Posterior's questions about a graph.

    Regions are cut from the posterior median. Unlike the mean, it puts a doubtful vertex on its
    likelier side, and leaves out an island that most draws lack.
    """

    @cached_property
    def finest(self) -> Ints:
        """The region of each vertex, before any small steps are hidden."""
        (median,) = draw_summaries.bands(self.draws, [0.5])
        return _numbered(self._cut(median, report_penalty(self.w)))

    @cached_property
    def change_probability(self) -> Floats:
        """For each of the user's edges, the share of draws that put its ends in two regions."""
        votes = sum(self.across(self._cut(draw, DRAW_PENALTY)) != 0 for draw in self._voters)
        return votes * self._fuses / len(self._voters)

    @property
    def point_probability(self) -> Floats:
        """For each vertex, the largest probability of a change among its edges."""
        chance = np.zeros(self.mean.size)
        np.maximum.at(chance, self.edges, self.change_probability[:, None])
        return chance

    def counts(self, min_jump: float) -> Ints:
        """Each draw's number of regions, cut as those that are reported are."""
        penalty = max(LASTING, report_penalty(self.w))
        regions = (self._large(x, _numbered(self._cut(x, penalty)), min_jump) for x in self._voters)
        return np.array([labels.max() + 1 for labels in regions])

    def labels(self, min_jump: float, min_size: int) -> Ints:
        """The region of each vertex, numbered in the order of their first vertices."""
        labels = self._large(self.mean, self.finest, min_jump)
        if min_size > 1:
            level, mass, borders = self._contracted(self.mean, labels)
            level = self.stabilise(level) / self.sigma
            _, leader = short.absorb(level, mass, np.bincount(labels), borders, min_size, self.w)
            labels = self._large(self.mean, _numbered(leader[labels]), min_jump)
        return labels

    def changepoints(self, min_jump: float, min_size: int) -> tuple[pd.DataFrame, Ints]:
        """The edges between regions, and a vertex of each."""
        labels = self.labels(min_jump, min_size)
        level = draw_summaries.averages(self.mean, self.w, labels)[labels]
        edge = np.flatnonzero(self.across(labels) * self._fuses)
        source, target = self.edges[edge].T
        index = self.data.index.to_flat_index()
        table = pd.DataFrame({"edge": edge}).assign(
            source=source,
            target=target,
            probability=self.change_probability[edge],
            jump=level[target] - level[source],
            source_label=index[source],
            target_label=index[target],
        )
        return table, source

    def extra_columns(self, min_jump: float, min_size: int) -> dict[str, Floats]:
        """The two ends of each jump's interval."""
        labels = self.labels(min_jump, min_size)
        borders = labels[self.edges[self.across(labels) * self._fuses != 0]]
        pairs, border = np.unique(borders, axis=0, return_inverse=True)
        levels = self.level_draws(labels)
        jumps = levels[:, pairs[:, 1]] - levels[:, pairs[:, 0]]
        lower, upper = draw_summaries.quantiles(jumps, draw_summaries.INTERVAL)[:, border.ravel()]
        return {"jump_lower": lower, "jump_upper": upper}

    @cached_property
    def _voters(self) -> list[Floats]:
        draws = self.draws.array(1).reshape(-1, self.w.size)
        return [draws[row] for row in draw_summaries.some_rows(draws)]

    @property
    def _fuses(self) -> Bools:
        """Which of the user's edges lie within a group."""
        return self.across(self.data.group_number[self.place]) == 0

    def _cut(self, signal: Floats, penalty: float) -> Ints:
        """Each vertex's leader in a step function near to the signal."""
        return merge(
            self.stabilise(signal) / self.sigma, self.w, self.data.links, penalty, 0.0, False
        )

    def _large(self, signal: Floats, labels: Ints, min_jump: float) -> Ints:
        """The regions that are left when those that differ by less than ``min_jump`` are joined."""
        return _numbered(merge(*self._contracted(signal, labels), 0.0, min_jump, False)[labels])

    def _contracted(self, signal: Floats, labels: Ints) -> tuple[Floats, Floats, Ints]:
        """The graph that has a vertex for each region: its levels, weights and links."""
        level = draw_summaries.averages(signal, self.w, labels)
        mass = np.bincount(labels, np.maximum(self.w, draw_summaries.UNSEEN)).astype(float)
        return level, mass, labels[self.data.links]


def _numbered(leaders: Ints) -> Ints:
    return pd.factorize(leaders)[0].astype(np.int64)
