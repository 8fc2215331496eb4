"""The one door for users' data: alignment and validation."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._adjacency import components
from .._compile import Bools, Floats, Ints
from . import counts, dimensions, graphs, grids, ordering
from .conversion import as_array, as_floats, as_series, from_arrow, from_xarray
from .covariates import as_numbers, split
from .times import Clock, as_labels, read_clock, spans

LARGEST = 1e150  #: beyond this, or below its reciprocal, squares leave double precision
HEAVIEST = 1e9  #: the largest weight, as a multiple of the median; a larger is a mistake
COVARIATE = "the covariate "  #: goes before a column's name in messages
LABELLED = pd.Series | pd.DataFrame


class Observations(NamedTuple):
    """A checked signal in the user's units and order. A missing point has NaN and weight 0."""

    y: Floats
    w: Floats
    index: pd.Index
    name: Any
    groups: pd.Series | None
    order: Ints  #: the points group by group, or a depth-first chain of each component of a graph
    bounds: Ints  #: where each group or component starts in ``order``, and the last one stops
    edges: Ints | None  #: a graph's edges as the user gave them, by the positions of their ends
    links: Ints  #: those that fuse: each once, no loops, and none between groups
    covariates: pd.DataFrame  #: numbers, which may be NaN where y is
    clock: Clock
    span: Floats  #: the typical steps to each entry of ``order`` from the one before
    shape: tuple[int, int] | None  #: the rows and columns of an image
    cautions: dict[str, str]  #: what was mended, by the name of the caution

    @property
    def seen(self) -> Bools:
        """Which points were observed."""
        return self.w > 0

    @property
    def typical_weight(self) -> float:
        """The median weight of the observed points."""
        return float(np.median(self.w[self.seen]))

    @property
    def group_number(self) -> Ints:
        """The group of each entry of ``order``."""
        return np.repeat(np.arange(self.bounds.size - 1), np.diff(self.bounds))


def read(
    y: Any,
    weights: Any = None,
    groups: Any = None,
    graph: Any = None,
    called: str = "weights",
    covariates: Any = None,
    times: Any = None,
) -> Observations:
    """Check and copy lists, arrays, masked arrays, Series, DataArrays or one-column tables.

    The weights are ``called`` exposure or trials if y holds counts. One number then serves for all.
    """
    grid = isinstance(graph, str) and graph == "grid"
    given = {"y": y, called: weights, "groups": groups, "times": None if times is False else times}
    given = dimensions.matched(given | {"covariates": covariates}, y)
    own = split(given.pop("covariates"), y, grid)
    given |= {COVARIATE + name: x for name, x in own.items()}
    given = {name: from_xarray(x) for name, x in given.items() if x is not None or name == "y"}
    counted = called != "weights"
    common = given.pop(called, 1.0) if counted and np.ndim(given.get(called, 1.0)) == 0 else 1.0
    shape = None
    if grid:
        given, shape, pixels = grids.flattened(given)
    columns = _aligned(given)
    index = from_arrow(columns["y"].index)
    groups = columns.get("groups")

    y = as_floats("y", columns["y"])
    w = as_floats(called, columns.get(called, pd.Series(as_array(common).ravel())))
    w = np.where(np.isnan(y), 0.0, w)
    _check_weights(called, w)
    if counted:
        y = counts.rounded(y)
        w = counts.rounded(w) if called == "trials" else w
        counts.check(y, w, called)
    y[w == 0] = np.nan
    _check_values(y)
    codes = _group_codes(groups, w)

    if graph is None:
        edges = None
        links = np.empty((0, 2), np.int64)
        order = np.argsort(codes, kind="stable")
        bounds = np.append(0, np.cumsum(np.bincount(codes)))
        if "times" in columns:
            labels = as_labels(columns["times"])
            if not isinstance(given["y"], LABELLED):
                index = labels
                if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
                    _check_order(given, labels, "times")
            elif index.dtype.kind == "i" and index.name is None:  # a table's row numbers
                index = labels
        else:
            level = ordering.check(index, order, codes[order], times is not False)
            labels = index.get_level_values(level) if times is not False else None
    else:
        edges, index = (grids.edges(*shape), pixels) if shape else _matched(graph, index, given)
        labels = None
        links = graphs.simplified(edges, codes)
        order, bounds = components(links, y.size)
        if np.add.reduceat(w[order] > 0, bounds[:-1], dtype=int).max() < 2:
            within = "" if groups is None else " of one group"
            raise ValueError(
                f"graph connects no two observed values{within}, so there is nothing to fuse. "
                "Check that it has edges."
            )
    clock = read_clock(labels, "times" in columns, order, bounds)
    own = {x.removeprefix(COVARIATE): columns[x] for x in columns if x.startswith(COVARIATE)}
    layout = order, bounds, edges, links
    more = as_numbers(own, y), clock, spans(clock, order, bounds), shape
    return Observations(y, w, index, columns["y"].name, groups, *layout, *more, {})


