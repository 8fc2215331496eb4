"""What the changes are read from, whether along sequences or on a graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._compile import Floats, Ints
from ..inputs.observations import Observations
from ..samplers.levels import Levels
from .draw_summaries import Scale


@dataclass
class Cuts:
    """A fit, in the order of the user's data.

    ``Sequences`` and ``Regions`` each add ``change_probability``, ``point_probability``, ``labels``
    and ``changepoints``, which answer a Posterior's questions.
    """

    data: Observations
    mean: Floats
    draws: Levels
    sigma: float  #: the noise at weight 1, on the scale ``stabilise``
    w: Floats
    stabilise: Scale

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
