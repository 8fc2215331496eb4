import matplotlib.pyplot as plt
import numpy as np
import pytest
from flow import TIMES, VALUES

import hsfusion as hf


def test_shapes_and_band(post):
    assert post.theta.shape == (4, 1000, 90) and post.sigma.shape == post.tau.shape == (4, 1000)
    lower, upper = post.interval(0.8)
    np.testing.assert_allclose(np.mean((lower < post.theta) & (post.theta < upper), (0, 1)), 0.8)
    assert post.change_probability.shape == (89,)
    assert np.flatnonzero(post.change_probability > 0.5).tolist() == [29, 59]


def test_the_tables_agree_and_carry_the_dates(post):
    segments, changes, frame = post.segments(), post.changepoints(), post.to_frame()
    assert segments[["start", "stop", "size"]].to_numpy().tolist() == [
        [0, 30, 30],
        [30, 60, 30],
        [60, 90, 30],
    ]
    assert (segments["lower"] < [0, 3, 3.8]).all() and (segments["upper"] > [0, 3, 3.8]).all()
    np.testing.assert_allclose(changes["jump"], np.diff(segments["level"]))
    assert segments["first"].dtype == changes["label"].dtype == TIMES.dtype
    assert segments["last"].tolist() == TIMES[[29, 59, 89]].tolist()
    assert changes["label"].tolist() == TIMES[[30, 60]].tolist()
    assert frame.index.equals(TIMES) and frame["change_probability"].iloc[30] == 1
    np.testing.assert_array_equal(frame["segment"], np.repeat([0, 1, 2], 30))


def test_min_jump_merges_small_steps(post):
    assert post.changepoints(min_jump=1)["position"].tolist() == [30]
    assert post.segments(min_jump=1)["level"].iloc[1] == pytest.approx(3.4, abs=0.05)
    assert post.changepoints(min_jump=10).empty and not post.labels(min_jump=10).any()


def test_the_papers_rule(post):
    kept = np.abs(np.diff(post.mean) / np.diff(VALUES))
    np.testing.assert_array_equal(post.threshold_rule(), kept >= 0.5)
    rival = hf.fit(VALUES, prior=hf.StudentT(df=2), seed=0)
    assert np.flatnonzero(rival.threshold_rule()).tolist() == [29, 59]
    with pytest.raises(ValueError, match="every value"):
        hf.fit([1, None, 2], check=False).threshold_rule()


def test_arviz(post):
    exported = post.to_arviz()
    np.testing.assert_array_equal(exported.posterior["theta"], post.theta)
    assert exported.posterior["theta"].dims == ("chain", "draw", "point")
    np.testing.assert_array_equal(exported.observed_data["y"], VALUES)


@pytest.mark.parametrize(
    "call",
    [
        lambda p: p.interval(95),
        lambda p: p.interval("0.9"),
        lambda p: p.segments(-1),
        lambda p: p.labels(np.nan),
        lambda p: p.plot(ax=plt.subplots(2)[1]),
    ],
)
def test_nonsense_arguments(post, call):
    with pytest.raises((TypeError, ValueError), match="must"):
        call(post)
