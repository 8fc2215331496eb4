"""The rules that turn draws into changes, on draws made by hand and on simulated signals."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.changes.segmentation import Segmenter
from hsfusion.simulation import simulate

QUICK = {"chains": 1, "draws": 250, "warmup": 100, "check": False}


def segmenter(places, size=1.0, n=200):
    """From draws with one step each; a place of n is no step."""
    draws = size * (np.arange(n) >= np.array(places)[:, None])
    mean = draws.mean(axis=0)
    y = mean + np.tile([1, -1], n // 2)
    return Segmenter(y, mean, draws, np.arange(n), 1.0, np.ones(n), np.array([0, n]))


def test_probability_and_range_count_the_draws():
    found = segmenter([98] * 10 + [100] * 60 + [103] * 10 + [200] * 20)
    changes = found.changes(0)
    assert [column.tolist() for column in changes[:4]] == [[100], [0.8], [98], [103]]
    assert found.change_probability()[[98, 100, 103]].tolist() == [0.1, 0.6, 0.1]


def test_a_change_in_a_minority_of_draws_is_not_reported():
    assert segmenter([100] * 40 + [200] * 60, size=5).changes(0).position.size == 0


def test_a_distant_step_does_not_vote():
    assert segmenter([100] * 90 + [160] * 10, size=2).changes(0).probability.tolist() == [0.9]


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


def test_allowing_for_correlated_noise_removes_most_false_changes(monkeypatch):
    series = lfilter([1], [1, -0.4], np.random.default_rng(0).standard_normal((10, 1000)))

    def false_changes():
        return sum(len(hf.fit(y, seed=0, **QUICK).changepoints()) for y in series)

    allowed = false_changes()
    monkeypatch.setattr("hsfusion.changes.segmentation.variance_inflation", lambda z: 1.0)
    assert allowed < false_changes() / 2
