"""How large, how many, when, and what of the noise: for every kind of model and of label."""

import re

import numpy as np
import pandas as pd
import pytest

import hsfusion as hf

QUICK = {"chains": 1, "draws": 300, "warmup": 100, "seed": 0, "check": False}
T = np.arange(120)
DAYS = pd.date_range("2024-01-01", periods=T.size)
#: Group a rises on 1 March, which is day 60, and group b falls on day 30 and stays there.
THETA = np.array([10.0 + 10 * (T >= 60), 20.0 - 10 * (T >= 30)])
MODELS = {
    "default": {},
    "correlated": {"correlated": True},
    "drift": {"drift": True},
    "student": {"noise": "student"},
    "changing": {"noise": "changing"},
    "layers": {"noise": ("student", "changing"), "drift": True, "correlated": True},
    "poisson": {"noise": "poisson", "exposure": 10},
    "poisson drift": {"noise": "poisson", "exposure": 10, "drift": True},
    "binomial": {"noise": "binomial", "trials": 400},
    "horseshoe": {"prior": hf.Horseshoe()},
    "t": {"prior": hf.StudentT()},
}


def noisy(theta, sd=1.0):
    return np.random.default_rng(0).normal(theta, sd)


@pytest.mark.parametrize("order", ["C", "F"], ids=["stacked", "interleaved"])
@pytest.mark.parametrize("model", MODELS)
def test_each_question_with_groups_and_dates(model, order):
    rng, options = np.random.default_rng(0), MODELS[model]
    y, unit = noisy(THETA), 1.0
    if "exposure" in options:
        y = rng.poisson(10 * THETA)
    if "trials" in options:
        y, unit = rng.binomial(400, THETA / 40), 1 / 40
    days = np.tile(DAYS, (2, 1)).ravel(order)
    groups = np.repeat([["a"], ["b"]], T.size, axis=1).ravel(order)
    post = hf.fit(pd.Series(y.ravel(order), days), groups=groups, **QUICK | options)

    least = 4 * unit
    changes = post.changepoints(least).sort_values("group")
    assert changes["label"].tolist() == [DAYS[60], DAYS[30]]
    width = changes["jump_upper"] - changes["jump_lower"]
    assert changes["jump"].between(changes["jump_lower"], changes["jump_upper"]).all()
    assert (abs(changes["jump"] - [10 * unit, -10 * unit]) < width).all()
    assert (width < 5 * unit).all()

    count = post.change_count(least)
    assert count.sum() == pytest.approx(1) and count[2] > 0.9
    assert post.change_count().idxmax() == len(post.changepoints())
    assert post.change_count(20 * unit).tolist() == [1]

    assert post.change_between("2024-03", "2024-03", least) > 0.95
    assert post.change_between(DAYS[30], DAYS[30], least) > 0.95
    assert post.change_between("2024-02", "2024-02", least) < 0.05
    assert post.change_between(None, DAYS[29], least) < 0.05  # a group's start is no change
    assert post.change_between(None, None) == pytest.approx(1 - post.change_count()[0])

    lower, upper = post.interval(simultaneous=True)
    assert np.all((lower <= post.theta) & (post.theta <= upper), axis=-1).mean() >= 0.95


@pytest.mark.parametrize("order", ["C", "F"], ids=["stacked", "interleaved"])
@pytest.mark.parametrize("model", ["changing", "layers"])
def test_each_question_about_the_noise(model, order):
    y = noisy(0, [np.where(T < 60, 10, 80), np.full(T.size, 10)]).ravel(order)
    index = pd.MultiIndex.from_product([["a", "b"], DAYS])
    index = index[np.arange(240).reshape(2, -1).ravel(order)]
    post = hf.fit(pd.Series(y, index), groups=index.get_level_values(0), **MODELS[model], **QUICK)
    [change] = post.changepoints(of="noise").itertuples()
    assert change.group == "a" and abs(change.label[1] - DAYS[60]).days <= 5
    assert 30 < change.jump_lower < change.jump < change.jump_upper < 120
    segments = post.segments(of="noise")
    assert segments["group"].tolist() == ["a", "a", "b"]
    np.testing.assert_allclose(segments["level"], [10, 80, 10], rtol=0.4)
    assert post.change_count(of="noise").idxmax() == 1
    assert post.change_between("a", "a", of="noise") > 0.95
    assert post.change_between("b", "b", 30, of="noise") < 0.05
    assert post.changepoints(200, of="noise").empty
    assert post.changepoints(min_size=100, of="noise").empty


