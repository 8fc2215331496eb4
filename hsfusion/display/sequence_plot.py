"""The standard figure of a fit on sequences."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from .._compile import Floats, Ints
from ..inputs.observations import Observations
from ..inputs.times import as_dates
from .axes import (
    BLUE,
    GREY,
    INK,
    MOST_VECTORS,
    VERMILION,
    axes_or_new,
    legend_above,
    literal,
    name_ticks,
)

DWARFS = 5.0  #: observed rates may reach this many times the top of the band
RUG = 1.5  #: if they go higher, those over this many times that top are drawn there, as a rug
STRIP = 0.14  #: the share of the height that the change probabilities take
SHORTEST = 0.002  #: a smaller chance of a change would be too short to see in the strip


def plot(
    frame: pd.DataFrame,
    segments: pd.DataFrame | None,
    data: Observations,
    ax: Axes | None,
    bent: bool,
) -> Axes:
    """Draw the tables that ``Posterior.to_frame`` and ``Posterior.segments`` return.

    Without ``segments`` the level drifts: it is drawn as a curve, with its jumps marked, and
    its bends too if it is ``bent``.
    """
    ax = axes_or_new(ax, 9, 3.8)
    frame = frame.iloc[data.order]
    firsts = data.bounds[:-1]
    x = set_axis(ax, frame, firsts)
    many = x.size > MOST_VECTORS
    shown = _draw_data(ax, x, frame)

    # A point's stretch of the axis reaches half way to its neighbours in the group.
    halfway = (x[1:] + x[:-1]) / 2
    left = np.append(x[0], halfway)
    right = np.append(halfway, x[-1])
    left[firsts] = x[firsts]
    right[firsts - 1] = x[firsts - 1]
    starts = np.flatnonzero(np.diff(frame["segment"], prepend=-1))

    across, lower, mean, upper = _broken(data, x, frame["lower"], frame["mean"], frame["upper"])
    step: Any = None if segments is None else "mid"
    style = step and "steps-mid"
    ax.fill_between(
        across,
        lower,
        upper,
        step=step,
        label=literal("95% band"),
        color=BLUE,
        alpha=0.25,
        lw=0,
        rasterized=many,
    )
    ax.plot(across, mean, ds=style, color=BLUE, lw=1.0, label="posterior mean")
    (fitted,) = _broken(data, frame.get("fitted", frame["mean"]))
    if "fitted" in frame:
        ax.plot(across, fitted, color=INK, lw=0.7, label="whole fit")
    if "noise" in frame:
        (noise,) = _broken(data, frame["noise"] / np.sqrt(data.typical_weight))
        sides = fitted[:, None] + np.outer(noise, [-2, 2])
        ax.plot(across, sides, "--", ds=style, color=INK, lw=0.8)[0].set_label("± 2 sd of noise")
        changes = np.setdiff1d(np.flatnonzero(np.diff(frame["noise_segment"])) + 1, firsts)
        if changes.size:
            look: Any = {"color": INK, "ls": ":", "lw": 1.0, "transform": ax.get_xaxis_transform()}
            ax.vlines(left[changes], STRIP, 1, label="noise changes", **look)

    marks: Any = {"color": VERMILION, "lw": 1.8, "zorder": 3}
    if segments is not None:
        lasts = starts + segments["size"] - 1
        ax.hlines(segments["level"], left[starts], right[lasts], label="segments", **marks)
    elif (jumps := np.setdiff1d(starts, firsts)).size:
        before, after = frame["mean"].to_numpy()[[jumps - 1, jumps]]
        ax.vlines(left[jumps], before, after, **marks)
        label = "change" if bent else "jump"
        ax.plot(left[jumps], (before + after) / 2, "D", ms=4, label=label, **marks)

    # Far into a gap the band can dwarf the data, so it may run off the plot.
    least = np.nanmin(shown)
    most = np.nanmax(shown)
    spread = max(most - least, np.nanmedian(upper - lower))
    bottom, top = np.clip(ax.get_ylim(), least - spread, most + spread)
    ax.set_ylim(top - (top - bottom) / (1 - STRIP), top)
    ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= top])
    ax.set_ylabel("value" if data.name is None else literal(data.name))
    legend_above(ax, ncols=4 if "noise" in frame else 6, columnspacing=1.2, handlelength=1.5)

    strip = ax.twinx()
    chance = frame["change_probability"].to_numpy()
    some = chance > SHORTEST
    strip.vlines(left[some], 0, chance[some], color=INK, lw=1.0, rasterized=many)
    strip.set(ylim=(0, 1 / STRIP), yticks=[0, 1], xmargin=np.asarray(ax.margins())[0])
    strip.set_ylabel("P(change)", loc="bottom", fontsize="small")
    strip.grid(False)
    if plt.fignum_exists(getattr(ax.figure, "number", -1)):
        plt.sca(ax)  # so that plt.title and plt.ylim reach the main axes
    return ax


def plot_parts(
    frame: pd.DataFrame, segments: pd.DataFrame | None, data: Observations, bent: bool
) -> Axes:
    """A new figure: the data with the whole fit, then the level among the ``data`` less the other
    parts, and then each of those. Returns the first axes."""
    parts = list(frame.filter(["season", "covariates"]))
    heights = [2.2, 2.6] + [1.2] * len(parts)
    _, axes = plt.subplots(
        len(heights), figsize=(9, sum(heights)), height_ratios=heights, layout="constrained"
    )
    counts = "rate" in frame
    adjusted = frame.drop(columns="fitted").assign(**{"rate" if counts else "y": data.y})
    plot(adjusted, segments, data, axes[1], bent)
    names = [axes[1].get_ylabel(), *(x + "\n(log scale)" * counts for x in parts)]
    axes[1].set_ylabel("level")
    frame = frame.iloc[data.order]
    for ax, column, name in zip([axes[0], *axes[2:]], ["fitted", *parts], names, strict=True):
        x = set_axis(ax, frame, data.bounds[:-1])
        line = _broken(data, x, frame[column])
        ax.plot(*line, color=INK, lw=0.8, label="whole fit", rasterized=x.size > MOST_VECTORS)
        ax.set(ylabel=name, xlim=axes[1].get_xlim())
    _draw_data(axes[0], x, frame.assign(upper=frame["fitted"]))
    legend_above(axes[0], ncols=4)
    for ax in axes[:-1]:
        ax.set(xlabel="")
        ax.tick_params(labelbottom=False)
    plt.sca(axes[0])
    return axes[0]


def set_axis(ax: Axes, frame: pd.DataFrame, firsts: Ints) -> Floats:
    """Label the x axis with the index or the groups, and return the points' coordinates."""
    return _set_group_axis(ax, frame, firsts) if firsts.size > 1 else _set_x_axis(ax, frame.index)


