"""Faults of timed data that their values give away. Each is mended, and named in a caution."""

import numpy as np
import pandas as pd

from .._compile import Floats
from .observations import Observations

BY_CHANCE = 1e-3  #: ties that are less likely than this are copies
ZONES = "UTC", "Europe/Paris", "America/New_York", "Australia/Sydney"  #: one for each summer time
AROUND = 4 * 7 * 24  #: hours about a change of the clocks; over more, the sun's own times move
CLEARER = 60.0  #: the chi-square by which another clock must sharpen the daily pattern


def without_copies(data: Observations) -> Observations:
    """If no two values at one time ever differ, and rounding cannot explain that, each time has
    one measurement. Its copies would be evidence for no noise at all."""
    seen = data.seen[data.order]
    points = data.order[seen]
    at_once = (np.diff(data.clock.ticks[points]) == 0) & (np.diff(data.group_number[seen]) == 0)
    tied = np.diff(data.y[points]) == 0
    chance = (tied[~at_once].sum() + 1) / (np.sum(~at_once) + 1)
    if not tied[at_once].all() or chance ** at_once.sum() > BY_CHANCE:
        return data
    copies = points[1:][at_once]
    y, w = data.y.copy(), data.w.copy()
    y[copies], w[copies] = np.nan, 0.0
    caution = (
        f"{copies.size:,} rows repeat the time and the value of the row before, the first at "
        f"position {copies[0]}, and were left out. Drop the repeated rows."
    )
    return data._replace(y=y, w=w, cautions=data.cautions | {"repeated": caution})


def on_own_clock(data: Observations) -> Observations:
    """People keep summer time and the sun does not, whichever the labels do. On the wrong clock a
    daily pattern moves by an hour, and each morning passes for a change."""
    clock = data.clock
    if clock.wall is None or clock.step > 3600:
        return data
    elapsed = pd.to_timedelta(clock.ticks * clock.step, "s").round("us").as_unit("us")
    instants = pd.DatetimeIndex(clock.wall.min() + elapsed, tz="UTC")
    table = pd.DataFrame({"y": data.y, "hour": pd.DatetimeIndex(clock.wall).hour}).dropna()
    hourly = table.groupby(instants[table.index].floor("h")).agg({"y": "mean", "hour": "first"})
    rise = hourly["y"].diff().fillna(0.0)
    gains = {x: _gain(rise, hourly["hour"], hourly.index.tz_convert(x).hour) for x in ZONES}
    zone = max(gains, key=gains.__getitem__)
    if gains[zone] < CLEARER:
        return data
    caution = (
        "The daily pattern moves by an hour as summer time starts or ends, so it was fitted on "
        f"the clock of {zone}. Give the dates in the zone that the data keep, with tz_convert."
    )
    clock = clock._replace(wall=instants.tz_convert(zone).tz_localize(None).to_numpy())
    return data._replace(clock=clock, cautions=data.cautions | {"clock": caution})


def _gain(rise: pd.Series, hour: pd.Series, other: pd.Index) -> float:
    """How much better the ``other`` hours of the day explain the rises, near the times at which
    the two clocks part."""
    parts = ((hour - other) % 24).diff().abs() > 0
    near = parts.rolling(AROUND, 1, center=True).max() > 0
    if not near.any():
        return 0.0

    def misfit(hours: Floats) -> float:
        return np.sum((rise[near] - rise[near].groupby(hours[near]).transform("mean")) ** 2)

    before, after = misfit(hour.to_numpy()), misfit(other.to_numpy())
    return (near.sum() - 24) * (before - after) / (after + 1e-6 * before + 1e-300)
