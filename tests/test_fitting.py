"""What a default fit promises."""

import numpy as np
import pytest

import hsfusion as hf
from hsfusion.simulation import simulate

QUICK = {"chains": 1, "draws": 200, "warmup": 100, "check": False}


@pytest.fixture(params=["glioblastoma", "stretched"])
def long_signal(request):
    if request.param == "stretched":
        return simulate("even", 10_000, 0.5, seed=0).y
    request.getfixturevalue("mirror")
    return hf.datasets.cgh().y


def test_the_default_is_sound_where_the_papers_sampler_warns(long_signal):
    for noise in "normal", None:
        assert "no sign of trouble" in repr(hf.fit(long_signal, noise=noise, seed=0))
    with pytest.warns(hf.ConvergenceWarning, match='R-hat.*sampler="collapsed"'):
        hf.fit(long_signal, prior=hf.Horseshoe.paper(), sampler="gibbs", seed=0)


def test_glioblastoma_gains_and_broad_loss(mirror):
    post = hf.fit(hf.datasets.cgh().y, seed=0)
    segments = post.segments()
    gained = np.flatnonzero(segments["lower"].to_numpy()[post.labels()] > 1)
    assert gained.tolist() == [*range(81, 85), *range(89, 96), *range(123, 133)]
    loss = segments.loc[segments["size"].idxmax()]
    assert abs(loss["start"] - 193) <= 10 and abs(loss["stop"] - 731) <= 10
    assert loss["lower"] < -0.29 < loss["upper"] < 0


@pytest.mark.parametrize(
    ("n", "series", "noise"), [(100, 200, None), (2000, 60, None), (100, 200, "student")]
)
def test_pure_noise_has_no_change(n, series, noise):
    rng = np.random.default_rng(0)
    fits = (hf.fit(rng.standard_normal(n), noise=noise, seed=rng, **QUICK) for _ in range(series))
    assert np.mean([post.changepoints().empty for post in fits]) >= 0.95


@pytest.mark.parametrize(("a", "b"), [(-1e-9, 1e-8), (3, 1e3), (1e9, -1e12)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sampler": "gibbs"},
        {"noise": "student"},
        {"prior": hf.Horseshoe()},
        {"drift": True, "correlated": True},
    ],
)
def test_the_default_prior_is_unit_free(a, b, options):
    y = simulate(seed=0).y
    plain, moved = (hf.fit(x, seed=0, **QUICK, **options) for x in (y, a * y + b))
    np.testing.assert_allclose((moved.theta - b) / a, plain.theta, atol=1e-8)
    np.testing.assert_allclose(moved.sigma / abs(a), plain.sigma)
    np.testing.assert_allclose(moved.sd / abs(a), plain.sd)
    np.testing.assert_array_equal(moved.tau, plain.tau)
    np.testing.assert_array_equal(moved.labels(), plain.labels())
    np.testing.assert_allclose(moved.diagnostics(), plain.diagnostics(), rtol=0.01)


@pytest.mark.parametrize(
    "y",
    [
        np.zeros(50),
        np.full(50, -3e-9),
        np.full(2, 7),
        simulate(sigma=0).y,
        1e6 + simulate("uneven", sigma=0).y,
        np.repeat([False, True], 30),
        np.repeat([0.3, 0.1 + 0.2, 1.0, 1.001], 20),
    ],
)
@pytest.mark.parametrize("noise", [None, "normal", "student"])
def test_noiseless_signals_come_back(y, noise):
    post, y = hf.fit(y, noise=noise, chains=2, seed=0), y.astype(float)
    np.testing.assert_allclose(
        post.mean, y, rtol=1e-9, atol=1e-4 * np.ptp(y) + 1e-9 * (not y.any())
    )
    expected = np.flatnonzero(np.abs(np.diff(y)) > 1e-6) + 1
    assert post.changepoints()["position"].tolist() == expected.tolist()
    assert "CAUTION" not in repr(post)


