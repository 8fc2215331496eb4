"""A short fit of every kind, with its tables, its plot and its export. All data are simulated.

``.ci/elsewhere`` runs this through pytest, with the lowest and the newest versions of everything.
"""

import io
from pathlib import Path

import arviz
import igraph
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import hsfusion as hf

# Nothing that the package calls may be deprecated, and numba must be able to cache every kernel.
pytestmark = pytest.mark.filterwarnings("error:::hsfusion", "error:Cannot cache")

RNG, STEP = np.random.default_rng(0), np.repeat([0.0, 1.0], 30)
TIMES = pd.date_range("2021-03-27", periods=60, freq="h", tz="Europe/Paris")
Y = pd.Series(RNG.normal(10 * STEP, 0.5), TIMES)
WAVE, X = np.arange(60) % 6, np.cos(np.arange(60) ** 2)
RING = igraph.Graph.Ring(60)
SHORT = {"chains": 2, "draws": 100, "warmup": 100, "seed": 0, "check": False}

#: The arguments of ``fit``, by kind. Each must find the two halves of STEP.
FITS = {
    "default": {"y": Y, "progress": True},
    "gaps, weights and groups": {
        "y": Y.mask(TIMES.hour == 12),
        "weights": 1 + STEP,
        "groups": STEP,
    },
    "drift and correlation": {"y": Y, "drift": True, "correlated": True},
    "Student noise": {"y": Y, "noise": "student"},
    "changing noise": {"y": Y, "noise": "changing"},
    "every layer": {"y": Y, "noise": ("student", "changing"), "drift": True, "correlated": True},
    "chosen noise": {"y": Y + 6 * RNG.normal(0, 0.3 * STEP) - 9 * (np.arange(60) == 10)},
    "Poisson": {"y": RNG.poisson(2 + 60 * STEP), "noise": "poisson", "exposure": 2.0},
    "counts with correlation and slope": {
        "y": np.random.default_rng(1).poisson(np.exp(2 + 3 * STEP + np.arange(60) / 100)),
        "noise": "poisson",
        "correlated": True,
        "slope": True,
    },
    "binomial": {"y": 1 + 40 * STEP, "noise": "binomial", "trials": 50},
    "binomial, on a graph": {"y": 1 + 40 * STEP, "noise": "binomial", "trials": 50, "graph": RING},
    "season and covariate": {"y": Y + 4 * WAVE + X, "season": "6h", "covariates": X},
    "bends at uneven times": {"y": Y, "slope": True, "times": np.arange(60.0) ** 1.2},
    "counts in season": {"y": RNG.poisson(9 + 60 * STEP + WAVE), "noise": "poisson", "season": 6},
    "covariate on a graph": {"y": Y + X, "graph": RING, "covariates": X},
    "no floor": {"y": Y, "prior": hf.Horseshoe()},
    "t prior": {"y": Y, "prior": hf.StudentT(df=2)},
    "Gibbs": {"y": Y, "sampler": "gibbs"},
    "igraph": {"y": Y, "graph": RING},
    "depth first": {"y": Y, "graph": sparse.csr_array(np.eye(60, k=1)), "reduction": "dfs"},
    "grid": {"y": Y.to_numpy().reshape(10, 6), "graph": "grid"},
}


@pytest.mark.parametrize("kind", FITS)
def test_a_fit(kind: str, tmp_path: Path) -> None:
    post = hf.fit(**SHORT | FITS[kind])
    np.testing.assert_array_equal(post.to_frame(min_size=20)["segment"], STEP)
    assert len(post.segments(min_size=20)) == 2
    if "groups" not in FITS[kind]:  # where the halves are groups, no change joins them
        changes = post.changepoints(min_size=20)
        assert len(changes) and (changes["probability"] > 0.9).all()
        assert (changes["jump"].abs() > 0.5 * abs(post.mean[30] - post.mean[29])).all()
    assert "Chains" in repr(post) and "Chains" in post._repr_html_()

    post.plot().figure.savefig(io.BytesIO())
    plt.close()

    exported, path = post.to_arviz(), str(tmp_path / "fit.nc")
    assert len(arviz.summary(exported, var_names=["theta"], kind="stats")) == 60
    exported.to_netcdf(path)
    np.testing.assert_array_equal(arviz.from_netcdf(path).posterior["theta"], post.theta)


