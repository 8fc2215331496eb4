"""Threads, seeds, progress, interruption and the compiled cache."""

import _thread
import io
import signal
import subprocess
import sys
import threading
import time

import numba
import numpy as np
import pandas as pd
import pytest

import hsfusion as hf
from hsfusion import _crew, _progress
from hsfusion.filtering import ladder, running
from hsfusion.samplers import chains
from hsfusion.samplers.lines import sweep

Y = hf.simulation.simulate(seed=0).y
RING = [(i, (i + 1) % 100) for i in range(100)]
COUNTS = {"y": np.random.default_rng(0).poisson(np.repeat([5, 20], 50)), "noise": "poisson"}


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
        {"season": 7, "slope": True},
        COUNTS,
        COUNTS | {"graph": RING},
    ],
)
def test_draws_depend_on_the_seed_alone(monkeypatch, options):
    def theta(threads, seconds, seed):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr(chains, "CALL_SECONDS", seconds)
        return hf.fit(**{"y": Y} | options, draws=100, warmup=20, seed=seed, check=False).theta

    monkeypatch.setattr(running, "THREADED", 0)
    first = theta(1, 10.0, 3)
    np.testing.assert_array_equal(first, theta(3, 1e-6, 3))
    assert not np.any(first == theta(1, 10.0, 4))
    assert not np.any(first[0] == first[1])


@pytest.mark.parametrize(
    "options",
    [{"y": Y, "prior": hf.Horseshoe()}, COUNTS | {"graph": RING}],
    ids=["plain", "counts"],
)
def test_thinning_a_chain_keeps_the_moments_of_every_draw(options):
    full = hf.fit(seed=0, check=False, **options)
    np.testing.assert_allclose(full.mean, full.theta.mean(axis=(0, 1)))
    np.testing.assert_allclose(full.sd, full.theta.std(axis=(0, 1)))
    thin = hf.fit(seed=0, stored_gb=0.35e-9 * full.theta.nbytes, check=False, **options)
    np.testing.assert_array_equal(thin.theta, full.theta[:, ::3])
    np.testing.assert_array_equal(thin.mean, full.mean)
    assert thin.sigma.shape == (4, 1000)
    assert thin.to_arviz().posterior["sigma"].shape == (4, 334)


def test_step_functions_are_all_kept_however_theta_is_thinned():
    y, groups = hf.simulation.simulate(n=2000, seed=0).y, np.arange(2000) % 2
    full, thin = (hf.fit(y, groups=groups, seed=0, stored_gb=gb) for gb in (1.0, 0.02))
    assert "theta" not in vars(full), "it is built only when it is read"
    np.testing.assert_array_equal(thin.theta, full.theta[:, ::4])
    pd.testing.assert_frame_equal(thin.to_frame(), full.to_frame())
    draws, labels = full.theta.reshape(-1, 2000), full.labels()
    np.testing.assert_allclose([full.mean, full.sd], [draws.mean(axis=0), draws.std(axis=0)])
    np.testing.assert_allclose(thin.interval(0.8), np.quantile(draws, [0.1, 0.9], axis=0))
    averages = pd.DataFrame(draws.T).groupby(labels).mean()
    np.testing.assert_allclose(thin.segments()["upper"], averages.quantile(0.975, axis=1))


@pytest.fixture
def ctrl_c():
    """Presses it, the first time that it is called. No thread may outlive the test."""
    # A shell starts background jobs with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    once, threads = threading.Lock(), threading.active_count()
    yield lambda: once.acquire(blocking=False) and _thread.interrupt_main()
    signal.signal(signal.SIGINT, previous)
    assert threading.active_count() <= threads + 1  # tqdm may keep a monitor


def test_ctrl_c_stops_every_chain(monkeypatch, ctrl_c):
    sweeps, real = [], sweep.advance

    def advance(model, state, trace, first, stop, rng):
        more = real(model, state, trace, first, stop, rng)
        sweeps.append(stop - first)
        if sum(sweeps):
            ctrl_c()
        return more

    monkeypatch.setattr(sweep, "advance", advance)
    with pytest.raises(KeyboardInterrupt):
        hf.fit(Y, prior=hf.Horseshoe(), warmup=10**6, progress=False)
    assert 0 < sum(sweeps) < 10**5


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_stops_the_filter_within_a_pass(monkeypatch, ctrl_c, threads):
    calls, real = [], ladder.forward

    def forward(*arguments):
        real(*arguments)
        if threads == 1 or threading.current_thread() is not threading.main_thread():
            calls.append(None)
            if len(calls) == 5:  # by now the main thread waits
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.005)

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    monkeypatch.setattr(ladder, "STRETCH", 0)  # a call for each point
    monkeypatch.setattr(ladder, "forward", forward)
    with pytest.raises(KeyboardInterrupt):
        hf.fit(np.random.default_rng(0).normal(size=400).cumsum(), progress=False)
    assert 5 <= len(calls) < 200


@pytest.mark.parametrize("jobs", [[0, 1, 1], [1, 0, 1]])
def test_a_fault_in_one_job_stops_the_crew(jobs):
    team = _crew.Crew(2)

    def job(k):
        for _ in range(1000 * k):
            team.tick()
            time.sleep(0.005)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        team.map(job, jobs)
    assert team.done < 500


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
@pytest.mark.parametrize("prior", [None, hf.Horseshoe()], ids=["filter", "chains"])
def test_the_progress_bar(monkeypatch, prior, progress, place, long, shown):
    stream = io.StringIO()
    stream.isatty = lambda: place == "terminal"
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "PATIENCE", 0 if long else 1e6)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", None)
    hf.fit(Y, prior=prior, draws=10, progress=progress, check=False)
    assert ("Sampling" in stream.getvalue()) == shown


def test_a_new_process_compiles_nothing_and_loads_no_needless_library():
    for prior in None, hf.Horseshoe():
        hf.fit(Y, prior=prior, draws=10, check=False)
    program = """
import sys, hsfusion as hf
from hsfusion.filtering.ladder import backward, forward
from hsfusion.filtering.smoother import follow
from hsfusion.samplers.lines.sweep import advance
for prior in None, hf.Horseshoe():
    hf.fit([0, 1, 0, 5, 6], prior=prior, draws=10, check=False)
hf.fit(hf.simulation.simulate(seed=0).y, seed=0)
for kernel in forward, backward, follow, advance:
    assert kernel.stats.cache_hits and not kernel.stats.cache_misses, kernel
assert not {"matplotlib", "scipy.ndimage", "scipy.sparse"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("graph", [None, RING])
def test_tau_is_not_confined_to_a_lattice(graph):
    post = hf.fit(Y, graph=graph, prior=hf.Horseshoe(), chains=1, seed=0, check=False)
    assert np.unique(np.log(post.tau).round(6)).size > 500
