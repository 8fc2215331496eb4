"""The rules that turn draws into changes, on draws made by hand and on simulated signals."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.changes.segmentation import Segmenter
from hsfusion.changes.steps import Steps, projected, sampled
from hsfusion.samplers.draws import Jumps
from hsfusion.simulation import simulate

QUICK = {"chains": 1, "draws": 250, "warmup": 100, "check": False}


def segmenter(places, size=1.0, n=200):
    """From draws with one step each; a place of n is no step."""
    draws = size * (np.arange(n) >= np.array(places)[:, None])
    mean = draws.mean(axis=0)
    y = mean + np.tile([1, -1], n // 2)
    layout = 1.0, np.ones(n), np.array([0, n])
    return Segmenter(y, mean, projected(draws, np.arange(n), *layout), *layout)


def test_probability_and_range_count_the_draws():
    found = segmenter([98] * 10 + [100] * 60 + [103] * 10 + [200] * 20)
    changes = found.changes(0)
    assert [column.tolist() for column in changes[:4]] == [[100], [0.8], [98], [103]]
    assert found.change_probability()[[98, 100, 103]].tolist() == [0.1, 0.6, 0.1]


def test_a_change_in_a_minority_of_draws_is_not_reported():
    assert segmenter([100] * 40 + [200] * 60, size=5).changes(0).position.size == 0


def test_a_distant_step_does_not_vote():
    assert segmenter([100] * 90 + [160] * 10, size=2).changes(0).probability.tolist() == [0.9]


@pytest.mark.parametrize(("together", "found"), [(20, 1), (60, 2)])
def test_near_twins_are_two_changes_only_if_most_draws_have_both(together, found):
    first = np.arange((100 + together) // 2)
    curve, position = np.append(first, 99 - first), np.repeat([50, 53], first.size)
    size = np.where(np.isin(curve, np.intersect1d(first, 99 - first)), 2.0, 4.0)
    mean = np.cumsum(np.bincount(position, size, 100)) / 100
    steps, layout = Steps(100, curve, position, size, size), (1.0, np.ones(100), np.array([0, 100]))
    assert Segmenter(mean, mean, steps, *layout, exact=True).changes(0).position.size == found


def test_on_a_drifting_level_a_run_of_jumps_is_a_slope():
    rise = np.random.default_rng(0).normal(0, 0.1, 100)
    position = np.append(20, np.arange(50, 80))
    rise[position] += 5
    jumps = Jumps(1, 0 * position, position, rise[position], np.cumsum(rise)[position])
    rest = 1.0, np.ones(100), np.array([0, 100]), np.asarray
    assert sampled(jumps, np.cumsum(rise), *rest).position.tolist() == [20]
    assert sampled(jumps, None, *rest).position.size == 31


def test_edge_probabilities_are_calibrated():
    rng, said, real = np.random.default_rng(0), [], []
    for _ in range(300):
        y, theta = simulate("random", 100, 0.5, rng)
        said.append(hf.fit(y, seed=rng, **QUICK).change_probability)
        real.append(np.diff(theta) != 0)
    said, real = np.ravel(said), np.ravel(real)
    for low, high in [(0.1, 0.3), (0.3, 0.7), (0.7, 0.9), (0.9, 1.0)]:
        chosen = (said > low) & (said <= high)
        p = said[chosen].mean()
        assert real[chosen].mean() == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / chosen.sum()))


def test_without_a_floor_allowing_for_correlated_noise_removes_most_false_changes(monkeypatch):
    series = lfilter([1], [1, -0.4], np.random.default_rng(0).standard_normal((10, 1000)))

    def false_changes():
        return sum(
            len(hf.fit(y, prior=hf.Horseshoe(), seed=0, **QUICK).changepoints()) for y in series
        )

    allowed = false_changes()
    monkeypatch.setattr("hsfusion.changes.segmentation.variance_inflation", lambda z: 1.0)
    assert allowed < false_changes() / 2
