"""From whatever a user passes to one column, and from that column to real numbers."""

import re
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from .._compile import Floats


def comes_from(given: Any, library: str, *classes: str) -> bool:
    """Whether this is of one of a library's classes, which need not be installed to ask."""
    return any(
        kind.__name__ in classes and kind.__module__.partition(".")[0] == library
        for kind in type(given).__mro__
    )


def from_xarray(given: Any) -> Any:
    """A DataArray with coordinates as a Series or a table. Anything else stays as it is."""
    if not comes_from(given, "xarray", "DataArray") or given.ndim not in (1, 2):
        return given
    for name, x in given.coords.items():  # stations' files keep their times along "obs"
        if is_time(x) and x.dims[0] not in given.indexes:
            given = given.swap_dims({x.dims[0]: name})
            break
    if given.ndim == 1 and given.indexes:
        return as_series("", given).set_axis(given.get_index(given.dims[0])).rename(given.name)
    return given.to_pandas() if given.indexes else given


def is_time(coordinate: Any) -> bool:
    """Whether a coordinate of a DataArray holds dates, of any calendar, along one dimension."""
    if coordinate.ndim != 1 or not coordinate.size:
        return False
    return coordinate.dtype.kind == "M" or comes_from(coordinate.values[0], "cftime", "datetime")


def from_arrow(labels: Any) -> Any:
    """A Series or an index, with any of Arrow's times or categories as pandas' own."""
    if isinstance(labels, pd.MultiIndex):
        return labels.set_levels([from_arrow(level) for level in labels.levels])
    if not re.match(r"(date|timestamp|duration|dictionary).*\[pyarrow]", str(labels.dtype)):
        return labels
    values = labels.array.__arrow_array__().to_pandas(date_as_object=False).array
    if isinstance(labels, pd.Series):
        return pd.Series(values, labels.index, name=labels.name)
    return pd.Index(values, name=labels.name)


def as_array(given: Any) -> np.ndarray:
    """An array of any shape, with a list's items left as they are."""
    return np.asanyarray(given, dtype=object if isinstance(given, list | tuple) else None)


def as_series(name: str, given: Any) -> pd.Series:
    """One column of anything, with its index if it had one."""
    if isinstance(given, pd.Series):
        return from_arrow(given)
    if comes_from(given, "pyarrow", "Array", "ChunkedArray", "Table"):
        return as_series(name, given.to_pandas())
    if isinstance(given, pd.DataFrame):
        if given.shape[1] != 1:
            raise ValueError(
                f"{name} must be one column, and this table has {given.shape[1]} columns: "
                f"{list(given.columns[:6])}. Pick one, as in table[column].{_whole(name)}"
            )
        return from_arrow(given.iloc[:, 0])
    if isinstance(given, str | bytes | PathLike):
        raise TypeError(
            f"{name} must hold the values, not a name. Read a file with pandas.read_csv, and pass "
            "a column as table[column]."
        )
    if isinstance(given, Mapping | Set | Iterator) or not hasattr(given, "__len__"):
        raise TypeError(f"{name} must be a list, array or Series, not {type(given).__name__}.")
    if comes_from(given, "xarray", "DataArray") and getattr(given.dtype, "tz", None):
        given = given.to_index()
    if isinstance(given, pd.Index):
        given = given.to_flat_index()
    if isinstance(given, pd.Index | pd.api.extensions.ExtensionArray):
        return from_arrow(pd.Series(given))
    if comes_from(given, "polars", "DataFrame") and given.width == 1:
        given = given.to_series()
    if comes_from(given, "polars", "Series") and getattr(given.dtype, "time_zone", None):
        return (
            pd.Series(given.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(given.dtype.time_zone)
        )
    array = as_array(given)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or array.dtype.names:
        layout = f"fields {array.dtype.names}" if array.dtype.names else f"shape {array.shape}"
        fix = "Pick one column." + (_whole(name) or " Labels that are tuples go in a Series.")
        if array.ndim > 1 and array.size == max(array.shape):
            fix = "Flatten it with ravel()."
        raise ValueError(f"{name} must be one column of values, and it has {layout}. {fix}")
    if isinstance(array, np.ma.MaskedArray):
        return pd.Series(array.data).mask(np.ma.getmaskarray(array))
    return pd.Series(array)


def as_floats(name: str, series: pd.Series) -> Floats:
    """Real numbers, with NaN for every spelling of missing."""
    if series.dtype.kind in "biuf":
        return series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    items = series.astype(object).tolist()
    _refuse_text(name, items)
    return np.array([_as_float(name, i, item) for i, item in enumerate(items)], dtype=float)


def _whole(name: str) -> str:
    """The ways to fit more than one column."""
    ways = (
        ' For an image, pass graph="grid". For a signal in each column, use fit_many, or '
        "fit_shared if they may change together."
    )
    return ways if name == "y" else ""


def _as_float(name: str, position: int, item: Any) -> float:
    if item is None or item is pd.NA or item is np.ma.masked:
        return np.nan
    if isinstance(item, Real | Decimal | np.bool_):
        try:
            return float(item)
        except OverflowError:
            raise ValueError(f"{name} is too large at position {position}. Rescale it.") from None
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
    numeric = pd.notna(pd.to_numeric(texts, errors="coerce"))
    raise TypeError(
        f"{name} holds text such as {texts[np.argmin(numeric)]!r}, not numbers. Convert it with "
        "pandas.to_numeric, check the decimal mark, and name any words for missing values in "
        "pandas.read_csv(..., na_values=...)."
    )
