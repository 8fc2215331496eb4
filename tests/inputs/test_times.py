"""Times at the door."""

import io
from datetime import date, time

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from flow import assert_same, labels, quick

import hsfusion as hf

STEPS = np.array([0, 1, 2, 5, 6, 7, 7, 8])  #: with a hole and a repeat
SPANS = [1, 1, 1, 3, 1, 1, 0, 1]
Y = np.random.default_rng(0).normal(size=STEPS.size)
DAYS = pd.date_range("2024-03-27", periods=9)[STEPS]  #: the clocks change on the 31st
PARIS = DAYS.tz_localize("Europe/Paris")
DATES = [
    DAYS,
    DAYS.as_unit("s"),
    DAYS.date,
    DAYS.astype(str),
    DAYS.to_period("D"),
    DAYS - DAYS[0],
    DAYS.astype("date32[pyarrow]"),
    (DAYS - DAYS[0]).astype("duration[s][pyarrow]"),
    xr.date_range("0001-03-27", periods=9, calendar="noleap")[STEPS],
    xr.date_range("1850-02-25", periods=9, calendar="360_day")[STEPS],
    pd.period_range("1659", periods=9, freq="M")[STEPS],
    PARIS,
    PARIS.tz_convert("UTC"),
    PARIS.astype(str),
    pd.date_range("2024-03-29", periods=9, freq="12h", tz="Europe/Paris")[STEPS],
    pd.date_range("2024", periods=9, freq="ME")[STEPS],
    pd.period_range("2024", periods=9, freq="Q")[STEPS],
    pd.date_range("2024", periods=9, freq="ns")[STEPS],
    pd.date_range("1700", periods=9, freq="50YS").as_unit("ns")[STEPS],
]
pytestmark = pytest.mark.filterwarnings("error")


def drifting(y, **options):
    """The level drifts further in a longer span, so this fit depends on the times."""
    return quick(y, **{"drift": True, "season": False} | options)


def assert_spans(post, spans=SPANS, **options):
    assert_same(post, drifting(Y, times=np.cumsum(np.broadcast_to(spans, 8)), **options))


def test_the_spans_change_the_fit():
    with pytest.raises(AssertionError):
        assert_spans(drifting(Y))


@pytest.mark.parametrize(
    "times",
    [
        *DATES,
        STEPS,
        list(STEPS),
        STEPS.astype("u1"),
        STEPS.astype("f2"),
        2000 + STEPS / 12,
        1_700_000_000_000_000_000 + 100 * STEPS,
        pd.array(STEPS, "Int64"),
        list(DAYS),
        DAYS.to_numpy(),
        pd.Categorical(DAYS),
        pd.Series(PARIS),
        pl.Series(list(DAYS.date)),
        xr.DataArray(DAYS.to_numpy()),
    ],
)
def test_every_kind_of_time_gives_the_same_spans(times):
    assert_spans(drifting(Y, times=times))


@pytest.mark.parametrize("dates", DATES)
def test_an_index_of_dates_serves_unless_it_is_turned_off(dates):
    y = pd.Series(Y, dates)
    assert_spans(drifting(y))
    assert_spans(drifting(y, times=False), 1)
    assert_spans(drifting(y, times=np.arange(8)), 1)
    assert_same(quick(y, prior=hf.Horseshoe()), quick(Y, prior=hf.Horseshoe()))


@pytest.mark.parametrize(
    ("index", "spans"),
    [
        (np.r_[1900:1904, 1910:1914], [1, 1, 1, 1, 7, 1, 1, 1]),
        (-np.r_[0:3, 4:7, 9:11] / 10, [1, 1, 1, 2, 1, 1, 3, 1]),
        (STEPS, 1),
        ([10, 11, 25, 60, 61, 90, 170, 200], 1),
        ([0, 1, 4, 5, 8, 9, 12, 13], 1),
        (np.r_[202409:202413, 202501:202505], 1),
    ],
)
def test_an_index_of_numbers_gives_the_order_and_the_holes_of_a_regular_run(index, spans):
    assert_spans(drifting(pd.Series(Y, index)), spans)
    assert_spans(drifting(pd.Series(Y, index), times=False), 1)


def test_a_trend_crosses_a_hole_in_the_years():
    years = np.r_[1900:1950, 1975:2025]
    y = pd.Series(np.random.default_rng(0).normal(0.02 * years, 0.1), years)
    assert hf.fit(y, seed=0).changepoints().empty


def stepping(index, at):
    return pd.Series(np.random.default_rng(0).normal(20 * (np.arange(len(index)) >= at)), index)


def test_times_take_the_place_of_row_numbers():
    table = pd.DataFrame({"v": stepping(range(200), 120), "depth": np.arange(200) / 2})
    for rows in table, table[::-1].reset_index(drop=True).sort_values("depth"):
        post = hf.fit(rows["v"], times=rows["depth"], seed=0)
        assert post.change_between(55, 65) > 0.99
    named = table.rename_axis("sample")
    assert labels(quick(named["v"], times=named["depth"])).equals(named.index)


SPRING = pd.date_range("2024-01-01", "2024-04-30")