@pytest.mark.parametrize(
    ("draw", "levels"),
    [
        (lambda rng, mean: rng.random(mean.size) < mean, [0.2, 0.8]),
        (lambda rng, mean: rng.poisson(mean), [0.3, 1.5]),
        (lambda rng, mean: np.round(rng.normal(mean, 0.35)).astype(int), [0, 1]),
    ],
    ids=["coin", "counts", "mostly tied"],
)
def test_tied_data_give_their_means(draw, levels):
    truth = np.repeat(levels, 200)
    y = draw(np.random.default_rng(0), truth)
    post, averages = hf.fit(y, seed=0), np.repeat(y.reshape(2, -1).mean(axis=1), 200)
    assert np.mean(np.abs(post.mean - averages)) < 0.1
    assert np.abs(post.changepoints()["position"] - 200).min() <= 10


@pytest.mark.parametrize("y", [[0, 1], [5.0, 5.0], [1, np.nan, 2], [0, 0, 1], [0] * 99 + [1]])
@pytest.mark.parametrize(
    "prior", [hf.Horseshoe(), hf.Horseshoe.paper(), hf.StudentT(), hf.Laplace()]
)
@pytest.mark.parametrize("sampler", ["collapsed", "gibbs"])
def test_tiny_signals_are_finite(y, prior, sampler):
    post = hf.fit(y, prior=prior, sampler=sampler, seed=0, **QUICK)
    assert np.isfinite(post.to_frame().drop(columns="y").to_numpy(float)).all()
    assert np.isfinite(post.sigma).all() and post.segments()["size"].sum() == len(y)
    assert repr(post).startswith("Data")


@pytest.mark.parametrize(
    "draw", [lambda rng: rng.random(300) < 0.03, lambda rng: np.round(rng.normal(20, 0.2, 300))]
)
def test_a_rare_flicker_is_not_a_change(draw):
    rng = np.random.default_rng(0)
    fits = [hf.fit(draw(rng), seed=rng, **QUICK) for _ in range(20)]
    assert np.mean([post.changepoints().empty for post in fits]) >= 0.8


def test_repeated_rows_are_pointed_out():
    y = np.random.default_rng(0).standard_normal(40)
    assert "exact copies" in repr(hf.fit(np.repeat(y, 2), seed=0, **QUICK))
    assert "exact copies" not in repr(hf.fit(y, seed=0, **QUICK))


def test_two_points_are_uncertain():
    post = hf.fit([0, 1], seed=0)
    lower, upper = post.interval()
    assert 0 < post.mean[0] < post.mean[1] < 1 and (lower < 0).all() and (upper > 1).all()


def test_many_short_blocks_are_not_called_noise():
    y, theta = simulate("teeth", 500, 0.18, seed=0)
    assert np.mean((hf.fit(y, seed=0, **QUICK).mean - theta) ** 2) < 0.18**2


@pytest.mark.parametrize(
    "option",
    [
        {"sampler": "nuts"},
        {"sampler": None},
        {"noise": "cauchy"},
        {"noise": "student", "sampler": "gibbs"},
        {"prior": "horseshoe"},
        {"prior": hf.Horseshoe},
        {"drift": 1},
        {"correlated": "yes"},
        {"drift": True, "sampler": "gibbs"},
        {"drift": True, "prior": hf.Horseshoe()},
        {"correlated": True, "prior": hf.Laplace()},
        {"correlated": True, "graph": [(0, 1), (1, 2)]},
        {"prior": hf.Horseshoe(floor=2), "graph": [(0, 1), (1, 2)]},
        {"prior": hf.Horseshoe(floor="learned"), "sampler": "gibbs"},
        {"chains": 0},
        {"chains": True},
        {"chains": 10**9},
        {"draws": 2.5},
        {"draws": 10**12},
        {"warmup": -1},
        {"seed": -1},
        {"seed": "one"},
        {"progress": "yes"},
        {"check": None},
    ],
    ids=str,
)
def test_nonsense_options_are_refused_by_name(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        hf.fit([1.0, 2.0, 3.0], **option)
