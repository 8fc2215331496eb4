"""Straight pieces: the level has a slope, whose changes are a second floored horseshoe.

A bend, a jump and the levels around them can stand in for one another. So every move here
integrates them out, by ``slope_filter``.
"""

import math

import numpy as np
from numpy.random import Generator

from ...._compile import borrowing, inlined
from ...._records import Records, records
from ....model.specification import Model
from ....model.trend import bend_prior
from ...metropolis import accept
from ...trace import BEND, Trace, record_segment
from ..cells import log_exposure, place_jumps
from ..floor.background import dynamics
from ..floor.coefficients import take_off
from ..floor.edges import birth_or_death, find_jump, pick_edge
from ..floor.jump_prior import density, jump_prior
from ..floor.kalman import NormalCell
from ..floor.pooling import point_cells
from ..floor.scales import update_tau_and_floor
from ..floor.state import Chain
from ..segments import list_segments, starting_at
from .slope_filter import LEVEL, ONE, PROBE, SLOPE, Layer, draw_trend, log_likelihood

BIRTHS = LEVEL, SLOPE, SLOPE, SLOPE  #: the births or deaths that a sweep tries
UNSEEN = 1e-30  #: less information about a step than this is only rounding
MOST_TRIES = 12  #: of each move in step 1, in a sweep; each is a pass of the filter


def start(model: Model, rngs: list[Generator]) -> list[Layer]:
    """For each chain, if the level may bend."""
    if not model.slope.size:
        return []
    n = model.y.size
    signal, unit = bend_prior(model)
    layers = []
    for rng in rngs:
        cells = records(NormalCell, n + 1)
        cells.start = np.arange(n + 1)
        cells.bonus[:n] = log_exposure(model)
        cells.y[:n] = signal.y
        sizes = signal.y[signal.steps] / unit
        floor = abs(sizes).min(initial=signal.shrinkage.floor)
        segments, scalars = starting_at(signal, signal.steps, sizes, floor, rng)
        segments.level[: scalars.segments] = model.slope[segments.start[: scalars.segments]]
        scalars.sigma_sq = unit**2
        room = np.zeros((5, 5)), np.zeros(5), np.zeros((n, 3, 5))
        tries = min(sizes.size + 2, MOST_TRIES)
        layers.append(Layer(signal.shrinkage, tries, scalars, segments, cells, *room))
    return layers


@borrowing
def redraw(
    layer: Layer, model: Model, chain: Chain, trace: Trace, sweep: int, rng: Generator
) -> None:
    """Update the places of the bends, and some of the jumps', and then draw the trend."""
    n = model.y.size
    bends = layer.cells
    count = layer.scalars.segments
    for segment in layer.segments[: count * (sweep >= 0)]:  # the trend of the level just recorded
        bend = bends[segment.start].y * (segment.zeta != 0.0)
        record_segment(trace, sweep, BEND, segment.start, bend, segment.level)
    point_cells(chain)
    place_jumps(layer.segments, bends)
    laws = (
        dynamics(model, chain.scalars, chain.scalars.background),
        dynamics(model, layer.scalars, layer.scalars.background),
    )

    # 1. Shift, split and merge bends.
    count -= model.first_var.size
    current = log_likelihood(layer, model, chain.cells, laws, ONE, 0)
    for attempt in range(3 * layer.tries * (count > 0)):
        born = 0 if attempt % 3 else 1 if rng.random() < 0.5 else -1
        places, new, log_ratio = _propose(layer, count, born, rng)
        if log_ratio == -math.inf:
            continue
        old = bends[places[0]].zeta, bends[places[1]].zeta, bends[places[2]].zeta
        _put(bends, places, new)
        cell = chain.cells[0]
        zeta = 0.0
        if attempt % 3 == 2:
            edge, zeta, log_odds = _toggled(chain, places[0], places[1], rng)
            cell = chain.cells[edge]
            log_ratio += log_odds
        cell.zeta, zeta = zeta, cell.zeta
        if log_ratio > -math.inf:
            proposed = log_likelihood(layer, model, chain.cells, laws, ONE, 0)
            if accept(proposed - current + log_ratio, rng):
                current = proposed
                count += born
                continue
        _put(bends, places, old)
        cell.zeta = zeta

    # 2. Births, deaths and new sizes.
    form = layer.form
    for entry in BIRTHS:
        line = bends if entry == SLOPE else chain.cells
        edge, bonus = pick_edge(line, rng)
        cell = line[edge]
        if not cell.first_var:
            zeta = cell.zeta
            cell.zeta = 0.0
            log_likelihood(layer, model, chain.cells, laws, entry, edge)
            information = max(form[PROBE, PROBE], UNSEEN)
            gap = -form[PROBE, ONE] / information * (information > UNSEEN)
            spread = 1.0 / (information * laws[entry].sigma_sq)
            prior = jump_prior(layer.scalars if entry == SLOPE else chain.scalars)
            cell.zeta = birth_or_death(zeta, gap, spread, bonus, laws[entry], prior, rng)

    # 3. Draw one coefficient of any linear part, and then the trend.
    s = layer.s
    columns = model.linear.guess.size
    column = columns - 1 - int(columns * rng.random() ** 2)  # the covariates come last
    log_likelihood(layer, model, chain.cells, laws, PROBE if columns else ONE, column)
    s[PROBE] = 0.0
    s[ONE] = 1.0
    if columns:
        sd = form[PROBE, PROBE] ** -0.5
        s[PROBE] = sd * (rng.standard_normal() - sd * form[PROBE, ONE])
        take_off(model.linear, chain, column, s[PROBE])
    draw_trend(layer, model, chain, laws, rng)

    # 4. Update the bends' scales, their tau and their floor.
    list_segments(chain.cells, chain.segments, chain.scalars)
    list_segments(bends, layer.segments, layer.scalars)
    segments = layer.segments[: layer.scalars.segments]
    update_tau_and_floor(layer.prior, layer.scalars, segments, n, False, rng)


