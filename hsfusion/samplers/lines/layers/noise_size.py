"""Noise of changing size: its log precision is a second signal, which jumps and may drift.

A normal term r bears on its log precision just as a count of 1/2 at exposure r**2 / 2 bears on a
log rate. So the sampler for counts draws that signal.
"""

import math
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import Floats, Ints, borrowing
from ...._records import Records
from ....model.precision import FEWEST, blocks, precision_model
from ....model.readings import neighbours
from ....model.specification import Counts, Model
from ...metropolis import accept
from ...trace import NOISE, Trace, record_segment
from ..counts import starts
from ..counts import sweep as counts
from ..counts.laplace import expected
from ..floor.background import dynamics
from ..floor.kalman import NO_MESSAGE, Dynamics, log_window
from ..floor.pooling import point_cells
from ..floor.state import Chain

ATTEMPTS = 4  #: to shift a border without the levels; each is a pass of the filter
#: Near three differences whose squared z-scores pass LARGE, edges are picked at this rate.
BURST_RATE, LARGE = 0.2, 7.0
ANYWHERE = 100  #: more edges are picked with no regard to the data, or one in twenty
RESTART = 32  #: warm-up sweeps from one fresh start of the precision to the next
FARTHEST = 30.0  #: a shift has any scale from one point to this


class Layer(NamedTuple):
    """The log precision, as a model of counts and a chain on it."""

    model: Counts
    chain: counts.Chain
    starts: Ints  #: the first point of each block that the model takes as one


def start(model: Model, rngs: list[Generator]) -> list[Layer]:
    """For each chain, if the noise changes its size."""
    if not model.changing:
        return []
    firsts = blocks(model)
    signal = precision_model(model, firsts)
    chains = starts.start(signal, rngs, np.maximum.reduceat(_bursts(model), firsts[:-1]))
    return [Layer(signal, x._replace(pool=deepcopy(x.pool)), firsts) for x in chains]


def _bursts(model: Model) -> Floats:
    """A rate for picking edges. A burst of noise comes and goes only if both its ends are tried."""
    after, rise, variance = neighbours(model)
    large = np.bincount(after, rise**2 > LARGE * variance, model.y.size)
    near = np.convolve(large, np.ones(2 * FEWEST + 1))[FEWEST:-FEWEST]
    return BURST_RATE * (near >= 3) + ANYWHERE / max(large.size, 20 * ANYWHERE)


@borrowing
def redraw(
    layer: Layer, model: Model, chain: Chain, trace: Trace, sweep: int, rng: Generator
) -> None:
    """Update the precision given the white noise, and the shocks of any drift and correlation."""
    points = chain.points
    own = layer.chain
    law = dynamics(model, chain.scalars, chain.scalars.background)
    if model.drift:  # a first point gets a step that leads nowhere, so that all points are alike
        for i in model.bounds[:-1]:
            precision = points.precision[i] * points.shock_tail[i]
            points.shock_sq[i] += rng.standard_normal() ** 2 / precision
    for b in range(layer.starts.size - 1):
        sum_sq = 0.0  # sigma_sq is held at 1, so the terms need no scaling
        for i in range(layer.starts[b], layer.starts[b + 1]):
            white = points.y[i] - points.level[i] - points.u[i]
            sum_sq += points.w[i] * points.tail[i] * law.precision * white**2
            sum_sq += points.shock_tail[i] * points.shock_sq[i] + model.least_sq[i]
        own.pool.w[b + 1] = own.pool.w[b] + 0.5 * sum_sq
        if model.gradual:
            own.cells[b].w = 0.5 * sum_sq
    if sweep < 0 and sweep % RESTART == 0:
        _restart(layer)
    counts.sweep_once(layer.model, own, rng)

    if model.gradual:
        _hand_over(layer, own.cells, points.precision)
        _record(layer, own.cells, trace, sweep, law)
    else:
        segments = own.segments[: own.scalars.segments + 1]
        _record(layer, segments, trace, sweep, law)
        if model.drift or model.correlated:
            _shift_borders(layer, segments, model, chain, rng)
        _hand_over(layer, segments, points.precision)


