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
from ..model.specification import Layout
from . import gibbs
from .lines import sweep as line
from .lines.floor import sweep as floor
from .lines.floor.output import Jumps, Output
from .trace import Trace, centre_of_sequences
from .trees import sweep as tree

SAMPLERS = {"collapsed": line, "gibbs": gibbs}

#: Compiled code cannot be interrupted, so a chain returns to Python after this many point updates.
UPDATES_PER_CALL = 400_000


class Draws(NamedTuple):
    """The output of all chains. ``mean`` and ``sd`` use every draw, even if theta is thinned."""

    theta: Floats
    sigma: Floats
    tau: Floats
    mean: Floats
    sd: Floats
    scalars: dict[str, Floats]  #: the model's other parameters, if it has any
    jumps: Jumps | None  #: under a floor


def run_chains(
    layouts: list[Layout],
    sampler: str,
    rngs: list[Generator],
    draws: int,
    warmup: int,
    thin: int,
    progress: bool | None,
    threads: int | None = None,
) -> Draws:
    """Run one chain on each generator, with one layout for all or one for each.

    Chains share no state, so threads cannot change a draw.
    """
    began, chains, model = time.monotonic(), len(rngs), layouts[0].model
    n, module = model.y.size, tree if len(model.links) else SAMPLERS[sampler]
    output = None
    if model.shrinkage.floor:
        module, output = floor, Output(chains, draws, thin)
    if len(layouts) == 1:
        layouts, states = layouts * chains, module.start(model, rngs)
    else:
        states = [module.start(x.model, [rng])[0] for x, rng in zip(layouts, rngs, strict=True)]
    theta = np.empty((chains, -(-draws // thin), n))
    sigma, tau = np.empty((chains, draws)), np.empty((chains, draws))
    mean, sum_sq = np.zeros((chains, n)), np.zeros((chains, n))
    traces = [Trace(*rows, thin) for rows in zip(theta, sigma, tau, mean, sum_sq, strict=True)]
    centres = np.empty((chains, n))
    done = [0] * chains
    stopped = threading.Event()

    def run(chain: int) -> None:
        (model, order), state, trace = layouts[chain], states[chain], traces[chain]
        stride = max(1, UPDATES_PER_CALL // (n + 4 * len(model.links) + 50))
        for first in range(-warmup, draws, stride):
            if stopped.is_set():
                return
            stop = min(first + stride, draws)
            more = module.advance(model, state, trace, first, stop, rngs[chain])
            if output:
                output.add(chain, *more)
            done[chain] += stop - first
        centre = tree.centre if module is tree else centre_of_sequences
        centres[chain] = centre(model, state, trace.mean, draws)
        if (np.diff(order) < 0).any():
            for row in (*trace.theta, trace.mean, trace.sum_sq, centres[chain]):
                row[order] = row.copy()

    with (
        progress_bar(chains * (warmup + draws), progress, began) as show,
        ThreadPoolExecutor(min(chains, threads or numba.config.NUMBA_NUM_THREADS)) as pool,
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
    scalars, jumps = (output.scalars(model), output.jumps()) if output else ({}, None)
    return Draws(theta, sigma, tau, centres.mean(axis=0), sd, scalars, jumps)
