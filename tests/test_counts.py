"""Poisson and binomial data, as a user fits them. All are simulated."""

import igraph
import numpy as np
import pandas as pd
import pytest
from filter_oracle import counts_on_a_grid
from scipy import stats
from scipy.signal import lfilter

import hsfusion as hf

QUICK = {"chains": 1, "draws": 300, "warmup": 150, "check": False, "seed": 0}
GRID = igraph.Graph.Lattice([10, 10], circular=False)


def places(post, **options):
    return post.changepoints(**options)["position"].to_numpy()


def test_a_burst_has_three_changes_on_the_scale_of_the_rate():
    y = np.random.default_rng(0).poisson(np.repeat([1, 3, 50, 1], [150, 150, 50, 150]))
    post = hf.fit(y, noise="poisson", seed=0)
    np.testing.assert_allclose(places(post), [150, 300, 350], atol=5)
    averages = [part.mean() for part in np.split(y, places(post))]
    np.testing.assert_allclose(post.segments()["level"], averages, rtol=0.05)
    np.testing.assert_allclose(post.changepoints()["jump"], [2, 47, -49], rtol=0.2)
    assert places(post, min_jump=10).tolist() == [300, 350]
    assert post.cautions == {} and "Poisson" in repr(post)


def test_a_tenfold_rise_in_a_rare_event_is_found():
    rng, found = np.random.default_rng(0), []
    for _ in range(10):
        y = rng.random(2000) < np.repeat([0.005, 0.05], 1000)
        found.append(places(hf.fit(y, noise="binomial", **QUICK)))
    assert sum(x.size == 1 and abs(x[0] - 1000) < 150 for x in found) >= 7


def test_a_rare_event_gets_the_interval_of_a_plain_proportion():
    y = np.random.default_rng(0).random(500) < 0.01
    ends = [hf.fit(y, noise="binomial", seed=k).segments()[["lower", "upper"]] for k in range(4)]
    exact = stats.beta.ppf([0.025, 0.975], y.sum(), (~y).sum())
    np.testing.assert_allclose(np.mean(ends, axis=0), [exact], rtol=0.25)  # a seed moves it by 5%


@pytest.mark.parametrize("graph", [None, GRID], ids=["line", "grid"])
@pytest.mark.parametrize(
    ("noise", "rates", "size"),
    [
        ("poisson", [1e6, 1.01e6], 1),
        ("poisson", [0, 5], 1),
        ("poisson", [0.001, 0.004], 2000),
        ("binomial", [0.001, 0.004], 2000),
        ("binomial", [0.999, 0.3], 20),
    ],
)
def test_two_levels_from_tiny_rates_to_huge_counts(noise, rates, size, graph):
    rng, truth = np.random.default_rng(0), np.repeat(rates, 50)
    size = size * rng.integers(1, 3, 100)
    y = rng.poisson(truth * size) if noise == "poisson" else rng.binomial(size, truth)
    y, name = (
        np.where(np.arange(100) == 7, np.nan, y),
        "exposure" if noise == "poisson" else "trials",
    )
    post = hf.fit(y, noise=noise, graph=graph, **{name: size}, **QUICK)
    levels, frame = post.segments(min_jump=np.ptp(rates) / 2)["level"], post.to_frame()
    np.testing.assert_allclose(levels, rates, atol=0.15 * np.ptp(rates))
    np.testing.assert_allclose(frame["rate"], y / size)
    assert (frame["lower"] >= 0).all() and (noise == "poisson" or (frame["upper"] <= 1).all())
    assert frame["lower"][7] <= frame["mean"][7] <= frame["upper"][7]


def test_long_runs_of_zeros_have_sharp_ends_and_a_rate_near_zero():
    y = np.random.default_rng(0).poisson(np.repeat([5, 0, 5, 0], [100, 500, 100, 300]))
    post = hf.fit(y, noise="poisson", seed=0)
    np.testing.assert_allclose(places(post), [100, 600, 700], atol=1)
    # By the rule of three, n zeros allow a rate of 3 / n, or of 3.7 / n at 97.5%.
    assert (post.segments()["upper"][[1, 3]] * [500, 300] < 3.7).all()


def test_groups_do_not_fuse_and_an_empty_one_gets_a_wide_band():
    y = np.random.default_rng(0).poisson(np.tile([2.0, 20, 1], 60)) * np.tile([1, 1, np.nan], 60)
    table = hf.fit(y, noise="poisson", groups=np.tile(list("abc"), 60), **QUICK).segments()
    np.testing.assert_allclose(table["level"][:2], [y[::3].mean(), y[1::3].mean()], rtol=0.05)
    assert table["lower"][2] < 3 and table["upper"][2] > 20


