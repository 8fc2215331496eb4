import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.diagnostics.misfit import misfit
from hsfusion.simulation import simulate

QUICK = {"chains": 1, "draws": 200, "warmup": 100, "check": False}
T, NOISE = np.arange(600), np.random.default_rng(0).standard_normal(600)


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (T / 60 + NOISE, "drift"),
        (T + NOISE, "drift"),
        (3 * np.sin(2 * np.pi * T / 50) + NOISE, "drift"),
        (np.cumsum(NOISE), "drift"),
        (lfilter([1], [1, -0.8], NOISE), "autocorrelation"),
        (3.0 * (T % 7 == 0) + NOISE, "at lag 7"),
        (np.where(T % 10 == 3, np.nan, T / 60 + NOISE), "drift"),
    ],
)
@pytest.mark.parametrize("noise", ["normal", "student"])
def test_the_wrong_model_is_named(y, words, noise):
    post = hf.fit(y, noise=noise, prior=hf.Horseshoe(), seed=0, **QUICK)
    assert words in repr(post) and "CAUTION" in post._repr_html_()


@pytest.mark.parametrize("y", [T / 60 + NOISE, np.cumsum(NOISE), lfilter([1], [1, -0.8], NOISE)])
def test_what_the_model_allows_for_is_no_fault_but_a_season_on_top_is(y):
    assert "CAUTION" not in repr(hf.fit(y, seed=0, **QUICK))
    assert "at lag 12" in repr(hf.fit(y + 3 * np.sin(2 * np.pi * T / 12), seed=0, **QUICK))


def test_true_steps_rarely_raise_the_alarm():
    rng = np.random.default_rng(0)
    names = ["even", "very uneven", "blocks", "random", "flat"]
    series = [simulate(name, n, 0.5, rng).y for name in names * 6 for n in (100, 500)]
    assert np.mean([misfit(hf.fit(y, seed=rng, **QUICK)._cuts) is not None for y in series]) <= 0.05
