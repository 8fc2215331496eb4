"""The table of changes never contradicts the posterior that it is read from."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf

QUICK = {"chains": 1, "draws": 250, "warmup": 100, "check": False}


def test_an_edge_leads_from_the_last_point_of_the_same_group():
    edges = hf.fit(np.arange(5.0), groups=list("abaab"), **QUICK)._cuts.edges
    assert edges.tolist() == [[1, 1], [0, 2], [2, 3], [1, 4]]


def test_without_a_floor_allowing_for_correlated_noise_removes_most_false_changes(monkeypatch):
    series = lfilter([1], [1, -0.4], np.random.default_rng(0).standard_normal((10, 1000)))

    def false_changes():
        return sum(
            len(hf.fit(y, prior=hf.Horseshoe(), seed=0, **QUICK).changepoints()) for y in series
        )

    allowed = false_changes()
    monkeypatch.setattr("hsfusion.changes.sequences.variance_inflation", lambda z: 1.0)
    assert allowed < false_changes() / 2


def ar(rng, phi, n):
    return lfilter([(1 - phi**2) ** 0.5], [1, -phi], rng.normal(size=n))


def test_a_sure_change_at_an_unsure_place_is_reported():
    y = np.repeat([0, 2], 1000) + ar(np.random.default_rng(18), 0.5, 2000)
    [change] = hf.fit(y, seed=0, **QUICK).changepoints().itertuples()
    assert change.probability > 0.95
    assert change.earliest <= 1000 <= change.latest and change.latest - change.earliest > 5


@pytest.mark.parametrize("seed", range(3))
def test_nine_jumps_in_correlated_noise(seed):
    theta = np.repeat([0, 2, 0, 3, 1, 4, 2, 0, 2, 0], 1000)
    y = theta + ar(np.random.default_rng(seed), 0.7, 10_000)
    changes = hf.fit(y, drift=False, correlated=True, seed=0, **QUICK).changepoints()
    np.testing.assert_allclose(changes["position"], np.arange(1000, 10_000, 1000), atol=60)


def test_the_level_of_a_slope_is_its_average_under_changing_noise():
    y = np.linspace(0, 20, 400) + np.random.default_rng(0).normal(0, np.repeat([0.3, 2], 200))
    [segment] = hf.fit(y, noise="changing", seed=0, **QUICK).segments().itertuples()
    assert segment.level == pytest.approx(10, abs=0.3)  # four standard errors
    assert segment.lower < segment.level < segment.upper


def test_a_change_in_the_noise_alone_is_reported():
    y = np.random.default_rng(0).normal(0, np.repeat([1, 4, 1], [150, 100, 150]))
    post = hf.fit(y, noise="changing", seed=0, **QUICK)
    changes = post.changepoints(of="noise")
    np.testing.assert_allclose(changes["position"], [150, 250], atol=5)
    np.testing.assert_allclose(post.segments(of="noise")["level"], [1, 4, 1], rtol=0.3)
    assert post.changepoints().empty
    assert "In the noise's sd, 2" in repr(post)
    assert all(f" {at} " in repr(post) for at in changes["position"])


@pytest.mark.parametrize("background", ["trend", "walk"])
def test_a_jump_on_a_moving_level_has_a_size_and_a_count(background):
    rng = np.random.default_rng(0)
    rise = rng.normal(0, 0.2, 400) if background == "walk" else np.full(400, 0.05)
    y = rng.normal(rise.cumsum() + np.repeat([0, 8], 200))
    post = hf.fit(y, seed=0, **QUICK)
    [change] = post.changepoints().itertuples()
    assert change.jump_lower < change.jump < change.jump_upper < change.jump_lower + 4
    assert abs(change.jump - 8) < change.jump_upper - change.jump_lower
    assert post.change_count().idxmax() == 1


N = 600
#: From a generator and a signal, the data and the options of their fit.
MODELS = {
    "white": lambda r, x: (r.normal(x), {}),
    "correlated": lambda r, x: (x + ar(r, 0.6, N), {"correlated": True}),
    "alternating": lambda r, x: (x + ar(r, -0.6, N), {"correlated": True}),
    "drift": lambda r, x: (r.normal(2 * x + r.normal(0, 0.05, N).cumsum()), {"drift": True}),
    "poisson": lambda r, x: (r.poisson((6 + x / 2) ** 2), {"noise": "poisson"}),
    "student": lambda r, x: (x + r.standard_t(3, N), {"noise": "student"}),
    "changing": lambda r, x: (r.normal(x, np.repeat([0.5, 1.5], N // 2)), {"noise": "changing"}),
    "horseshoe": lambda r, x: (r.normal(x), {"prior": hf.Horseshoe()}),
    "t": lambda r, x: (r.normal(2 * x), {"prior": hf.StudentT()}),
}


@pytest.mark.parametrize("layout", ["plain", "groups", "gaps", "weights"])
@pytest.mark.parametrize("model", MODELS)
def test_the_changes_account_for_every_clear_step_of_the_mean(model, layout):
    """A step is clear if the mean moves by 1.5 sigma over 40 points, and nearly all draws agree."""
    rng = np.random.default_rng([*model.encode(), *layout.encode()])
    levels = np.cumsum(rng.uniform(2, 3, 6) * [1, -1, -1, 1, 1, -1])
    y, options = MODELS[model](rng, np.repeat(levels, N // 6))
    if layout == "groups":
        options["groups"] = np.arange(N) % 2
    if layout == "gaps":
        y = np.where((rng.random(N) < 0.2) | (abs(np.arange(N) - 200) < 8), np.nan, y)
    if layout == "weights":
        options["exposure" if model == "poisson" else "weights"] = rng.uniform(0.9, 1.1, N)
    post = hf.fit(y, seed=rng, **{"drift": False, "correlated": False} | options, **QUICK)

    draws = 2 * np.sqrt(post.theta[0]) if model == "poisson" else post.theta[0]
    rise = (draws[:, 40:] - draws[:, :-40]) / np.median(post.sigma)
    least = 3.0 if model == "drift" else 1.5  # a drift may itself move the level
    way = np.sign(rise.mean(axis=0))
    clear = (abs(rise.mean(axis=0)) > least) & (np.mean(rise * way > least / 2, axis=0) > 0.95)
    assert clear.any()
    changes = post.changepoints()
    for start in np.flatnonzero(clear):
        near = (changes["latest"] > start) & (changes["earliest"] <= start + 40)
        if layout == "groups":
            near &= changes["group"] == start % 2
        assert (near & (changes["jump"] * way[start] > 0)).any(), start