def test_a_trend_in_counts_is_drift_and_its_jump_is_found():
    t = np.arange(300)
    y = np.random.default_rng(0).poisson(np.exp(1 + t / 100 + (t >= 150)))
    post = hf.fit(y, noise="poisson", **QUICK)
    assert "Slope" in repr(post) and places(post).tolist() == [150]
    assert post.changepoints()["jump"][0] == pytest.approx(np.exp(3.5) - np.exp(2.5), rel=0.3)


@pytest.mark.parametrize("mean", [0.2, 5, 100])
def test_overdispersion_is_no_change(mean):
    rng = np.random.default_rng(0)
    ys = rng.negative_binomial(mean / 2, 1 / 3, (30, 300))
    posts = [hf.fit(y, noise="poisson", **QUICK) for y in ys]
    assert sum(places(post).size > 0 for post in posts) <= 3
    assert np.mean([post.sigma.mean() ** 2 for post in posts]) == pytest.approx(3, rel=0.15)
    assert "overdispersed" in repr(posts[0])


@pytest.mark.parametrize(("binomial", "rate"), [(False, 0.02), (False, 9), (True, 0.4)])
def test_counts_that_keep_their_law_are_seldom_called_overdispersed(binomial, rate):
    rng = np.random.default_rng(0)
    w = rng.integers(1, 20, 200)
    ys = rng.binomial(w, rate, (40, 200)) if binomial else rng.poisson(rate * w, (40, 200))
    given = {"noise": "binomial", "trials": w} if binomial else {"noise": "poisson", "exposure": w}
    assert sum("overdispersed" in repr(hf.fit(y, **given, **QUICK)) for y in ys) <= 4  # 4% passes


#: A rate or a probability, and whether it is the latter.
FEW_EVENTS = {
    "one in a thousand": (np.full(4000, 0.001), True),
    "a rare event that becomes ten times as common": (np.repeat([0.001, 0.01], 2000), True),
    "the same, for events": (np.repeat([0.001, 0.01], 2000), False),
    "a long run of zeros": (np.repeat([5.0, 0, 5], [100, 500, 100]), False),
    "from rare to even to nearly sure": (np.repeat([0.001, 0.5, 0.9], 200), True),
}


