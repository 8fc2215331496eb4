"""Users' graphs in; plain edge lists out."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from .._compile import Ints

KINDS = "an igraph or networkx graph, a SciPy sparse adjacency matrix or an (m, 2) array of edges"


def read(graph: Any, index: pd.Index, labelled: bool) -> tuple[Ints, pd.Index]:
    """The graph's edges in its own order, by the positions of their ends in y, and y's labels.

    ``index`` is y's, and ``labelled`` says that y brought it.
    """
    n, names = index.size, None
    # A graph's library is already imported, so none has to be imported here.
    if _is(graph, "igraph", "Graph"):
        size, edges = graph.vcount(), graph.get_edgelist()
        names = pd.Index(graph.vs["name"]) if "name" in graph.vs.attributes() else None
    elif _is(graph, "networkx", "Graph"):
        number = {node: i for i, node in enumerate(graph)}
        size, edges = len(number), [(number[a], number[b]) for a, b in graph.edges()]
        names = pd.Index(list(number), tupleize_cols=False)
    elif _is(graph, "scipy.sparse", "sparray") or _is(graph, "scipy.sparse", "spmatrix"):
        size, edges = graph.shape[0], _from_adjacency(graph)
    else:
        size, (edges, names) = n, _from_pairs(graph, index, labelled)
    edges = np.array(edges, np.int64).reshape(-1, 2)

    if labelled and names is not None:
        return _positions(names, index)[edges], index
    if size != n:
        raise ValueError(
            f"y has {n:,} values and graph has {size:,} vertices. Give one value for each vertex, "
            "with NaN where there is none."
        )
    if labelled and _shuffled(index):
        raise ValueError(
            "The index of y holds the vertex numbers out of order. Pass y.sort_index() to match "
            "them by number, or y.to_numpy() to match them by position."
        )
    if names is not None and _shuffled(names):
        raise ValueError(
            "The vertices of graph are named 0 to n - 1 but stored in another order. Pass "
            "pandas.Series(y) if y[i] is the vertex named i, or a Series with the vertices as its "
            "index if y follows the stored order."
        )
    return edges, index if names is None else names


def simplified(edges: Ints, group: Ints) -> Ints:
    """Each edge once, without loops or edges between groups."""
    low, high = edges.min(axis=1), edges.max(axis=1)
    keys = np.unique((low * group.size + high)[(low != high) & (group[low] == group[high])])
    return np.column_stack(np.divmod(keys, group.size))


def _is(graph: Any, module: str, name: str) -> bool:
    return isinstance(graph, getattr(sys.modules.get(module), name, ()))


def _shuffled(labels: pd.Index) -> bool:
    """Whether these are the numbers 0 to n - 1, out of order."""
    numbers = labels.dtype.kind in "iu" and not labels.is_monotonic_increasing
    return numbers and np.array_equal(np.sort(labels), np.arange(labels.size))


def _from_adjacency(matrix: Any) -> Ints:
    """The pairs i <= j with an entry either way round, row by row."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"A sparse graph must be a square adjacency matrix, not {matrix.shape}.")
    entries = matrix.tocoo()
    if np.isnan(entries.data).any():
        raise ValueError("graph has NaN entries. Use 0 for no edge, and 1 for an edge.")
    return np.unique(np.sort(np.column_stack(entries.nonzero()), axis=1), axis=0)


def _from_pairs(graph: Any, index: pd.Index, labelled: bool) -> tuple[Ints, pd.Index | None]:
    """Edges from pairs of positions, or from pairs of y's labels and then those labels."""
    if isinstance(graph, str | bytes | dict | set) or not hasattr(graph, "__len__"):
        raise TypeError(f"graph must be {KINDS}, not {type(graph).__name__}.")
    try:
        pairs, n = np.asarray(graph), index.size
    except ValueError:
        raise ValueError("Every edge in graph must be a pair of vertices.") from None
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        fix = "Keep only the two columns of vertices; edge weights are not used."
        if pairs.shape == (n, n):
            fix = "For an adjacency matrix, pass scipy.sparse.csr_array(graph)."
        elif pairs.ndim == 2 and len(pairs) == 2:
            fix = "If each column is an edge, transpose it."
        raise ValueError(f"graph must be {KINDS}, and it has shape {pairs.shape}. {fix}")
    ends = pd.Series(pairs.ravel()).infer_objects()
    if ends.isna().any() or np.ma.is_masked(graph):
        raise ValueError("An edge in graph has a missing end. Drop that edge.")
    if ends.size and ends.dtype.kind not in "iuf":
        if not labelled or ends.dtype.kind in "bc":
            raise TypeError(
                f"graph holds {ends[0]!r}, not a vertex number. To join vertices by name, pass y "
                "as a Series with the names as its index."
            )
        names = pd.Index(ends).append(index).unique()
        return names.get_indexer(ends), names
    numbers = ends.to_numpy(float)
    if (wrong := (numbers != np.floor(numbers)) | (numbers < 0) | (numbers >= n)).any():
        fix = "Check the edges, and that y has a value or NaN for every vertex."
        if numbers.min() >= 1 and numbers.max() == n:
            fix = "The numbers look 1-based: subtract 1."
        raise ValueError(
            f"graph names vertex {ends[np.argmax(wrong)]}, and the {n:,} values of y are vertices "
            f"0 to {n - 1}. {fix}"
        )
    return numbers.astype(np.int64), None


def _positions(names: pd.Index, index: pd.Index) -> Ints:
    """Where each named vertex stands in y."""
    index = index.to_flat_index()
    for what, labels in (("vertex of graph", names), ("label of y", index)):
        if not labels.is_unique:
            raise ValueError(
                f"More than one {what} is named {labels[labels.duplicated()].tolist()[0]!r}, so "
                "they cannot be matched by name. Rename it, or pass y.to_numpy() to match by "
                "position."
            )
    positions = index.get_indexer(names.to_flat_index())
    if (positions < 0).any():
        fix = "Add them as NaN with y.reindex(names)."
        if (positions < 0).all():
            fix = "Index y by the vertices' names, or pass y.to_numpy() to match by position."
        raise ValueError(
            f"y has no label for {np.sum(positions < 0):,} of the vertices of graph, such as "
            f"{names[positions < 0].tolist()[0]!r}. {fix}"
        )
    if index.size > names.size:
        extra = index.delete(positions).tolist()
        raise ValueError(
            f"graph has no vertex for {len(extra):,} of the labels of y, such as {extra[0]!r}. "
            "Drop them from y, or add them to the graph."
        )
    return positions
