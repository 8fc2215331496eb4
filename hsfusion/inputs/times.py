"""When each point was observed."""

from contextlib import suppress
from numbers import Number
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from . import doubts
from .conversion import as_floats, comes_from

DAY = 86400.0  #: seconds
YEAR = 365.2425 * DAY
DATES = "date", "datetime", "datetime64", "period", "timedelta64", "timedelta"
#: The span between two points at one time, in typical steps. It is not 0, so that every variance
#: stays positive.
INSTANT = 1e-9
LONGEST = 1e12  #: typical steps in all; beyond that the digits of a single step are lost
LONGEST_HOLE = 1e6  #: for a slope, whose filter squares it and would lose all its digits


class Clock(NamedTuple):
    """The time of each point, in the user's order."""

    ticks: Floats  #: in typical steps, each the median of those between neighbours
    step: float = 1.0  #: in the unit of numeric times, or for dates in seconds
    dated: bool = False
    #: The local date and time. Months count as equal, so monthly data have none.
    wall: np.ndarray | None = None

    @property
    def unit(self) -> float:
        """A typical step in the unit of periods and slopes, which is that of any numeric times."""
        return 1.0 if self.dated else self.step


def as_dates(labels: pd.Index) -> pd.Index | None:
    """A DatetimeIndex or a TimedeltaIndex, if the labels are times in any form, even ISO text.
    Text and Python's datetimes, whose offsets may vary, come in UTC."""
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex):
        return labels
    kind = labels.inferred_type
    with suppress(TypeError, ValueError):
        if kind == "period":  # by their ordinals, since nanoseconds do not reach before 1678
            return pd.DatetimeIndex(
                pd.PeriodIndex(labels).asfreq("us", "start").asi8.view("M8[us]")
            )
        if kind.startswith("timedelta"):
            return pd.to_timedelta(labels)
        if kind == "string" and labels.str.match(r"\d{4}-\d\d-\d\d", na=False).all():
            return pd.to_datetime(labels, format="ISO8601", utc=True)
        if kind in DATES:
            return pd.to_datetime(labels, utc=True)
    return (
        _model_dates(labels)
        if labels.size and comes_from(labels[0], "cftime", "datetime")
        else None
    )


def _model_dates(labels: pd.Index) -> pd.DatetimeIndex:
    """Those of a climate model's calendar in ours. With a 30 February, by the day of the year."""
    fields = [(x.year, x.month, x.day, x.dayofyr, x.hour, x.minute, x.second) for x in labels]
    year, month, day, day_of_year, hour, minute, second = np.array(fields).T
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + day - 1
    if (days.astype("M8[M]") != months).any():
        days = months.astype("M8[Y]").astype("M8[D]") + day_of_year - 1
    return pd.DatetimeIndex(days.astype("M8[s]") + 3600 * hour + 60 * minute + second)


def local_times(labels: pd.Index) -> pd.DatetimeIndex:
    """What the clock showed at each of these dates."""
    if labels.inferred_type in ("string", "datetime"):
        labels = labels.astype(str).str.extract(r"(.{10}[ T]?[\d:.]*)", expand=False)
    dates = as_dates(labels)
    assert dates is not None
    return dates.tz_localize(None)


def as_labels(times: pd.Series) -> pd.Index:
    """The times that a user gave, which must be numbers or dates."""
    if times.dtype in ("category", "float16"):
        times = times.astype(object)
    labels = pd.Index(times.infer_objects(), name=times.name or "time", tupleize_cols=False)
    if labels.hasnans:
        raise ValueError(f"times is missing at position {np.argmax(labels.isna())}. Drop that row.")
    numeric = labels.dtype.kind in "biuf" or isinstance(labels[0], Number)
    if not numeric and as_dates(labels) is None:
        raise TypeError(
            f"times must hold numbers or dates, and it starts with {labels[0]!r}. Convert it with "
            "pandas.to_datetime(times, format=...) or pandas.to_numeric."
        )
    return labels


