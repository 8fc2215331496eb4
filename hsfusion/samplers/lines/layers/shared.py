"""Changes that several series share: the one layer that spans more than one series.

A shared change has a scale, and a share of the series that carry it. Each carrier gets a normal
jump of about that size, up or down. Those jumps are taken off the data, so a series' own sweep
knows nothing of them. Here they are integrated out with the levels: each adds its mean and its
variance to one edge of the series' filter.

Many series together show a drift too slow for any one to show, and a crowd of small shared changes
would imitate it. So this layer may also give every series a random walk, all of one size.

The steps are those of the algorithm in the book's chapter on shared changes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import Floats, Ints, borrowing, inlined, kernel
from ...._records import Records
from ...metropolis import accept, choose, pick
from ..floor.background import dynamics
from ..floor.jump_prior import jump_prior, log_prior_over_proposal, propose
from ..floor.kalman import NO_MESSAGE, Dynamics, cross, log_window, meet, observe, pass_messages
from ..floor.pooling import sum_up
from ..floor.state import Chain
from ..segments import list_segments

#: The sd of a shared jump over its mean. Were it densest at zero, as a plain normal law is, every
#: series could be said to carry every change.
SPREAD = 0.5
# These three change the effort, and never the posterior.
EVIDENT = 3.0  #: a birth is always tried where the gaps' chi-square is so many sd too large
LONE = 8.0  #: or where one squared z-score passes 2 log(series) by this much
ANYWHERE = 4.0  #: births tried elsewhere, for each shared change that the prior expects
SIGNS = 0, 1, -1  #: of a series' shared jump, the first if it has none


class SharedPrior(NamedTuple):
    """Each change has one of a few scales and shares, whose frequencies have Dirichlet priors."""

    scales: Floats  #: the mean size of a carrier's jump, in units of its noise
    scale_counts: Floats
    shares: Floats  #: the chance that a series carries the change
    share_counts: Floats
    drifts: Floats  #: the variances that a step of the walks may have, from 0 up
    steady: float  #: the prior odds of the first of those, against any one other
    edges: int  #: that could hold a change
    quiet: float  #: the chance of a change at an edge has the prior Beta(1, quiet)


class Edge:
    """The cohort's state at the edge into one point."""

    shared: bool
    scale: int  #: these two are places in the prior's lists
    share: int
    support: float  #: the squared z-scores of the series that move here, less the largest


class Parts:
    """What ``dynamics`` asks of a series' model."""

    drift: bool
    correlated: bool


class Layer(NamedTuple):
    """One chain's state. The series' chains hold rows of ``lines`` and ``scalars`` as their own."""

    prior: SharedPrior
    parts: Records
    scalars: Records
    lines: Records
    edges: Records
    drift: Ints  #: one number: a place in the prior's list
    signs: Ints  #: these two have a row for each series, and a column for each point
    shift: Floats  #: the shared jumps and the walk, summed; it has been taken off the data


class Given(NamedTuple):
    """What a pass holds fixed, and its messages from the left. The lists go by series."""

    odds: float  #: of a shared change at an edge
    log_weights: Floats  #: of each scale and share
    laws: list
    lefts: list


@kernel
def redraw(layer: Layer, rng: Generator) -> float:
    """Update the shared changes given each series' point cells, whose values then lose the new
    jumps. Returns the prior odds of a shared change at an edge."""
    series, n = layer.shift.shape

    # 1. Draw the chance of a shared change, and the frequencies of the scales and the shares.
    given = _given(layer, rng)

    # 2. Put the shifts back into the data, and update the size of the walks.
    for k, line in enumerate(layer.lines):
        for i in range(n):
            line[i].y += layer.shift[k, i]
    _update_drift(layer, given, rng)
    for k, line in enumerate(layer.lines):
        for i in range(n):
            _carry(layer, given.laws[k], k, i, layer.signs[k, i])
        pass_messages(line, given.laws[k], 0, n)

    # 3. Go from left to right, shifting changes and drawing the state of edges afresh.
    width = int(4.0 * min(n, 1.0 + 1.0 / given.odds) ** rng.random())
    next_window = 1 - int(width * rng.random())
    gaps = np.empty((series, 2))
    for i in range(n):
        if i > 0 and i >= next_window:
            next_window += width
            _shift(layer, given, i, min(next_window, n), rng)
        if not layer.lines[0, i].first_var:
            chance = _measure(layer, given, i, gaps)
            if layer.edges[i].shared or rng.random() < chance:
                _update_edge(layer, given, i, gaps, chance, rng)
        for k in range(series):
            cell = layer.lines[k, i]
            ahead = cross(given.lefts[k], cell, cell.zeta, given.laws[k])
            given.lefts[k], _, _ = observe(ahead, cell, given.laws[k])

    # 4. Draw the shared jumps and the walks, and take them off the data.
    for k, line in enumerate(layer.lines):
        pass_messages(line, given.laws[k], 0, n)
        _draw_jumps(line, given.laws[k], layer.shift[k], rng)
    return given.odds


