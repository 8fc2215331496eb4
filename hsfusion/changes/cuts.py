"""What the changes are read from, whether along sequences or on a graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from ..inputs.observations import Observations
from ..model.levels import Levels
from .draw_summaries import INTERVAL, Scale, averages, quantiles, shares


@dataclass
class Cuts:
    """A fit, in the order of the user's data.

    ``Sequences`` and ``Regions`` each add ``change_probability``, ``point_probability``,
    ``labels``, ``counts``, ``changepoints`` and ``extra_columns``, for a Posterior to ask.
    """

    data: Observations
    mean: Floats
    draws: Levels
    sigma: float  #: the noise at weight 1, on the scale ``stabilise``
    w: Floats
    stabilise: Scale
    drifts: bool = False

    @cached_property
    def place(self) -> Ints:
        """Where each point stands when they are taken group by group."""
        return np.argsort(self.data.order, kind="stable")

    @property
    def edges(self) -> Ints:
        """The ends of a graph's edges, or else of the edge to each point but the first. A group
        starts with a loop."""
        if self.data.edges is not None:
            return self.data.edges
        order = self.data.order
        firsts = self.data.bounds[:-1]
        before = np.roll(order, 1)
        before[firsts] = order[firsts]
        return np.column_stack([before, order])[self.place][1:]

    def across(self, x: np.ndarray) -> np.ndarray:
        """The step in ``x`` along each edge."""
        source, target = self.edges.T
        return x[target] - x[source]

    def segments(self, labels: Ints) -> tuple[pd.DataFrame, Ints]:
        """The table of these segments, and the first point of each."""
        index = self.data.index.to_flat_index()
        size = np.bincount(labels)
        stop = np.cumsum(size)
        first, last = np.argsort(labels, kind="stable")[[stop - size, stop - 1]]
        lower, upper = quantiles(self.level_draws(labels), INTERVAL)
        extent = {"start": first, "stop": last + 1} if self.data.edges is None else {}
        table = pd.DataFrame(extent | {"size": size}).assign(
            level=averages(self.mean, self._level_weights, labels),
            lower=lower,
            upper=upper,
            first=index[first],
            last=index[last],
        )
        return table, first

    def level_draws(self, labels: Ints) -> Floats:
        """The signal's average over each segment, with a row for each draw."""
        return self.draws.sums(shares(self._level_weights, labels), labels)

    @property
    def _level_weights(self) -> Floats:
        """Precise points tell most about a flat level, but would bias the average of a slope."""
        return self.data.seen.astype(float) if self.drifts else self.w
