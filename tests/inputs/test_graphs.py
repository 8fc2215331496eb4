"""Users' graphs: every kind, every mistake, and the depth-first search."""

import subprocess
import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from flow import assert_same, labels, quick
from scipy import sparse
from sklearn.feature_extraction.image import img_to_graph

import hsfusion as hf

EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)]
Y, NAMES = np.array([0.1, -0.2, 0.0, 5.1, 4.9]), list("edcba")
NAMED = [(NAMES[a], NAMES[b]) for a, b in EDGES]
ADJACENCY = sparse.coo_array((np.arange(1.0, 6), np.transpose(EDGES)), (5, 5))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "graph",
    [
        np.array(EDGES, np.uint8),
        np.array(EDGES, float),
        pd.DataFrame(EDGES, dtype="Int64"),
        [*EDGES, (1, 0), (2, 3), (4, 4)],
        igraph.Graph(EDGES),
        igraph.Graph([edge[::-1] for edge in EDGES], directed=True),
        nx.Graph(EDGES),
        nx.MultiDiGraph([*EDGES, (1, 0), (0, 0)]),
        ADJACENCY,
        sparse.csr_matrix(ADJACENCY - ADJACENCY.T),
        sparse.lil_array(ADJACENCY.T.astype(bool)),
        sparse.coo_array(([1, 1, 1, 1, 1, 0, 0], np.transpose([*EDGES, (4, 4), (1, 0)])), (5, 5)),
    ],
)
def test_every_kind_of_graph_gives_the_same_links(graph):
    assert_same(quick(Y, graph=graph), quick(Y, graph=EDGES))


@pytest.mark.parametrize("graph", [nx.Graph(NAMED), igraph.Graph.TupleList(NAMED), NAMED])
def test_a_series_is_matched_by_name_and_keeps_its_order(graph):
    y = pd.Series(Y, NAMES).iloc[[3, 0, 4, 2, 1]]
    post = quick(y, weights=pd.Series([1, 2, 3, 4, 5], NAMES), graph=graph)
    assert labels(post).equals(y.index)
    assert [tuple(y.index[edge]) for edge in post.edges] == NAMED
    assert_same(post, quick(y.to_numpy(), weights=[4, 1, 5, 3, 2], graph=post.edges))


def test_names_label_an_array_and_may_be_tuples():
    assert labels(quick(Y, graph=nx.Graph(NAMED))).tolist() == NAMES
    grid = nx.grid_2d_graph(2, 3)
    pixels = pd.DataFrame(np.arange(6.0).reshape(2, 3)).stack().iloc[::-1]
    assert [tuple(pixels.index[e]) for e in quick(pixels, graph=grid).edges] == list(grid.edges)


