"""The choice of the standard figure: along an axis, or as a network."""

from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np

from ..changes.regions import Regions
from ..changes.sequences import Sequences
from . import network_plot, sequence_plot
from .tables import Tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@singledispatch
def plot(
    cuts: object, tables: Tables, ax: "Axes | None", min_jump: float, coordinates: Any
) -> "Axes":
    """Draw a fit on ``ax``, or on a new figure."""
    raise NotImplementedError(type(cuts))


@plot.register(Sequences)
def _along_an_axis(
    cuts: Sequences, tables: Tables, ax: "Axes | None", min_jump: float, coordinates: Any
) -> "Axes":
    if coordinates is not None:
        raise ValueError("coordinates is for graphs. A sequence is drawn along y's index.")
    frame = tables.to_frame(min_jump).iloc[cuts.data.order]
    segments = None if cuts.drifts else tables.segments(min_jump)
    return sequence_plot.plot(frame, segments, cuts.data.name, ax)


@plot.register(Regions)
def _as_a_network(
    cuts: Regions, tables: Tables, ax: "Axes | None", min_jump: float, coordinates: Any
) -> "Axes":
    xy = network_plot.positions(coordinates, cuts.data.index, cuts.data.links)
    shown = np.abs(np.diff(cuts.mean[cuts.edges]))[:, 0] >= min_jump
    chance = cuts.change_probability * shown
    return network_plot.plot(cuts.mean, cuts.edges, chance, xy, cuts.data.name, ax)