@borrowing
def _propose(layer: Layer, count: int, born: int, rng: Generator) -> tuple[tuple, tuple, float]:
    """One bend moves, or becomes two that share its scale, or two neighbours become one at their
    centre of mass.

    Returns three edges, their new scales, and the log of the prior over the proposal.
    """
    bends = layer.cells
    n = len(bends) - 1
    farthest = 2.0 + n / layer.tries
    one = left = find_jump(bends, int(count * rng.random()))
    zeta = bends[one].zeta
    width = int(farthest ** rng.random())
    refused = (0, 0, 0), (0.0, 0.0, 0.0), -math.inf
    if not born:
        other = one + (width if rng.random() < 0.5 else -width)
        if not 0 < other < n or bends[other].zeta or bends[other].first_var:
            return refused
        return (one, other, other), (0.0, zeta, zeta), bends[other].bonus - bends[one].bonus

    if born > 0:
        share = 3.0 * rng.random() - 1.0
        left -= round((1.0 - share) * width)
    else:
        width = 1
        while not (bends[left + width].zeta or bends[left + width].first_var):
            width += 1
        zeta += bends[left + width].zeta
        share = bends[left].zeta / zeta
        if not -1.0 < share < 2.0:
            return refused
        one += round((1.0 - share) * width)
    right = left + width
    prior = jump_prior(layer.scalars)
    least = abs(zeta) * min(abs(share), abs(1.0 - share), 1.0)
    if min(left, one) < 0 or max(right, one) >= n or width >= farthest or least < prior.floor:
        return refused
    inside = 0
    for cell in bends[min(left, one) : max(right, one) + 1]:
        inside += (cell.zeta != 0.0) + 3 * (cell.first_var != 0.0)
    if inside != 1 + (born < 0):
        return refused

    parts = share * zeta, (1.0 - share) * zeta
    odds = prior.odds * density(parts[0], prior) * density(parts[1], prior) / density(zeta, prior)
    odds *= 3.0 * abs(zeta) * math.log(farthest) / math.log(min(width + 1, farthest) / width)
    log_odds = math.log(odds) + bends[left].bonus + bends[right].bonus - bends[one].bonus
    log_ratio = born * log_odds + math.log(count / (count + born))
    if born > 0:
        return (one, left, right), (0.0, *parts), log_ratio
    return (left, right, one), (0.0, 0.0, zeta), log_ratio


@borrowing
def _toggled(chain: Chain, one: int, other: int, rng: Generator) -> tuple[int, float, float]:
    """A bend in the wrong place needs a jump beside it. So as it moves, propose the birth or death
    of the only jump between its places. Returns as :func:`_propose` does, for one edge."""
    first = min(one, other)
    between = chain.cells[first : max(one, other) + 1]
    jumps = 0
    for cell in between:
        jumps += (cell.zeta != 0.0) + 2 * (cell.first_var != 0.0)
    if jumps > 1:
        return 0, 0.0, -math.inf
    prior = jump_prior(chain.scalars)
    edge = first + (find_jump(between, 0) if jumps else int(len(between) * rng.random()))
    log_odds = math.log(prior.odds * len(between)) + chain.cells[edge].bonus
    if jumps:
        return edge, 0.0, -log_odds
    return edge, prior.tau / math.tan(prior.angle * (2.0 * rng.random() - 1.0)), log_odds


@inlined
def _put(bends: Records, places: tuple, scales: tuple) -> None:
    for k in range(3):
        bends[places[k]].zeta = scales[k]
