"""Draws for other libraries."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._compile import Floats
from ..inputs.observations import Observations
from ..inputs.times import DATES, as_dates


def to_arviz(draws: dict[str, Floats], data: Observations, parts: dict[str, Floats]) -> Any:
    """A DataTree, or an InferenceData before ArviZ 1. ``parts`` have a number for each point."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
    draws = _renamed(draws)
    groups: dict[str, Any] = {"posterior": draws, "observed_data": {"y": data.y}}
    constant = dict(parts)
    index = data.index
    dims = {name: ["point"] for name in ("theta", "y", *parts)}
    levels = [_storable(index.get_level_values(k)) for k in range(index.nlevels)]
    points = levels[0]
    if index.nlevels > 1 or not pd.Index(points).is_unique:
        points = np.arange(index.size)
        for k, (name, labels) in enumerate(zip(index.names, levels, strict=True)):
            fits = re.fullmatch(r"\w+", str(name or "")) and name not in ("point", *dims, *draws)
            key = str(name) if fits else f"label_{k}"
            constant[key] = labels
            dims[key] = ["point"]
    if constant:
        groups["constant_data"] = constant
    layout = {"coords": {"point": points}, "dims": dims}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, **layout)
    return arviz.from_dict(groups, **layout)


def _renamed(draws: dict[str, Floats]) -> dict[str, Floats]:
    """Under names that netCDF can store. One that must change never takes the place of another."""
    taken = {"chain", "draw", "point", *draws}
    renamed = {}
    for name, x in draws.items():
        new = re.sub(r"[/\x00-\x1f\x7f]", "_", name.strip())
        new = new if re.match(r"\w", new) else "_" + new
        while new != name and new in taken:
            new += "_"
        taken.add(new)
        renamed[new] = x
    return renamed


def _storable(labels: pd.Index) -> np.ndarray:
    """Plain numbers, times or text, which are all that netCDF and ArviZ's summary take."""
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.tolist(), tupleize_cols=False)
    labels = labels.infer_objects()
    if labels.inferred_type in DATES and isinstance(dates := as_dates(labels), pd.DatetimeIndex):
        labels = dates.tz_convert(None) if dates.tz else dates
    values = labels.to_numpy()
    return values if values.dtype.kind in "iufmM" else np.array([str(x) for x in labels])
