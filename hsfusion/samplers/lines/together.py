"""Chains on a cohort of series. Each series makes a few sweeps of its own, and then the layer of
shared changes is redrawn. That is a *round*."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, Ints
from ..._records import Records, records
from ...model.building import Built
from ...model.plan import Plan
from ...model.specification import Layout, Model
from ..draws import Draws, Jumps, Store
from ..threads import run_on_threads
from .floor import starts
from .floor.kalman import NormalCell
from .floor.pooling import point_cells
from .floor.state import State
from .floor.sweep import advance
from .layers import shared
from .segments import Scalars

EXPECTED = 1.0  #: shared changes in the prior, which has a long tail
#: The least scale is this over the root of the points, at which one series can hardly see a jump in
#: its middle. Each of the others is ``RATIO`` times the one before.
FAINTEST, RATIO = 5.0, 2.0
#: The largest shares. The others are each half of the one before, down to ``FEWEST`` series' worth:
#: a smaller share would often pick one series alone, and so rival its own jumps.
MOST_SHARES, FEWEST = (1.0, 0.7), 3
#: The variances of the walks' step, times the squared number of points. The first few are too slow
#: to see, and beyond the last a series finds a drift of its own.
DRIFTS = np.append(0.0, 2.0 ** np.arange(13))
CONCENTRATION = 2.0  #: the prior's frequencies of scales, and of shares, are worth so many changes
#: The sweeps in a round. It is longer where pooling makes them much quicker than the layer.
SHORTEST, LONGEST = 4, 12


class Move:
    """One series' jump at a shared change, in one draw."""

    draw: np.int32  #: among those that vote, counted through all chains
    series: np.int32
    position: np.int32
    support: np.float32  #: these two are the change's
    scale: np.float32
    jump: float  #: the shared one, if the series carries it, and the step of any walk


class Together(NamedTuple):
    """The draws of a cohort."""

    series: list[Draws]
    moves: Records
    log_odds: Floats  #: of a shared change at an edge, as (chains, draws that vote)
    drift: Floats  #: the same for the sd of the walks' step, in units of each series' noise
    own: Floats  #: and for the number of jumps that the series have of their own


def shared_prior(models: list[Model], wanders: bool) -> shared.SharedPrior:
    """The scales reach up to the widest range of a series, and beyond 1 fall off as Cauchy's do."""
    n = models[0].y.size
    least = min(FAINTEST / math.sqrt(n), 0.5)
    largest = max(np.ptp(x.y + x.trend) / np.sqrt(x.noise_size.min()) for x in models)
    scales = least * RATIO ** np.arange(math.log(max(largest, 2.0) / least, RATIO) + 1)
    weights = 1 / np.maximum(scales, 1.0)
    halves = 0.5 ** np.arange(1, math.log2(MOST_SHARES[-1] * len(models) / FEWEST))
    shares = np.append(MOST_SHARES, MOST_SHARES[-1] * halves)
    edges = n - models[0].first_var.size
    scale_counts = CONCENTRATION * weights / weights.sum()
    share_counts = np.full(shares.size, CONCENTRATION / shares.size)
    drifts = DRIFTS[: None if wanders else 1] / (n * models[0].span.sum())
    lists = scales, scale_counts, shares, share_counts, drifts
    steady = DRIFTS.size - 1.0  # no walks at all are as likely as the rest together
    return shared.SharedPrior(*lists, steady, edges, edges / EXPECTED)


def join(
    prior: shared.SharedPrior, models: list[Model], states: list[State], shift: Floats
) -> tuple[shared.Layer, list[State]]:
    """The layer, as yet with no change, and the series' states with their cells and scalars in it.
    The models come without ``shift``."""
    series, n = shift.shape
    parts = records(shared.Parts, series)
    parts[:] = [(model.drift, model.correlated) for model in models]
    scalars = records(Scalars, series)
    scalars[:] = [state.chain.scalars for state in states]
    lines = records(NormalCell, series * (n + 1)).reshape(series, -1)
    edges = records(shared.Edge, n)
    signs = np.zeros(shift.shape, int)
    drift = np.array([prior.drifts.size - 1])  # from 0, false changes would soon take its place
    layer = shared.Layer(prior, parts, scalars, lines, edges, drift, signs, shift)
    return layer, [
        state._replace(chain=state.chain._replace(scalars=scalars[k], cells=lines[k]))
        for k, state in enumerate(states)
    ]


def redraw_shared(layer: shared.Layer, states: list[State], rng: Generator) -> float:
    """As ``shared.redraw``, from the series' states and back."""
    for state in states:
        point_cells(state.chain)
    odds = shared.redraw(layer, rng)
    for state in states:
        shared.hand_over(state.chain)
    return odds


