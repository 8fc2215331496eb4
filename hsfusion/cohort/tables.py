"""What ``fit_many`` and ``fit_shared`` are given: a table, and the options of ``fit``."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from .._checks import flag, spawner
from ..fitting import fit
from ..inputs import dimensions
from ..inputs.conversion import comes_from, from_xarray, is_time
from ..model.plan import Options, make_plan


class Request(NamedTuple):
    """Checked as far as that can be done for all the columns at once."""

    frame: pd.DataFrame
    labelled: bool  #: whether the rows came with labels
    options: Options
    rng: Generator
    progress: bool | None
    check: bool

    def column(self, k: int) -> Any:
        """As ``fit`` would be given it."""
        return self.frame.iloc[:, k] if self.labelled else self.frame.iloc[:, k].to_numpy()


def read_request(
    caller: str,
    table: Any,
    options: dict[str, Any],
    refuse: Callable[[Options, pd.DataFrame], None] = lambda *_: None,
) -> Request:
    """A fault that every column would share is an error now, and not a warning for each.
    ``refuse`` raises the caller's own."""
    if comes_from(table, "xarray", "DataArray") and options.get("graph") is None:
        timed = {x.dims[0] for x in table.coords.values() if is_time(x)}
        table = table.transpose(*timed, ...) if len(timed) == 1 else table
    frame, labelled = _as_frame(table)
    try:
        bound = inspect.signature(fit).bind(None, **options)
    except TypeError as error:
        raise TypeError(f"{caller} takes the options of fit, and {error}.") from None
    bound.apply_defaults()
    given = bound.kwargs
    if _is_xarray(table):
        first = next(iter(table.values())) if isinstance(table, Mapping) else table[:, 0]
        given = dimensions.matched(given, first)
    rng = spawner(given.pop("seed"))
    check = flag("check", given.pop("check"))
    progress = given.pop("progress")
    progress = None if progress is None else flag("progress", progress)
    shared = Options(**given)
    refuse(shared, frame)
    if isinstance(shared.graph, str) and shared.graph == "grid":
        raise ValueError('A column is no image. Call fit with graph="grid" for each image.')
    blank = pd.Series(np.where(frame.notna().any(axis=1), 0.0, np.nan), frame.index)
    make_plan(blank if labelled else blank.to_numpy(), shared)
    return Request(frame, labelled, shared, rng, progress, check)


def _is_xarray(table: Any) -> bool:
    columns = table.values() if isinstance(table, Mapping) else [table]
    return any(comes_from(column, "xarray", "DataArray") for column in columns)


def _as_frame(table: Any) -> tuple[pd.DataFrame, bool]:
    """The table, and whether its rows came with labels."""
    table = from_xarray(table)
    if comes_from(table, "polars", "DataFrame"):
        table = {name: table[name].to_numpy() for name in table.columns}
    elif comes_from(table, "xarray", "DataArray") and table.ndim == 2:
        table = table.to_numpy()
    if isinstance(table, pd.DataFrame):
        frame, labelled = table, True
    elif isinstance(table, np.ndarray) and table.ndim == 2:
        frame, labelled = pd.DataFrame(table), False
    elif isinstance(table, Mapping):
        table = {name: from_xarray(column) for name, column in table.items()}
        labelled = any(isinstance(column, pd.Series) for column in table.values())
        try:
            frame = pd.DataFrame(table)
        except ValueError:
            raise ValueError(
                "The columns of table must be of one length. Pad the short ones with NaN."
            ) from None
    else:
        kind = f"{type(table).__module__.partition('.')[0]}.{type(table).__name__}"
        raise TypeError(
            "table must be a pandas or polars DataFrame, a dict of columns or a two-dimensional "
            f"array, with a signal in each column, not {kind.removeprefix('builtins.')}. Convert "
            "or collect it first; for one signal, use fit."
        )
    if len(frame) < 2 or frame.shape[1] == 0:
        raise ValueError(
            f"table has shape {frame.shape}, and needs a column for each signal and a row for "
            "each point. If the signals are its rows, transpose it."
        )
    return frame, labelled