@borrowing
def hand_over(chain: Chain) -> None:
    """Give a series' chain the values and the jumps of its own that :func:`redraw` left it."""
    points = chain.points
    for i in range(points.y.size):
        points.trend[i] += points.y[i] - chain.cells[i].y
        points.y[i] = chain.cells[i].y
    list_segments(chain.cells, chain.segments, chain.scalars)
    sum_up(chain)


@kernel
def _given(layer: Layer, rng: Generator) -> Given:
    prior = layer.prior
    scales = prior.scale_counts.copy()
    shares = prior.share_counts.copy()
    count = 0
    for edge in layer.edges:
        count += edge.shared
        scales[edge.scale] += edge.shared
        shares[edge.share] += edge.shared
    for weights in (scales, shares):  # a Dirichlet draw is gamma variables over their sum
        for j in range(weights.size):
            weights[j] = rng.standard_gamma(weights[j]) + 1e-100
    log_weights = np.log(np.outer(scales / scales.sum(), shares / shares.sum()))
    odds = rng.standard_gamma(1.0 + count) / rng.standard_gamma(prior.quiet + prior.edges - count)
    laws = [dynamics(layer.parts[k], x, x.background) for k, x in enumerate(layer.scalars)]
    return Given(odds, log_weights, laws, [NO_MESSAGE] * len(laws))


@inlined
def _carry(layer: Layer, law: Dynamics, k: int, i: int, sign: int) -> None:
    """Tell a series' filter of its shared jump into point ``i``, if any, and of the walk's step."""
    cell = layer.lines[k, i]
    mean = sign * layer.prior.scales[layer.edges[i].scale]
    var = (SPREAD * mean) ** 2 + layer.prior.drifts[layer.drift[0]] * cell.span
    cell.shared_mean = mean * cell.jump_unit
    cell.shared_var = 0.0 if cell.first_var else var * cell.jump_unit**2 / law.sigma_sq


@kernel
def _update_drift(layer: Layer, given: Given, rng: Generator) -> None:
    """Propose another size, most often a near one."""
    old = layer.drift[0]
    others = layer.prior.drifts.size - 1
    new = old + int((others + 1) ** rng.random()) * (1 if rng.random() < 0.5 else -1)
    if not 0 <= new <= others:
        return
    log_ratio = 0.0
    for side, place in ((-1.0, old), (1.0, new)):
        layer.drift[0] = place
        log_ratio += side * (0.0 if place else math.log(layer.prior.steady))
        for k, line in enumerate(layer.lines):
            for i in range(len(line) - 1):
                _carry(layer, given.laws[k], k, i, layer.signs[k, i])
            log_ratio += side * log_window(line, given.laws[k], NO_MESSAGE, 0, len(line) - 1)
    layer.drift[0] = new if accept(log_ratio, rng) else old


@kernel
def _measure(layer: Layer, given: Given, i: int, gaps: Floats) -> float:
    """Find each series' gap at an edge, and that estimate's variance. Returns the chance of trying
    a birth there, which depends on no jump at that edge."""
    series = len(gaps)
    total = largest = 0.0
    for k in range(series):
        cell = layer.lines[k, i]
        _carry(layer, given.laws[k], k, i, 0)
        gap, spread = meet(cross(given.lefts[k], cell, 0.0, given.laws[k]), cell)
        gaps[k, 0] = gap
        gaps[k, 1] = spread * given.laws[k].sigma_sq
        total += gap**2 / gaps[k, 1]
        largest = max(largest, gap**2 / gaps[k, 1])
    if total > series + EVIDENT * math.sqrt(2.0 * series):
        return 1.0
    return 1.0 if largest > LONE + 2.0 * math.log(series) else min(ANYWHERE * given.odds, 1.0)


@kernel
def _update_edge(
    layer: Layer, given: Given, i: int, gaps: Floats, chance: float, rng: Generator
) -> None:
    """Draw whether the edge is shared, with every series' state summed out, and then those.

    So jumps that the series had as their own can become one shared change at a stroke. A series
    without a jump of its own here is lent the scale of one, from the proposal of a birth.
    """
    scales = layer.prior.scales
    shares = layer.prior.shares
    series = len(gaps)
    zetas = np.empty(series)
    weights = np.empty((series, scales.size, len(SIGNS), 2))
    for k in range(series):
        cell = layer.lines[k, i]
        prior = jump_prior(layer.scalars[k])
        zetas[k] = cell.zeta or propose(prior, gaps[k, 0], rng)
        log_odds = log_prior_over_proposal(zetas[k], prior, gaps[k, 0]) + cell.bonus
        _weigh(weights[k], scales, gaps[k], zetas[k], log_odds, given.laws[k])

    # The odds of each scale and share against no change, which comes last.
    rivals = np.zeros(given.log_weights.size + 1)
    log_prior = math.log(given.odds / chance) + layer.lines[0, i].bonus
    for s in range(scales.size):
        ratios = [own[s, 1:].sum() / own[s, 0].sum() for own in weights]
        for r, share in enumerate(shares):
            total = log_prior + given.log_weights[s, r]
            product = 1.0
            for ratio in ratios:
                product *= 1.0 - share + share * ratio
                if not 1e-150 < product < 1e150:  # logarithms are slow
                    total += math.log(product)
                    product = 1.0
            rivals[s * shares.size + r] = total + math.log(product)
    chosen = choose(rivals, rivals.size, rng)
    edge = layer.edges[i]
    edge.shared = chosen < given.log_weights.size
    edge.scale, edge.share = divmod(chosen * edge.shared, shares.size)

    share = shares[edge.share] * edge.shared
    total = largest = 0.0
    for k in range(series):
        states = weights[k, edge.scale].ravel()
        for j in range(states.size):
            states[j] *= share if j >= 2 else 1.0 - share
        sign, own = divmod(pick(states, states.size, rng), 2)
        layer.signs[k, i] = SIGNS[sign]
        layer.lines[k, i].zeta = zetas[k] * own
        _carry(layer, given.laws[k], k, i, SIGNS[sign])
        if sign or own:
            z_sq = min(gaps[k, 0] ** 2 / gaps[k, 1], 1e6)
            total += z_sq
            largest = max(largest, z_sq)
    edge.support = total - largest


