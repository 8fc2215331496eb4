"""The horseshoe with a floor, as a user meets it."""

import numpy as np
import pytest

import hsfusion as hf
from hsfusion.simulation import simulate

Y = simulate(seed=0).y
QUICK = {"chains": 1, "draws": 200, "warmup": 100, "check": False}


def test_the_default_is_the_learned_floor_and_its_draws_are_exact_steps():
    post = hf.fit(Y, noise="normal", drift=False, correlated=False, seed=0)
    named = hf.fit(Y, prior=hf.Horseshoe(floor="learned"), seed=0)
    np.testing.assert_array_equal(post.theta, named.theta)
    opened = np.diff(post.theta) != 0
    assert 9 <= opened.sum(axis=-1).mean() < 12
    uncounted = opened[:, ::4].mean(axis=(0, 1)) - post.change_probability  # too slight to count
    assert uncounted.min() > -1e-12 and uncounted.sum() < 0.05 * post.change_probability.sum()


@pytest.mark.parametrize(
    "options", [{"sampler": "gibbs"}, {"graph": [(i, i - 1) for i in range(1, 100)]}]
)
def test_where_there_is_no_floor_the_default_is_the_plain_horseshoe(options):
    default, named = (
        hf.fit(Y, prior=p, seed=0, **QUICK, **options) for p in (None, hf.Horseshoe())
    )
    np.testing.assert_array_equal(default.theta, named.theta)


def test_a_fast_square_wave_is_found():
    y = np.tile(np.repeat([0, 4], 5), 100) + np.random.default_rng(0).normal(size=1000)
    post = hf.fit(y, seed=0)
    found = post.changepoints()["position"]
    assert hf.simulation.f1_score(found, range(5, 1000, 5)) * (len(found) + 199) / 2 >= 190
    assert post.sigma.mean() == pytest.approx(1, rel=0.1) and "CAUTION" not in repr(post)


@pytest.mark.parametrize("seed", range(4))
def test_every_draw_follows_a_crowd_of_short_segments(seed):
    y = np.random.default_rng(seed).normal(size=400) * np.repeat([1, 5], [300, 100])
    post = hf.fit(y, noise="normal", seed=0, drift=False, correlated=False, **QUICK)
    assert np.abs(post.theta - y).max() < 7 * post.sigma.mean()


@pytest.mark.parametrize(
    ("prior", "rows", "checked"),
    [
        (None, ["sigma", "tau", "floor"], ["sigma", "tau", "floor"]),
        (hf.Horseshoe(floor=2), ["sigma", "tau", "floor"], ["sigma", "tau"]),
        (hf.Horseshoe(0.1, floor="learned"), ["sigma", "tau", "floor"], ["sigma", "floor"]),
        (hf.Horseshoe(), ["sigma", "tau"], ["sigma", "tau"]),
        (hf.Laplace(), ["sigma", "tau"], ["sigma"]),
    ],
    ids=repr,
)
def test_parameters_lists_the_scalars_and_diagnostics_the_learned_ones(prior, rows, checked):
    post = hf.fit(Y, prior=prior, seed=0, **QUICK)
    table, exported = post.parameters(), post.to_arviz().posterior
    assert table.index.tolist() == rows
    assert [name for name in post.diagnostics().index if "theta" not in name] == checked
    for name, row in table.iterrows():
        draws = exported[name].to_numpy()
        np.testing.assert_allclose(row, [draws.mean(), *np.quantile(draws, [0.5, 0.025, 0.975])])
        assert (np.ptp(draws) > 0) == (name in checked)


def test_a_given_floor_is_in_units_of_sigma_and_hides_no_clear_step():
    y = np.repeat([0, 1.5, 20], 150) + np.random.default_rng(0).normal(size=450)
    for floor in 0.5, 15:
        post, scaled = (hf.fit(k * y, prior=hf.Horseshoe(floor=floor), seed=0) for k in (1, 100))
        np.testing.assert_allclose(post.changepoints()["position"], [150, 300], atol=5)
        np.testing.assert_allclose(scaled.theta, 100 * post.theta, atol=1e-3)
        assert scaled.parameters()["mean"]["floor"] == pytest.approx(floor)


@pytest.mark.parametrize("given", [{"floor": 1e-6}, {"floor": 0.24}, {"floor": 0.5, "tau": 0.6}])
def test_a_low_floor_is_refused_and_the_advice_works(given):
    with pytest.raises(ValueError, match=r"under 0\.25 or under tau.*Leave floor out"):
        hf.Horseshoe(**given)
    post = hf.fit(
        np.repeat([0, 9], 5) + Y[:10], prior=hf.Horseshoe(given.get("tau")), seed=0, **QUICK
    )
    assert post.changepoints(4)["position"].tolist() == [5]


@pytest.mark.parametrize("given", [{"floor": 0.25}, {"floor": 0.5, "tau": 0.5}])
def test_the_lowest_floor_is_taken(given):
    post = hf.fit(Y, prior=hf.Horseshoe(**given), seed=0, **QUICK)
    assert post.parameters()["mean"]["floor"] == pytest.approx(given["floor"])


@pytest.mark.parametrize("floor", [0, -1, np.nan, np.inf, "auto", True, [2]], ids=str)
def test_a_nonsense_floor_is_refused_by_name(floor):
    with pytest.raises((TypeError, ValueError), match="floor"):
        hf.Horseshoe(floor=floor)