@pytest.mark.parametrize(
    "index", [SPRING, SPRING.astype(str), SPRING.date, SPRING.tz_localize("CET").astype(str)]
)
def test_a_window_reads_dates_in_any_form(index):
    post = hf.fit(stepping(index, SPRING.get_loc("2024-04-01")), seed=0)
    assert post.change_between("2024-02", "2024-04") > 0.99
    assert post.change_between("2024-02", "2024-03") < 0.1
    assert post.change_between(date(2024, 4, 1), date(2024, 4, 1)) > 0.99
    assert post.change_between(index[0], index[-1]) > 0.99


def test_a_table_that_pyarrow_has_read():
    text = io.StringIO(stepping(SPRING.rename("day"), 74).to_csv())
    y = pd.read_csv(text, engine="pyarrow", dtype_backend="pyarrow").set_index("day")
    assert "2024-03-15" in repr(hf.fit(y, seed=0))


def test_a_climate_models_months_have_a_season_and_an_order():
    months = xr.date_range("1850", periods=120, freq="MS", calendar="noleap")
    y = xr.DataArray(stepping(months, 70).to_numpy() + 5 * np.sin(months.month), {"time": months})
    post = hf.fit(y, seed=0)
    assert "season" in post.to_frame() and post.changepoints()["label"].tolist() == [months[70]]
    assert post.change_between("1855", "1855") > 0.99
    with pytest.raises(ValueError, match="not in increasing order"):
        quick(y[::-1])


def test_dates_that_are_turned_off_may_be_in_any_order():
    y = xr.DataArray(Y, {"sent": ("obs", DAYS[::-1])}, "obs")
    assert_spans(drifting(y, times=False), 1)


def test_times_label_an_array_and_are_matched_to_a_series():
    assert labels(quick(Y, times=DAYS)).equals(DAYS)
    y = pd.Series(Y, list("abcdefgh"))
    post = drifting(y, times=pd.Series(DAYS, y.index)[::-1])
    assert labels(post).equals(y.index)
    assert_spans(post)


@pytest.mark.parametrize(
    "times",
    [
        pl.Series(DAYS.to_numpy()).dt.replace_time_zone("Europe/Paris"),
        pl.from_arrow(pa.table({"time": pa.array(PARIS)})),
        pa.array(PARIS),
        pa.chunked_array([pa.array(PARIS)]),
        xr.DataArray(PARIS.array),
        xr.DataArray(Y, {"time": PARIS})["time"],
    ],
)
@pytest.mark.filterwarnings("ignore:DatetimeIndex.values")
def test_other_libraries_keep_their_time_zone(times):
    index = labels(quick(Y, times=times))
    assert index.tolist() == PARIS.tolist() and str(index.tz) == "Europe/Paris"


def test_times_that_go_back_get_advice_that_works():
    times = np.tile([0, 1, 2, 5], 2)
    with pytest.raises(ValueError, match=r"Sort the rows by time, or give groups"):
        quick(Y, times=times)
    groups = np.repeat([0, 1], 4)
    assert_spans(drifting(Y, times=times, groups=groups), [1, 1, 1, 3] * 2, groups=groups)
    assert_spans(drifting(Y, times=np.sort(times)), [1, 0, 1, 0, 1, 0, 3, 0])


def test_dates_in_a_local_form_get_advice_that_works():
    times = DAYS.strftime("%d/%m/%Y")
    with pytest.raises(TypeError, match=r"'27/03/2024'.*to_datetime\(times, format="):
        quick(Y, times=times)
    assert_spans(drifting(Y, times=pd.to_datetime(times, format="%d/%m/%Y")))


@pytest.mark.parametrize(
    ("dates", "form"),
    [(DAYS, "%Y%m%d"), (pd.period_range("2023-09", "2024-05", freq="M")[STEPS], "%Y%m")],
)
def test_dates_written_as_numbers_get_advice_that_works(dates, form):
    times = dates.strftime(form).astype(int).tolist()
    with pytest.warns(UserWarning, match="look like dates") as caught:
        quick(Y, times=times)
    advice = str(caught[0].message).partition("pass ")[2].removesuffix(".")
    assert_spans(drifting(Y, times=eval(advice, {"pandas": pd, "times": times})))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"times": True}, "Give the times"),
        ({"times": "date"}, "not a name"),
        ({"times": 5}, "list, array or Series"),
        ({"times": STEPS[1:]}, "one entry for each of the 8"),
        ({"times": pd.Series(STEPS, DAYS)}, "different indexes"),
        ({"times": np.where(STEPS == 5, np.nan, STEPS)}, "missing at position 3"),
        ({"times": DAYS.where(STEPS != 5)}, "missing at position 3"),
        ({"times": DAYS.astype(str).where(STEPS != 5)}, "missing at position 3"),
        ({"times": np.where(STEPS == 8, np.inf, STEPS)}, "inf at position 7"),
        ({"times": 1e300 * STEPS}, "rescale"),
        ({"times": STEPS[::-1]}, "must not go back"),
        ({"times": np.zeros(8)}, "never moves on"),
        ({"times": [time(1, k) for k in STEPS]}, "numbers or dates"),
        ({"times": pd.interval_range(0, 8)}, "numbers or dates"),
        ({"times": STEPS, "graph": [(0, 1)]}, "for sequences"),
        ({"times": STEPS, "season": "7D"}, "no dates"),
    ],
)
def test_bad_times_get_the_cause_and_the_fix_at_once(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        hf.fit(pd.Series(Y), **options)
    with pytest.raises((TypeError, ValueError), match=words):
        hf.fit_many(pd.DataFrame({"one": Y, "two": -Y}), **options)
