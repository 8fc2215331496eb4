"""The order of the index: whether the points are out of it, and which lie between two labels."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .._compile import Bools, Ints
from . import doubts
from .times import as_dates, local_times

#: A level of such a name is part of the time, and does not tell series apart.
CALENDAR = ["year", "quarter", "month", "week", "day", "date", "hour", "season", "time", "step"]
NAMES, NUMBERS, TIMES = range(3)  #: what a level of an index may hold


def check(index: pd.Index, order: Ints, group: Ints, timed: bool) -> int:
    """Point ``order[i]`` of a sequence is in ``group[i]``. Returns the level that orders them.
    Dates may be in any order if the fit is not to be ``timed`` by them."""
    together = np.diff(group) == 0
    last, advice = _stacking(index, order, together) if index.nlevels > 1 else (0, None)
    for level in range(index.nlevels if timed else 0):
        _check_dates(index.get_level_values(level), order, together, index.nlevels, advice)
    if advice:
        doubts.warn(
            "The labels of y start afresh or repeat, as if several series were stacked, and their "
            f"borders would pass for changes. If so, pass {advice}; if not, fit y.to_numpy()."
        )
        return last
    for level in range(last):  # positions start afresh with each chromosome
        together &= np.diff(index.codes[level][order]) == 0
    _check_numbers(index.get_level_values(last), order, together)
    return last


def _stacking(index: pd.MultiIndex, order: Ints, together: Bools) -> tuple[int, str | None]:
    """The level that orders the points, and the groups to pass if it fails to move on where the
    levels that tell series apart change."""
    index = index.remove_unused_levels()
    *kinds, inner = map(_kind, index.levels)
    labels = index.get_level_values(-1)
    few = index.levshape[-1] < index.levshape[0]
    if inner == NUMBERS and few and labels.is_monotonic_increasing:
        inner = NAMES
    last = len(kinds)
    naming = [k for k, kind in enumerate(kinds) if kind != TIMES]
    timed = max(kinds) == TIMES or (max(kinds) == NUMBERS and few)
    if inner == NAMES and timed and not labels.is_unique:  # as from table.stack()
        naming = [k for k, kind in enumerate([*kinds, inner]) if kind == NAMES]
        last = max(set(range(last)) - set(naming))
    series = np.array(index.codes)[naming][:, order]
    borders = together & np.diff(series).any(axis=0)
    rank = pd.Categorical(index.get_level_values(last)).codes[order]
    others = [k for k in range(index.nlevels) if k not in naming]
    if not (borders & (rank[1:] <= rank[:-1])).any() or index.droplevel(others).is_unique:
        return last, None
    how = f"get_level_values({naming[0]})" if len(naming) == 1 else f"droplevel({others})"
    return last, f"groups=y.index.{how}"


def _kind(labels: pd.Index) -> int:
    name = str(labels.name).lower()
    if re.search(r"(\b|_)id$", name):
        return NAMES
    labels = labels.categories if isinstance(labels, pd.CategoricalIndex) else labels
    years = labels.dtype.kind in "iu" and 1500 < labels.min() <= labels.max() < 2500
    if years or name in CALENDAR or as_dates(labels) is not None:
        return TIMES
    return NAMES if labels.inferred_type == "string" else NUMBERS


def _check_dates(
    index: pd.Index, order: Ints, together: Bools, levels: int, advice: str | None
) -> None:
    """Dates must not go back within a group, even if they are still ISO text."""
    if (dates := as_dates(index)) is None:
        return
    if dates.hasnans:
        raise ValueError("y has missing dates in its index. Drop those rows.")
    back = np.flatnonzero((dates[order[1:]] < dates[order[:-1]]) & together)
    if back.size:
        earlier, later = index[order[back[0] : back[0] + 2]]
        fix = "Sort them." if levels > 1 else "Fit y.sort_index(), or in xarray y.sortby(its time)."
        if advice or not index.is_unique:
            fix += (
                f" But if several series are stacked, pass {advice or 'their labels as groups='}."
            )
        raise ValueError(
            f"The dates of y are not in increasing order: {later} follows {earlier}. {fix}"
        )


def _check_numbers(index: pd.Index, order: Ints, together: Bools) -> None:
    """Numbers may be years or depths, which can run either way, or mere names."""
    index = index.left if isinstance(index, pd.IntervalIndex) else index.infer_objects()
    if index.dtype.kind not in "iuf":
        return
    numbers = index.to_numpy(float, na_value=np.nan)[order]
    falls = numbers[1:][together & (numbers[1:] < numbers[:-1])]
    afresh = not index.is_unique and (falls == numbers[0]).all()  # as from pandas.concat
    rows = index.dtype.kind != "f" and index.name is None and np.nanmin(numbers) < index.size
    if rows and not afresh:
        return  # the row numbers of a table that has been sorted by one of its columns
    rises = numbers[1:] > numbers[:-1]
    moves = np.flatnonzero(together & (rises | (numbers[1:] < numbers[:-1])))
    run = np.cumsum(~together)[moves]
    turns = moves[1:][np.diff(rises[moves]) & (np.diff(run) == 0)]
    if turns.size:
        before, after = index[order[turns[0] : turns[0] + 2]]
        doubts.warn(
            f"The index of y is out of order: it turns at {before}, which {after} follows. The "
            "points are fitted as they stand. If several series are stacked, pass groups=. If "
            "the index is the time or the place in one, fit y.sort_index(); if not, y.to_numpy()."
        )


def window(index: pd.Index, order: Ints, bounds: Ints, first: Any, last: Any) -> Bools:
    """Which points ``.loc[first:last]`` selects. Labels that rise in each group are sorted first,
    so that the window applies to all the groups."""
    points = pd.Series(np.arange(index.size), index)
    with suppress(TypeError):  # labels of mixed types have no order
        ranked = points.sort_index(kind="stable")
        falls = np.flatnonzero(np.diff(np.argsort(ranked.to_numpy())[order]) < 0) + 1
        points = ranked if np.isin(falls, bounds).all() else points
    ends = [first, last]
    if isinstance(dates := as_dates(index), pd.DatetimeIndex):
        ends = [str(x) if type(x) is date else x for x in ends]  # which means the whole day
        if index.inferred_type in ("string", "date", "datetime"):
            zoned = [bool(re.search(r":\d\d[\d.]* ?[Z+-]", str(x))) for x in ends]
            ends = [
                pd.to_datetime(x, utc=True) if z else x for x, z in zip(ends, zoned, strict=True)
            ]
            dates = dates if any(zoned) else local_times(index)
            points = pd.Series(np.arange(index.size), dates).sort_index(kind="stable")
    span = f"The labels run from {points.index[0]} to {points.index[-1]}"
    within = np.zeros(index.size, bool)
    try:
        if first != first or last != last:
            raise ValueError("an open end is None")
        within[points.loc[ends[0] : ends[1]]] = True
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError) as error:
        raise ValueError(
            f"y's index has no window from {first!r} to {last!r}: {error}. {span}. If they are not "
            "in order, each end must be a label that occurs once."
        ) from None
    if not within.any():
        raise ValueError(f"No point lies from {first!r} to {last!r}. {span}: pick a wider window.")
    return within