def _as_numbers(labels: pd.Index) -> Floats:
    if labels.dtype.kind in "iu" and labels.min() > 0:
        for form, least, most in ("%Y%m", 150001, 250000), ("%Y%m%d", 15000101, 25000000):
            coded = least <= labels.min() and labels.max() < most and np.ptp(labels // 100) > 0
            if (
                coded
                and pd.to_datetime(labels.astype(str), format=form, errors="coerce").notna().all()
            ):
                doubts.warn(
                    f"times such as {labels[0]} look like dates, and are read as plain numbers. "
                    "If they are dates, pass pandas.to_datetime(pandas.Index(times).astype(str), "
                    f'format="{form}").'
                )
        labels = labels - labels.min()  # a float cannot hold the nanoseconds since 1970
    return as_floats("times", pd.Series(labels))


def _places(labels: pd.Index | None, order: Ints, bounds: Ints) -> Floats:
    """Each point comes one step after the one before in its group, or several if its label is one
    of a regular run of numbers with holes. Holes that recur, as weekends do, are no gaps."""
    steps = np.ones(order.size)
    if labels is not None and labels.dtype.kind in "iuf" and not isinstance(labels, pd.RangeIndex):
        numbers = labels.to_numpy(float, na_value=np.nan)[order]
        later = np.delete(np.arange(order.size), bounds[:-1])
        with np.errstate(all="ignore"):
            rises = numbers[later] - numbers[later - 1]
            rises = np.round(rises / np.quantile(rises, 0.5, method="nearest"))
        rises[(numbers[later] > 1e5) & (numbers[later] % 100 == 1)] = 1  # from 202412 to 202501
        regular = np.all((rises >= 1) & (rises < LONGEST_HOLE))
        apart = pd.Series(numbers[later][rises > 1]).diff().round(6).value_counts()
        if regular and not apart.max() > max(apart.sum() / 2, 1):
            steps[later] = rises
    place = steps.cumsum()
    return (place - np.repeat(place[bounds[:-1]], np.diff(bounds)))[np.argsort(order)]


def read_clock(labels: pd.Index | None, given: bool, order: Ints, bounds: Ints) -> Clock:
    """From the times that were ``given``, or else from an index."""
    dates = None if labels is None else as_dates(labels)
    if dates is not None:
        if dates.unit == "ns" and np.ptp(dates.asi8.astype(float)) > 2**62:
            dates = dates.as_unit("us")  # a difference in nanoseconds cannot pass 292 years
        times = (dates - dates.min()).to_numpy() / np.timedelta64(1, "s")
    elif given:
        times = _as_numbers(labels)
    else:
        return Clock(_places(labels, order, bounds))

    def gaps(times: Floats) -> Floats:
        return np.delete(np.diff(times[order]), bounds[1:-1] - 1)

    if (wrong := ~(abs(times) < 1e150)).any():
        at = np.argmax(wrong)
        raise ValueError(
            f"times is {times[at]:g} at position {at}. Drop that row, or rescale them."
        )
    if gaps(times).min() < 0:
        raise ValueError(
            "times must not go back within a group. Sort the rows by time, or give groups if the "
            "times start afresh."
        )
    forward = gaps(times)[gaps(times) > 0]
    if given and not forward.size:
        raise ValueError("times never moves on, so the level cannot change. Leave it out.")
    if not forward.size:
        return Clock(_places(None, order, bounds))

    wall = None
    if isinstance(dates, pd.DatetimeIndex):
        local = local_times(labels).as_unit(dates.unit)
        wall = local.to_numpy()
        if forward.min() > 24 * DAY and np.ptp(local.day) < 7:
            times = wall.astype("M8[M]").astype(float) * YEAR / 12
            wall = None
        elif forward.min() > 0.9 * DAY:  # a day is a day, even when the clocks change
            times = (wall - wall.min()) / np.timedelta64(1, "s")
            whole = DAY * np.round(times / DAY)
            if abs(times - whole).max() <= 3600:  # as do local midnights that are stored in UTC
                times = whole
                wall = wall.min() + whole.astype("m8[s]")
    step = float(np.quantile(gaps(times)[gaps(times) > 0], 0.5, method="lower"))
    if given and np.ptp(times) > LONGEST * step:
        raise ValueError(
            f"times spans over {LONGEST:g} of its typical steps, more than can be computed with. "
            "If its largest is a code for a missing time, drop that row; if not, give groups."
        )
    return Clock((times - times.min()) / step, step, dates is not None, wall)


def spans(clock: Clock, order: Ints, bounds: Ints) -> Floats:
    """The typical steps from each entry of ``order`` back to the one before; 1 if there is none."""
    span = np.diff(clock.ticks[order], prepend=0.0)
    span[bounds[:-1]] = 1.0
    return np.where(abs(span - 1) < 1e-4, 1.0, span).clip(INSTANT)  # rounding is no unevenness
