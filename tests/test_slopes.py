"""Slopes, bends and uneven times, as a user meets them. All data are simulated."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import hsfusion as hf

QUICK = {"chains": 1, "draws": 300, "warmup": 150, "seed": 0, "check": False}
T = np.arange(300)


def noisy(theta, sd=1.0):
    return np.random.default_rng(0).normal(theta, sd)


def positions(post):
    return post.changepoints()["position"].tolist()


@pytest.mark.parametrize("step", [1, 0.25])
def test_a_jump_on_a_steep_rise(step):
    post = hf.fit(noisy(20 * T + 10 * (T >= 170)), times=step * T, **QUICK)
    assert positions(post) == [170] and "Slope:" in repr(post)
    assert post.parameters()["mean"]["slope"] == pytest.approx(20 / step, rel=0.002)


def test_a_staircase_and_a_walk_get_no_slope():
    for y in (noisy(5.0 * (T // 60)), noisy(0 * T).cumsum()):
        assert "slope" not in hf.fit(y, **QUICK).parameters().index


def test_a_walk_that_climbs_has_its_mean_step_for_a_slope():
    post = hf.fit(noisy(0.5 + 0 * T).cumsum(), **QUICK)
    assert positions(post) == [] and "drift" in post.parameters().index
    assert post.parameters()["mean"]["slope"] == pytest.approx(0.5, abs=3 / np.sqrt(T.size))


def test_bends_and_jumps_are_told_apart():
    theta = 0.3 * (T - 80).clip(0) + 12 * (T >= 150) - (0.5 * (T - 220) + 15) * (T >= 220)
    post = hf.fit(noisy(theta), slope=True, **QUICK | {"draws": 1000})
    changes = post.changepoints()
    np.testing.assert_allclose(changes["position"], [81, 150, 220], atol=4)
    for name, truth in {"jump": [0, 12, -15], "bend": [0.3, 0, -0.5]}.items():
        width = changes[f"{name}_upper"] - changes[f"{name}_lower"]
        assert (abs(changes[name] - truth) <= width).all()
    np.testing.assert_allclose(post.segments()["slope"], [0, 0.3, 0.3, -0.2], atol=0.03)
    assert post.change_count().idxmax() == 3
    assert post.change_between(70, 90) > 0.95 and post.change_between(20, 50) < 0.2
    assert "bend" in repr(post) and "change" in post.plot().get_legend_handles_labels()[1]


def test_growth_that_quickens_is_a_bend_in_its_logarithm():
    post = hf.fit(noisy(np.where(T < 200, 0.005, 0.02).cumsum(), 0.03), slope=True, **QUICK)
    [change] = post.changepoints().itertuples()
    assert abs(change.position - 200) <= 3 and change.jump == 0
    assert change.bend == pytest.approx(0.015, rel=0.05)


def test_the_error_is_near_that_of_known_bends():
    """Those would leave an error of K + 2 variances, over the points."""
    rng, theta = np.random.default_rng(0), np.interp(T, [0, 90, 200, 299], [0, 8, -3, 4])
    fits = [hf.fit(rng.normal(theta), slope=True, **QUICK) for _ in range(20)]
    assert np.mean([np.sum((post.mean - theta) ** 2) for post in fits]) < 1.5 * (2 * 2 + 2)


@pytest.mark.parametrize("sd", [0, 1e-12, 1e-9, 1e-6])
@pytest.mark.parametrize("options", [{}, {"slope": True}, {"slope": True, "season": 7}])
@pytest.mark.parametrize(("rise", "jump"), [(0, 0), (1, 0), (0.1, 3)])
def test_lines_with_little_or_no_noise(rise, jump, options, sd):
    theta = 5 + rise * T[:120] + jump * (T[:120] >= 70)
    post = hf.fit(noisy(theta, sd), **options, **QUICK)
    assert positions(post) == [70] * bool(jump)
    np.testing.assert_allclose(post.mean, theta, atol=1e-4)


YEARS = pd.date_range("1870", periods=150, freq="YS")
HOLES = {
    "a warming": (0.015 * T[:150], []),
    "steps": (1.0 * (T[:150] >= 30) - 1.0 * (T[:150] >= 120), [YEARS[30], YEARS[120]]),
}


@pytest.mark.parametrize("name", HOLES)
def test_dropped_rows_are_missing_rows(name):
    theta, changes = HOLES[name]
    y = pd.Series(noisy(theta, 0.1), YEARS)
    y.iloc[70:95] = np.nan
    missing, dropped = (hf.fit(x, **QUICK) for x in (y, y.dropna()))
    for post in (missing, dropped):
        assert post.changepoints()["label"].tolist() == changes
    np.testing.assert_allclose(missing.mean[y.notna()], dropped.mean, atol=0.03)


def test_order_alone_counts_if_the_user_says_so():
    y = pd.Series(noisy(0.015 * T[:150], 0.02), YEARS).drop(YEARS[70:95])
    assert positions(hf.fit(y, **QUICK)) == []
    assert positions(hf.fit(y, times=False, **QUICK)) == [70]
    named = QUICK | {"prior": hf.Horseshoe(floor="learned")}
    np.testing.assert_array_equal(hf.fit(y, **named).theta, hf.fit(y.to_numpy(), **named).theta)


def test_points_at_one_time_share_a_level():
    rng, day = np.random.default_rng(0), np.repeat(np.arange(40), 10)
    y = rng.normal(rng.normal(0, 1, 40)[day] + 10 * (day >= 22), 0.5)
    post = hf.fit(pd.Series(y, pd.to_datetime(day, unit="D")), **QUICK)
    assert positions(post) == [220]
    assert not post.change_probability[np.diff(day) == 0].any()
    assert np.ptp(post.mean.reshape(40, 10), axis=1).max() < 1e-3


@pytest.mark.parametrize("options", [{}, {"drift": True, "correlated": True}, {"season": 7}])
def test_a_huge_hole_costs_no_memory(options):
    y, times = noisy(8.0 * (T >= 60)), T + 7e11 * (T >= 150)
    hf.fit(y, times=times, **options, **QUICK)  # so that compiling is not counted
    tracemalloc.start()
    post = hf.fit(y, times=times, **options, **QUICK)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2e7 and positions(post) == [60]


def test_a_hole_beyond_the_digits_of_a_step_is_refused():
    with pytest.raises(ValueError, match=r"typical steps.*drop that row"):
        hf.fit(noisy(0 * T), times=np.append(T[:-1], 1e18), slope=True)


def test_a_slope_crosses_a_long_hole_and_is_refused_a_huge_one():
    y, late = noisy(8.0 * (T >= 60)), T >= 150
    assert positions(hf.fit(y, times=T + 9e5 * late, slope=True, **QUICK)) == [60]
    with pytest.raises(ValueError, match="groups that part there"):
        hf.fit(y, times=T + 1e9 * late, slope=True)
    assert positions(hf.fit(y, times=T + 1e9 * late, groups=late, slope=True, **QUICK)) == [60]


@pytest.mark.parametrize("n", [200, 2000])
def test_what_is_read_from_straight_pieces_is_what_theta_gives(n):
    """A long series' bands are read at some points, and interpolated."""
    rng, groups = np.random.default_rng(0), np.arange(n) % 2
    times = np.sort(rng.uniform(0, 100, n))
    y = rng.normal(0.3 * abs(times - 40) + 6 * (times > 70) + 20 * groups)
    y[n // 10 : n // 8] = np.nan
    post = hf.fit(y, times=times, groups=groups, slope=True, drift=False, **QUICK)
    theta, table = post.theta[0], post.segments()
    np.testing.assert_allclose(post.mean, theta.mean(axis=0))
    np.testing.assert_allclose(post.sd, theta.std(axis=0), rtol=0.01)
    band = np.quantile(theta, [0.025, 0.975], axis=0)
    assert np.quantile(abs(post.interval() - band) / post.sd, 0.99) < 0.03
    for k, segment in table.iterrows():
        own = theta[:, (post.labels() == k) & ~np.isnan(y)].mean(axis=1)
        np.testing.assert_allclose(
            list(segment[["lower", "upper"]]), np.quantile(own, [0.025, 0.975])
        )
