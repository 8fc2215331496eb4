import inspect
import re
from datetime import date
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from flow import assert_same, labels, quick, values

import hsfusion as hf

DAYS = pd.date_range("2020-01-01", periods=3)
Y = pd.Series([1.0, 2.0, 4.0], list("abc"))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "given",
    [
        {"y": [1, np.nan, 3]},
        {"y": (1, None, Decimal(3))},
        {"y": [1, pd.NA, 3]},
        {"y": [[1], [None], [3]]},
        {"y": np.array([1, np.nan, 3], ">f4")},
        {"y": np.ma.array([1, 99, 3], mask=[0, 1, 0])},
        {"y": np.ma.masked_invalid([[1], [np.inf], [3]])},
        {"y": list(np.ma.array([1, 99, 3], mask=[0, 1, 0]))},
        {"y": pd.array([1, None, 3], "Int64")},
        {"y": pd.Series([1, None, 3], dtype="category")},
        {"y": pd.DataFrame({"a": [1, None, 3]})},
        {"y": pl.Series([1, None, 3])},
        {"y": pl.DataFrame({"a": [1, None, 3]})},
        {"y": xr.DataArray([1, np.nan, 3])},
        {"y": xr.DataArray([[1], [np.nan], [3]], {"time": DAYS, "site": ["a"]})},
        {"y": [1, 99, 3], "weights": [1, 0, 1]},
        {"y": [1, 99, 3], "weights": [True, False, True]},
        {"y": [1, None, 3], "weights": [1, None, 1]},
        {"y": [1, None, 3], "weights": [1, np.inf, 1]},
        {"y": [1, np.inf, 3], "weights": [1, 0, 1]},
    ],
)
def test_every_spelling_of_missing_is_the_same(given):
    assert_same(quick(**given), quick([1, np.nan, 3], weights=given.get("weights") and [1, 0, 1]))
    np.testing.assert_array_equal(values(quick(**given)), [1, np.nan, 3])


def test_the_input_is_neither_changed_nor_kept():
    y = np.array([1.0, 2.0, 3.0])
    post = quick(y, weights=[1, 0, 1])
    assert y[1] == 2
    y[0] = 9
    assert values(post)[0] == 1


def test_series_are_matched_by_label():
    weights, groups = pd.Series([9, 3, 2, 1], list("zcba")), pd.Series(list("vuu"), list("cab"))
    post = quick(Y, weights=weights, groups=groups)
    assert_same(post, quick(Y, weights=[1, 2, 3], groups=list("uuv")))


def test_groups_may_be_a_multi_index():
    groups = pd.MultiIndex.from_arrays([[0, 0, 0], list("uuv")])
    assert_same(quick(Y, groups=groups), quick(Y, groups=list("uuv")))


def assert_groups(post, expected):
    assert_same(post, quick(values(post), groups=expected))


def test_dates_may_restart_in_each_group():
    y = pd.Series(range(6), DAYS.append(DAYS))
    assert_groups(quick(y, groups=[0, 0, 0, 1, 1, 1]), [0, 0, 0, 1, 1, 1])


@pytest.mark.parametrize("dim", ["time", "obs"])
def test_a_data_array_is_a_series(dim):
    y = xr.DataArray([1.0, 2.0, 4.0], {"time": (dim, DAYS)}, dim, name="flow")
    post = quick(y, weights=y[::-1])
    assert labels(post).equals(DAYS) and labels(post).name == "time"
    assert post.plot().get_ylabel() == "flow"
    assert_same(post, quick(y, weights=[1, 2, 4]))


@pytest.mark.parametrize(
    ("days", "options", "advice"),
    [
        (DAYS[::-1], {}, "sortby"),
        (DAYS, {"weights": pd.Series([1, 1, 1])}, "to_numpy"),
        (DAYS, {"graph": nx.path_graph(3)}, "to_numpy"),
    ],
)
def test_a_data_array_whose_labels_do_not_serve_is_refused(days, options, advice):
    y = xr.DataArray([1.0, 2.0, 4.0], {"time": days})
    with pytest.raises(ValueError, match=advice):
        quick(y, **options)
    assert values(quick(y.to_numpy(), **options)).tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    "index",
    [
        [1990.5, 1992.5, 1991.5, 1993.5],
        [1990, 1992, 1992, 1991],
        pd.Index([0, 2, 1, 3], name="day"),
        pd.Index([1990, 1992, 1991, None], "Int64"),
        pd.Index([0.1, 0.3, 0.2, 0.4], object),
        pd.interval_range(0.0, 4.0)[[0, 2, 1, 3]],
        pd.MultiIndex.from_arrays([[2001, 2001, 2001, 2002], [10, 30, 20, 10]]),
    ],
)
def test_numbers_out_of_order_are_fitted_as_they_stand_with_a_warning(index):
    with pytest.warns(UserWarning, match="index of y is out of order") as caught:
        post = quick(pd.Series([1.0, 2.0, 3.0, 4.0], index))
    assert_same(post, quick([1.0, 2.0, 3.0, 4.0]))
    assert caught[0].filename == inspect.getfile(quick)