def _broken(data: Observations, *curves: Any) -> Floats:
    """The curves as rows, with a break between each two groups."""
    return np.insert(curves, data.bounds[1:-1], np.nan, axis=1)


def _draw_data(ax: Axes, x: Floats, frame: pd.DataFrame) -> Floats:
    """Dots, and crosses on the outliers. Returns the heights at which the points are shown."""
    y = shown = frame.get("rate", frame["y"]).to_numpy()
    stray = frame["outlier"].to_numpy()
    top = frame["upper"][~np.isnan(y)].max()
    if "rate" in frame and np.nanmax(y) > DWARFS * top:
        # Rare events would flatten their rate against the axis, so they become a rug above it.
        shown = np.minimum(y, RUG * top)
        tall = y > shown
        ax.plot(x[tall], shown[tall], "|", color=INK, label="off the scale")
        y = np.where(tall, np.nan, y)
        stray = stray & ~tall
    size = np.clip(60 / np.sqrt(x.size), 1.5, 5.0)
    ax.plot(
        x,
        y,
        "o",
        label="data",
        ms=size,
        mew=0,
        color=GREY,
        rasterized=x.size > MOST_VECTORS,
        zorder=1,
    )
    if stray.any():
        ax.plot(x[stray], y[stray], "x", ms=4, mew=0.8, color=INK, label="outlier")
    return shown


def _set_group_axis(ax: Axes, frame: pd.DataFrame, firsts: Ints) -> Floats:
    """Lay the groups that start at these rows end to end, name them, and return the coordinates.

    Within a group the points keep the spacing of their positions or dates, if they have any.
    """
    names = [str(name) for name in frame["group"].array[firsts]]
    index = frame.index.get_level_values(-1)
    inside = ~np.isin(np.arange(1, index.size), firsts)  # the edges within a group
    steps = np.ones(inside.size)
    if index.dtype.kind in "iufM":
        spacing = np.diff(index.asi8 if index.dtype.kind == "M" else index.to_numpy(dtype=float))
        if (spacing[inside] >= 0).all() and spacing[inside].any():
            steps = spacing.astype(float)
    steps[~inside] = max(steps[inside].mean(), 0.1 * steps[inside].sum() / firsts.size)
    x = np.append(0.0, np.cumsum(steps))
    if firsts.size <= 100:
        for first in firsts[1:]:
            ax.axvline((x[first - 1] + x[first]) / 2, color="0.85", lw=0.6, zorder=0)
    centres = (x[firsts] + x[np.roll(firsts, -1) - 1]) / 2
    named = [0]
    for k in range(1, firsts.size):  # leave out the names that would collide
        if centres[k] - centres[named[-1]] > 0.006 * x[-1] * (2 + len(names[k] + names[named[-1]])):
            named.append(k)
    ax.set_xticks(centres[named], [literal(names[k]) for k in named], size="small")
    ax.set_xlabel(literal(frame.index.names[0] or "group") if frame.index.nlevels > 1 else "group")
    ax.margins(x=0.01)
    return x


def _set_x_axis(ax: Axes, index: pd.Index) -> Floats:
    """Label the axis with the data's own index, and return the points' coordinates."""
    label = None if index.name is None else literal(index.name)
    if isinstance(index, pd.PeriodIndex):
        index = pd.DatetimeIndex(as_dates(index))
    elif index.inferred_type in ("date", "datetime") and index.dtype == object:
        index = pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
    if isinstance(index, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(tz=index.tz)
        ax.xaxis_date(index.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=index.tz))
        ax.set_xlabel((label or "time") + (f" ({literal(index.tz)})" if index.tz else ""))
        return dates.date2num((index.tz_convert(None) if index.tz else index).to_numpy())
    if isinstance(index, pd.TimedeltaIndex):
        ax.set_xlabel(f"{label or 'time'} (s)")
        return index.total_seconds().to_numpy()
    ax.set_xlabel(label or "position")
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(dtype=float)
    name_ticks(ax.xaxis, index, 6)
    return np.arange(len(index), dtype=float)
