"""Changes that several series share, as a user meets them. All data are simulated."""

import io
import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.simulation import f1_score

QUICK = {"chains": 1, "draws": 200, "warmup": 200, "seed": 0, "check": False}
T = np.arange(200)
DAYS = pd.date_range("2024-01-01", periods=T.size, name="day")
#: Four series move on day 60, three on day 140, and the last has a change of its own.
MOVES = np.array([[1, -1, 1, 1, 0, 0], [0, 1, 0, -1, 1, 0]])
THETA = 5.0 * (T[:, None] >= [60, 140]) @ MOVES + np.outer(T >= 100, [0, 0, 0, 0, 0, 6])


def noisy(theta):
    return np.random.default_rng(0).normal(theta)


def positions(result):
    return result.changepoints()["position"].tolist()


@pytest.fixture(scope="module")
def shared():
    """Each series has units of its own, and one has a gap."""
    table = pd.DataFrame(noisy(THETA) * [1, 1e3, -1, 1e-3, 1, 1], DAYS, [*"abcde", "$f_$"])
    table.iloc[20:40, 0] = np.nan
    return hf.fit_shared(table, seed=0)


def test_the_changes_and_their_carriers(shared):
    changes = shared.changepoints()
    assert changes["label"].tolist() == [DAYS[60], DAYS[140]]
    assert changes["carriers"].tolist() == [4, 3] and (changes["probability"] > 0.95).all()
    assert list(shared.carriers()) == list(shared) and shared.cautions == {}
    np.testing.assert_allclose(shared.carriers(), abs(MOVES), atol=0.2)
    units = [1, 1e3, -1, 1e-3, 1, 1]
    # The least sure is a's first jump, whose standard error is 0.19. This is 3.5 of those.
    np.testing.assert_allclose(shared.jumps() / units, 5 * MOVES, atol=0.67)
    assert shared.jumps().index.equals(changes.index) and list(shared.jumps()) == list(shared)
    assert np.flatnonzero(shared.change_probability > 0.5).tolist() == [59, 139]


def test_each_series_has_a_posterior_in_its_own_units(shared):
    assert [positions(post) for post in shared.values()][1::4] == [[60, 140], [100]]
    np.testing.assert_allclose(shared["b"].changepoints()["jump"], [-5e3, 5e3], rtol=0.1)
    np.testing.assert_allclose(shared["c"].mean, -THETA[:, 2], atol=0.4)
    assert shared["d"].sigma.mean() == pytest.approx(1e-3, rel=0.15)
    assert shared["a"].change_between("2024-03-01", "2024-03-01") > 0.95
    assert shared["a"].to_frame()["y"].isna().sum() == 20


def test_the_summary_the_diagnostics_and_the_plot(shared):
    text = repr(shared)
    assert "6 series of 200 points" in text and "no sign of trouble" in text
    assert "2024-03-01" in text and "2024-03-01" in shared._repr_html_()
    assert shared.diagnostics().loc["b"].equals(shared["b"].diagnostics())
    ax = shared.plot()
    ax.figure.savefig(io.BytesIO())  # a name with dollars is no formula
    assert ax.collections[0].get_array().shape == THETA.T.shape
    assert pickle.loads(pickle.dumps(shared)).carriers().equals(shared.carriers())


def test_a_shift_too_faint_for_one_series_is_found_and_lowers_the_error():
    theta = np.outer(T >= 120, 0.4 * (-1) ** np.arange(20))
    table = noisy(theta)
    together = hf.fit_shared(table, **QUICK)
    alone = [hf.fit(y, **QUICK) for y in table.T]
    assert f1_score(positions(together), [120], 5) == 1
    assert sum(bool(positions(post)) for post in alone) <= 10
    errors = [
        np.mean(([x.mean for x in fits] - theta.T) ** 2) for fits in (together.values(), alone)
    ]
    assert errors[0] < 0.7 * errors[1]


def test_long_clean_series_with_a_gap_and_a_covariate():
    t, rng = np.arange(3000), np.random.default_rng(0)
    jumps = np.array([0.2 * (-1) ** np.arange(10), 6.0 * (np.arange(10) < 4)])
    x = rng.standard_normal(t.size)
    table = rng.normal((t[:, None] >= [1010, 2345]) @ jumps + 2 * x[:, None])
    table[2340:2350, 0] = np.nan
    shared = hf.fit_shared(table, covariates=x, **QUICK)
    np.testing.assert_allclose(positions(shared), [1010, 2345], atol=25)
    np.testing.assert_allclose(shared.jumps(), jumps, atol=0.15)  # 3 standard errors
    assert positions(shared[0])[-1] == 2345


