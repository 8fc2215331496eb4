"""graph="grid", on a simulated image."""

from functools import partial

import igraph
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from flow import assert_same, labels, quick

import hsfusion as hf

SMALL = np.array([[1.0, 2.0, np.nan], [4.0, 5.0, 6.0]])
TABLE = pd.DataFrame(SMALL, pd.Index([60, 50], name="lat"), pd.Index([1, 2, 3], name="lon"))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("shape", [(1, 4), (4, 1), (2, 2), (3, 5), (5, 3)])
def test_each_pixel_is_joined_to_its_four_neighbours(shape):
    lattice = igraph.Graph.Lattice(shape[::-1], circular=False).get_edgelist()
    assert quick(np.ones(shape), graph="grid").edges.tolist() == sorted(map(list, lattice))


@pytest.mark.parametrize(
    "image",
    [
        SMALL,
        np.asfortranarray(SMALL),
        [[1, 2, None], [4, 5, 6]],
        np.ma.masked_equal(np.array([[1, 2, 0], [4, 5, 6]], np.uint8), 0),
        TABLE.astype("Int64"),
        xr.DataArray(SMALL),
        xr.DataArray(TABLE),
    ],
)
def test_every_kind_of_image_is_read_row_by_row(image):
    post = quick(image, weights=[[1, 2, 3], [4, 5, 6]], groups=[list("aab")] * 2, graph="grid")
    within = [(0, 1), (0, 3), (1, 4), (2, 5), (3, 4)]
    assert_same(post, quick(SMALL.ravel(), weights=range(1, 7), graph=within))


@pytest.mark.parametrize(
    "weights", [SMALL.ravel(), TABLE.iloc[::-1, ::-1], xr.DataArray(TABLE).T, TABLE.T.unstack()]
)
def test_labels_are_kept_and_matched(weights):
    post = quick(xr.DataArray(TABLE), weights=weights, graph="grid")
    assert_same(post, quick(SMALL, weights=range(1, 7), graph="grid"))
    assert labels(post).names == ["lat", "lon"] and labels(post)[1] == (60, 2)


@pytest.mark.parametrize(("trials", "column"), [(9, [9] * 6), (SMALL + 1, range(2, 8))])
def test_trials_may_be_an_image_or_one_number(trials, column):
    fit = partial(quick, SMALL, graph="grid", noise="binomial")
    assert_same(fit(trials=trials), fit(trials=column))


def test_shuffled_coordinates_are_mentioned():
    with pytest.warns(UserWarning, match="columns of y are out of order"):
        quick(TABLE[[1, 3, 2]], graph="grid")


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (np.ones(6), {}, "leave graph out"),
        (np.ones((4, 4, 3)), {}, "one channel"),
        (np.ones((0, 3)), {}, "empty"),
        (SMALL, {"weights": SMALL.T}, r"shape of y, \(2, 3\)"),
        (SMALL, {"groups": [1, 2]}, "each of the 6"),
        (np.ones(6), {"graph": "Grid"}, "or \"grid\", not 'Grid'"),
    ],
)
def test_a_bad_image_is_refused_with_its_cause(y, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        hf.fit(y, **{"graph": "grid"} | options)


def test_an_image_is_fitted_and_drawn_with_its_borders():
    inside = np.zeros((12, 16), bool)
    inside[3:8, 6:13] = True
    image = np.random.default_rng(0).normal(3.0 * inside, 0.3)
    image[5, 8:10] = image[0, 0] = np.nan
    post = hf.fit(image, graph="grid", seed=0, check=False)
    np.testing.assert_array_equal(post.labels(), inside.ravel())
    np.testing.assert_array_equal(post.to_frame()["y"].unstack(), image)
    assert post.segments()["first"].tolist() == [(0, 0), (3, 6)]

    ax = post.plot()
    ax.figure.canvas.draw()
    np.testing.assert_array_equal(ax.images[0].get_array(), post.mean.reshape(12, 16))
    np.testing.assert_array_equal(ax.images[0].get_alpha() < 1, np.isnan(image))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("column", "row")
    x, y = np.array(ax.collections[-1].get_segments()).T
    assert x.shape == (2, 24) and (x.min(), x.max(), y.min(), y.max()) == (5.5, 12.5, 2.5, 7.5)
    assert (np.isin(x, [5.5, 12.5]) | np.isin(y, [2.5, 7.5])).all()
    for hidden in ({"min_jump": 4}, {"min_size": 36}):
        assert not post.plot(**hidden).collections[-1].get_segments()
