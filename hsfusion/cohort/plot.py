"""The standard figure of a fit to a cohort."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from .._compile import Floats, Ints
from ..display.axes import INK, VERMILION, axes_or_new, legend_above, literal
from ..display.sequence_plot import SHORTEST, set_axis
from ..inputs.observations import Observations

ROW = 0.14  #: the inches that a series' name needs
STRIP = 2.0  #: and those of all that is above and below the rows
SATURATED = 0.01  #: the share of the levels that may lie beyond the colours' range


def plot(
    data: Observations, names: list, levels: Floats, chance: Floats, changes: Ints, ax: Axes | None
) -> Axes:
    """``levels`` has a row for each series, and ``chance`` an entry for each point."""
    ax = axes_or_new(ax, 9, np.clip(STRIP + 1.4 * ROW * len(names), 3.5, 12))
    frame = pd.DataFrame(index=data.index).assign(group=getattr(data.groups, "array", 0))
    x = set_axis(ax, frame.iloc[data.order], data.bounds[:-1])
    borders = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    rows = np.arange(len(names) + 1) - 0.5
    norm = CenteredNorm(halfrange=max(np.quantile(abs(levels), 1 - SATURATED), 0.5))
    mesh = ax.pcolormesh(borders, rows, levels[:, data.order], norm=norm, cmap="RdBu_r")
    mesh.set_rasterized(True)
    ax.set(xlim=borders[[0, -1]], ylim=rows[[-1, 0]], ylabel="series")
    ax.grid(False)
    inches = ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi
    named = np.arange(0, len(names), math.ceil(len(names) * ROW / (inches / 1.23)))
    ax.set_yticks(named, [literal(names[k]) for k in named], size=8)
    ax.figure.colorbar(mesh, ax=ax, label="level, in sd of the noise", extend="both", shrink=0.8)

    strip = ax.inset_axes((0, 1.03, 1, 0.2), sharex=ax)
    left = borders[np.argsort(data.order)]
    some = chance > SHORTEST
    strip.vlines(left[some], 0, chance[some], color=INK, lw=1.0)
    strip.plot(left[changes], np.full(changes.size, 1.15), "v", ms=4, mew=0, color=VERMILION)
    strip.lines[0].set_label("shared change")
    strip.set(ylim=(0, 1.3), yticks=[0, 1], ylabel="P(shared)")
    strip.tick_params(labelbottom=False)
    strip.xaxis.get_offset_text().set_visible(False)
    strip.grid(False)
    legend_above(strip)
    return ax
