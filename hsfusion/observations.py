"""The one door for users' data: conversion and validation."""

import re
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal
from numbers import Real
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._compile import Bools, Floats

LARGEST = 1e150  #: beyond this, or below its reciprocal, squares leave double precision


class Observations(NamedTuple):
    """A checked signal in the user's units and order, with NaN where it is missing."""

    y: Floats
    index: pd.Index
    name: Any

    @property
    def seen(self) -> Bools:
        """Which points were observed."""
        return ~np.isnan(self.y)


def read(y: Any) -> Observations:
    """Check and copy a list, array, masked array, Series or one-column table."""
    series = _as_series("y", y)
    values = _as_floats("y", series)
    seen = np.sum(~np.isnan(values))
    if seen < 2:
        found = f"has {seen} among {values.size}" if values.size else "is empty"
        raise ValueError(f"y needs at least two values that are not missing, and it {found}.")
    largest = np.nanmax(np.abs(values))
    if largest > LARGEST or 0 < largest < 1 / LARGEST:
        raise ValueError(
            f"y reaches {largest:g}, whose square double precision cannot hold. Rescale y, or "
            "replace codes for missing values with NaN."
        )
    _check_dates(series.index)
    return Observations(values, series.index, series.name)


def _as_series(name: str, given: Any) -> pd.Series:
    """One column of anything, with its index if it had one."""
    if isinstance(given, pd.Series):
        return given
    if isinstance(given, pd.DataFrame):
        if given.shape[1] != 1:
            raise ValueError(
                f"{name} must be one column, and this table has {given.shape[1]} columns: "
                f"{list(given.columns[:6])}. Pick one, as in table[column]."
            )
        return given.iloc[:, 0]
    if isinstance(given, str | bytes | PathLike):
        raise TypeError(
            f"{name} must hold the values, not text or a file's name. Read a file first, for "
            "example with pandas.read_csv."
        )
    if isinstance(given, Mapping | Set | Iterator) or not hasattr(given, "__len__"):
        raise TypeError(f"{name} must be a list, array or Series, not {type(given).__name__}.")
    if isinstance(given, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(given)
    array = np.asanyarray(given, dtype=object if isinstance(given, list | tuple) else None)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or array.dtype.names:
        layout = f"fields {array.dtype.names}" if array.dtype.names else f"shape {array.shape}"
        raise ValueError(
            f"{name} must be one column of values, and it has {layout}. Pick one column, or "
            "flatten a single row with ravel()."
        )
    if isinstance(array, np.ma.MaskedArray):
        return pd.Series(array.data).mask(np.ma.getmaskarray(array))
    return pd.Series(array)


def _as_floats(name: str, series: pd.Series) -> Floats:
    """Real numbers, with NaN for every spelling of missing."""
    if series.dtype.kind in "biuf":
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        items = series.astype(object).tolist()
        _refuse_text(name, items)
        values = np.array([_as_float(name, i, item) for i, item in enumerate(items)], dtype=float)
    if np.isinf(values).any():
        raise ValueError(
            f"{name} is infinite at position {np.argmax(np.isinf(values))} (a logarithm of "
            "zero?). Replace infinite values with NaN to treat them as missing."
        )
    return values


def _as_float(name: str, position: int, item: Any) -> float:
    if item is None or item is pd.NA or item is np.ma.masked:
        return np.nan
    if isinstance(item, Real | Decimal | np.bool_):
        return float(item)
    if isinstance(item, complex | np.complexfloating):
        raise TypeError(f"{name} is complex. Take its real part or its absolute value.")
    raise TypeError(
        f"{name} must hold real numbers, and position {position} holds {item!r}. Pass the "
        "measurements alone; dates and labels belong in the index of a Series."
    )


def _refuse_text(name: str, items: list[Any]) -> None:
    texts = [item for item in items if isinstance(item, str)]
    if not texts:
        return
    for text in texts:
        if re.fullmatch(r"\s*[-+−]?[\d.\s]*,\d[\d,.]*([eE][-+]?\d+)?\s*", text):
            raise TypeError(
                f"{name} holds text such as {text!r}. If the comma is the decimal mark, read the "
                "file with pandas.read_csv(..., decimal=','); if it separates thousands, with "
                "thousands=','."
            )
    numeric = pd.to_numeric(pd.Series(texts), errors="coerce").notna().to_numpy()
    raise TypeError(
        f"{name} holds text such as {texts[np.argmin(numeric)]!r}, not numbers. Convert it with "
        "pandas.to_numeric, check the decimal mark, and name any words for missing values in "
        "pandas.read_csv(..., na_values=...)."
    )


def _check_dates(index: pd.Index) -> None:
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return
    if index.hasnans:
        raise ValueError("y has missing dates in its index. Drop them: y[y.index.notna()].")
    if not index.is_monotonic_increasing:
        raise ValueError("The dates of y are not in increasing order. Fit y.sort_index().")