def errors_against_the_grid(name, wrong=1.0):
    """On average over a few series: the worst error of a window's expected jumps, and that of the
    mean over the distance from the exact mean to the top of the exact band."""
    (rate, binomial), rng, errors = FEW_EVENTS[name], np.random.default_rng(0), []
    n, noise = rate.size, "binomial" if binomial else "poisson"
    prior = hf.Horseshoe(3 * np.tan(np.pi / n), floor=3.0)  # a jump's chance is 2 / n
    for _ in range(4):
        y = 1.0 * (rng.random(n) < rate if binomial else rng.poisson(rate))
        post = hf.fit(y, noise=noise, prior=prior, seed=0, check=False)
        unit = (y.mean() * (1 - binomial * y.mean()) + 10) ** -0.5
        chance, mean, top = counts_on_a_grid(y, binomial, wrong * 2 / n, 3 * unit)
        window = np.convolve(post.change_probability - chance[1:], np.ones(n // 20))
        level = abs(post.mean - mean) / (top - mean)
        errors.append([abs(window).max(), level[n // 13 :: n // 13].max()])
    return np.mean(errors, axis=0)


@pytest.mark.parametrize("name", FEW_EVENTS)
def test_few_events_are_near_the_exact_answer(name):
    window, level = errors_against_the_grid(name)
    assert window < 0.15 and level < 0.5


def test_the_exact_answer_notices_a_wrong_prior():
    assert errors_against_the_grid("one in a thousand", wrong=5.0)[0] > 0.15


def test_correlated_counts_have_their_phi_and_no_change():
    rng = np.random.default_rng(0)
    y = rng.poisson(30 * np.exp(lfilter([0.3], [1, -0.7], rng.standard_normal(1000))))
    post = hf.fit(y, noise="poisson", **QUICK)
    assert places(post).size == 0
    assert post.parameters()["median"]["phi"] == pytest.approx(0.7, abs=0.08)  # 3 standard errors


@pytest.mark.parametrize("exposure", [1, 1e-6, 1e6])
def test_counts_bend_on_the_scale_of_the_log_rate(exposure):
    y = np.random.default_rng(0).poisson(np.exp(2 + abs(np.arange(300) - 150) / 100))
    post = hf.fit(y, noise="poisson", exposure=exposure, slope=True, **QUICK)
    np.testing.assert_allclose(places(post), [150], atol=15)
    np.testing.assert_allclose(post.segments()["slope"], [-0.01, 0.01], atol=0.002)


def test_a_weekday_without_any_event_is_a_season():
    t = np.arange(280)
    y = np.random.default_rng(0).poisson((t % 7 > 0) * np.where(t < 150, 20, 30))
    post = hf.fit(y, noise="poisson", season=7, **QUICK)
    fitted = post.to_frame()["fitted"]
    np.testing.assert_allclose(places(post), [150], atol=3)
    assert fitted[::7].max() < 0.2 and fitted[1:7].mean() == pytest.approx(20, rel=0.08)


@pytest.mark.parametrize("dispersion", [1, 3])
def test_a_burst_among_many_rare_events_has_sharp_ends(dispersion):
    rate = np.repeat([0.002, 2.0, 0.002], [30_000, 200, 20_000])
    rng = np.random.default_rng(0)
    y = rng.negative_binomial(rate / 2, 1 / 3) if dispersion > 1 else rng.poisson(rate)
    np.testing.assert_allclose(
        places(hf.fit(y, noise="poisson", **QUICK)), [30_000, 30_200], atol=6
    )


@pytest.mark.parametrize("dispersion", [1, 3])
def test_long_counts_keep_their_changes_and_their_dispersion(dispersion):
    rng, rate = np.random.default_rng(0), np.repeat([5.0, 8, 3], [30_000, 50_000, 20_000])
    y = rng.negative_binomial(rate / 2, 1 / 3) if dispersion > 1 else rng.poisson(rate)
    post = hf.fit(y, noise="poisson", **QUICK)
    lasting = post.segments(min_size=10)  # four high counts in a row may pass for a pulse
    np.testing.assert_allclose(lasting["start"], [0, 30_000, 80_000], atol=40)
    np.testing.assert_allclose(lasting["level"], [5, 8, 3], rtol=0.03)
    assert post.sigma.mean() ** 2 == pytest.approx(dispersion, rel=0.1)


def test_frequent_jumps_are_not_taken_for_overdispersion():
    y = np.random.default_rng(0).poisson(np.tile(np.repeat([5, 25], 10), 15))
    assert hf.fit(y, noise="poisson", **QUICK).sigma.mean() < 1.1


def test_min_size_weighs_counts_on_their_own_scale():
    y = np.random.default_rng(0).poisson(np.repeat([20, 400, 20, 60], [100, 2, 100, 100]))
    post = hf.fit(y, noise="poisson", exposure=1e6, **QUICK)
    assert places(post).tolist() == [100, 102, 202] and places(post, min_size=5).tolist() == [202]


def test_rare_events_do_not_flatten_the_plot():
    y = pd.Series(np.random.default_rng(0).random(2000) < 0.01, name="failure")
    ax = hf.fit(y, noise="binomial", **QUICK).plot()
    assert 0.01 < ax.get_ylim()[1] < 0.1 and ax.get_ylabel() == "probability of failure"


def test_a_cohort_shares_its_exposure():
    table = np.random.default_rng(0).poisson([30, 60], (80, 2))
    fits = hf.fit_many(table, n_jobs=1, noise="poisson", exposure=np.full(80, 10), **QUICK)
    np.testing.assert_allclose([post.mean.mean() for _, post in fits], [3, 6], rtol=0.1)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        ([1, -2, 3], {"noise": "poisson"}, "position 1 y is -2"),
        ([1, 2, 3.5], {"noise": "poisson"}, "whole number, and at position 2"),
        ([1, 2, 0], {"noise": "binomial"}, "exceed trials, and at position 1"),
        ([1, 2, 0], {"noise": "binomial", "trials": [2, 2.5, 2]}, "whole number.*position 1"),
        ([1, 2, 0], {"noise": "poisson", "exposure": [1, 0, 1]}, "position 1"),
        ([1, 2, 0], {"exposure": 2}, 'exposure does not go.*Pass noise="poisson"'),
        ([1, 2, 0], {"noise": "poisson", "trials": 2}, 'Pass noise="binomial"'),
        ([1, 2, 0], {"noise": "poisson", "weights": [1, 1, 1]}, "Pass exposure instead"),
        ([1, 2, 0], {"noise": "poisson", "sampler": "gibbs"}, "gibbs"),
        ([1, 2, 0], {"noise": "poisson", "prior": hf.Horseshoe()}, "without a floor"),
        ([1, 2, 0], {"noise": "poisson", "prior": hf.Horseshoe.paper()}, "sigma_prior"),
        ([1, 2, 0], {"noise": "poisson", "graph": [(0, 1)], "reduction": "dfs"}, "dfs"),
        ([1, 2, 0], {"noise": "changing", "graph": [(0, 1)]}, "does not go with graph"),
        ([1, 2, 0], {"noise": ("student", "changing"), "graph": [(0, 1)]}, "not go with graph"),
        ([1, 2, 0], {"noise": ("changing", "poisson")}, r'\("changing", "poisson"\) is not supp'),
        ([1, 2, 0], {"noise": ("student", "cauchy")}, "noise must be .* not 'cauchy'"),
        ([1, 2, 0], {"noise": ()}, "noise must be"),
    ],
)
def test_a_refusal_names_its_cause(y, options, words):
    with pytest.raises(ValueError, match=words):
        hf.fit(y, **options)
