"""Curves, gradual changes and pulses, and what is said of a level that moved. All are simulated."""

import re

import numpy as np
import pandas as pd
import pytest

import hsfusion as hf
from hsfusion.model.draws import Jumps

QUICK = {"chains": 1, "draws": 400, "seed": 0, "check": False}
T = np.arange(300)
CURVES = {
    "bump": 20 * np.exp(-(((T - 150) / 10) ** 2) / 2),
    "ramp": 15 * np.clip((T - 130) / 40, 0, 1),
    "decay": 50 * np.exp(-T / 10),
    "logistic": 8 / (1 + np.exp(-(T - 150) / 15)),
    "long decay": 3000 * np.exp(-T / 37),
    "growth": np.exp(T / 20),
}


def fits(level, count=8, **options):
    ys = np.random.default_rng(0).normal(level, 1, (count, len(level)))
    return [hf.fit(y, **QUICK | options) for y in ys]


def line(post, heading):
    return re.search(f"^{heading}: *(.*)", repr(post), re.MULTILINE)[1]


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_is_followed_and_seldom_gets_a_jump(name):
    found = fits(CURVES[name])
    smooth = [post for post in found if post.changepoints().empty]
    assert len(smooth) >= 6
    assert all(np.mean((post.mean - CURVES[name]) ** 2) < 1 for post in found)
    assert all("ranges from" in line(post, "Level") for post in smooth)


@pytest.mark.parametrize("points", [2, 3, 4])
def test_a_blurred_step_is_one_change_whose_range_spans_it(points):
    for post in fits(np.interp(T, [149, 149 + points], [0, 15]), 4):
        [change] = post.changepoints().itertuples()
        assert change.earliest <= 150 and 149 + points <= change.latest < 157
        assert change.jump_lower < 15 < change.jump_upper or abs(change.jump - 15) < 0.4


@pytest.mark.parametrize(("tread", "rise"), [(4, 6), (5, 10), (10, 4)])
def test_stairs_with_treads_stay_several(tread, rise):
    for post in fits(rise * (T[:140] // tread), 2):
        np.testing.assert_allclose(post.changepoints()["position"], T[tread:140:tread], atol=1)


def test_a_fall_on_a_walk_is_usually_a_change_or_is_named_with_its_size():
    told = 0
    for steps in np.random.default_rng(0).standard_normal((12, 200)):
        y = np.interp(T[:200], [103, 109], [0.85, 0.45]) + 0.028 * steps.cumsum()
        post = hf.fit(y, **QUICK)
        moved = re.search(r"most from (\d+) to (\d+), by (\S+)", repr(post))
        named = moved and int(moved[1]) <= 106 <= int(moved[2]) and float(moved[3]) < -0.25
        told += bool(named) or post.change_between(103, 110) > 0.5
    assert told >= 9


def test_blurred_beds_get_their_large_borders_or_their_range():
    rng = np.random.default_rng(0)
    beds = rng.standard_normal(37).repeat(rng.integers(4, 15, 37))
    post = hf.fit(np.convolve(rng.normal(beds, 0.3), np.hanning(7) / 3, "same"), **QUICK)
    borders = np.flatnonzero(abs(np.diff(beds)) > 2) + 1
    found = np.mean([post.change_between(k - 2, k + 2) > 0.5 for k in borders])
    assert found > 0.8 or (np.ptp(post.mean) > 0.7 * np.ptp(beds) and line(post, "Level"))


def test_a_pulse_of_three_points_is_found_and_one_of_two_is_in_doubt():
    noise = np.random.default_rng(0).standard_t(4, (7, T.size))
    chance = {
        width: np.median([hf.fit(y + 10 * pulse, **QUICK).change_between(150, 150) for y in noise])
        for width, pulse in {k: np.isin(T, range(150, 150 + k)) for k in (1, 2, 3)}.items()
    }
    assert chance[1] < 0.02 < chance[2] < 0.9 < chance[3]


def test_faint_steps_on_a_wave_are_listed_or_else_the_movement_is():
    level = np.repeat([1.5, 0, 1.9], [55, 67, 78]) + 0.5 * np.sin(T[:200] / 8)
    for post in fits(level, 5):
        assert "%" not in line(post, "Model")
        if post.changepoints().empty:
            first, last = map(
                int, re.match(r"most from (\d+) to (\d+)", line(post, "Moved")).groups()
            )
            assert any(first - 8 < k < last + 8 for k in (55, 122))


def test_doubtful_changes_are_named_with_their_probabilities():
    named = 0
    for post in fits(np.where(T < 150, 0, 0.4), 12, drift=False):
        for place, chance in re.findall(r"near (\d+) \((.*?)\)", line(post, "Changes")):
            assert 0.2 <= float(chance) <= min(0.5, post.change_between(None, None) + 0.005)
            named += abs(int(place) - 150) < 30
    assert named >= 2


def test_a_sure_change_at_an_unclear_place_is_not_just_none_found():
    """These draws are made up: 45% have a rise, 45% a fall elsewhere, and the rest nothing."""
    flat, post = (fits(0 * T, 1, drift=False)[0] for _ in range(2))
    draw = np.arange(360)
    size = (-1.0) ** draw
    jumps = Jumps(draw, 100 + 100 * (draw % 2), size, size, np.zeros(400, bool))
    post._draws = post._draws._replace(jumps=jumps)
    assert line(flat, "Changes") == "none found"
    assert line(post, "Changes") == (
        "none found. Something changed, with probability 0.90, but the place is unclear. "
        "Possible, with their probabilities: near 100 (0.45), near 200 (0.45)"
    )


def test_a_difference_is_that_of_the_draws_and_takes_labels():
    days = pd.date_range("2024-01-01", periods=T.size)
    post = hf.fit(pd.Series(np.random.default_rng(0).normal(CURVES["logistic"]), days), **QUICK)
    theta = post.theta[0]
    for first, last, draws in [
        (days[10], days[200], theta[:, 200] - theta[:, 10]),
        ("2024-02", "2024-01", theta[:, :31].mean(axis=1) - theta[:, 31:60].mean(axis=1)),
    ]:
        expected = [draws.mean(), *np.quantile(draws, [0.025, 0.975])]
        np.testing.assert_allclose(post.difference(first, last), expected)
    for label in None, "2031":
        with pytest.raises(ValueError, match="label"):
            post.difference(days[0], label)


@pytest.mark.parametrize("options", [{}, {"slope": True}])
def test_the_slope_has_a_band(options):
    slope = np.where(T < 150, 0.1, -0.2)
    table = fits(slope.cumsum(), 1, **options)[0].to_frame()
    assert np.mean((table["slope_lower"] < slope) & (slope < table["slope_upper"])) > 0.8
    assert np.median(table["slope_upper"] - table["slope_lower"]) < 0.1
    assert "slope" not in fits(0 * T, 1, drift=False)[0].to_frame()


def test_only_the_filter_has_shares_of_models():
    assert fits(0 * T, 1)[0].diagnostics(models=True)["share"].sum() == pytest.approx(1)
    with pytest.raises(ValueError, match="only one model"):
        fits(0 * T, 1, prior=hf.Horseshoe())[0].diagnostics(models=True)