NOTHING_SHARED = {
    "noise": lambda rng: 0.0,
    "changes of their own": lambda rng: rng.normal(0, 2, 10) * (T[:, None] > rng.choice(T, 10)),
    "slow walks": lambda rng: rng.normal(0, 0.1, (T.size, 10)).cumsum(axis=0),
    "a common trend": lambda rng: T[:, None] / 100,
    "a common walk": lambda rng: rng.normal(0, 0.1, (T.size, 1)).cumsum(axis=0),
    "a common wave": lambda rng: np.outer(np.sin(T / 15), rng.choice([-1, 1], 10)),
}


@pytest.mark.parametrize("name", NOTHING_SHARED)
def test_cohorts_that_share_nothing_seldom_get_a_change(name):
    rng = np.random.default_rng(0)
    tables = [NOTHING_SHARED[name](rng) + rng.standard_normal((T.size, 10)) for _ in range(5)]
    assert sum(bool(positions(hf.fit_shared(x, **QUICK))) for x in tables) <= 1  # 5% passes in 98%


def test_a_shared_change_is_found_on_a_common_walk():
    walk = np.random.default_rng(1).normal(0, 0.15, (T.size, 1)).cumsum(axis=0)
    shared = hf.fit_shared(noisy(THETA + walk), **QUICK)
    assert shared.changepoints()[["position", "carriers"]].to_numpy().tolist() == [
        [60, 4],
        [140, 3],
    ]
    assert "wanders" in repr(shared)


def test_each_series_gets_its_own_model():
    rng = np.random.default_rng(0)
    table = rng.normal(10.0 * (T >= 60)[:, None], 1, (T.size, 4))
    table[[30, 150], 0] += 40
    table[:, 1] += rng.normal(0, 5 * (T >= 120))
    table[:, 2] += lfilter([1], [1, -0.8], rng.normal(0, 1.5, T.size))
    table[:, 3] += 0.5 * T
    shared = hf.fit_shared(table, **QUICK)
    assert shared.changepoints()[["position", "carriers"]].to_numpy().tolist() == [[60, 4]]
    for k, word in enumerate(["Student", "changing", "autoregressive|Drift", "Slope"]):
        assert any(x in repr(shared[k]) for x in word.split("|"))
    np.testing.assert_allclose(shared[3].mean, 10 * (T >= 60) + 0.5 * T, atol=1)