def test_the_tail_sample_size_is_arvizs_at_the_quantiles_that_we_name() -> None:
    post = hf.fit(Y, **SHORT)
    theirs = arviz.ess(post.to_arviz(), var_names=["sigma"], method="tail", prob=(0.05, 0.95))
    assert post.diagnostics()["ess_tail"]["sigma"] == pytest.approx(float(theirs["sigma"]))


@pytest.mark.parametrize(
    "noise", [None, "normal", "student", "changing", ("student", "changing"), "poisson"]
)
def test_kernels_stay_inside_their_arrays_on_crowded_signals(noise: str | tuple | None) -> None:
    for rng in np.random.default_rng(0).spawn(20):
        n = rng.integers(10, 2000)
        rate = np.repeat(rng.uniform(5, 50, n), rng.geometric(rng.uniform(0.01, 0.5), n))[:n]
        y = np.where(rng.random(n) < 0.1, np.nan, rng.poisson(rate))
        post = hf.fit(y, noise=noise, groups=np.arange(n) > n // 3, **SHORT)
        assert np.isfinite(post.to_frame()["mean"]).all()


@pytest.mark.parametrize("options", [{"noise": "student"}, {"drift": True, "correlated": True}])
def test_crowded_signals_that_take_several_stretches(options: dict) -> None:
    rng, n = np.random.default_rng(0), 8000
    y = np.repeat(rng.normal(0, 9, 40), n // 40) + rng.standard_t(3, n)
    y[[0, -1]] += 30
    y[3000:3100] = np.nan
    given = {"noise": "normal", "groups": np.arange(n) > n // 3} | options
    assert np.isfinite(hf.fit(y, **SHORT | given).to_frame()["mean"]).all()


def test_gradual_noise_heavy_shocks_and_close_calls() -> None:
    said = ""
    for rng in np.random.default_rng(0).spawn(12):
        t = np.arange(rng.integers(20, 600))
        y = np.cumsum(rng.standard_t(3, t.size) * np.exp(rng.uniform(0, 5) * t / t.size))
        y[rng.random(t.size) < 0.1] = np.nan
        post = hf.fit(y, groups=t > rng.integers(t.size), **SHORT)
        assert np.isfinite(post.to_frame()["mean"]).all()
        said += repr(post)
    assert all(x in said for x in ("gradually", "heavy tails", "a close call"))


def test_a_cohort() -> None:
    fits = hf.fit_many({"up": Y, "down": -Y}, n_jobs=2, **SHORT)
    assert [post.changepoints(5)["position"].tolist() for _, post in fits] == [[30], [30]]


def test_shared_changes() -> None:
    shared = hf.fit_shared({"up": Y, "down": 3 - Y[::-1].to_numpy()}, **SHORT)
    assert shared.changepoints()["position"].tolist() == [30] and "Shared" in repr(shared)
    shared.plot().figure.savefig(io.BytesIO())
    plt.close()


def test_shared_changes_of_counts() -> None:
    rates = np.where(STEP[:, None], [60, 5, 20, 90], [5, 60, 20, 10])
    counts = np.random.default_rng(0).poisson(rates)
    counts[30:, 2] = counts[:30, 2]  # so that it cannot move by chance
    shared = hf.fit_shared(counts, noise="poisson", **SHORT)
    assert shared.changepoints()[["position", "carriers"]].to_numpy().tolist() == [[30, 3]]
    np.testing.assert_allclose(shared.jumps().iloc[0], rates[30] - rates[29], atol=7)  # 4 errors


def test_the_fused_lasso() -> None:
    np.testing.assert_allclose(hf.fused_lasso(Y).mean, 10 * STEP, atol=2)