def test_counts_windows_and_sizes_are_those_of_the_draws():
    """A step of 3 sigma counts wherever it lies, so the draws can be read as they are."""
    y = noisy(np.repeat([0, 8, 11, 0], 30))
    post = hf.fit(y, prior=hf.Horseshoe(floor="learned"), **QUICK)
    draws = post.theta[0]
    large = abs(np.diff(draws, prepend=draws[:, :1])) >= 3
    count = post.change_count(3)
    assert count.max() < 0.9
    expected = np.bincount(large.sum(axis=1), minlength=count.size) / len(draws)
    count = count.reindex(range(expected.size), fill_value=0.0)
    np.testing.assert_allclose(count, expected, atol=0.03)  # slight steps move their neighbours
    for first, last in [(30, 30), (31, 59), (55, 65), (91, 119)]:
        expected = large[:, first : last + 1].any(axis=1).mean()
        assert post.change_between(first, last, 3) == pytest.approx(expected, abs=0.03)
    changes = post.changepoints()
    levels = [part.mean(axis=1) for part in np.split(draws, changes["position"], axis=1)]
    ends = np.quantile(np.diff(levels, axis=0), [0.025, 0.975], axis=1)
    # The interval holds that of the segments' difference, and reaches on to the draws' own jumps.
    lower, upper = changes[["jump_lower", "jump_upper"]].to_numpy().T
    assert (lower <= ends[0] + 1e-9).all() and (upper >= ends[1] - 1e-9).all()
    for k in 0, 2:  # these are sure of their places
        at = changes["position"][k]  # and a draw may take a few points over it
        own = np.quantile(draws[:, at + 3] - draws[:, at - 4], [0.025, 0.975])
        both = min(own[0], ends[0, k]), max(own[1], ends[1, k])
        np.testing.assert_allclose([lower[k], upper[k]], both, atol=0.05)


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize(
    ("least", "jumps"),
    [
        ({}, [20, -20, 20, 10, -6]),
        ({"min_size": 5}, [30, -6]),
        ({"min_size": 5, "min_jump": 8}, [30]),
        ({"min_jump": 100}, []),
    ],
)
def test_the_intervals_are_for_the_jumps_that_are_left(drift, least, jumps):
    y = noisy(np.repeat([0, 20, 0, 20, 30, 24], [100, 3, 100, 3, 100, 8]), 0.5)
    changes = hf.fit(y, drift=drift, correlated=False, **QUICK).changepoints(**least)
    np.testing.assert_allclose(changes["jump"], jumps, atol=1.5)
    assert changes["jump"].between(changes["jump_lower"], changes["jump_upper"]).all()
    assert (changes["jump_upper"] - changes["jump_lower"] < 3).all()


def labelled(index):
    return hf.fit(pd.Series(noisy(THETA[0]), index), **QUICK)


@pytest.mark.parametrize(
    ("index", "holds", "lacks"),
    [
        (None, (60, 60), (61, 1000)),
        (1900 + T, (1959.5, 1960), (None, 1959)),
        (-T / 2, (-29, -31), (-31, None)),
        (DAYS.tz_localize("Asia/Tokyo"), ("2024-03-01", "2024-03-01"), ("2024-01", "2024-02")),
        (DAYS.to_period(), ("2024-03", None), ("2024-04", None)),
        (DAYS.date, (DAYS.date[60], None), (None, DAYS.date[59])),
        (pd.to_timedelta(T, "min"), ("1h", "61min"), ("61min", None)),
        ([f"probe {t}" for t in T], ("probe 9", "probe 60"), ("probe 61", None)),
        (
            pd.MultiIndex.from_arrays(divmod(T, 12), names=["year", "month"]),
            (5, 5),
            ((5, 1), (9, 3)),
        ),
    ],
    ids=["positions", "years", "depths", "zone", "periods", "dates", "times", "names", "levels"],
)
def test_a_window_is_read_as_loc_reads_it(index, holds, lacks):
    post = labelled(index)
    assert post.change_between(*holds) == 1 and post.change_between(*lacks) < 0.2