@pytest.mark.parametrize(
    ("y", "graph", "words"),
    [
        (Y, np.add(EDGES, 1), "1-based"),
        (Y, [(0, 1), (1, 7)], "vertex 7"),
        (Y, [(0, 1), (-1, 2)], "vertex -1"),
        (Y, [(0, 1), (1.5, 2)], "vertex 1.5"),
        (Y, [(0, 1), (1, np.inf)], "vertex inf"),
        (Y, [(0, 1), (1, 2**70)], "vertex"),
        (Y, [(0, 1), (np.nan, 2)], "missing end"),
        (Y, [(0, 1), (None, 2)], "missing end"),
        (Y, [(0, 1), (1, 2, 3)], "pair"),
        (Y, [(0, 1, 0.5), (1, 2, 0.5), (2, 3, 1)], "weights are not used"),
        (Y, np.transpose(EDGES), "transpose"),
        (Y, ADJACENCY.toarray(), "csr_array"),
        (Y, sparse.csr_array((5, 4)), "square"),
        (Y, ADJACENCY * np.nan, "NaN"),
        (Y, [], "nothing to fuse"),
        (Y, [(0, 0), (1, 1)], "nothing to fuse"),
        ([0, np.nan, 1, np.nan], [(0, 1), (2, 3)], "nothing to fuse"),
        (Y, "roads.csv", "igraph, networkx or libpysal"),
        (Y, NAMED, "Series"),
        (Y[:4], igraph.Graph(EDGES), "4 values and graph has 5"),
        (np.append(Y, 0), ADJACENCY, "6 values and graph has 5"),
        (Y, nx.Graph(EDGES[::-1]), "another order"),
        (pd.Series(Y).sort_values(), EDGES, "sort_index"),
        (pd.Series(Y), nx.Graph(NAMED), "Index y by the vertices' names"),
        (pd.Series(Y, NAMES)[1:], nx.Graph(NAMED), "no label for 1 .* 'e'"),
        (pd.Series(Y, NAMES)[1:], NAMED, "no label for 1 .* 'e'"),
        (pd.Series(Y, NAMES), nx.Graph(NAMED[:-1]), "no vertex for 1 .* 'a'"),
        (pd.Series(Y, list("edcbb")), nx.Graph(NAMED), "named 'b'"),
    ],
)
def test_a_bad_graph_is_refused_with_its_cause(y, graph, words):
    with pytest.raises((ValueError, TypeError), match=words):
        hf.fit(y, graph=graph)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reduction": "dfs"}, "is for graphs"),
        ({"graph": nx.Graph(NAMED), "weights": pd.Series(1, NAMES[::-1])}, "another order"),
        ({"graph": EDGES, "reduction": "bfs"}, "reduction must be"),
        ({"graph": EDGES, "sampler": "gibbs"}, 'does not go with reduction="tree"'),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        hf.fit(Y, **options)


@pytest.mark.parametrize("reduction", ["tree", "dfs"])
@pytest.mark.parametrize("shape", ["path", "ring", "star", "wheel"])
def test_a_hundred_thousand_vertices_in_awkward_shapes(shape, reduction):
    n = 100_000
    rim, spokes = np.c_[1 : n - 1, 2:n], np.c_[np.zeros(n - 1, int), 1:n]
    parts = {"path": [rim, [(0, 1)]], "ring": [rim, [(0, 1), (0, n - 1)]], "star": [spokes]}
    graph = np.vstack(parts.get(shape, [rim, spokes]))
    y = np.random.default_rng(0).normal(7.0, 1.0, n)
    short = {"chains": 1, "draws": 4, "warmup": 4, "check": False}
    post = hf.fit(y, graph=graph, reduction=reduction, seed=0, **short)
    assert np.mean((post.mean - 7) ** 2) < 0.25
    assert post.segments()["size"].sum() == n and post.change_probability.shape == (len(graph),)


def test_a_stored_zero_is_no_edge_but_is_mentioned():
    image = np.round(np.random.default_rng(0).normal(size=(6, 5)))
    graph = img_to_graph(image)
    level = sum(np.sum(np.diff(image, axis=axis) == 0) for axis in (0, 1))
    graph.setdiag(0)
    with pytest.warns(UserWarning, match=f"a zero for {level} pairs") as caught:
        without = hf.fit(image.ravel(), graph=graph, draws=4, check=False).edges
    assert caught[0].filename == __file__ and len(without) == 49 - level
    cleaned = graph.tocsr()
    cleaned.eliminate_zeros()
    np.testing.assert_array_equal(quick(image.ravel(), graph=cleaned).edges, without)
    graph.data[:] = 1
    assert_same(quick(image.ravel(), graph=graph), quick(image, graph="grid"))


def test_no_optional_library_is_imported():
    program = """
import sys
import hsfusion as hf
hf.fit([1, 2], graph=[(0, 1)], check=False), hf.fit([[1, 2]], graph="grid", check=False)
hf.fit_many({"a": [1, 2]})
assert not {"networkx", "xarray", "polars", "libpysal"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
