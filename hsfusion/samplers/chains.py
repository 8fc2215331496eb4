"""Running chains on threads, with a progress bar and a way to stop them."""

import threading
import time
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

import numba
import numpy as np
from numpy.random import Generator

from .._compile import Floats
from .._progress import progress_bar
from . import collapsed, gibbs
from .model import FLAT, Model, Trace

SAMPLERS = {"collapsed": collapsed, "gibbs": gibbs}

#: Compiled code cannot be interrupted, so a chain returns to Python after this many point updates.
UPDATES_PER_CALL = 400_000


class Draws(NamedTuple):
    """The output of all chains. ``mean`` and ``sd`` use every draw, even if theta is thinned."""

    theta: Floats
    sigma: Floats
    tau: Floats
    mean: Floats
    sd: Floats
    thin: int


def run_chains(
    model: Model,
    sampler: str,
    rngs: list[Generator],
    draws: int,
    warmup: int,
    thin: int,
    progress: bool | None,
) -> Draws:
    """Run one chain on each generator. Chains share no state, so threads cannot change a draw."""
    began = time.monotonic()
    chains, n, module = len(rngs), model.y.size, SAMPLERS[sampler]
    theta = np.empty((chains, -(-draws // thin), n))
    sigma, tau = np.empty((chains, draws)), np.empty((chains, draws))
    mean, sum_sq = np.zeros((chains, n)), np.zeros((chains, n))
    traces = [Trace(*rows, thin) for rows in zip(theta, sigma, tau, mean, sum_sq, strict=True)]
    states = module.start(model, rngs)
    done = [0] * chains
    stopped = threading.Event()

    def run(chain: int) -> None:
        stride = max(1, UPDATES_PER_CALL // (n + 50))
        for first in range(-warmup, draws, stride):
            if stopped.is_set():
                return
            stop = min(first + stride, draws)
            module.advance(model, states[chain], traces[chain], first, stop, rngs[chain])
            done[chain] += stop - first

    with (
        progress_bar(chains * (warmup + draws), progress, began) as show,
        ThreadPoolExecutor(min(chains, numba.config.NUMBA_NUM_THREADS)) as pool,
    ):
        try:
            # No sweep: this compiles, here on the thread that Ctrl-C reaches.
            module.advance(model, states[0], traces[0], 0, 0, rngs[0])
            pending = {pool.submit(run, chain) for chain in range(chains)}
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                show(sum(done))
        finally:
            stopped.set()

    variance = sum_sq.sum(axis=0) + draws * chains * mean.var(axis=0)
    sd = np.sqrt(variance / (chains * draws))
    return Draws(theta, sigma, tau, _steady_ends(model, mean.mean(axis=0)), sd, thin)


def _steady_ends(model: Model, mean: Floats) -> Floats:
    """Beyond the data a level is a walk with Cauchy tails, whose average never settles. It is
    symmetric about the level where it leaves the data, so use that one's mean."""
    for lo, hi, first_var in zip(model.bounds, model.bounds[1:], model.first_var, strict=False):
        seen = lo + np.flatnonzero(model.w[lo:hi])
        if seen.size == 0:
            mean[lo:hi] = 0.0
            continue
        mean[seen[-1] : hi] = mean[seen[-1]]
        if first_var == FLAT:
            mean[lo : seen[0]] = mean[seen[0]]
    return mean
