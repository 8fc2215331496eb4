"""The standard figure of a fit on a graph."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from .sequence_plot import VERMILION, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LAID_OUT = 20_000  #: vertices; a layout of more takes minutes, and shows nothing


def plot(
    mean: Floats, edges: Ints, chance: Floats, xy: Floats, name: Any, ax: "Axes | None"
) -> "Axes":
    """Vertices coloured by their mean, and edges marked by their chance of a change."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba
    from matplotlib.lines import Line2D

    ax, many = axes_or_new(ax, (7, 5.5)), len(edges) > 5000
    width = np.clip(25 / np.sqrt(mean.size), 0.3, 1.5)
    lines = LineCollection(list(xy[edges]), colors="0.75", lw=width, rasterized=many, zorder=1)
    ax.add_collection(lines)
    marked = np.flatnonzero(chance > 0.02)
    colours = np.tile(to_rgba(VERMILION), (marked.size, 1))
    colours[:, 3] = chance[marked]
    ax.add_collection(LineCollection(list(xy[edges[marked]]), colors=colours, lw=2.5 * width))
    size = np.clip(15_000 / mean.size, 0.5, 120)
    dots = ax.scatter(
        xy[:, 0], xy[:, 1], c=mean, s=size, cmap="viridis", lw=0, rasterized=many, zorder=3
    )
    label = "posterior mean" + ("" if name is None else f" of {name}")
    ax.figure.colorbar(dots, ax=ax, label=label, shrink=0.7)
    keys = [Line2D([], [], color=VERMILION, lw=2.5, alpha=p, label=f"{p:g}") for p in (0.3, 1)]
    ax.legend(
        handles=keys, title="P(change)", loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2,
        frameon=False, fontsize="small", title_fontsize="small",
    )  # fmt: skip
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def positions(coordinates: Any, index: pd.Index, links: Ints) -> Floats:
    """An (n, 2) array from the user's coordinates, or from a layout if there are none."""
    if coordinates is None:
        return _layout(index.size, links)
    index = index.to_flat_index()
    if isinstance(coordinates, Mapping):
        names = pd.Index(list(coordinates), tupleize_cols=False)
        coordinates = pd.DataFrame(list(coordinates.values()), names)
    if isinstance(coordinates, pd.DataFrame):
        labels = coordinates.index.to_flat_index()
        if not labels.equals(index):
            if not labels.is_unique or not index.isin(labels).all():
                raise ValueError(
                    "coordinates needs one row for each label of y. Index it as y is, or pass an "
                    "array to match by position."
                )
            coordinates = coordinates.iloc[labels.get_indexer(index)]
    try:
        xy = np.asarray(getattr(coordinates, "coords", coordinates), float)
    except (TypeError, ValueError):
        raise TypeError("coordinates must hold two numbers for each vertex.") from None
    if xy.shape != (index.size, 2):
        raise ValueError(f"coordinates must have shape ({index.size}, 2), not {xy.shape}.")
    if not np.isfinite(xy).all():
        lost = index[np.argmin(np.isfinite(xy).all(axis=1))]
        raise ValueError(f"coordinates has no finite place for vertex {lost}. Give it one.")
    return xy


def _layout(n: int, links: Ints) -> Floats:
    import igraph

    if n > MOST_LAID_OUT:
        raise ValueError(f"{n:,} vertices are too many to lay out. Pass plot the coordinates.")
    graph = igraph.Graph(n, links.tolist())
    # The first is the truer to distances, but takes quadratic time and memory.
    layout = graph.layout_kamada_kawai() if n <= 2000 else graph.layout_fruchterman_reingold()
    return np.array(layout.coords)
