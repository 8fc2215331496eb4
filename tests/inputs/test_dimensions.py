"""DataArrays are matched by the names of their dimensions, on a square where shape cannot tell."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from flow import assert_same, quick

import hsfusion as hf

VALUES = np.arange(9.0).reshape(3, 3)
IMAGE = xr.DataArray(VALUES, dims=["y", "x"])
LINE = xr.DataArray(VALUES.ravel(), dims="time")
COORDINATES = [{}, {"y": [2, 1, 0]}, {"x": [2, 1, 0]}, {"y": [2, 1, 0], "x": [2, 1, 0]}]
NOISES = {"weights": "normal", "exposure": "poisson", "trials": "binomial"}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("of_y", COORDINATES)
@pytest.mark.parametrize("of_others", COORDINATES)
@pytest.mark.parametrize("name", NOISES)
def test_a_transposed_image_is_turned_back(of_y, of_others, name):
    def fit(y, other):
        options = {name: other, "groups": other > 3, "covariates": other % 2}
        return quick(y, graph="grid", noise=NOISES[name], **options)

    other = (IMAGE + 1).assign_coords(of_others).T
    assert_same(fit(IMAGE.assign_coords(of_y), other), fit(VALUES, VALUES + 1))


def assert_weights(image, weights, expected):
    post = quick(image, weights=weights, graph="grid")
    assert_same(post, quick(VALUES, weights=expected, graph="grid"))


def test_a_table_with_named_axes_is_matched_too():
    assert_weights(IMAGE, (IMAGE + 1).to_pandas().T, VALUES + 1)
    assert_weights(IMAGE.to_pandas(), (IMAGE + 1).T, VALUES + 1)


@pytest.mark.parametrize("coordinates", COORDINATES)
def test_a_value_for_each_row_or_column_is_spread_over_the_image(coordinates):
    y = IMAGE.assign_coords(coordinates)
    assert_weights(y, y[0] + 1, [1, 2, 3] * 3)
    assert_weights(y, y[:, 0] + 1, [1, 1, 1, 4, 4, 4, 7, 7, 7])


@pytest.mark.parametrize(("y", "graph"), [(LINE, None), (IMAGE, "grid")])
def test_covariates_may_lie_along_any_dimension_or_in_a_dataset(y, graph):
    dataset = xr.Dataset({"a": y.T % 2, "b": y.T**2})
    expected = quick(y, graph=graph, covariates={"a": VALUES.ravel() % 2, "b": VALUES.ravel() ** 2})
    for given in dataset, dict(dataset), dataset.to_dataarray(), dataset.to_dataarray().T:
        post = quick(y, graph=graph, covariates=given)
        pd.testing.assert_frame_equal(post.parameters(), expected.parameters())


@pytest.mark.parametrize("name", ["weights", "groups", "covariates", "times"])
def test_another_dimension_gets_advice_that_works(name):
    other = xr.DataArray([1, 1, 1, 2, 2, 2, 4, 4, 4], dims="station")
    with pytest.raises(ValueError, match=rf"{name} .*'station'.*'time'.*rename.*to_numpy"):
        quick(LINE, **{name: other})
    for mended in other.rename(station="time"), other.to_numpy(), xr.DataArray(other.to_numpy()):
        assert quick(LINE, **{name: mended}).mean.size == 9


@pytest.mark.parametrize("coordinates", COORDINATES)
def test_an_image_with_other_dimensions_is_refused(coordinates):
    y = IMAGE.assign_coords(coordinates)
    with pytest.raises(ValueError, match="'lon', 'lat'"):
        quick(y, weights=y.T.rename(y="lat", x="lon"), graph="grid")


def test_coordinates_still_match_a_dimension_of_another_name():
    y = LINE.assign_coords(time=pd.date_range("2024", periods=9))
    post = quick(y, weights=(y + 1).rename(time="date")[::-1])
    assert_same(post, quick(y, weights=range(1, 10)))


@pytest.mark.parametrize("y", [LINE, VALUES.ravel(), pd.Series(VALUES.ravel())])
@pytest.mark.parametrize("number", [LINE.max() + 1, np.array(9), np.float32(9)])
@pytest.mark.parametrize("name", ["exposure", "trials"])
def test_one_number_may_be_an_array_without_dimensions(y, number, name):
    assert_same(*(quick(y, noise=NOISES[name], **{name: x}) for x in (number, [9] * 9)))


@pytest.mark.parametrize("table", [IMAGE, IMAGE.to_dataset("x")])
def test_fit_many_refuses_a_weight_for_each_column(table):
    with pytest.raises(ValueError, match=r"weights has the dimensions \('x',\)"):
        hf.fit_many(table, weights=IMAGE[0] + 1)
