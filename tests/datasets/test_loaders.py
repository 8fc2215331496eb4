from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from hsfusion import datasets
from hsfusion.datasets import _dataset, _fetch

LINES = ["GM05296", "GM13330"]
LOADERS = {
    "cgh": (datasets.cgh, 990),
    "GM05296": (datasets.coriell, 2271),
    "GM13330": (partial(datasets.coriell, "GM13330"), 2271),
    "bladder": (datasets.bladder, 2215),
    "well_log": (datasets.well_log, 675),
    "coal": (datasets.coal, 112),
    "seatbelts": (datasets.seatbelts, 192),
    "sids": (datasets.sids, 100),
    "solar_2003": (datasets.solar_2003, 1464),
    "solar_2017": (datasets.solar_2017, 720),
}
every_loader = pytest.mark.parametrize(("loader", "size"), LOADERS.values(), ids=LOADERS)


@pytest.fixture
def lose_data(monkeypatch, tmp_path):
    """Call it to point the loaders at an empty folder."""

    def lose():
        monkeypatch.setenv("HSFUSION_DATA", str(tmp_path))
        monkeypatch.delenv("HSFUSION_REQUIRE_DATA", raising=False)

    return lose


@pytest.fixture(params=["real", "stand-in"])
def either(request, lose_data):
    """Run a test on the real data and again on the stand-in."""
    if request.param == "real":
        request.getfixturevalue("mirror")
    else:
        lose_data()


@every_loader
def test_a_stand_in_is_opt_in_labelled_and_repeatable(loader, size, lose_data):
    lose_data()
    with pytest.raises(datasets.DataUnavailableError):
        loader()
    data = loader(stand_in=True)
    assert data.simulated and "SIMULATED" in repr(data) and "SIMULATED" in data._repr_html_()
    assert data.y.size == size
    pd.testing.assert_series_equal(data.y, loader(stand_in=True).y)


@every_loader
def test_a_stand_in_has_the_form_of_the_real_data(loader, size, mirror, lose_data):
    real = loader(stand_in=True)
    lose_data()
    fake = loader(stand_in=True)
    assert not real.simulated and real.y.size == size
    assert not np.isinf(real.y).any()
    pd.testing.assert_series_equal(real.y.iloc[:0], fake.y.iloc[:0])
    assert (real.groups is None) == (fake.groups is None)
    assert (real.events is None) == (fake.events is None)
    if real.events is not None:
        pd.testing.assert_series_equal(real.events.dtypes, fake.events.dtypes)


@pytest.mark.parametrize("line", LINES)
def test_coriell_is_in_genome_order_with_ties_and_gaps(line, either):
    data = datasets.coriell(line, stand_in=True)
    index = data.y.index
    assert index.names == ["chromosome", "position"]
    assert index.is_monotonic_increasing and not index.is_unique
    assert data.groups.index.equals(index)
    assert data.groups.tolist() == index.get_level_values("chromosome").tolist()
    assert data.groups.unique().tolist() == list(range(1, 24))
    assert data.y.isna().any()


@pytest.mark.parametrize("line", LINES)
def test_coriell_aberrations_are_where_the_table_says(line, either):
    data = datasets.coriell(line, stand_in=True)
    assert data.events["kind"].tolist() == ["gain", "loss"]
    for chromosome, start, end, kind in data.events.itertuples(index=False):
        y = data.y.loc[chromosome] * (1 if kind == "gain" else -1)
        inside = (start <= y.index) & (y.index <= end)
        assert start in y.index and end in y.index
        assert y[inside].median() > 0.4 and abs(y[~inside].median()) < 0.1


def test_coriell_keeps_missing_clones(mirror):
    assert [datasets.coriell(line).y.isna().sum() for line in LINES] == [159, 194]


def test_an_unknown_cell_line_is_refused():
    with pytest.raises(ValueError, match="line must be 'GM05296' or 'GM13330'"):
        datasets.coriell("05296")


def test_well_log_has_outliers_below_its_level(either):
    y = datasets.well_log(stand_in=True).y
    residuals = y - y.rolling(15, center=True).median()
    assert y.notna().all()
    assert (residuals < -10 * residuals.abs().median()).sum() >= 5


def test_the_seat_belt_law_starts_in_february_1983(either):
    data = datasets.seatbelts(stand_in=True)
    table = data.table
    assert data.y.equals(table["drivers"]) and table.shape == (192, 7)
    assert table["law"].idxmax() == pd.Timestamp("1983-02") and table["law"].sum() == 23
    assert (table.drop(columns="law") > 0).all(axis=None)