X = np.random.default_rng(1).standard_normal(T.size)
#: The options, and what they allow for in every series.
OPTIONS = {
    "weights and interleaved groups": ({"weights": 1 + T % 3, "groups": T % 2}, 9 * (T % 2)),
    "a season and a covariate": ({"season": 7, "covariates": X}, 8 * (T % 7 > 4) + 3 * X),
    "slopes": ({"slope": True}, 0.5 * abs(T - 30)),
    "uneven times": ({"times": T // 2 + 50 * (T > 170)}, 0 * T),
    "a named prior": ({"prior": hf.Horseshoe(floor=2.0), "noise": "student"}, 0 * T),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_options_of_fit(name):
    options, part = OPTIONS[name]
    shared = hf.fit_shared(noisy(THETA + part[:, None]), **options, **QUICK)
    assert positions(shared) == ([60, 140, 61, 141] if "groups" in options else [60, 140])
    frame = shared[1].to_frame()
    assert np.std(frame.get("fitted", frame["mean"]) - THETA[:, 1] - part) < 0.5
    assert "shared change" in shared.plot().child_axes[0].get_legend_handles_labels()[1]


def test_every_kind_of_table_and_any_number_of_threads_give_the_same_draws(monkeypatch):
    y, brief = noisy(THETA)[:, :3], QUICK | {"chains": 2, "draws": 20, "warmup": 20}
    columns = dict(zip("abc", y.T, strict=True))
    expected = hf.fit_shared(y, **brief)[2].theta
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    for table in (columns, pd.DataFrame(columns), pl.DataFrame(columns), xr.DataArray(y)):
        np.testing.assert_array_equal(
            list(hf.fit_shared(table, **brief).values())[2].theta, expected
        )


def test_a_series_that_ends_early_carries_no_later_change():
    table = pd.DataFrame(noisy(THETA), columns=pd.MultiIndex.from_product([[1, 2], list("abc")]))
    table.iloc[120:, 0] = np.nan
    shared = hf.fit_shared(table, **QUICK)
    assert shared.carriers().columns.equals(table.columns)
    assert shared.carriers()[1, "a"].isna().tolist() == [False, True]
    assert shared.changepoints()["carriers"].tolist() == [4, 3]
    assert np.ptp(shared[1, "a"].mean[119:]) == 0


def test_a_column_that_cannot_be_fitted_is_named_and_left_out():
    table = pd.DataFrame(noisy(THETA)).assign(empty=np.nan, text="a", flat=1.0)
    with pytest.warns(UserWarning, match="left out") as caught:
        shared = hf.fit_shared(table, **QUICK)
    assert [str(x.message).split(":")[0] for x in caught] == ["Column 'empty'", "Column 'text'"]
    assert list(shared) == [*range(6), "flat"] and positions(shared) == [60, 140]


def test_a_column_with_too_few_values_for_its_season_is_left_out():
    table = pd.DataFrame(noisy(THETA)).assign(few=np.where(np.isin(T, [0, 1, 5, 6]), T, np.nan))
    with pytest.warns(UserWarning, match="Column 'few': left out"):
        assert positions(hf.fit_shared(table, season=5, **QUICK)) == [60, 140]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (THETA[:, :1], {}, "two series or more.*use fit"),
        (pd.DataFrame(THETA[:, :2], columns=["a", "a"]), {}, "two columns named 'a'"),
        (THETA, {"graph": [(0, 1)]}, "graph. Use fit_many"),
        (THETA, {"sampler": "gibbs"}, "gibbs"),
        (THETA, {"prior": hf.Horseshoe()}, "without a floor"),
        (THETA, {"n_jobs": 2}, "takes the options of fit"),
    ],
)
def test_what_is_refused(table, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hf.fit_shared(table, **options)


@pytest.mark.parametrize("noise", ["poisson", "binomial"])
def test_counts_share_a_faint_change(noise):
    rng, rate = np.random.default_rng(0), 0.2 * np.exp(0.3 * np.outer(T >= 80, (-1) ** T[:12]))
    y = rng.poisson(20 * rate) if noise == "poisson" else rng.binomial(20, rate)
    size = {"exposure" if noise == "poisson" else "trials": 20}
    shared = hf.fit_shared(y, noise=noise, **size, **QUICK)
    np.testing.assert_allclose(positions(shared), [80], atol=4)
    raw = (y[80:].mean(axis=0) - y[:80].mean(axis=0)) / 20
    np.testing.assert_allclose(shared.jumps().iloc[0], raw, atol=0.015)  # one standard error
    assert np.isfinite(shared.plot().collections[0].get_array()).all()


CARRIERS = {
    "a change that spreads": 5 * (T[:, None] >= 100 + np.array([0, 0, 1, 1, 2, 2])),
    "all but one of many": 3 * np.outer(T >= 100, np.arange(32) > 0),
}


@pytest.mark.parametrize("name", CARRIERS)
def test_the_carriers_agree_with_each_series_own_answer(name):
    shared = hf.fit_shared(noisy(CARRIERS[name]), **QUICK)
    sure = shared.changepoints().query("probability > 0.95")
    assert len(sure) and (sure["carriers"] < len(shared)).all()
    assert (shared.carriers().loc[:, ~CARRIERS[name].any(axis=0)] < 0.5).all(axis=None)
    for change in sure.itertuples():
        own = [post.change_between(change.earliest, change.latest) for post in shared.values()]
        np.testing.assert_allclose(shared.carriers().loc[change.Index], own, atol=0.1)


def any_cohort(rng):
    """Faint or plain changes, some of which spread, with perhaps a common walk and gaps."""
    n, series = rng.integers(40, 160), rng.integers(3, 9)
    jumps = np.zeros((n, series))
    for at in rng.integers(5, n - 5, rng.integers(1, 4)):
        places = at + rng.integers(0, rng.choice([1, 1, 3]), series)
        jumps[places, range(series)] += rng.choice([0.7, 2, 6]) * rng.choice([-1, 0, 1, 1], series)
    jumps[rng.integers(1, n), 0] += 4
    jumps += rng.normal(0, rng.choice([0, 0, 0.15]), (n, 1))
    missing = rng.random(jumps.shape) < rng.choice([0, 0.1])
    return np.where(missing, np.nan, rng.normal(jumps.cumsum(axis=0)))


@pytest.mark.parametrize("seed", range(10))
def test_all_the_answers_agree(seed):
    shared = hf.fit_shared(any_cohort(np.random.default_rng(seed)), **QUICK)
    changes, carriers, jumps = shared.changepoints(), shared.carriers(), shared.jumps()
    assert changes["carriers"].equals((carriers > 0.5).sum(axis=1))
    marks = shared.plot().child_axes[0].lines[0].get_xdata()
    np.testing.assert_allclose(marks, changes["position"] - 0.5)
    assert ("none found" in repr(shared)) == changes.empty
    for position in 1 + np.flatnonzero(shared.change_probability > 0.6):
        assert ((changes["earliest"] <= position) & (position <= changes["latest"])).any()

    for change in changes.itertuples():
        first, last, doubt = change.earliest, change.latest, 1 - change.probability
        assert first <= change.position <= last and doubt <= 0.5
        assert shared.change_probability[first - 1 : last].sum() >= 0.95 * change.probability
        for k, post in shared.items():
            carries, own = carriers.loc[change.Index, k], post.changepoints()
            # 0.15 is three standard errors of a probability from a hundred draws.
            assert abs(post.change_between(first, last) - carries) < doubt + 0.15
            if carries * change.probability > 0.8:
                there = own[(own["earliest"] <= last) & (own["latest"] >= first)]
                assert (there["jump"] * jumps.loc[change.Index, k] > 0).any()


@pytest.mark.parametrize("size", [5.0, 1e9])
def test_jumps_that_dwarf_the_noise(size):
    theta = size * np.outer(T >= 60, [1, -1, 0, 2])
    shared = hf.fit_shared(theta if size == 5 else noisy(theta), **QUICK)
    assert positions(shared) == [60]
    np.testing.assert_allclose(shared.jumps(), theta[-1:], atol=0.01 * size)


@pytest.mark.parametrize("freq", ["min", "h", "D", "W", "MS"])
def test_the_plot_names_every_row_and_no_labels_collide(freq):
    dates = pd.date_range("2021-03-01", periods=60, freq=freq)
    table = pd.DataFrame(noisy(np.zeros((60, 32))), dates).add_prefix("station ")
    ax = hf.fit_shared(table, season=False, **QUICK | {"draws": 10, "warmup": 0}).plot()
    ax.figure.draw_without_rendering()
    assert [x.get_text() for x in ax.get_yticklabels()] == list(table)
    for labels in ax.get_xticklabels(), ax.get_yticklabels():
        boxes = [x.get_window_extent() for x in labels]
        assert len(boxes) > 2 and not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_fit_points_to_both_ways_of_fitting_a_table():
    with pytest.raises(ValueError, match=r"fit_many.*fit_shared"):
        hf.fit(pd.DataFrame(THETA))


def test_stored_gb_is_for_the_whole_cohort():
    with pytest.warns(UserWarning, match="theta keeps only"):
        shared = hf.fit_shared(noisy(THETA), stored_gb=5e-4, drift=True, **QUICK)
    assert sum(post.theta.nbytes for post in shared.values()) <= 5e5
    assert positions(shared) == [60, 140]


def test_a_table_that_is_too_large_is_refused_before_any_column_is_read(monkeypatch):
    monkeypatch.setattr("hsfusion.cohort.shared.make_plan", None)
    with pytest.raises(ValueError, match="GB"):
        hf.fit_shared(np.broadcast_to(0.0, (5000, 2000)))


def test_warnings_name_their_columns():
    table = noisy(THETA)
    table[:, 2] = np.repeat(table[::2, 2], 2)
    with pytest.warns(UserWarning) as caught:
        hf.fit_shared(table, draws=20, warmup=8, seed=0)
    said = {x.category: str(x.message) for x in caught}
    assert "Column" in said[hf.ConvergenceWarning]
    assert said[hf.ModelWarning].startswith("Column 2: Many values are exact copies")


@pytest.mark.parametrize("others", [0, 20])
def test_noise_in_common_is_no_change(others):
    table = noisy(np.pad(THETA, ((0, 0), (0, others)))) + X[:, None]
    shared, told = (hf.fit_shared(table, covariates=x, **QUICK) for x in (None, X))
    assert positions(shared) == positions(told) == [60, 140]
    assert "is common" in repr(shared) and "is common" not in repr(told)