def run_together(
    plans: list[Plan],
    builts: list[Built],
    shift: Floats,
    wanders: bool,
    rng: Generator,
    show: Callable[[int], None],
) -> Together:
    """Each series has one reading, whose ``trend`` includes its row of ``shift``. If the cohort
    ``wanders``, the layer may give all the series random walks."""
    plan = plans[0]
    rngs = rng.spawn(plan.chains)
    models: list[Model] = [built.readings[0].model for built in builts]
    prior = shared_prior(models, wanders)
    stores = [Store(own, x.linear.guess.size) for own, x in zip(plans, models, strict=True)]
    layouts = [Layout(model, plan.data.order) for model in models]
    stride = stores[0].stride
    votes = -(-plan.draws // stride)
    moves: list[list[Records]] = [[] for _ in rngs]
    log_odds, drift, own_jumps = np.empty((3, plan.chains, votes))
    begun = [starts.start(x.readings[0].model, rngs, *x.readings[0].pilots) for x in builts]
    length = int(np.clip(np.median([x[0].chain.period for x in begun]) / 8, SHORTEST, LONGEST))

    def run_chain(c: int) -> Iterator[int]:
        layer, states = join(prior, models, [own[c] for own in begun], shift.copy())
        for own in begun:  # so that the memory is freed when the chain ends
            own[c] = None  # type: ignore[call-overload]
        traces = [store.trace(c) for store in stores]

        def sweep(k: int, first: int, stop: int) -> None:
            while (first := advance(models[k], states[k], traces[k], first, stop, rngs[c])) < stop:
                empty(k)

        def empty(k: int) -> None:
            stores[k].add(c, traces[k].rows[: traces[k].used[0]])
            traces[k].used[0] = 0

        for first in range(-plan.warmup, plan.draws, length):
            stop = min(first + length, plan.draws)
            odds = redraw_shared(layer, states, rngs[c])
            for vote in range(-(-max(first, 0) // stride), -(-stop // stride)):
                moves[c].append(_moves(layer, c * votes + vote))
                log_odds[c, vote] = math.log(odds)
                drift[c, vote] = math.sqrt(prior.drifts[layer.drift[0]])
                own_jumps[c, vote] = np.sum(layer.scalars.segments - models[0].first_var.size)
            for k in range(len(models)):
                sweep(k, first, stop)
            yield stop - first
        for k, store in enumerate(stores):
            empty(k)
            store.finish(c, traces[k], layouts[k])

    chains = [run_chain(c) for c in range(plan.chains)]
    next(chains[0])  # this compiles, here on the thread that Ctrl-C reaches
    run_on_threads(chains, lambda done: show(done + length))

    found = np.concatenate([part for own in moves for part in own]).view(np.recarray)
    series = []
    for k, (store, built) in enumerate(zip(stores, builts, strict=True)):
        draws = store.result(layouts[k], built.units)
        assert draws.jumps
        own = found[(found.series == k) & (found.jump != 0)]
        jumps = _with_shared(draws.jumps, own.draw, own.position, built.units.scale * own.jump)
        series.append(draws._replace(jumps=jumps))
    return Together(series, found, log_odds, drift, own_jumps)


def _moves(layer: shared.Layer, draw: int) -> Records:
    """Those at the present shared changes. Plain arrays are indexed much faster than recarrays."""
    edges = np.asarray(layer.edges)
    places = np.flatnonzero(edges["shared"])
    own = np.asarray(layer.lines)["zeta"][:, places] != 0
    change, series = np.nonzero(((layer.signs[:, places] != 0) | own).T)
    position = places[change]
    moves = np.asarray(records(Move, position.size))
    moves["draw"] = draw
    moves["series"] = series
    moves["position"] = position
    moves["support"] = edges["support"][position]
    moves["scale"] = layer.prior.scales[edges["scale"][position]]
    moves["jump"] = layer.shift[series, position] - layer.shift[series, position - 1]
    return moves


def _with_shared(jumps: Jumps, draw: Ints, position: Ints, size: Floats) -> Jumps:
    """A series' own jumps and its shared ones as one list. Only counts need a jump's level."""
    both = np.append(jumps.draw, draw) << 32 | np.append(jumps.position, position)
    keys, inverse = np.unique(both, return_inverse=True)
    total = np.zeros(keys.size)
    np.add.at(total, inverse, np.append(jumps.size, size))
    return Jumps(*np.divmod(keys, 2**32), total, total, jumps.drifting)