def _matched(graph: Any, labels: pd.Index, given: dict[str, Any]) -> tuple[Ints, pd.Index]:
    """A graph's edges, and the points' labels: y's own, or else the vertices' names."""
    edges, index = graphs.read(graph, labels, isinstance(given["y"], LABELLED))
    if index is not labels:
        _check_order(given, index, "graph")
    return edges, index


def _check_order(given: dict[str, Any], index: pd.Index, source: str) -> None:
    """y takes its labels from ``source``, and its companions must not have them shuffled."""
    for name, x in given.items():
        if isinstance(x, LABELLED) and not x.index.equals(index) and x.index.isin(index).all():
            raise ValueError(
                f"{name} names the points in another order than {source} does, and y has no "
                f"names. Pass y as a Series too, or put {name} in the order of {source}."
            )


def _aligned(given: dict[str, Any]) -> dict[str, pd.Series]:
    """The columns, row for row. Those that bring an index are matched by it."""
    columns = {name: as_series(name, x).copy() for name, x in given.items()}
    indexed = [name for name, x in given.items() if isinstance(x, LABELLED)]
    for name, column in columns.items():
        if name in indexed[1:] and not column.index.equals(index := columns[indexed[0]].index):
            if (
                indexed[0] != "y"
                or not column.index.is_unique
                or not index.isin(column.index).all()
            ):
                raise ValueError(
                    f"{indexed[0]} and {name} have different indexes, which cannot be matched "
                    "label by label. Give them the same index, or pair them by position by calling "
                    f"to_numpy() on {name}."
                )
            columns[name] = column.reindex(index)
        elif len(column) != len(columns["y"]):
            raise ValueError(
                f"{name} needs one entry for each of the {len(columns['y'])} points of y, and it "
                f"has {len(column)}."
            )
    return columns


def _group_codes(labels: pd.Series | None, w: Floats) -> Ints:
    if labels is None:
        return np.zeros(w.size, np.int64)
    try:
        codes = pd.factorize(labels)[0]
    except TypeError:
        raise TypeError("groups must hold one label a point, such as a number or a name.") from None
    if (codes < 0).any():
        raise ValueError(
            f"groups has no label at position {np.argmax(codes < 0)}. Label that point, or drop it."
        )
    if np.bincount(codes, w > 0).max() < 2:
        raise ValueError(
            "No group has two observed values, so there is nothing to fuse. groups takes a label "
            "that many points share, such as the chromosome."
        )
    return codes


def _check_weights(name: str, w: Floats) -> None:
    _check_finite(name, w)
    if not (w >= 0).all():
        at = np.argmin(w >= 0)
        raise ValueError(
            f"{name} must be zero or more, and is {w[at]} at position {at}. Use 0 to leave a "
            "point out."
        )
    if w.any() and w.max() / HEAVIEST > np.median(w[w > 0]):
        raise ValueError(
            f"{name} is {w.max():g} at position {np.argmax(w)}, over {HEAVIEST:g} times the "
            f"median. Cap the {name}: no measurement is that exact."
        )


def _check_values(values: Floats) -> None:
    _check_finite("y", values)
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


def _check_finite(name: str, values: Floats) -> None:
    if np.isinf(values).any():
        raise ValueError(
            f"{name} is infinite at position {np.argmax(np.isinf(values))} (a logarithm of "
            "zero, or a division by it?). Mend the value, or set y to NaN there."
        )
