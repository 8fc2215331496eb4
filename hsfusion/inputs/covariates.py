"""From whatever a user passes as covariates to named columns of numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._compile import Bools, Floats
from .conversion import as_array, as_floats, comes_from, from_xarray
from .times import DATES

#: Results have rows or variables of these names already.
TAKEN = ["sigma", "tau", "floor", "drift", "phi", "correlated_share", "slope", "theta", "y"]
TAKEN += ["chain", "draw", "point", "season", "covariates"]
MOST_LEVELS = 200  #: of a column of labels; more are names or measurements, and not categories
NUMERAL = r"\W*\d(?:[\W\d]|[eE][-+\d])*"  #: text such as "1.5e3", "12%", "$3" or "2024-01"


def split(given: Any, y: Any, grid: bool) -> dict[str, Any]:
    """The columns by name, each as it came. On a ``grid``, an array of y's shape is one column."""
    if given is None:
        return {}
    if comes_from(given, "polars", "DataFrame"):
        given = given.to_dict()
    if comes_from(given, "pyarrow", "Table"):
        given = dict(zip(given.column_names, given.columns, strict=True))
    columns = list(given.items()) if isinstance(given, Mapping) else _columns(given, y, grid)
    names = [f"x{name}" if isinstance(name, int) else str(name) for name, _ in columns]
    _check_names(names)
    return {name: _with_categories(x) for name, (_, x) in zip(names, columns, strict=True)}


def _columns(given: Any, y: Any, grid: bool) -> list[tuple[Any, Any]]:
    table = from_xarray(given)
    array = as_array(given)
    shape = as_array(y).shape
    fits = array.ndim in (1, 2) and not array.dtype.names
    if fits and shape and not isinstance(table, pd.Series | pd.DataFrame):
        fits = len(array) in (shape[0], math.prod(shape))
    if not fits:
        raise ValueError(
            "covariates must hold values, a row for each point of y and a column for each "
            f"covariate, and this {type(given).__name__} has shape {array.shape}. Pass a table "
            "such as table[names], a dict of columns, or an array, transposed if need be."
        )
    if array.ndim == 1 or (grid and array.shape == shape):
        name = None if isinstance(given, pd.DataFrame) else getattr(given, "name", None)
        return [(name or 0, given)]
    return list(table.items() if isinstance(table, pd.DataFrame) else enumerate(array.T))


def _with_categories(column: Any) -> Any:
    """NumPy would make plain text of those of polars."""
    if comes_from(column, "polars", "Series"):
        if comes_from(column.dtype, "polars", "Enum"):
            return pd.Categorical(column.to_list(), column.dtype.categories.to_list())
        if comes_from(column.dtype, "polars", "Categorical"):
            return pd.Categorical(column.to_list())
    return column


def _check_names(names: list[str]) -> None:
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise ValueError(f"covariates has two columns named {twice!r}. Rename one.")


def as_numbers(columns: dict[str, pd.Series], y: Floats) -> pd.DataFrame:
    """A column of labels becomes a 0/1 column for each label but the first."""
    seen = ~np.isnan(y)
    if len(columns) >= seen.sum():
        raise ValueError(
            f"{seen.sum()} values are too few for {len(columns)} covariates. Use fewer."
        )
    found: list[tuple[str, Floats]] = []
    for name, column in columns.items():
        called = f"The covariate {name!r}"
        if (absent := column.isna().to_numpy() & seen).any():
            raise ValueError(
                f"{called} is missing at position {np.argmax(absent)}. Fill it in, or set y to NaN "
                "there."
            )
        if _holds_labels(called, column):
            found += [(f"{name}[{label}]", x) for label, x in _indicators(called, column, seen)]
            continue
        values = as_floats(called, column)
        largest = np.nanmax(abs(values))
        if largest > 1e150 or 0 < largest < 1e-150:
            raise ValueError(
                f"{called} reaches {largest:g}, whose square double precision cannot hold. Mend or "
                "rescale it."
            )
        if np.array_equal(values[seen], y[seen]) and np.ptp(y[seen]):
            raise ValueError(f"{called} is y itself, and leaves nothing to fit. Leave it out.")
        found.append((name + " (covariate)" * (name in TAKEN), values))
    _check_names([name for name, _ in found])
    return pd.DataFrame(dict(found), pd.RangeIndex(y.size))


def _holds_labels(called: str, column: pd.Series) -> bool:
    """Text that may be numbers, and dates, could be meant either way."""
    kind = pd.api.types.infer_dtype(column, skipna=True)
    doubtful = column.dropna()
    if kind == "string":
        doubtful = doubtful[doubtful.astype(object).str.fullmatch(NUMERAL)]
    elif kind not in (*DATES, "time", "bytes"):
        return kind == "categorical"
    if doubtful.size:
        raise TypeError(
            f"{called} holds {doubtful.iloc[0]!r}, which is no number. If it is a measurement, "
            'convert it, as with pandas.to_numeric. If it is a label, use astype("category"). The '
            "dates of the points go in times."
        )
    return True


def _indicators(called: str, column: pd.Series, seen: Bools) -> list[tuple[Any, Floats]]:
    levels = pd.Categorical(column[seen]).remove_unused_categories().categories
    most = min(MOST_LEVELS, max(seen.sum() // 2, 2))
    if not 1 < levels.size <= most:
        raise ValueError(
            f"{called} has {levels.size} different labels, and needs from 2 to {most}. Merge "
            "some, convert them to numbers, or leave it out."
        )
    known = np.where(column.isin(levels), 1.0, np.nan)
    return [(label, known * column.isin([label]).to_numpy()) for label in levels[1:]]
