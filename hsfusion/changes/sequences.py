"""A Segmenter's findings, in the order and with the labels of the user's data."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from .._compile import Floats, Ints
from ..samplers.draws import Jumps
from . import steps
from .cuts import Cuts
from .segmentation import Segmenter


@dataclass
class Sequences(Cuts):
    """Answers a Posterior's questions about sequences, as ``Regions`` does about a graph."""

    jumps: Jumps | None = None  #: as they were drawn, if the prior has a floor
    drifts: bool = False

    @cached_property
    def found(self) -> Segmenter:
        """The changes, with the points taken group by group."""
        order = self.data.order
        layout = self.sigma, self.w[order], self.data.bounds
        mean = self.mean[order]
        if self.jumps is None:
            votes = steps.projected(self.draws.values.reshape(-1, order.size), order, *layout)
        else:
            drifting = self.stabilise(mean) if self.drifts else None
            votes = steps.sampled(self.jumps, drifting, *layout, self.stabilise)
        exact = self.jumps is not None
        return Segmenter(
            self.data.y[order], mean, votes, *layout, exact, self.drifts, self.stabilise
        )

    @property
    def change_probability(self) -> Floats:
        """For each edge, the probability of a change there."""
        return self.point_probability[1:]

    @property
    def point_probability(self) -> Floats:
        """For each point, the probability of a change just before it."""
        return self.found.change_probability()[self.place]

    def labels(self, min_jump: float, min_size: int) -> Ints:
        """The segment of each point."""
        return self.found.labels(self.found.changes(min_jump, min_size).position)[self.place]

    def changepoints(self, min_jump: float, min_size: int) -> tuple[pd.DataFrame, Ints]:
        """The changes, and the point at which each lies."""
        columns = self.found.changes(min_jump, min_size)._asdict()
        index = self.data.index.to_flat_index()
        labels = {"position": "label", "earliest": "earliest_label", "latest": "latest_label"}
        for place, label in labels.items():
            columns[place] = self.data.order[columns[place]]
            columns[label] = index[columns[place]]
        return pd.DataFrame(columns), columns["position"]
