"""Every kind of noise with drift and correlation, on simulated series that have just those."""

import pickle
import re
from itertools import product

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf

T = np.arange(500)
LOUD = (T >= 180) & (T < 340)
SPIKES = [30, 130, 250, 375, 470]
NOISES = ["normal", "student", "changing", ("student", "changing")]


def series(noise, drift, correlated):
    """The data with gaps, their weights and groups, the level, and the noise's sd at weight 1."""
    rng = np.random.default_rng(0)
    weights, size = rng.choice([0.5, 1, 2], T.size), 1 + 2 * LOUD * ("changing" in noise)
    level = 12.0 * ((T >= 90) & (T < 420)) + drift * np.cumsum(rng.normal(0, 0.2 * size))
    y = rng.normal(level, 0.7 * size / np.sqrt(weights))
    y += correlated * lfilter([1], [1, -0.6], rng.normal(0, size))
    y[(rng.random(T.size) < 0.05) & ~np.isin(T, [89, 90, 419, 420, *SPIKES])] = np.nan
    y[220:235] = np.nan
    y[SPIKES] += 40 * ("student" in noise)
    sd = size * np.sqrt(0.7**2 + correlated / (1 - 0.6**2))
    return y, {"weights": weights, "groups": T >= 300}, level, sd


@pytest.mark.parametrize(
    ("noise", "drift", "correlated"), list(product(NOISES, (False, True), (False, True))), ids=str
)
def test_each_combination_finds_the_truth(noise, drift, correlated):
    y, options, level, sd = series(noise, drift, correlated)
    # A failure of the search or of the weights would warn, and that is an error here.
    post = hf.fit(y, noise=noise, drift=drift, correlated=correlated, seed=0, **options)
    frame, parameters = post.to_frame(), post.parameters().index
    assert post.changepoints()["position"].tolist() == [90, 420] and post.cautions == {}
    assert np.mean(np.abs(post.mean - level) < 3 * post.sd) > 0.9
    assert frame.index[frame["outlier"]].tolist() == SPIKES * ("student" in noise)
    assert ("drift" in parameters, "phi" in parameters) == (drift, correlated)
    assert post.sigma.mean() == pytest.approx(np.sqrt(np.mean(sd**2)), rel=0.25)
    if "changing" in noise:
        assert np.median(np.abs(np.log(frame["noise"] / sd))) < 0.25


@pytest.fixture(scope="module")
def both():
    y, options, *_ = series(NOISES[3], False, True)
    return hf.fit(y, noise=["changing", "student"], seed=0, **options)


def test_the_data_choose_the_correlation_under_both_layers(both):
    assert both.changepoints()["position"].tolist() == [90, 420]
    assert "steps plus correlated noise, a clear choice" in repr(both)
    assert re.search("Student, of changing size; .* outliers: 5; .* autoregressive", repr(both))


def test_a_fit_with_both_layers_can_be_drawn_exported_and_sent_to_a_worker(both):
    labels = {line.get_label() for line in both.plot().lines}
    assert {"outlier", "± 2 sd of noise"} <= labels
    assert both.to_arviz().posterior["phi"].shape == (4, 1000)
    assert pickle.loads(pickle.dumps(both)).to_frame().equals(both.to_frame())
