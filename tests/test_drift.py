"""Drift and correlated noise, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import hsfusion as hf

QUICK = {"chains": 1, "draws": 250, "warmup": 100, "check": False}
T = np.arange(300)


def ar(rng, phi, n=300):
    return lfilter([1], [1, -phi], rng.standard_normal(n + 100))[100:]


BACKGROUNDS = {
    "AR": lambda rng: ar(rng, 0.7),
    "walk": lambda rng: np.cumsum(rng.standard_normal(300)),
    "noisy walk": lambda rng: rng.normal(np.cumsum(rng.normal(0, 0.5, 300))),
    "trend": lambda rng: rng.normal(0.03 * T),
    "wave": lambda rng: rng.normal(3 * np.sin(T / 20)),
}
SMOOTH = {
    "growth": lambda rng: rng.normal(1e5 * np.exp(T / 80)),
    "logistic": lambda rng: rng.normal(1e4 / (1 + np.exp(6 - T / 25))),
    "three straight pieces": lambda rng: rng.normal(
        np.interp(T, [0, 90, 200, 300], [0, 9, 9, 2]), 0.1
    ),
    "short": lambda rng: np.cumsum(rng.uniform(1, 2, 18)),
    "rounded walk": lambda rng: np.round(np.cumsum(rng.normal(0, 0.4, 300))),
}


@pytest.mark.parametrize("name", BACKGROUNDS | SMOOTH)
def test_a_background_alone_seldom_gives_a_change(name):
    rng, draw = np.random.default_rng(0), (BACKGROUNDS | SMOOTH)[name]
    false = sum(len(hf.fit(draw(rng), seed=rng, **QUICK).changepoints()) > 0 for _ in range(20))
    assert false <= 5  # a rate of 10% passes this once in a hundred


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_jumps_on_a_background_are_found_with_their_own_size(name):
    rng, scores, sizes = np.random.default_rng(0), [], []
    for _ in range(12):
        y = BACKGROUNDS[name](rng) + 7 * (T >= 100) - 7 * (T >= 220)
        changes = hf.fit(y, seed=rng, **QUICK).changepoints()
        scores.append(hf.simulation.f1_score(changes["position"], [100, 220]))
        sizes += changes.query("position in (100, 220)")["jump"].abs().tolist()
    assert np.mean(scores) >= 0.9 and np.mean(sizes) == pytest.approx(7, abs=0.8)


def test_the_parameters_are_recovered_through_gaps_weights_and_groups():
    rng, n = np.random.default_rng(0), 3000
    w, groups = rng.choice([0.5, 1, 2], n), np.arange(n) % 2
    level = np.cumsum(rng.normal(0, 0.1, (n // 2, 2)), axis=0).ravel() + 50 * groups
    slow = np.column_stack([ar(rng, 0.6, n // 2), ar(rng, 0.6, n // 2)]).ravel()
    y = np.where(rng.random(n) < 0.1, np.nan, rng.normal(level + slow, w**-0.5))
    post = hf.fit(y, weights=w, groups=groups, drift=True, correlated=True, seed=0)
    truth = {"sigma": 1.6, "drift": 0.1, "phi": 0.6, "correlated_share": 1.5625 / 2.5625}
    table = post.parameters().loc[list(truth)]
    assert ((table["median"] - pd.Series(truth)).abs() < table["upper"] - table["lower"]).all()
    assert (table["upper"] < 2 * table["lower"]).all() and truth.keys() <= {
        *post.diagnostics().index
    }
    lower, upper = post.interval()
    assert np.mean((lower < level) & (level < upper)) > 0.85


def test_sigma_and_its_share_are_at_weight_one():
    rng = np.random.default_rng(0)
    y = rng.normal(ar(rng, 0.8, 2000), 1)
    one, heavy = (
        hf.fit(y, weights=np.full(2000, w), correlated=True, seed=0, **QUICK) for w in (1, 100)
    )
    np.testing.assert_allclose(heavy.theta, one.theta)
    np.testing.assert_allclose(heavy.sigma, 10 * one.sigma)


def test_outliers_do_not_hide_the_correlation():
    y = ar(np.random.default_rng(0), 0.7) + 9 * (T >= 150)
    y[[40, 90, 260]] = 60, -45, 1e4
    post = hf.fit(y, noise="student", seed=0, **QUICK)
    assert post.changepoints()["position"].tolist() == [150]
    assert post.parameters().loc["phi", "median"] > 0.5
    assert post.to_frame().query("outlier").index.tolist() == [40, 90, 260]


@pytest.fixture(scope="module")
def sloping():
    y = 0.03 * T + 6 * (T >= 150) + np.random.default_rng(0).normal(size=300)
    return hf.fit(pd.Series(y, pd.date_range("2020", periods=300)), seed=0)


def test_a_step_on_a_trend(sloping):
    (change,) = sloping.changepoints().itertuples()
    assert change.position == 150 and change.jump == pytest.approx(6, abs=1)
    assert np.diff(sloping.segments()["level"])[0] == pytest.approx(6 + 0.03 * 150, abs=0.4)
    assert np.abs(sloping.mean - 0.03 * T - 6 * (T >= 150)).mean() < 0.3
    assert sloping.changepoints(min_jump=8).empty and not sloping.labels(min_jump=8).any()
    assert "Slope:" in repr(sloping) and "CAUTION" not in repr(sloping)
    assert sloping.to_arviz().posterior["slope"].shape == (4, 1000)


def test_a_jump_within_a_long_gap_in_a_trend_spans_the_gap():
    y = np.random.default_rng(0).normal(0.05 * T + 30 * (T >= 150))
    y[130:170] = np.nan
    (change,) = hf.fit(y, seed=0).changepoints().itertuples()
    assert change.earliest <= 134 and change.latest >= 166
    assert change.jump == pytest.approx(30, abs=4)


def test_the_plot_marks_the_jump_and_draws_no_flat_segment(sloping):
    ax = sloping.plot()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["data", "95% band", "posterior mean", "jump"]
    (mark,) = (line for line in ax.lines if line.get_label() == "jump")
    assert mark.get_xdata() == pytest.approx(ax.lines[0].get_xdata()[149:151].mean())


def test_each_column_of_a_cohort_gets_its_own_model():
    rng = np.random.default_rng(0)
    table = {"flat": rng.normal(size=300), "AR": ar(rng, 0.6), "trend": rng.normal(0.1 * T)}
    found = {
        k: post.parameters().index[3:].tolist() for k, post in hf.fit_many(table, n_jobs=1, **QUICK)
    }
    assert found.pop("trend") in (["slope"], ["drift", "slope"])  # by bends, or by drift
    assert found == {"flat": [], "AR": ["phi", "correlated_share"]}


@pytest.mark.parametrize("name", ["solar_2003", "solar_2017"])
def test_the_solar_series_get_a_background_and_no_warning(mirror, name):
    post = hf.fit(getattr(hf.datasets, name)().y, seed=0, draws=2000)
    assert {"drift", "phi"} & {*post.parameters().index}


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    points=st.lists(
        st.tuples(
            st.sampled_from([0.0, 1.0, -2.5, 0.3, 1e-4, 1e6, np.nan]),
            st.sampled_from([1.0, 1.0, 1e-6, 1e6]),
            st.sampled_from("aaab"),
        ),
        max_size=40,
    ),
    drift=st.sampled_from([None, False, True]),
    correlated=st.sampled_from([None, False, True]),
    noise=st.sampled_from([None, "normal", "student", "changing", ("student", "changing")]),
)
def test_awkward_series_give_finite_results(points, drift, correlated, noise):
    y, weights, groups = zip((0.5, 1.0, "a"), (0.7, 1.0, "a"), *points, strict=True)
    options = {"drift": drift, "correlated": correlated, "noise": noise, "seed": 0, "check": False}
    try:
        post = hf.fit(y, weights=weights, groups=groups, chains=2, draws=30, warmup=30, **options)
    except ValueError as error:
        assert "times the" in str(error)  # a weight or a value out of all proportion
        return
    assert np.isfinite(post.to_frame().drop(columns=["y", "group"]).to_numpy(float)).all()
    assert np.isfinite(post.parameters()).all(axis=None) and repr(post).startswith("Data")
