"""Any index survives the way through ArviZ to a file."""

import arviz
import numpy as np
import pandas as pd
import pytest

import hsfusion as hf

DAYS = pd.date_range("2021-03-27", periods=3)
PAIRS = [(1, "a"), (1, "b"), (2, "a")]


def read_back(index, folder):
    y = pd.Series([1.0, np.nan, 4.0], index)
    post = hf.fit(y, chains=2, draws=20, warmup=5, seed=0, check=False)
    assert len(arviz.summary(post.to_arviz(), var_names=["theta"])) == 3
    post.to_arviz().to_netcdf(str(folder / "fit.nc"))
    found = arviz.from_netcdf(str(folder / "fit.nc"))
    np.testing.assert_array_equal(found.posterior["theta"], post.theta)
    np.testing.assert_array_equal(found.observed_data["y"], y)
    return found


@pytest.mark.parametrize(
    ("index", "points"),
    [
        (DAYS, DAYS),
        (DAYS.tz_localize("Europe/Paris"), DAYS - pd.to_timedelta([1, 1, 2], "h")),
        (DAYS.to_period(), DAYS),
        (DAYS.date, DAYS),
        (pd.CategoricalIndex(DAYS.tz_localize("UTC")), DAYS),
        (DAYS - DAYS[0], DAYS - DAYS[0]),
        (pd.interval_range(0, 3), ["(0, 1]", "(1, 2]", "(2, 3]"]),
        (pd.Index(PAIRS, tupleize_cols=False), ["(1, 'a')", "(1, 'b')", "(2, 'a')"]),
        (pd.CategoricalIndex(list("bca")), list("bca")),
        (pd.Index(["é", "b", "c"], "string"), ["é", "b", "c"]),
        (pd.Index([5, 6, 7], "Int64"), [5, 6, 7]),
        ([1, "b", 2.5], ["1", "b", "2.5"]),
    ],
)
def test_the_index_is_the_coordinate(index, points, tmp_path):
    found = read_back(index, tmp_path).posterior["point"]
    assert found.to_index().tolist() == list(points)


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (
            pd.MultiIndex.from_tuples(PAIRS, names=["chromosome", "kb/probe"]),
            {"chromosome": [1, 1, 2], "label_1": list("aba")},
        ),
        (pd.Index([5, 5, 7], name="point"), {"label_0": [5, 5, 7]}),
        ([1, "1", 2], {"label_0": ["1", "1", "2"]}),
    ],
)
def test_an_index_that_is_no_coordinate_is_kept_beside_it(index, labels, tmp_path):
    found = read_back(index, tmp_path)
    assert found.posterior["point"].values.tolist() == [0, 1, 2]
    assert {key: x.values.tolist() for key, x in found.constant_data.items()} == labels


@pytest.mark.parametrize("name", ["sigma", "theta", "chain", "draw", "point", "y", "price"])
def test_a_level_of_the_index_may_have_the_name_of_a_variable(name, tmp_path):
    index = pd.MultiIndex.from_product([[2001, 2002], range(15)], names=[name, "day"])
    y, price = np.random.default_rng(0).normal(size=(2, 30))
    post = hf.fit(pd.Series(y, index), covariates={"price": price}, draws=10, seed=0, check=False)
    exported = post.to_arviz()
    exported.to_netcdf(tmp_path / "fit.nc")
    assert exported.posterior["sigma"].dims == ("chain", "draw")
    key = name if name in ("chain", "draw") else "label_0"  # constant_data has no such dimensions
    np.testing.assert_array_equal(exported.constant_data[key], index.get_level_values(0))


def test_a_name_that_netcdf_cannot_store_takes_the_place_of_no_other(tmp_path):
    names = {"a/b": "a_b_", "a_b": "a_b", " a/b": "a_b__", "sigma ": "sigma_", "draw ": "draw_"}
    names |= {"% promo": "_% promo", "a\nc": "a_c"}
    y, *columns = np.random.default_rng(0).normal(size=(8, 40))
    covariates = dict(zip(names, columns, strict=True))
    post = hf.fit(y, covariates=covariates, draws=10, seed=0, check=False)
    exported = post.to_arviz()
    exported.to_netcdf(tmp_path / "fit.nc")
    for old, new in (names | {"sigma": "sigma"}).items():
        assert np.median(exported.posterior[new]) == pytest.approx(post.parameters()["median"][old])


def test_periods_may_start_before_nanoseconds_do():
    y = pd.Series([1.0, 2.0, 4.0], pd.period_range("1659", periods=3, freq="Y"))
    point = hf.fit(y, draws=5, seed=0, check=False).to_arviz().posterior["point"]
    assert point.dt.year.values.tolist() == [1659, 1660, 1661]
