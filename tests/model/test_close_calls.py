"""After a close call the draws are shared among the readings. All data are simulated."""

from functools import cache

import numba
import numpy as np
import pytest

import hsfusion as hf

QUICK = {"chains": 2, "draws": 400, "warmup": 100, "seed": 0, "check": False}
T = np.arange(100)
#: A step that drift could also explain: how to draw it, and the options of its fit.
DOUBTFUL = {
    "normal": (
        lambda rng: rng.normal(1.5 * (T >= 50) + 0.02 * T),
        {"correlated": False},
    ),
    "counts": (lambda rng: rng.poisson(30 + 9 * (T >= 50) + 0.12 * T), {"noise": "poisson"}),
}


def shares(post):
    """Of the draws, if the summary speaks of a close call."""
    return post.diagnostics(models=True)["share"].tolist() if "a close call" in repr(post) else []


@cache
def close_call(kind, grouped=False):
    """The first series in which steps and drift both get a third of the draws, and its options."""
    (draw, options), rng = DOUBTFUL[kind], np.random.default_rng(0)
    options = QUICK | options | {"groups": T >= 85 if grouped else None}
    for _ in range(100):
        y = draw(rng)
        post = hf.fit(y, **options | {"draws": 1, "warmup": 0})
        if len(found := shares(post)) == 2 and max(found) < 2 / 3 and "bends" not in repr(post):
            return y, options
    pytest.fail("no series was a close call")


@pytest.fixture(scope="module", params=DOUBTFUL)
def close(request):
    y, options = close_call(request.param)
    return y, options, hf.fit(y, **options)


def test_a_probability_lies_between_those_of_the_readings(close):
    y, options, post = close
    drifts = "drift" in post.parameters().index
    alone = [hf.fit(y, drift=x, **options).change_between(40, 60) for x in (drifts, not drifts)]
    assert np.ptp(alone) > 0.4
    # Four standard errors, if a quarter of the draws are effective.
    assert post.change_between(40, 60) == pytest.approx(np.dot(alone, shares(post)), abs=0.15)


@pytest.mark.filterwarnings("ignore:theta keeps only")
def test_thinning_keeps_the_mean_and_the_probabilities(close):
    y, options, full = close
    np.testing.assert_allclose(full.mean, full.theta.mean(axis=(0, 1)))
    np.testing.assert_allclose(full.sd, full.theta.std(axis=(0, 1)))
    thin = hf.fit(y, stored_gb=0.35e-9 * full.theta.nbytes, **options)
    kept = thin.theta.shape[1]
    assert 50 <= kept <= 134  # the jumps of each draw take their share of the budget
    # The filter makes only the draws that it keeps, and they are independent.
    assert (abs(thin.mean - full.mean) < 4.5 * full.sd * np.sqrt(0.5 / kept + 1 / 800)).all()
    assert thin.change_between(40, 60) == pytest.approx(full.change_between(40, 60), abs=0.1)
    assert np.isfinite(thin.diagnostics(every_level=True)).all(axis=None)
    assert thin.to_arviz().posterior["sigma"].shape == (2, kept)


def test_the_export_and_the_tables_have_no_holes(close):
    *_, post = close
    assert all(np.isfinite(x).all() for x in post.to_arviz().posterior.data_vars.values())
    assert np.isfinite(post.parameters()).all(axis=None)
    assert np.isfinite(post.diagnostics()).all(axis=None) and post.plot().lines


@pytest.mark.parametrize("draws", [1, 2, 7])
def test_a_few_draws_are_enough(close, draws):
    y, options, _ = close
    post = hf.fit(y, **options | {"draws": draws})
    assert post.theta.shape == (2, draws, 100) and np.isfinite(post.theta).all()
    assert repr(post).startswith("Data")


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_groups_stay_apart(kind):
    y, options = close_call(kind, grouped=True)
    post = hf.fit(y, **options)
    assert 85 in post.segments()["start"].tolist() and post.change_probability[84] == 0
    np.testing.assert_allclose(post.mean, post.theta.mean(axis=(0, 1)))


def test_the_draws_depend_on_neither_threads_nor_units(close, monkeypatch):
    y, options, post = close
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        np.testing.assert_array_equal(hf.fit(y, **options).theta, post.theta)
    if "noise" not in options:  # counts have no units
        other = hf.fit(50 - 3 * y, **options)
        np.testing.assert_allclose(other.theta, 50 - 3 * post.theta, atol=1e-3)


def test_a_cohort_is_averaged_too(close):
    y, options, post = close
    ((_, own),) = hf.fit_many({"only": y}, n_jobs=1, **options)
    assert shares(own) == shares(post) != []
    assert own.change_between(40, 60) == pytest.approx(post.change_between(40, 60), abs=0.15)
