"""Noise of changing size, as a user fits it. All data are simulated."""

import numpy as np
import pytest

import hsfusion as hf

QUICK = {"chains": 1, "draws": 300, "warmup": 150, "check": False, "seed": 0}
SD = np.repeat([1, 4], [400, 100])


def test_the_table_and_the_plot_show_the_noise():
    y = 7 + 3 * np.random.default_rng(0).normal(0, SD)
    post = hf.fit(y, noise="changing", weights=np.full(500, 4), seed=0)
    frame = post.to_frame()
    assert post.changepoints().empty and post.cautions == {} and frame["outlier"].sum() == 0
    np.testing.assert_allclose(frame["noise"][[200, 450]], [6, 24], rtol=0.2)  # at weight 1
    assert np.mean((frame["noise_lower"] < 6 * SD) & (frame["noise_upper"] > 6 * SD)) > 0.75
    assert post.sigma.mean() == pytest.approx(6 * np.sqrt(np.mean(SD**2)), rel=0.15)
    (line,) = [x for x in post.plot().lines if "noise" in x.get_label()]
    assert line.get_ydata()[-1] == pytest.approx(frame["mean"][499] - frame["noise"][499])


def test_a_change_in_the_noise_alone_is_seldom_a_change_of_level():
    ys = np.random.default_rng(0).normal(0, SD, (30, 500))
    assert sum(len(hf.fit(y, noise="changing", **QUICK).changepoints()) > 0 for y in ys) <= 3


def test_noise_of_one_size_costs_little():
    sets = [hf.simulation.simulate(n=300, seed=seed) for seed in range(20)]
    changing, normal = (
        sum(np.mean((hf.fit(y, noise=noise, **QUICK).mean - theta) ** 2) for y, theta in sets)
        for noise in ("changing", "normal")
    )
    assert changing < 1.15 * normal


def test_a_nearly_empty_and_very_noisy_group_is_one_segment():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(5), 200)
    y = rng.normal(np.arange(1000) // 100 == 1, np.where(groups == 3, 2, 0.1))
    y[(groups == 3) & (rng.random(1000) > 0.15)] = np.nan
    segments = hf.fit(y, noise="changing", groups=groups, **QUICK).segments()
    assert segments["group"].tolist() == [0, 0, 1, 2, 3, 4]


def test_a_step_far_under_the_larger_noise_is_found_in_the_smaller():
    y = np.random.default_rng(0).normal(np.repeat([0, 0.01, 0, 5], 100), np.repeat([1e-3, 1], 200))
    assert hf.fit(y, noise="changing", **QUICK).changepoints()["position"].tolist() == [100, 300]


def test_it_goes_with_a_trend():
    t = np.arange(300)
    y = np.random.default_rng(0).normal(0.04 * t + 6 * (t >= 150), np.where(t < 200, 0.5, 2))
    post = hf.fit(y, noise="changing", **QUICK)
    assert post.changepoints()["position"].tolist() == [150]
    slope = post.parameters().loc["slope"]
    assert 0 < slope["lower"] < 0.04 < slope["upper"]


@pytest.mark.parametrize("y", [np.repeat([0.0, 1, 3], 30), np.ones(30), [0.3, 1.2]], ids=len)
def test_data_without_noise(y):
    post = hf.fit(y, noise="changing", **QUICK)
    assert np.isfinite(post.to_frame().to_numpy(float)).all()
    np.testing.assert_allclose(post.mean, y, atol=1e-3 if len(y) > 2 else 0.9)


@pytest.mark.parametrize("sd", [(0.5, 2), (2, 0.5)])
def test_a_large_step_is_sure_where_the_noise_changes_too(sd):
    """A burst must not follow a jump that is in doubt, or some draws would have the burst alone."""
    ys = np.random.default_rng(0).normal(np.repeat([0, 10], 60), np.repeat(sd, 60), (8, 120))
    fits = [hf.fit(y, chains=1, draws=400, seed=0, check=False) for y in ys]
    assert np.median([post.change_between(58, 63) for post in fits]) > 0.98
    assert np.median([post.sd[70:].mean() for post in fits]) < 3 * sd[1] / 60**0.5
