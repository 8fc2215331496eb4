"""The standard figure of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which survives colour blindness.
BLUE, VERMILION, GREY, INK = "#0072B2", "#D55E00", "#8C8C8C", "#333333"
STRIP = 0.14  #: the share of the height that the change probabilities take


def plot(frame: pd.DataFrame, segments: pd.DataFrame, name: Any, ax: "Axes | None") -> "Axes":
    """Draw the tables that ``Posterior.to_frame`` and ``Posterior.segments`` return."""
    import matplotlib.pyplot as plt

    if ax is None:
        _, ax = plt.subplots(figsize=(9, 3.8), layout="constrained")
    elif not isinstance(ax, plt.Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    x = _set_x_axis(ax, frame.index)
    borders = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    many = x.size > 5000  # as vectors, these would make a PDF huge

    size = np.clip(45 / np.sqrt(x.size), 1.0, 5.0)
    ax.plot(x, frame["y"], "o", ms=size, mew=0, color=GREY, label="data", rasterized=many, zorder=1)
    band: dict[str, Any] = {
        "color": BLUE,
        "alpha": 0.25,
        "lw": 0,
        "step": "mid",
        "rasterized": many,
    }
    ax.fill_between(x, frame["lower"], frame["upper"], label="95% band", **band)
    ax.step(x, frame["mean"], where="mid", color=BLUE, lw=1.0, label="posterior mean")
    ends = borders[segments["start"]], borders[segments["stop"]]
    ax.hlines(segments["level"], *ends, color=VERMILION, lw=2.0, label="segments", zorder=3)
    ax.set_ylabel("value" if name is None else str(name))
    bottom, top = ax.get_ylim()
    ax.set_ylim(top - (top - bottom) / (1 - STRIP), top)
    ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= top])
    ax.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize="small",
        borderaxespad=0.1, columnspacing=1.2, handlelength=1.5,
    )  # fmt: skip

    strip = ax.twinx()
    chance = frame["change_probability"].to_numpy()
    shown = np.flatnonzero(chance > 0.002)
    strip.vlines(borders[shown], 0, chance[shown], color=INK, lw=1.0, rasterized=many)
    strip.set(ylim=(0, 1 / STRIP), yticks=[0, 1])
    strip.set_ylabel("P(change)", loc="bottom", fontsize="small")
    strip.grid(False)
    if plt.fignum_exists(getattr(ax.figure, "number", -1)):
        plt.sca(ax)  # so that plt.title and plt.ylim reach the main axes
    return ax


def _set_x_axis(ax: "Axes", index: pd.Index) -> np.ndarray:
    """Label the axis with the data's own index, and return the points' coordinates."""
    from matplotlib import dates, ticker

    label = None if index.name is None else str(index.name)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime") and index.dtype == object:
        index = pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
    if isinstance(index, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(tz=index.tz)
        ax.xaxis_date(index.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=index.tz))
        ax.set_xlabel((label or "time") + (f" ({index.tz})" if index.tz else ""))
        return dates.date2num((index.tz_convert(None) if index.tz else index).to_numpy())
    if isinstance(index, pd.TimedeltaIndex):
        ax.set_xlabel(f"{label or 'time'} (s)")
        return index.total_seconds().to_numpy()
    ax.set_xlabel(label or "position")
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(dtype=float)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    ax.xaxis.set_major_formatter(lambda at, _: str(index[int(at)]) if 0 <= at < len(index) else "")
    return np.arange(len(index), dtype=float)