@borrowing
def _weigh(
    weights: Floats, scales: Floats, gap: Floats, zeta: float, log_odds: float, law: Dynamics
) -> None:
    """A series' weights at one edge: for each scale, each sign of the shared jump, and without and
    with a jump of its own, whose prior has these odds. ``gap`` is a row of ``_measure``'s."""
    best = -math.inf
    for own in range(2):
        error = gap[0] - own * law.jump_mean * zeta
        var = gap[1] + own * law.sigma_sq * law.jump_var * zeta**2
        without = own * log_odds - 0.5 * (math.log(var) + error**2 / var)
        best = max(best, without)
        for s, scale in enumerate(scales):
            weights[s, 0, own] = without
            wider = var + (SPREAD * scale) ** 2
            peak = own * log_odds - 0.5 * math.log(4.0 * wider)  # each sign has half the chance
            for j in (1, 2):
                weights[s, j, own] = peak - 0.5 * (error - SIGNS[j] * scale) ** 2 / wider
                best = max(best, weights[s, j, own])
    for s, j, own in np.ndindex(scales.size, len(SIGNS), 2):
        lag = float(best - weights[s, j, own])
        weights[s, j, own] = math.exp(-min(lag, 300.0))


@kernel
def _shift(layer: Layer, given: Given, first: int, stop: int, rng: Generator) -> None:
    """Remove one of a window's shared changes, and draw a place for it and all its carriers.

    Needs current messages from the right, and leaves them current from ``first`` on.
    """
    edges = layer.edges
    places = [i for i in range(first, stop) if edges[i].shared]
    if not places:
        return
    old = places[int(len(places) * rng.random())]
    carriers = [k for k in range(len(layer.lines)) if layer.signs[k, old]]
    signs = [layer.signs[k, old] for k in carriers]
    scale = layer.prior.scales[edges[old].scale]
    edges[old].shared = False
    log_odds = np.empty(stop - first)
    for i in range(first, stop):
        cell = layer.lines[0, i]
        log_odds[i - first] = -np.inf if edges[i].shared or cell.first_var else cell.bonus
    for j, k in enumerate(carriers):
        line = layer.lines[k]
        law = given.laws[k]
        left = given.lefts[k]
        layer.signs[k, old] = 0
        _carry(layer, law, k, old, 0)
        pass_messages(line, law, first, old)
        for i in range(first, stop):
            left = cross(left, line[i], line[i].zeta, law)
            gap, spread = meet(left, line[i])
            var = spread * law.sigma_sq
            keep = var / (var + (SPREAD * scale) ** 2)
            gain = (gap**2 - keep * (gap - signs[j] * scale) ** 2) / var
            log_odds[i - first] += 0.5 * (math.log(keep) + gain)
            left, _, _ = observe(left, line[i], law)
    new = first + choose(log_odds, stop - first, rng)
    edges[new] = edges[old]
    edges[new].shared = True
    for j, k in enumerate(carriers):
        layer.signs[k, new] = signs[j]
        _carry(layer, given.laws[k], k, new, signs[j])
        pass_messages(layer.lines[k], given.laws[k], first, new)


@borrowing
def _draw_jumps(line: Records, law: Dynamics, shift: Floats, rng: Generator) -> None:
    """From left to right, each given the earlier ones. The later ones stay integrated out."""
    left = NO_MESSAGE
    total = 0.0
    for i in range(shift.size):
        cell = line[i]
        var = cell.shared_var
        total = 0.0 if cell.first_var else total + cell.shared_mean
        cell.shared_mean = cell.shared_var = 0.0
        left = cross(left, cell, cell.zeta, law)
        if var:
            gap, spread = meet(left, cell)
            spread *= cell.jump_unit**2
            gain = var / (var + spread)
            total += gain * (gap * cell.jump_unit - total)
            total += math.sqrt(law.sigma_sq * gain * spread) * rng.standard_normal()
        shift[i] = total
        cell.y -= total
        left, _, _ = observe(left, cell, law)
