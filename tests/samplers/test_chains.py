"""Threads, seeds, progress, interruption and the compiled cache."""

import _thread
import io
import signal
import subprocess
import sys
import threading

import numba
import numpy as np
import pandas as pd
import pytest

import hsfusion as hf
from hsfusion import _progress
from hsfusion.samplers import trace
from hsfusion.samplers.lines.floor import sweep as floor

Y = hf.simulation.simulate(seed=0).y


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sampler": "gibbs"},
        {"noise": "student"},
        {"noise": "changing"},
        {"noise": ("student", "changing"), "drift": True, "correlated": True},
        {"prior": hf.Horseshoe()},
        {"drift": True, "correlated": True},
    ],
)
def test_draws_depend_on_the_seed_alone(monkeypatch, options):
    def theta(threads, seconds, seed):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr(trace, "CALL_SECONDS", seconds)
        return hf.fit(Y, draws=50, warmup=20, seed=seed, check=False, **options).theta

    first = theta(1, 10.0, 3)
    np.testing.assert_array_equal(first, theta(3, 1e-6, 3))
    assert not np.any(first == theta(1, 10.0, 4))
    assert not np.any(first[0] == first[1])


@pytest.mark.parametrize("options", [{"prior": hf.Horseshoe()}, {"drift": True}], ids=str)
def test_thinning_keeps_the_moments_of_every_draw(options):
    full = hf.fit(Y, seed=0, check=False, **options)
    np.testing.assert_allclose(full.mean, full.theta.mean(axis=(0, 1)))
    np.testing.assert_allclose(full.sd, full.theta.std(axis=(0, 1)))
    thin = hf.fit(Y, seed=0, stored_gb=0.35e-9 * full.theta.nbytes, check=False, **options)
    np.testing.assert_array_equal(thin.theta, full.theta[:, ::3])
    np.testing.assert_array_equal(thin.mean, full.mean)
    assert thin.sigma.shape == (4, 1000)
    assert thin.to_arviz().posterior["sigma"].shape == (4, 334)


def test_step_functions_are_all_kept_however_theta_is_thinned():
    y, groups = hf.simulation.simulate(n=2000, seed=0).y, np.arange(2000) % 2
    full, thin = (hf.fit(y, groups=groups, seed=0, stored_gb=gb) for gb in (1.0, 0.01))
    assert "theta" not in vars(full), "it is built only when it is read"
    np.testing.assert_array_equal(thin.theta, full.theta[:, ::7])
    pd.testing.assert_frame_equal(thin.to_frame(), full.to_frame())
    draws, labels = full.theta.reshape(-1, 2000), full.labels()
    np.testing.assert_allclose([full.mean, full.sd], [draws.mean(axis=0), draws.std(axis=0)])
    np.testing.assert_allclose(thin.interval(0.8), np.quantile(draws, [0.1, 0.9], axis=0))
    averages = pd.DataFrame(draws.T).groupby(labels).mean()
    np.testing.assert_allclose(thin.segments()["upper"], averages.quantile(0.975, axis=1))


def test_ctrl_c_stops_every_chain(monkeypatch, request):
    # A shell starts background jobs with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    sweeps, real = [], floor.advance

    def advance(model, state, trace, first, stop, rng):
        more = real(model, state, trace, first, stop, rng)
        sweeps.append(stop - first)
        if sum(sweeps) and once.acquire(blocking=False):
            _thread.interrupt_main()
        return more

    once, threads = threading.Lock(), threading.active_count()
    monkeypatch.setattr(floor, "advance", advance)
    with pytest.raises(KeyboardInterrupt):
        hf.fit(Y, warmup=10**6, progress=False)
    assert 0 < sum(sweeps) < 10**5
    assert threading.active_count() <= threads + 1  # tqdm may keep a monitor


@pytest.mark.parametrize(
    ("progress", "place", "long", "shown"),
    [
        (True, "pipe", False, True),
        (False, "terminal", True, False),
        (None, "terminal", True, True),
        (None, "notebook", True, True),
        (None, "terminal", False, False),
        (None, "pipe", True, False),
    ],
)
def test_the_progress_bar(monkeypatch, progress, place, long, shown):
    stream = io.StringIO()
    stream.isatty = lambda: place == "terminal"
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "PATIENCE", 0 if long else 1e6)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", None)
    hf.fit(Y, draws=10, progress=progress, check=False)
    assert ("Sampling" in stream.getvalue()) == shown


def test_a_new_process_compiles_nothing_and_loads_no_needless_library():
    hf.fit(Y, draws=10, check=False)
    program = """
import sys, hsfusion as hf
from hsfusion.samplers.lines.floor.sweep import advance
hf.fit([0, 1, 0, 5, 6], draws=10, check=False)
assert advance.stats.cache_hits and not advance.stats.cache_misses
hf.fit(hf.simulation.simulate(seed=0).y, seed=0)
assert not {"matplotlib", "scipy.ndimage", "scipy.sparse"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("graph", [None, [(i, (i + 1) % 100) for i in range(100)]])
def test_tau_is_not_confined_to_a_lattice(graph):
    post = hf.fit(Y, graph=graph, prior=hf.Horseshoe(), chains=1, seed=0, check=False)
    assert np.unique(np.log(post.tau).round(6)).size > 500
