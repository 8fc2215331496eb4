"""Running the chains of one fit, each with the sampler that suits its model."""

import time
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any, NamedTuple

from numpy.random import Generator

from .._progress import progress_bar
from ..model.building import Built
from ..model.plan import Plan
from ..model.specification import Layout, Signal
from ..model.units import chain_layout
from . import gibbs
from .draws import Draws, Store
from .lines import sweep as line
from .lines.counts import starts as count_starts
from .lines.counts import sweep as line_counts
from .threads import run_on_threads
from .trace import run
from .trees import counts as tree_counts
from .trees import sweep as tree


class Turn(NamedTuple):
    """A chain's run on one reading."""

    model: Signal
    state: Any
    warmup: range
    draws: range


def sampler_for(plan: Plan, model: Signal) -> tuple[Callable[..., list], Callable[..., int]]:
    """Its ``start`` and its ``advance``."""
    if model.shrinkage.floor:  # measurements under a floor go to the filter
        return count_starts.start, line_counts.advance
    if plan.counts:
        sampler: ModuleType = tree_counts
    elif plan.sampler == "gibbs":
        sampler = gibbs
    else:
        sampler = tree if len(model.links) else line
    return sampler.start, sampler.advance


def run_chains(
    plan: Plan, built: Built, rng: Generator, progress: bool | None, threads: int | None = None
) -> Draws:
    """Each chain draws from each reading in turn. They share no state, so threads cannot change a
    draw."""
    began = time.monotonic()
    rngs = rng.spawn(plan.chains)
    if plan.dfs:
        layouts = [chain_layout(plan.data, built.model, own) for own in rngs]
        start, advance = sampler_for(plan, layouts[0].model)
        turns = [
            [Turn(x.model, start(x.model, [own])[0], range(-plan.warmup, 0), range(plan.draws))]
            for x, own in zip(layouts, rngs, strict=True)
        ]
    else:
        layouts = [Layout(built.model, plan.data.order)] * plan.chains
        start, advance = sampler_for(plan, built.model)
        turns = [[] for _ in rngs]
        shares = built.turns(plan.draws)
        for (model, *_), draws in zip(built.readings, shares, strict=True):
            warmup = range(-plan.warmup * len(draws) // len(shares[0]), 0)
            for own, state in zip(turns, start(model, rngs), strict=True):
                own += [Turn(model, state, warmup, draws)] * bool(draws)
    store = Store(plan, built.model.linear.guess.size)
    total = plan.chains * sum(len(x.warmup) + len(x.draws) for x in turns[0])

    def run_chain(k: int) -> Iterator[int]:
        trace = store.trace(k)
        while turns[k]:
            model, state, *stages = turns[k].pop(0)  # its memory is then freed when the turn ends
            for sweeps in stages:
                for made, rows in run(advance, model, state, trace, sweeps, rngs[k]):
                    store.add(k, rows)
                    yield made
        store.finish(k, trace, layouts[k])

    with progress_bar(total, progress, began) as show:
        # No sweep: this compiles, here on the thread that Ctrl-C reaches.
        advance(turns[0][0].model, turns[0][0].state, store.trace(0), 0, 0, rngs[0])
        run_on_threads([run_chain(k) for k in range(plan.chains)], show, threads)
    return store.result(layouts[0], built.units)
