"""Gaps, weights, groups and outliers, as a user meets them."""

import numpy as np
import pandas as pd
import pytest

import hsfusion as hf


def noisy(levels, lengths, sigma, seed=0):
    theta = np.repeat(np.array(levels, float), lengths)
    return theta + sigma * np.random.default_rng(seed).standard_normal(theta.size)


def positions(post, min_jump=0.0):
    return post.changepoints(min_jump)["position"].tolist()


def test_the_band_widens_over_gaps_and_a_break_in_one_spans_it():
    y = noisy([0, 3], [100, 100], 0.3)
    y[:20] = y[80:120] = y[180:] = np.nan
    post = hf.fit(y, seed=0)
    width = np.subtract(*post.interval()[::-1])
    assert width[0] > 2 * width[50] and width[-1] > 2 * width[150] and width[100] > 2.5
    assert np.ptp(post.mean[:21]) == np.ptp(post.mean[179:]) == 0
    (change,) = post.changepoints().itertuples()
    assert 80 <= change.earliest <= 83 and 117 <= change.latest <= 120
    assert change.probability > 0.99 and post.change_probability.max() < 0.1


def test_weights_are_precisions_and_only_their_ratios_matter():
    rng = np.random.default_rng(0)
    w = np.tile([100.0, 1.0], 100)
    y = np.repeat([0, 0.5], 100) + rng.normal(0, 1 / np.sqrt(w))
    post, scaled = (hf.fit(y, weights=k * w, seed=0) for k in (1, 1e6 / 3))
    assert post.sigma.mean() == pytest.approx(1, abs=0.15)
    assert positions(post) in ([99], [100])
    np.testing.assert_allclose(scaled.theta, post.theta, atol=1e-9)
    np.testing.assert_allclose(scaled.sigma, post.sigma * np.sqrt(1e6 / 3))


def test_groups_with_text_labels_one_point_and_no_data():
    y = noisy([0, 2, 0.3, 5, 0, -1], [40, 40, 60, 1, 10, 50], 0.2)
    groups = np.repeat(["chr2", "chr10", "chrM", "chrY", "chr1"], [80, 60, 1, 10, 50])
    y[groups == "chrY"] = np.nan
    post = hf.fit(y, groups=groups, seed=0)
    segments = post.segments().set_index("group")
    assert segments.index.tolist() == ["chr2", "chr2", "chr10", "chrM", "chrY", "chr1"]
    assert post.changepoints()[["position", "group"]].to_numpy().tolist() == [[40, "chr2"]]
    assert not post.change_probability[[79, 139, 140, 150]].any()
    assert segments.loc["chrM", "level"] == pytest.approx(y[140], abs=0.05)
    assert segments.loc["chrY", "lower"] < -1 and segments.loc["chrY", "upper"] > 2
    assert len(post.segments(min_jump=10)) == 5


def test_interleaved_groups_come_back_in_the_users_order():
    y, groups = noisy([0, 2, 5, 4], [30, 30, 20, 40], 0.1), np.repeat(["b", "a"], 60)
    mix = np.arange(120).reshape(2, 60).T.ravel()
    plain, mixed = hf.fit(y, groups=groups, seed=0), hf.fit(y[mix], groups=groups[mix], seed=0)
    np.testing.assert_array_equal(mixed.theta, plain.theta[..., mix])
    expected = plain.to_frame().iloc[mix].reset_index(drop=True)
    pd.testing.assert_frame_equal(mixed.to_frame(), expected)
    assert mix[positions(mixed)].tolist() == positions(plain) == [30, 80]
    columns = ["size", "level", "lower", "upper", "group"]
    pd.testing.assert_frame_equal(mixed.segments()[columns], plain.segments()[columns])


@pytest.mark.parametrize("size", [8, 100, 1e6])
@pytest.mark.parametrize("place", [0, 30, 99, 100, 199])
def test_a_lone_wild_value_is_an_outlier_and_not_a_segment(place, size):
    y = noisy([0, -8], [100, 100], 1)
    y[place] = size
    post = hf.fit(y, noise="student", seed=0)
    assert len(positions(post)) == 1 and abs(positions(post)[0] - 100) <= 1
    assert post.to_frame()["outlier"][place] and post.to_frame()["outlier"].sum() <= 2


def test_two_deep_bins_do_not_hide_a_long_gain():
    y = noisy([0, 0.5, 0], [600, 850, 550], 0.25)
    y[1000:1002] = -20, -14  # were they alike, they would be a brief segment
    post = hf.fit(y, noise="student", seed=0)
    np.testing.assert_allclose(positions(post), [600, 1450], atol=5)
    assert post.to_frame()["outlier"][1000:1002].all()


@pytest.mark.parametrize("n", [100, 1000, 4000])
@pytest.mark.parametrize("seed", range(3))
def test_five_points_at_six_sigma_survive(n, seed):
    y = noisy([0, 6, 0], [n // 2, 5, n // 2 - 5], 1, seed)
    post = hf.fit(y, noise="student", seed=seed, chains=1, draws=500, check=False)
    segments = post.segments().set_index("start")
    assert segments.loc[n // 2, "size"] == 5 and segments.loc[n // 2, "level"] > 3


def test_the_well_logs_spikes_are_set_apart(mirror):
    post = hf.fit(hf.datasets.well_log().y, noise="student", seed=0)
    outlier = post.to_frame()["outlier"].to_numpy()
    assert outlier[238] and (outlier[202:204].all() or {202, 204} <= {*positions(post)})


@pytest.mark.parametrize(
    ("line", "known"),
    [
        ("GM05296", [(10, 66_905, 110_000, 1), (11, 35_416, 39_623, -1)]),
        ("GM13330", [(1, 156_678, None, 1), (4, 177_282, None, -1)]),
    ],
)
def test_coriell_gives_the_karyotype_and_nothing_else(mirror, line, known):
    data = hf.datasets.coriell(line)
    post = hf.fit(data.y, groups=data.groups, noise="student", seed=0)
    found = post.changepoints().query("group < 23")
    breaks = [(c, kb, sign) for c, kb, _, sign in known]
    breaks += [(c, kb, -sign) for c, _, kb, sign in known if kb]
    assert len(found) == len(breaks)
    for change, (chromosome, kb, sign) in zip(found.itertuples(), sorted(breaks), strict=True):
        assert change.group == chromosome and np.sign(change.jump) == sign
        assert abs(change.label[1] - kb) < 5000
