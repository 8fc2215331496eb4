"""Which value of y belongs to which vertex of a graph."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from . import doubts


def by_name(names: pd.Index, index: pd.Index) -> Ints:
    """Where each named vertex stands in y, which must have those labels and no others."""
    _check_unique("vertex of graph", names)
    positions = located(names, index)
    if index.size > names.size:
        extra = index.delete(positions).tolist()
        raise ValueError(
            f"graph has no vertex for {len(extra):,} of the labels of y, such as {extra[0]!r}. "
            "Drop them from y, or add them to the graph."
        )
    return positions


def located(names: pd.Index, index: pd.Index) -> Ints:
    """Where each of these distinct names stands in y."""
    _check_unique("label of y", index.to_flat_index())
    positions = look_up(names, index)
    lost = positions < 0
    if lost.any():
        fix = "Add them as NaN with y.reindex(names)."
        if lost.all() or names.equals(pd.RangeIndex(index.size)):  # mere row numbers
            fix = "Index y by the vertices' names, or pass y.to_numpy() to match by position."
        raise ValueError(
            f"y has no label for {lost.sum():,} of the vertices of graph, such as "
            f"{names[lost].tolist()[0]!r}. {fix}"
        )
    return positions


def look_up(names: pd.Index, index: pd.Index) -> Ints:
    """Positions in y, or -1. Files turn numbers into text, so "7" finds 7 if nothing else does."""
    names = names.to_flat_index()
    index = index.to_flat_index()
    if isinstance(index, pd.IntervalIndex):  # which would find any number inside an interval
        index = index.astype(object)
    if not index.is_unique:
        return np.full(names.size, -1)
    positions = index.get_indexer(names)
    if (positions < 0).all():
        wanted = _numbers(names)
        offered = _numbers(index)
        if wanted.size and offered.size:
            return pd.Index(offered).get_indexer(wanted)
    return positions


def by_attribute(attributes: dict[str, pd.Index], index: pd.Index) -> Ints | None:
    """Where each vertex stands in y by the first attribute that holds y's labels, if one does.

    Nothing says that these attributes are names, so they give way to position in any doubt.
    """
    labelled = not index.equals(pd.RangeIndex(index.size))
    suspects = []
    for key, names in attributes.items():
        if not labelled:
            suspect = _out_of_order(names)
        elif ((found := look_up(names, index)) >= 0).all():
            return by_name(names, index)
        else:
            stored = np.arange(names.size)
            # GML numbers its vertices in their stored order, which says nothing.
            suspect = ((found >= 0) & (found != stored)).any() and names.tolist() != stored.tolist()
        if suspect:
            suspects.append(key)
    if suspects and attributes[suspects[0]].size == index.size:
        doubts.warn(
            f"y is paired with the vertices of graph in their stored order, but their attribute "
            f"{suspects[0]!r} suggests another. To match by it, index y by it and set "
            f"graph.vs['name'] = graph.vs[{suspects[0]!r}]. If the stored order is right, pass "
            "graph.get_edgelist() as the graph."
        )
    return None


def check_labels(index: pd.Index) -> None:
    """Before pairing by position: do y's labels count in another order?"""
    if (first := _counts_from(index)) is not None:
        message = (
            "The index of y holds the vertex numbers out of order. If graph was built from the "
            "rows as they stand, pass y.to_numpy() to match them by position. If it follows those "
            "numbers, sort y by them, as y.sort_index() does unless they are text."
        )
        if first == 0 and index.dtype.kind in "iu":
            raise ValueError(message)
        doubts.warn(f"{message} They are now matched by position.")


def check_row_numbers(ids: pd.Index, index: pd.Index, likely: bool) -> None:
    """Before matching by libpysal's ids: might they count a table's rows, whatever their labels?
    That is ``likely`` for a W, where it is the default."""
    if ids.equals(pd.RangeIndex(index.size)) and _counts_from(index) == 0:
        message = (
            "The index of y holds the ids of graph out of order, and those may be mere row "
            "numbers. If they count the rows as they stand, as without use_index=True, pass "
            "y.to_numpy(). If they are the labels of y, pass y.sort_index()."
        )
        if likely:
            raise ValueError(message)
        doubts.warn(f"{message} They are now matched by label.")


def check_names(names: pd.Index) -> None:
    """Before pairing by position: do the vertices' names count in another order?"""
    if _out_of_order(names):
        first = _counts_from(names)
        fix = (
            "Pass a Series with the vertices' names as its index: pandas.Series(y, sorted(names, "
            "key=float)) if y follows the numbers, or pandas.Series(y, names) if it follows the "
            "stored order."
        )
        if first is not None:
            raise ValueError(
                f"The vertices of graph are named {first} to {first + names.size - 1} but stored "
                f"in another order. {fix}"
            )
        doubts.warn(
            "y is paired with the vertices of graph in their stored order, which is not the order "
            f"of the numbers that name them. {fix}"
        )


def _numbers(labels: pd.Index) -> Floats:
    """The labels as numbers, if they spell distinct ones, and otherwise an empty array."""
    if labels.nlevels == 1 and labels.dtype.kind not in "mMbc":
        with suppress(TypeError, ValueError, OverflowError):
            numbers = labels.to_numpy().astype(float)
            if np.isfinite(numbers).all() and pd.Index(numbers).is_unique:
                return numbers
    return np.empty(0)


def _out_of_order(labels: pd.Index) -> bool:
    return not pd.Index(_numbers(labels)).is_monotonic_increasing


def _counts_from(labels: pd.Index) -> int | None:
    """0 or 1, if the labels are the first n numbers from there, out of order."""
    if _out_of_order(labels):
        numbers = np.sort(_numbers(labels))
        if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
            return int(numbers[0])
    return None


def _check_unique(what: str, labels: pd.Index) -> None:
    if not labels.is_unique:
        raise ValueError(
            f"More than one {what} is named {labels[labels.duplicated()].tolist()[0]!r}, so they "
            "cannot be matched by name. Rename it, or pass y.to_numpy() to match by position."
        )