def test_coal_counts_its_dates_by_year(either):
    data = datasets.coal(stand_in=True)
    assert data.y.index.tolist() == list(range(1851, 1963)) and data.y.sum() == 191
    assert np.repeat(data.y.index, data.y).tolist() == data.events["date"].astype(int).tolist()
    assert [data.y.loc[:1890].mean(), data.y.loc[1891:].mean()] == pytest.approx(
        [3.1, 0.9], abs=0.05
    )


def test_sids_has_counties_that_touch_their_neighbours(either):
    data = datasets.sids(stand_in=True)
    counties, (low, high) = data.counties, data.graph.T
    assert counties.index.equals(data.y.index) and counties["deaths_74"].equals(data.y)
    assert counties.dtypes.tolist() == [np.int64] * 4 + [float] * 2
    assert (low < high).all() and np.unique(data.graph).tolist() == list(range(100))
    assert all(np.array_equal(polygon[0], polygon[-1]) for polygon in data.borders)
    outlines = [np.vstack(data.borders[[county]].tolist()) for county in counties.index]
    for outline, place in zip(outlines, counties[["longitude", "latitude"]].values, strict=True):
        assert ((outline.min(axis=0) < place) & (place < outline.max(axis=0))).all()
    gaps = [cdist(outlines[i], outlines[j]).min() for i, j in data.graph]
    assert max(gaps) < 0.25  # in degrees, from corner to corner: about half a county


def test_sids_has_the_published_totals(mirror):
    data = datasets.sids()
    assert data.counties[["births_74", "deaths_74"]].sum().tolist() == [329_962, 667]
    assert (data.y / data.counties["births_74"]).idxmax() == "Anson" and len(data.graph) == 246


@pytest.mark.parametrize(
    ("loader", "first", "complete"),
    [(datasets.solar_2003, "2003-10-01", False), (datasets.solar_2017, "2017-09-01", True)],
)
def test_solar_flux_is_hourly_and_high_at_its_flares(loader, first, complete, either):
    data = loader(stand_in=True)
    y = data.y
    assert y.index.tolist() == pd.date_range(first, periods=y.size, freq="h", tz="UTC").tolist()
    assert y.notna().all() == complete
    at_flares = y[data.events["peak"].dt.floor("h")].dropna()
    assert at_flares.size >= 4 and (at_flares > y.quantile(0.9)).all()


def test_the_two_great_flares_of_2003(mirror):
    data = datasets.solar_2003()
    great = data.events.nlargest(2, "magnitude")
    assert great["magnitude"].tolist() == [28, 17.2]
    assert great["peak"].dt.strftime("%m-%d %H:%M").tolist() == ["11-04 19:50", "10-28 11:10"]
    assert data.events["peak"].between(*data.y.index[[0, -1]]).all()
    assert data.y.notna().mean() == pytest.approx(0.44, abs=0.005)


def test_the_windows_are_joined_on_the_archives_scale(mirror):
    preferred = pd.read_csv(_fetch.fetch("solar_2003/2003-10-26_06-25.csv"), index_col=0)["short"]
    means = preferred.groupby(preferred.index.str[:13]).mean().iloc[1:-1]  # the whole hours
    y = datasets.solar_2003().y["2003-10-26 07:00":"2003-10-27 17:00"]
    np.testing.assert_allclose(10**y, 0.85 * means)


def test_an_hour_that_a_window_bridges_with_a_straight_line_is_missing(mirror):
    assert np.isnan(datasets.solar_2003().y["2003-10-21 10:00"])


def test_read_goes_agrees_with_solar_2017_and_with_noaas_list(mirror):
    packaged = datasets.solar_2017()
    own = datasets.read_goes(_fetch.fetch("solar_2017/g15_xrs_1m_20170901_20170930.csv.bz2"))
    pd.testing.assert_series_equal(own.y, packaged.y)
    seen = packaged.events.iloc[1:]  # the satellite was in eclipse for the first
    pd.testing.assert_frame_equal(own.events, seen.reset_index(drop=True))


def test_loading_stops_at_the_first_file_that_fails(monkeypatch):
    asked = []

    def unavailable(name):
        asked.append(name)
        raise datasets.DataUnavailableError(name)

    monkeypatch.setattr(_dataset, "fetch", unavailable)
    with pytest.raises(datasets.DataUnavailableError):
        datasets.solar_2003()
    assert len(asked) == 1
