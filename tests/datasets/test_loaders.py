from functools import partial

import numpy as np
import pandas as pd
import pytest

from hsfusion import datasets

LINES = ["GM05296", "GM13330"]
LOADERS = {
    "cgh": (datasets.cgh, 990),
    "GM05296": (datasets.coriell, 2271),
    "GM13330": (partial(datasets.coriell, "GM13330"), 2271),
    "well_log": (datasets.well_log, 675),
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
