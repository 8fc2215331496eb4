"""Covariates at the door."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from flow import quick
from scipy import sparse

import hsfusion as hf

N = 30
T = np.arange(N)
DAYS = pd.date_range("2024", periods=N)
VALUES, A, B = np.random.default_rng(0).normal(size=(3, N))
Y = pd.Series(VALUES, DAYS)
TABLE = pd.DataFrame({"a": A, "b": B}, DAYS)
WINDS = np.array(["N", "E", "S"])[T % 3]
pytestmark = pytest.mark.filterwarnings("error")


def effects(covariates, y=Y, **options):
    """The rows of ``parameters()`` that a fit without covariates lacks."""
    flat = {"drift": False, "correlated": False, "season": False, "noise": "normal"} | options
    table = quick(y, covariates=covariates, **flat).parameters()
    return table.drop(quick(y, **flat).parameters().index)


def assert_columns(given, expected, y=Y, **options):
    found = effects(given, y, **options)
    pd.testing.assert_frame_equal(found, effects(expected, y, **options))
    assert found.index.tolist() == list(expected)


@pytest.mark.parametrize(
    "given",
    [
        TABLE,
        TABLE[::-1],
        TABLE.reindex(pd.date_range("2023-12", periods=99)),
        TABLE.astype("Float64"),
        TABLE.astype(object),
        {"a": list(A), "b": TABLE["b"][::-1]},
        pl.DataFrame({"a": A, "b": B}),
        xr.Dataset(TABLE[::-1]),
        xr.DataArray(TABLE[::-1]),
    ],
)
def test_every_kind_of_table_gives_the_same_columns(given):
    assert_columns(given, {"a": A, "b": B})


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (A, ["x0"]),
        (A[:, None], ["x0"]),
        (np.column_stack([A, B]).tolist(), ["x0", "x1"]),
        (TABLE["b"], ["b"]),
        (pl.Series("b", B), ["b"]),
        ({"sigma": A, "y": B}, ["sigma (covariate)", "y (covariate)"]),
        ({}, []),
        (False, []),
    ],
)
def test_the_names_of_the_columns(given, names):
    assert effects(given).index.tolist() == names


@pytest.mark.parametrize("kind", [bool, "boolean", "Int8", object])
def test_a_flag_is_zero_or_one(kind):
    assert_columns(pd.Series(T > 9, DAYS).astype(kind), {"x0": [0] * 10 + [1] * 20})


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        (WINDS, "NS"),
        (list(WINDS), "NS"),
        (pd.array(WINDS, "string"), "NS"),
        (pl.Series(WINDS), "NS"),
        (pl.Series(WINDS, dtype=pl.Categorical), "NS"),
        (pl.Series(WINDS, dtype=pl.Enum(list("SEN"))), "EN"),
        (pd.Categorical(WINDS, list("WSEN")), "EN"),
    ],
)
def test_labels_are_measured_from_the_first_that_occurs(given, labels):
    assert_columns({"wind": given}, {f"wind[{x}]": np.isin(WINDS, x) for x in labels})


@pytest.mark.parametrize(
    "given",
    [np.array(["1", "2", "3+"])[T % 3], DAYS[T % 3], DAYS.to_period()[T % 3], DAYS.date[T % 3]],
)
def test_numerals_and_dates_are_labels_only_if_the_user_says_so(given):
    given = pd.Series(given, DAYS, name="kind")
    with pytest.raises(TypeError, match=r"'kind'.*astype\(\"category\"\)"):
        effects(given)
    assert len(effects(given.astype("category"))) == 2


def test_numbers_that_are_still_text_get_advice_that_works():
    text = pd.Series(T.astype(str), DAYS)
    with pytest.raises(TypeError, match="to_numeric"):
        effects(text)
    assert_columns(pd.to_numeric(text), {"x0": T})


@pytest.mark.parametrize(
    "given",
    [
        np.where(T == 3, np.nan, A),
        np.ma.array(A, mask=T == 3),
        pd.array(np.where(T == 3, None, T % 4), "Int64"),
        pd.array(np.where(T == 3, None, T % 2 == 0), "boolean"),
        np.where(T == 3, None, WINDS),
        pd.Categorical(np.where(T == 3, None, WINDS)),
        pl.Series(np.where(T == 3, None, WINDS).tolist(), dtype=pl.Categorical),
    ],
)
def test_a_covariate_may_be_missing_only_where_y_is(given):
    with pytest.raises(ValueError, match=r"'a' is missing at position 3.*set y to NaN"):
        effects({"a": given})
    assert np.isfinite(effects({"a": given}, Y.mask(T == 3))["mean"]).all()


def test_another_index_gets_advice_that_works():
    with pytest.raises(ValueError, match=r"different indexes.*to_numpy\(\) on the covariate a"):
        effects(pd.Series(A, name="a"))
    assert_columns(pd.Series(A).to_numpy(), {"x0": A})


def test_dates_in_another_order_than_times_are_not_paired_by_position():
    with pytest.raises(ValueError, match=r"another order than times.*Pass y as a Series"):
        effects(TABLE[::-1], VALUES, times=DAYS)
    assert_columns(TABLE[::-1], {"a": A, "b": B}, times=DAYS)


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        ("a", {}, r"table\[names\]"),
        (["a", "b"], {}, r"table\[names\]"),
        (True, {}, "must hold values"),
        ([A, B], {}, r"shape \(2, 30\).*transposed"),
        (A[1:], {}, "a row for each point"),
        (np.ones((N, 2, 2)), {}, "a row for each point"),
        (sparse.csr_array(TABLE), {}, "csr_array"),
        (pl.LazyFrame({"a": A}), {}, "LazyFrame"),
        ({"a": A[1:]}, {}, "covariate a needs one entry for each of the 30"),
        ({"a": 3}, {}, "covariate a must be a list"),
        (TABLE[1:], {}, "different indexes"),
        (TABLE.tz_localize("UTC"), {}, "different indexes"),
        (TABLE[["a", "a"]], {}, "two columns named 'a'"),
        ({"w[N]": A, "w": WINDS}, {}, r"two columns named 'w\[N\]'"),
        ({"a": [f"{x:.0%}" for x in A]}, {}, "'a' holds '-?\\d+%'"),
        ({"a": [f"{x:.2f} kg" for x in A]}, {}, "different labels.*numbers"),
        ({"a": ["all"] * N}, {}, "1 different labels"),
        ({"a": DAYS}, {}, "go in times"),
        ({"a": A + 1j}, {}, "complex"),
        ({"a": np.where(T == 3, np.inf, A)}, {}, "'a' reaches inf"),
        ({"a": 1e-200 * A}, {}, "rescale"),
        (TABLE.assign(sales=Y), {}, "'sales' is y itself"),
        ({"a": np.full(N, 0.1)}, {}, "'a' is constant"),
        ({"a": T // 15}, {"groups": T // 15}, "'a' is constant"),
        ({"a": A, "b": 2 * A + 1}, {}, "'b' is collinear"),
        (pd.get_dummies(WINDS).to_numpy(), {}, "'x2' is collinear"),
        (np.eye(N)[:, 2:], {}, "too few"),
    ],
)
def test_bad_covariates_get_the_cause_and_the_fix_at_once(given, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        effects(given, **options)
    if "itself" not in words:  # which is the fault of one column
        with pytest.raises((TypeError, ValueError), match=words):
            hf.fit_many({"one": Y, "two": -Y}, covariates=given, **options)


def test_a_dictionary_of_arrows_holds_labels():
    rng = np.random.default_rng(0)
    y, shop = rng.normal(size=30), pa.array(np.arange(30) % 2 + 7).dictionary_encode()
    table = pa.table({"shop": shop})
    for given in table, {"shop": shop}, table.to_pandas(types_mapper=pd.ArrowDtype):
        assert "shop[8]" in quick(y, covariates=given).parameters().index


def test_more_covariates_than_points_are_refused_as_such():
    y, *columns = np.random.default_rng(0).normal(size=(201, 20))
    with pytest.raises(ValueError, match="20 values are too few for 200 covariates"):
        quick(y, covariates=np.transpose(columns))
