"""Repeated rows, and a daily pattern on another clock than the labels'."""

import io

import numpy as np
import pandas as pd
import pytest
from flow import quick

import hsfusion as hf

DAYS = pd.date_range("2015", periods=300)


@pytest.mark.parametrize(("n", "copies"), [(30, 2), (100, 3), (300, 2), (300, [1, 1, 4] * 100)])
def test_repeated_rows_count_once(n, copies):
    y = pd.Series(np.random.default_rng(n).normal(5 * (np.arange(n) >= n // 3)), DAYS[:n])
    post = hf.fit(y.repeat(copies), seed=0, check=False)
    assert post.changepoints()["label"].tolist() == [DAYS[n // 3]]
    assert f"{len(y.repeat(copies)) - n} rows repeat" in post.cautions["repeated"]
    once = hf.fit(y, seed=0)
    assert post.sigma.mean() == pytest.approx(once.sigma.mean(), rel=0.05)
    assert not once.cautions


def test_ties_among_true_replicates_are_kept():
    rng = np.random.default_rng(0)
    for y in np.sort(rng.integers(1, 6, (300, 9))), rng.random((300, 2)) < 0.01, np.ones((300, 2)):
        post = quick(pd.Series(y.ravel(), DAYS.repeat(y.shape[1])), noise="poisson")
        assert post.to_frame()["y"].notna().all()
    y = pd.Series(rng.normal(size=300), DAYS).repeat(2)
    assert quick(y, groups=[0, 1] * 300).to_frame()["y"].notna().all()
    assert quick(y, prior=hf.Horseshoe()).to_frame()["y"].notna().all()


def office(zone, start):
    hours = pd.date_range(start, periods=6 * 168, freq="h", tz=zone)
    return pd.Series(np.random.default_rng(0).normal(10 * hours.hour.isin(range(9, 17))), hours)


def test_labels_with_mixed_offsets_keep_their_local_time():
    y = office("Europe/Paris", "2024-03-10")
    read = pd.read_csv(io.StringIO(y.to_csv()), index_col=0, parse_dates=True)
    for form in read, y.set_axis(pd.Index(map(pd.Timestamp, y.index.astype(str)), object)):
        post = hf.fit(form, seed=0)
        assert post.changepoints().empty and not post.cautions


@pytest.mark.parametrize(
    ("zone", "start", "stored", "named"),
    [
        ("Europe/Paris", "2024-03-10", "UTC", "Europe/Paris"),
        ("America/Chicago", "2021-10-15", None, "America/New_York"),
        ("UTC", "2023-10-10", "Europe/Rome", "UTC"),
    ],
)
def test_a_daily_pattern_is_fitted_on_its_own_clock(zone, start, stored, named):
    y = office(zone, start).tz_convert(stored)
    post = hf.fit(y, seed=0, check=False)
    assert post.changepoints().empty and f"clock of {named}." in post.cautions["clock"]
    assert "clock" not in quick(office(zone, start)).cautions
