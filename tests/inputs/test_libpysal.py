"""libpysal's graphs, built from a map of squares whose rows are shuffled."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from flow import labels, quick, values
from libpysal.graph import Graph
from libpysal.weights import Rook, W
from shapely import box

PLACES = np.arange(12)
#: Each square's value is its number in a grid of 3 by 4.
SQUARES = geopandas.GeoDataFrame(
    {"y": PLACES}, geometry=[box(k % 4, k // 4, k % 4 + 1, k // 4 + 1) for k in PLACES]
)
SHUFFLED = SQUARES.sample(frac=1, random_state=0)
BORDERS = sorted([[k, k + 1] for k in PLACES if k % 4 < 3] + [[k, k + 4] for k in PLACES[:8]])
BUILDERS = [
    Graph.build_contiguity,
    lambda table: Graph.build_contiguity(table).transform("r"),
    lambda table: Rook.from_dataframe(table, use_index=True),
    lambda table: Rook.from_dataframe(table, use_index=True).to_WSP(),
]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def borders(y, graph):
    post = quick(y, graph=graph)
    return sorted(np.sort(values(post)[post.edges]).tolist())


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize("label", [int, lambda k: 37001 + 2 * k, "county {}".format])
def test_a_series_is_matched_by_the_ids(build, label):
    table = SHUFFLED.rename(index=label)
    graph = build(table)
    for y in table["y"], table["y"].sort_index(), table["y"].iloc[::-1]:
        assert borders(y, graph) == BORDERS
        assert labels(quick(y, graph=graph)).equals(y.index)


@pytest.mark.parametrize("build", BUILDERS)
def test_an_array_follows_the_ids_unless_that_is_in_doubt(build):
    table = SHUFFLED.rename(index="county {}".format)
    assert borders(table["y"].to_numpy(), build(table)) == BORDERS
    with pytest.raises(ValueError, match="Pass a Series"):
        quick(SHUFFLED["y"].to_numpy(), graph=build(SHUFFLED))


@pytest.mark.parametrize("convert", [lambda w: w, Graph.from_W, lambda w: w.sparse])
def test_ids_that_may_be_row_numbers_get_advice_that_works(convert):
    y = SHUFFLED["y"]
    for table, mended in (SHUFFLED, y.to_numpy()), (SQUARES, y.sort_index()):
        graph = convert(Rook.from_dataframe(table, use_index=False))
        with pytest.raises((ValueError, UserWarning), match=r"as they stand.*to_numpy.*sort_index"):
            quick(y, graph=graph)
        assert borders(mended, graph) == BORDERS


def test_row_numbers_are_not_taken_for_labels_that_y_lacks():
    table = SHUFFLED.rename(index=lambda k: 2 * k)
    graph = Rook.from_dataframe(table, use_index=False)
    with pytest.raises(ValueError, match=r"y\.to_numpy\(\)"):
        quick(table["y"], graph=graph)
    assert borders(table["y"].to_numpy(), graph) == BORDERS


@pytest.mark.parametrize("convert", [lambda w: w, Graph.from_W])
def test_an_island_is_alone_and_a_neighbour_one_way_is_enough(convert):
    graph = W({"a": ["c"], "b": [], "c": ["d"], "d": ["c"]}, silence_warnings=True)
    y = pd.Series([3, 2, 1, 0], list("dcba"))
    assert borders(y, convert(graph)) == [[0, 2], [2, 3]]