@pytest.mark.parametrize(
    ("index", "groups"),
    [
        ([9.5, 7.0, 7.0, 1.0], None),
        ([2, 0, 3, 1], None),
        ([10.0, 20.0, 10.0, 20.0], list("aabb")),
        ([10.0, 90.0, 20.0, 80.0], list("abab")),
        (pd.MultiIndex.from_arrays([[2, 2, 1, 1], [10, 20, 10, 20]]), [2, 2, 1, 1]),
        (pd.MultiIndex.from_product([[2001, 2002], [1, 2]]), None),
        (pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["week", "shift"]), None),
        (pd.MultiIndex.from_product([[2001, 2002], ["Jan", "Feb"]], names=[None, "month"]), None),
        (pd.MultiIndex.from_product([DAYS[:2], [6, 18]]), None),
        (pd.MultiIndex.from_arrays([["before", "before", "after", "after"], range(4)]), None),
    ],
)
def test_falling_numbers_row_numbers_and_fresh_starts_pass_in_silence(index, groups):
    y = pd.Series([1.0, 2.0, 3.0, 4.0], index)
    assert labels(quick(y, groups=groups)).equals(y.index)


STEPS, WEEK = np.arange(7), pd.date_range("2024", periods=7)


@pytest.mark.parametrize("time", [STEPS, WEEK, WEEK.to_period(), WEEK.astype(str)])
@pytest.mark.parametrize(
    "ids",
    [
        pd.Index(["a", "b"]),
        pd.CategoricalIndex(["b", "a"]),
        pd.Index([2001, 2002], name="store_id"),
    ],
)
@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize("swapped", [False, True])
def test_stacked_series_get_advice_that_works(time, ids, interleaved, swapped):
    y = pd.Series(np.arange(14.0), pd.MultiIndex.from_product([ids, time]))
    y = y.iloc[np.argsort(np.tile(STEPS, 2), kind="stable")] if interleaved else y
    y = y.swaplevel() if swapped else y
    assert_groups(follow_the_advice(y), y.to_numpy() // 7)
    if time is not STEPS:
        follow_the_advice(y, season="3D")  # which needs the dates


def follow_the_advice(y, **options):
    with pytest.raises((UserWarning, ValueError), match="groups=") as caught:
        quick(y, **options)
    groups = eval(re.search(r"groups=(y\S+\))", str(caught.value))[1])
    return quick(y, **options | {"groups": groups})


@pytest.mark.parametrize("swapped", [False, True])
def test_stacked_series_may_be_numbered(swapped):
    y = pd.Series(np.arange(14.0), pd.MultiIndex.from_product([[1, 2], STEPS]))
    assert_groups(follow_the_advice(y.swaplevel() if swapped else y), np.arange(14) // 7)


def test_numbered_series_may_have_steps_that_are_text():
    y = pd.Series(np.arange(14.0), pd.MultiIndex.from_product([[1, 2], list("abcdefg")]))
    assert_groups(follow_the_advice(y), np.arange(14) // 7)


@pytest.mark.parametrize("groups", [None, np.repeat([0, 1], 14)])
def test_two_levels_may_tell_series_apart(groups):
    y = pd.Series(np.arange(28.0), pd.MultiIndex.from_product([list("uv"), list("ab"), STEPS]))
    assert_groups(follow_the_advice(y, groups=groups), np.arange(28) // 7)


@pytest.mark.parametrize("time", [STEPS, WEEK])
def test_series_that_are_stacked_without_their_names_are_noticed(time):
    y = pd.concat([pd.Series(np.arange(7.0), time)] * 2)
    with pytest.raises((UserWarning, ValueError), match=r"stacked.*groups="):
        quick(y)
    assert_groups(quick(y, groups=np.repeat([0, 1], 7)), np.arange(14) // 7)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([], {}, "empty"),
        ([1], {}, "at least two"),
        ([np.nan, None, 1], {}, "at least two"),
        (None, {}, "list, array or Series"),
        (3.0, {}, "list, array or Series"),
        ({1, 2, 3}, {}, "list, array or Series"),
        ("data.csv", {}, "read_csv"),
        ([1, np.inf, 2], {}, "infinite at position 1"),
        ([1, 10**400], {}, "too large"),
        ([1e200, 2e200], {}, "Rescale"),
        ([0.1, 0.3, 0.2, 0.4, 9.97e36, 0.1, 0.3], {}, "missing value"),
        ([1e-60, 3e-60, 2e-60], {"prior": hf.Horseshoe.paper()}, "default prior"),
        ([1, 2j], {}, "complex"),
        (np.array([1, 2], complex), {}, "complex"),
        (["low", "high"], {}, "text such as 'low'"),
        (["1.5", "n/a"], {}, "text such as 'n/a'"),
        (["1,23", "4,5"], {}, "decimal mark"),
        (pd.Series(["7", "-1.234,5"]), {}, "decimal=','"),
        (np.ones((5, 2)), {}, r"one column.*\(5, 2\)"),
        (np.ones((5, 4)), {}, 'graph="grid"(?!.*ravel)'),
        (pd.DataFrame(np.ones((5, 4))), {}, 'graph="grid"'),
        (np.ones((1, 4)), {}, "ravel"),
        (xr.DataArray([1, 2, 3], {"time": DAYS[[0, 2, 1]]}), {}, "sortby"),
        (xr.DataArray(Y), {"weights": pd.Series([1, 1])}, "different indexes"),
        (pd.DataFrame({"t": [1, 2], "v": [3, 4]}), {}, r"2 columns: \['t', 'v'\]"),
        ([[1, 2], [3]], {}, "real numbers"),
        (DAYS, {}, "dates and labels belong in the index"),
        (pd.Series([1, 2, 3], DAYS[::-1]), {}, r"sort_index"),
        (pd.Series([1, 2, 3], DAYS.to_period()[[0, 2, 1]]), {}, r"sort_index"),
        (pd.Series([1, 2], [date(2020, 1, 2), date(2020, 1, 1)]), {}, r"sort_index"),
        (pd.Series([1, 2, 3], DAYS.insert(1, pd.NaT)[:3]), {}, "missing dates"),
        (pd.Series([1, 2, 3], DAYS[::-1].astype(str)), {}, "sort_index"),
        (pd.Series([1, 2, 3], [DAYS[::-1], list("aaa")]), {}, "increasing order"),
        (Y, {"weights": [1, 1]}, "weights needs one entry for each of the 3"),
        (Y, {"weights": [1, -1, 1]}, "weights must be zero or more"),
        (Y, {"weights": [1, np.nan, 1]}, "Use 0"),
        (Y, {"weights": [1, np.inf, 1]}, "weights is infinite"),
        (Y, {"weights": [1, 1e12, 1]}, "Cap the weights"),
        (Y, {"weights": [0, 0, 0]}, "at least two"),
        (Y, {"weights": pd.Series([1, 1, 1])}, "different indexes"),
        (Y, {"groups": pd.Series([1, 1, 1], list("aab"))}, "different indexes"),
        ([1, 2, 3], {"weights": Y, "groups": Y[::-1]}, "different indexes"),
        (Y, {"groups": ["a", None, "a"]}, "no label at position 1"),
        (Y, {"groups": [1, 2, 3]}, "nothing to fuse"),
        (Y, {"groups": "chromosome"}, "groups must hold the values"),
    ],
)
def test_bad_data_get_the_cause_and_the_fix(y, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hf.fit(y, **options)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_counts_may_carry_the_error_of_arithmetic(kind):
    whole = np.arange(1, 41)
    y = whole.astype(kind) / 49 * 49
    assert_same(quick(y, noise="poisson"), quick(whole, noise="poisson"))
    assert values(quick(y, noise="binomial", trials=y)).tolist() == whole.tolist()
    with pytest.raises(ValueError, match="whole number"):
        quick(whole + 0.001, noise="poisson")