@pytest.mark.parametrize(
    ("index", "window"),
    [
        (DAYS, (10, 20)),
        (DAYS, ("spring", None)),
        (DAYS, ("2025", "2026")),
        (DAYS, ("2024-03", "2024-01")),
        (None, ("2024-01", "2024-03")),
        (None, ([1, 2], 5)),
        (None, (np.nan, 5)),
        (None, (5, np.nan)),
        (DAYS, (DAYS[5], pd.NaT)),
        ([f"probe {t}" for t in T], ("probe 1", "probe 500")),
    ],
)
def test_a_bad_window_is_refused_with_labels_that_work(index, window):
    post = labelled(index)
    with pytest.raises(ValueError, match="The labels run from") as error:
        post.change_between(*window)
    ends = re.search(r"run from (.+?) to (.+?)(\.|: )", str(error.value)).groups()[:2]
    assert post.change_between(*(map(int, ends) if index is None else ends)) == 1


def test_a_window_applies_to_each_group_whose_labels_start_afresh():
    y = pd.Series(noisy(THETA).ravel(), np.tile(1900 + T, 2))
    post = hf.fit(y, groups=np.repeat(["a", "b"], T.size), **QUICK)
    assert post.change_between(1925, 1935) == post.change_between(1955, 1965) == 1
    assert post.change_between(1931, 1959) < 0.2


@pytest.mark.parametrize(
    "options",
    [{"noise": "normal"}, {"noise": "student"}, {"prior": hf.Horseshoe()}, {"sampler": "gibbs"}],
)
def test_the_advice_for_asking_about_the_noise_works(options):
    y = noisy(0, np.where(T < 60, 1, 8))
    with pytest.raises(ValueError, match="held it at one size") as error:
        hf.fit(y, **options, **QUICK).changepoints(of="noise")
    advice = str(error.value)
    options = {} if "default prior and sampler" in advice else options
    noise = tuple(re.findall(r'"(student|changing)"', advice))
    assert len(hf.fit(y, **options | {"noise": noise}, **QUICK).changepoints(of="noise")) == 1


def test_bad_questions_are_refused_by_name():
    post = hf.fit(T % 3, noise="poisson", **QUICK)
    for name, ask in [
        ("counts", lambda: post.segments(of="noise")),
        ("of must", lambda: post.change_count(of="variance")),
        ("min_jump", lambda: post.change_count(-1)),
        ("min_jump", lambda: post.change_between(0, 5, -1)),
        ("simultaneous", lambda: post.interval(simultaneous="yes")),
    ]:
        with pytest.raises((TypeError, ValueError), match=name):
            ask()


@pytest.mark.parametrize("options", [{}, {"reduction": "dfs"}, {"noise": "poisson"}])
def test_on_a_graph(options):
    theta = np.repeat([100, 200, 500], 40).reshape(12, 10)
    y = np.random.default_rng(0).poisson(theta) if "noise" in options else noisy(theta, 5)
    post = hf.fit(y, graph="grid", **options, **QUICK)
    count = post.change_count()
    assert count.index[0] == 1 and count.sum() == pytest.approx(1)
    assert count.idxmax() == len(post.segments()) == 3
    assert post.change_count(150).idxmax() == 2
    borders = post.changepoints()
    assert borders["jump"].between(borders["jump_lower"], borders["jump_upper"]).all()
    assert post.changepoints(1000).empty
    with pytest.raises(ValueError, match="change_between is for sequences"):
        post.change_between(0, 5)
    with pytest.raises(ValueError, match='of="noise" does not go with'):
        post.segments(of="noise")


@pytest.mark.parametrize("y", [[1.0, 2.0], np.zeros(30), [np.nan, 1.0, 1.1, np.nan, 0.9]])
@pytest.mark.parametrize("model", ["default", "horseshoe"])
def test_tiny_and_constant_series(y, model):
    post = hf.fit(y, **MODELS[model], **QUICK)
    assert post.change_count().sum() == pytest.approx(1)
    assert 0 <= post.change_between(None, None) <= 1
    assert np.isfinite(post.interval(simultaneous=True)).all()
    assert post.changepoints()["jump_lower"].notna().all()
