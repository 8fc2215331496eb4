"""One sweep of the sampler for counts on sequences."""

import math
from typing import NamedTuple

from numpy.random import Generator

from ...._compile import Floats, Ints, borrowing, inlined
from ...._records import Record, Records
from ....model.specification import Counts
from ...metropolis import accept
from ...trace import LEVEL, Trace, is_full, record, record_coefficients, record_segment
from ..cells import Pool, pick_cuts, place_jumps, pool_cells
from ..floor.background import DRIFT, log_prior, record_background
from ..floor.jump_prior import jump_prior, mu_at
from ..floor.kalman import Dynamics, step_var
from ..floor.scales import update_tau_and_floor
from ..segments import begin_segment, spell_out
from .coefficients import Regression, exposure, move_coefficients
from .laplace import CARRY, DRAW, READ, CountCell, Given, expected, take_proposal, weigh
from .windows import update_windows

SETTLING = 20  #: updates of the drift before the first sweep, lest jumps take its place


class Chain(NamedTuple):
    """A chain between sweeps, and room to work in."""

    scalars: Record
    segments: Records
    pool: Pool
    cells: Records  #: under drift they are the points, and hold the levels
    runs: Records
    cuts: Ints
    rate: Floats
    regression: Regression


@borrowing
def advance(
    model: Counts, chain: Chain, trace: Trace, first: int, stop: int, rng: Generator
) -> int:
    """As that of ``floor``. The jumps and levels that it records are rates or probabilities."""
    for sweep in range(first, stop):
        if is_full(trace, model.y.size):
            return sweep
        sweep_once(model, chain, rng)
        if sweep >= 0:
            _record(trace, sweep, model, chain)
        if chain.regression.coefficients.size:
            _update_linear(model, chain, sweep, rng)
    return stop


@borrowing
def sweep_once(model: Counts, chain: Chain, rng: Generator) -> None:
    """Update the drift, the jumps with the levels, and then tau and the floor."""
    scalars, segments, pool, line, _, cuts, _, _ = chain
    n = reach = model.y.size
    count = pick_cuts(pool.rate, segments, cuts, rng)
    if model.drift:
        place_jumps(segments, line)
        _update_drift(model, chain, rng)
        points_an_event = n / (pool.y[n] + 1.0)
        if _given(model, chain, line).binomial:
            points_an_event += n / (pool.w[n] - pool.y[n] + 1.0)
        drift_var = scalars.sigma_sq * dynamics(model, scalars).drift
        reach = int(min(1.0 + math.sqrt(points_an_event / drift_var), 1e8))
    else:
        line = line[: count + 1]
        pool_cells(pool, cuts, line)
        place_jumps(segments, line)
        k = -1
        for c, cell in enumerate(line):
            k += cell.start == segments[k + 1].start
            cell.level = segments[k].level
            cuts[c] = c

    given = _given(model, chain, line)
    update_windows(given, jump_prior(scalars), cuts, reach, rng)

    scalars.segments = -1
    for c in cuts[: count + 1]:
        cell = line[c]
        if cell.zeta or cell.first_var:
            scalars.segments += 1
            jump = _draw_jump(cell.level - line[c - 1].level, cell, given.law, rng)
            begin_segment(segments[scalars.segments], cell, jump, cell.level)
    update_tau_and_floor(model.shrinkage, scalars, segments[: scalars.segments], n, False, rng)


@borrowing
def dynamics(model: Counts, scalars: Record) -> Dynamics:
    """How the level moves from one cell to the next."""
    mu = mu_at(scalars.floor)
    drift = 2.0 * math.exp(scalars.background[DRIFT]) * model.drift
    return Dynamics(model.unit**2, mu * model.unit, 1.0 - mu**2, drift, 1.0, 0.0, 0.0, 0.0)


@inlined
def _given(model: Counts, chain: Chain, line: Records) -> Given:
    law = dynamics(model, chain.scalars)
    binomial = model.binomial and not chain.regression.coefficients.size
    return Given(binomial, model.centre, model.least, model.unobserved, law, line, chain.runs)


@borrowing
def _draw_jump(step: float, cell: CountCell, law: Dynamics, rng: Generator) -> float:
    """The jump's part of a step of the level. The rest is drift."""
    zeta = cell.zeta
    if not zeta:
        return 0.0
    share = law.drift * cell.span / step_var(zeta, law, cell.span)
    sd = math.sqrt(share * law.sigma_sq * law.jump_var) * zeta
    return step - share * (step - law.jump_mean * zeta) + sd * rng.standard_normal()


@borrowing
def _update_drift(model: Counts, chain: Chain, rng: Generator) -> None:
    """Metropolis on the drift's size. The levels follow it, keeping their standard normals."""
    line = chain.cells
    background = chain.scalars.background
    fresh = math.isnan(line[0].level)
    for turn in range(SETTLING if fresh else 1):
        old = background[DRIFT]
        before = _given(model, chain, line)
        spread = 2.0 * (1.0 + len(line) / 100.0) ** (-0.5 * rng.random())
        background[DRIFT] += spread * rng.standard_normal()
        after = _given(model, chain, line)
        log_ratio = log_prior(DRIFT, background[DRIFT]) - log_prior(DRIFT, old)
        first_levels = fresh and turn == 0
        for g in range(model.first_var.size):
            first, stop = model.bounds[g : g + 2]
            log_ratio -= weigh(before, first, stop, DRAW if first_levels else READ, rng)
            log_ratio += weigh(after, first, stop, CARRY, rng)
        if first_levels or accept(log_ratio, rng):
            take_proposal(line)
        else:
            background[DRIFT] = old


@borrowing
def _update_linear(model: Counts, chain: Chain, sweep: int, rng: Generator) -> None:
    """Move the coefficients now and then, and renew the exposures."""
    own = chain.regression
    due = sweep % own.stride == 0
    if not (due or model.binomial):
        return
    _spell_out(model, chain)
    level = chain.rate
    if due:
        place_jumps(chain.segments, own.working)
        law = dynamics(model, chain.scalars)
        move_coefficients(model, own, level, law, sweep // own.stride, rng)
    for segment in chain.segments[: chain.scalars.segments]:
        segment.level = level[segment.start]
    for i in range(level.size):
        cell = chain.cells[i]
        cell.level = level[i]
        cell.w = exposure(model, i, level[i], own.offset[i], rng)
        chain.pool.w[i + 1] = chain.pool.w[i] + cell.w


@borrowing
def _spell_out(model: Counts, chain: Chain) -> None:
    """Put each point's level in ``chain.rate``."""
    spell_out(chain.segments, chain.scalars.segments, chain.rate)
    for i in range(chain.rate.size * model.drift):
        chain.rate[i] = chain.cells[i].level


@borrowing
def _record(trace: Trace, draw: int, model: Counts, chain: Chain) -> None:
    scalars = chain.scalars
    if trace.mean.size:
        _spell_out(model, chain)
        for i, level in enumerate(chain.rate):
            chain.rate[i] = expected(level, model.binomial)
    record(trace, draw, chain.rate, 1.0, scalars.tau**2)
    record_coefficients(trace, draw, chain.regression.coefficients)
    record_background(trace.parameters[draw], scalars, dynamics(model, scalars))
    for segment in chain.segments[: scalars.segments]:
        rate = expected(segment.level, model.binomial)
        jump = rate - expected(segment.level - segment.jump, model.binomial)
        record_segment(trace, draw, LEVEL, segment.start, jump, rate)
