"""One sweep of a Markov chain under a floor."""

import math

from numpy.random import Generator

from ...._compile import borrowing
from ....model.specification import Model
from ...trace import LEVEL, Trace, is_full, record, record_coefficients, record_segment
from ..cells import pick_cuts, place_jumps, pool_cells
from ..layers import redraw_layers
from ..segments import spell_out
from .background import dynamics, record_background, update_background
from .coefficients import update_coefficients
from .edges import update_edges
from .kalman import Dynamics, draw_levels, pass_messages
from .pooling import average_cells, point_cells, sum_up
from .scales import update_sigma, update_tau_and_floor
from .state import Chain, State

#: One pooled sweep in so many is thorough. The others spend less on what seldom changes.
THOROUGH = 4


@borrowing
def advance(model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator) -> int:
    """Run sweeps ``first`` to ``stop``, or until the trace is full, and return the next one's
    number. Those with negative numbers are warm-up."""
    chain, layers = state
    scalars = chain.scalars
    n = model.y.size
    for sweep in range(first, stop):
        if is_full(trace, n):
            return sweep

        # The steps run on a line of cells. On a first reading take ``pooled`` and ``quick`` as
        # false: line[i] is then point i, with the edge into it. Pooling only saves time.
        pooled = sweep % chain.period != 0
        quick = pooled and sweep % THOROUGH != 0
        count = pick_cuts(chain.pool.rate, chain.segments, chain.cuts, rng) if pooled else n
        line = chain.cells[: count + 1]
        law = dynamics(model, scalars, scalars.background)  # without a background, just sigma, mu
        sum_sq = 0.0
        if pooled:
            pool_cells(chain.pool, chain.cuts, line)
            place_jumps(chain.segments, line)
            sum_sq = average_cells(line, chain.points, chain.sum_sq[0])
        else:
            point_cells(chain)

        # 0. Draw the coefficients of any seasons and covariates, and take their part off.
        sum_sq += update_coefficients(chain.regression, model.linear, chain, line, law, sweep, rng)

        # 1. Pass messages from right to left.
        pass_messages(line, law, 0, count)

        # 2. Go from left to right, proposing births, deaths, new sizes and shifts.
        update_edges(chain, line, law, sweep, quick, rng)
        if model.drift or model.correlated:  # which are never pooled
            update_background(model, chain, sweep < 0, rng)
            law = dynamics(model, scalars, scalars.background)

        # 3. Pass messages again, and draw all the levels.
        pass_messages(line, law, 0, count)
        sum_sq += draw_levels(line, law, chain, rng)
        segments = chain.segments[: scalars.segments]
        if pooled and (len(layers) or trace.mean.size):
            spell_out(chain.segments, scalars.segments, chain.points.level)

        # 4. Given the jumps, update sigma, each active edge's scale, and then tau and the floor.
        if not model.changing:  # a changing size is its layer's to draw
            update_sigma(model, scalars, segments, sum_sq, rng)
        update_tau_and_floor(model.shrinkage, scalars, segments, n, quick, rng)
        if sweep >= 0:
            _record(trace, sweep, chain, law)

        # 5. Given the levels, let each layer redraw its own part of the model.
        if len(layers):
            redraw_layers(layers, model, chain, trace, sweep, rng)
            sum_up(chain)
    return stop


@borrowing
def _record(trace: Trace, draw: int, chain: Chain, law: Dynamics) -> None:
    scalars = chain.scalars
    noise_var = scalars.sigma_sq * (1.0 / law.precision + law.stationary)
    points = chain.points
    theta = chain.log_odds if points.trend.size else points.level
    for i, trend in enumerate(points.trend):
        theta[i] = points.level[i] + trend
    record(trace, draw, theta, noise_var, scalars.tau**2)
    record_coefficients(trace, draw, chain.coefficients)
    record_background(trace.parameters[draw], scalars, law)
    trace.parameters[draw].unit = math.sqrt(scalars.sigma_sq)
    for segment in chain.segments[: scalars.segments]:
        jump = segment.jump * points.jump_unit[segment.start]
        record_segment(trace, draw, LEVEL, segment.start, jump, segment.level)