@borrowing
def _restart(layer: Layer) -> None:
    """In warm-up the residuals can shrink at once, as the level finds a jump. That leaves the
    precision so far out in its tail that no proposal is accepted, so it starts afresh."""
    own = layer.chain
    if layer.model.drift:
        own.cells[0].level = math.nan  # the next sweep then draws them all
        return
    for k in range(own.scalars.segments):
        segment, after = own.segments[k : k + 2]
        events = own.pool.y[after.start] - own.pool.y[segment.start]
        exposure = own.pool.w[after.start] - own.pool.w[segment.start]
        if events > 0.0 and exposure > 0.0:
            segment.level = math.log(events / exposure)


@borrowing
def _hand_over(layer: Layer, runs: Records, precision: Floats) -> None:
    """Give each point the precision of its run of blocks."""
    for k in range(len(runs) - 1):
        first = layer.starts[runs[k].start]
        precision[first : layer.starts[runs[k + 1].start]] = expected(runs[k].level, False)


@borrowing
def _seen(layer: Layer, start: int, stop: int) -> float:
    """Half the number of observed points in these blocks."""
    events = layer.chain.pool.y
    points = layer.starts[stop] - layer.starts[start]
    return events[stop] - events[start] - layer.model.unobserved * points


@borrowing
def _record(layer: Layer, runs: Records, trace: Trace, draw: int, law: Dynamics) -> None:
    """The sd of the noise as a whole in each run. Sigma becomes its root mean square."""
    if draw < 0:
        return
    whole = 1.0 / law.precision + law.stationary
    mean_var = sd = 0.0
    for k in range(len(runs) - 1):
        run = runs[k]
        var = math.exp(-run.level)
        mean_var += var * _seen(layer, run.start, runs[k + 1].start)
        before = sd
        sd = math.sqrt(whole * var)
        jump = sd - before if run.zeta else 0.0
        record_segment(trace, draw, NOISE, layer.starts[run.start], jump, sd)
    size = math.sqrt(mean_var / _seen(layer, 0, runs[-1].start))
    row = trace.parameters[draw]
    row.sigma *= size
    row.unit *= size
    row.drift *= size


@borrowing
def _shift_borders(
    layer: Layer, segments: Records, model: Model, chain: Chain, rng: Generator
) -> None:
    """Metropolis moves with the levels and u integrated out. Those were drawn to suit the present
    borders, so given them a border moves slowly."""
    current = _log_likelihood(layer, segments, model, chain)
    for _ in range(ATTEMPTS):
        k = int((len(segments) - 1) * rng.random())
        if segments[k].first_var:
            continue
        before, own, after = segments[k - 1 : k + 2]
        old = own.start
        new = old + round(FARTHEST ** rng.random() * rng.standard_normal())
        new = min(max(new, before.start), after.start)
        if min(_seen(layer, before.start, new), _seen(layer, new, after.start)) < layer.model.least:
            continue
        own.start = new
        proposed = _log_likelihood(layer, segments, model, chain)
        if accept(proposed - current, rng):
            current = proposed
        else:
            own.start = old


@borrowing
def _log_likelihood(layer: Layer, segments: Records, model: Model, chain: Chain) -> float:
    points = chain.points
    _hand_over(layer, segments, points.precision)
    point_cells(chain)
    law = dynamics(model, chain.scalars, chain.scalars.background)
    total = log_window(chain.cells, law, NO_MESSAGE, 0, points.y.size)
    for k in range(len(segments) - 1):
        own = segments[k]
        total += own.level * _seen(layer, own.start, segments[k + 1].start)
    for i in range(points.y.size):
        total -= 0.5 * model.least_sq[i] * points.precision[i]
    return total
