"""Values meet the right vertices, on a path whose edges are listed in shuffled order."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from flow import quick, values

import hsfusion as hf

N, RNG = 60, np.random.default_rng(0)
Y = RNG.normal(np.repeat([0.0, 5.0], N // 2), 0.3)
PATH = np.column_stack([np.arange(N - 1), np.arange(1, N)])
TOWNS, CODES = [f"town {i}" for i in range(N)], list(range(37001, 37001 + 2 * N, 2))
SHUFFLE = RNG.permutation(N - 1)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def edges(names):
    return [(names[a], names[b]) for a, b in PATH[SHUFFLE]]


@pytest.fixture(params=["from_networkx", "graphml", "gml"])
def converted(request, tmp_path):
    """Call it with the vertices' names for an igraph graph that has no attribute "name"."""

    def convert(names):
        graph, path = nx.Graph(edges(names)), str(tmp_path / "graph")
        if request.param == "from_networkx":
            return igraph.Graph.from_networkx(graph)
        getattr(nx, f"write_{request.param}")(graph, path)
        return igraph.Graph.Read(path, request.param)

    return convert


def assert_on_the_path(post):
    """Each edge joins two values that are neighbours in Y."""
    place = pd.Index(Y).get_indexer(values(post))
    assert sorted(np.sort(place[post.edges]).tolist()) == PATH.tolist()


@pytest.mark.parametrize("names", [TOWNS, CODES, range(1, N + 1), range(N)])
def test_igraphs_other_attributes_name_the_vertices(converted, names):
    assert_on_the_path(quick(pd.Series(Y, names).iloc[::-1], graph=converted(names)))


def test_a_converted_graph_gives_the_two_regions():
    graph = igraph.Graph.from_networkx(nx.Graph(edges(TOWNS)))
    post = hf.fit(pd.Series(Y, TOWNS), graph=graph, seed=0, check=False)
    assert post.segments()["size"].tolist() == [30, 30]


@pytest.mark.parametrize("kind", [np.array, pd.Series])
def test_values_without_labels_follow_the_stored_order_with_a_warning(converted, kind):
    graph, stored = converted(range(N)), list(nx.Graph(edges(range(N))))
    with pytest.warns(UserWarning, match="stored order") as caught:
        assert_on_the_path(quick(kind(Y[stored]), graph=graph))
    assert_on_the_path(quick(kind(Y[stored]), graph=graph.get_edgelist()))
    graph.vs["name"] = graph.vs[str(caught[0].message).split("'")[1]]
    assert_on_the_path(quick(pd.Series(Y), graph=graph))


def test_names_that_match_in_part_are_mentioned(converted):
    with pytest.warns(UserWarning, match="stored order"):
        quick(pd.Series(Y, ["misspelt", *TOWNS[1:]]), graph=converted(TOWNS))
    with pytest.raises(ValueError, match=r"no vertex for 1 .* 'extra'"):
        quick(pd.Series([*Y, 0], [*TOWNS, "extra"]), graph=converted(TOWNS))


@pytest.mark.parametrize(
    "label", [["road"] * N, [[i] for i in range(N)], [None] * N, TOWNS, np.arange(1.0 * N)]
)
def test_an_attribute_that_names_nothing_is_passed_over(label):
    graph = igraph.Graph(PATH.tolist(), vertex_attrs={"label": label})
    for y in (Y, pd.Series(Y, CODES), pd.Series(Y, range(1, N + 1))):
        assert_on_the_path(quick(y, graph=graph))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("spell", [int, float, str, "{:03}".format])
@pytest.mark.parametrize("build", [nx.Graph, igraph.Graph.TupleList])
def test_an_array_is_refused_if_the_vertices_count_in_another_order(build, spell, first):
    names = [spell(i + first) for i in range(N)]
    graph = build(edges(names))
    with pytest.raises(ValueError, match=f"named {first} to {N - 1 + first} but stored"):
        quick(Y, graph=graph)
    assert_on_the_path(quick(pd.Series(Y, sorted(names, key=float)), graph=graph))
    assert_on_the_path(quick(pd.Series(Y, range(first, N + first)), graph=graph))
    assert_on_the_path(quick(Y, graph=build([(names[a], names[b]) for a, b in PATH])))


def test_other_numbers_out_of_order_get_a_warning():
    graph = nx.Graph(edges(CODES))
    with pytest.warns(UserWarning, match="stored order"):
        assert_on_the_path(quick(pd.Series(Y, CODES)[list(graph)].to_numpy(), graph=graph))
    with pytest.warns(UserWarning, match="vertex numbers out of order"):
        assert_on_the_path(quick(pd.Series(Y, range(N, 0, -1)), graph=PATH))


@pytest.mark.parametrize("codes", [CODES, range(1, N + 1), range(-5, N - 5)])
@pytest.mark.parametrize("spell", [int, float, str])
def test_an_edge_table_of_codes_is_matched_by_label(codes, spell):
    y = pd.Series(Y, [spell(code) for code in codes]).sample(frac=1, random_state=0)
    assert_on_the_path(quick(y, graph=pd.DataFrame(edges(codes))))


def test_codes_that_y_lacks_or_that_could_be_positions():
    with pytest.raises(ValueError, match=r"no label for 1 .* 37001"):
        quick(pd.Series(Y, CODES).iloc[1:], graph=edges(CODES))
    with pytest.raises(ValueError, match="Series with each code"):
        quick(Y, graph=edges(CODES))
    with pytest.warns(UserWarning, match="read as positions"):
        post = quick(pd.Series(Y, range(1, N + 1)), graph=PATH[1:])
    assert post.edges.tolist() == PATH[1:].tolist()
    assert_on_the_path(quick(pd.Series(Y, range(1, N + 1)), graph=PATH))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020", periods=N, tz="UTC"),
        pd.period_range("2020", periods=N, freq="Y"),
        pd.IntervalIndex.from_arrays(np.arange(N), np.arange(N) + 5),
        pd.MultiIndex.from_product([range(6), range(10)]),
        pd.CategoricalIndex(TOWNS),
        [7] * N,
    ],
)
def test_edges_stay_positions_under_any_other_index(index):
    assert_on_the_path(quick(pd.Series(Y, index), graph=PATH))
