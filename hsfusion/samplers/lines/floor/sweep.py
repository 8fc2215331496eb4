"""One sweep of the sampler for a horseshoe with a floor, in O(n)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import Floats, kernel
from ....model.specification import FIXED, Model
from ...student import redraw_weights
from ...trace import Trace, record
from .background import PRIOR_MEAN, REMEMBERED, dynamics, update_background
from .edges import update_edges
from .kalman import Line, draw_states, refilter
from .pairs import Pairs, find_pairs
from .scales import scales_at, update_sigma, update_tau_and_floor

SETTLING = 10  #: updates of the background before the first sweep, lest jumps take its place


class State(NamedTuple):
    """A chain between sweeps."""

    line: Line
    pairs: Pairs
    drawn: Floats  #: rows of the levels, their sums with the correlated noise, and the jumps
    scalars: Floats  #: sigma_sq, tau, the floor, and the three numbers behind the background
    past: Floats  #: the last of those three in warm-up


def start(model: Model, rngs: list[Generator]) -> list[State]:
    """A state for each chain. They take turns to start from the segmentation that the data suggest
    and from the plain jumps alone, so that they disagree if both readings are stable."""
    n, prior, pairs = model.y.size, model.shrinkage, find_pairs(model)
    seen, wandering = np.flatnonzero(model.w), model.drift or model.correlated
    plain, suggested = np.zeros(n), np.zeros(n)
    step, spread = np.diff(model.y[seen]), 1 / model.w[seen[1:]] + 1 / model.w[seen[:-1]]
    plain[seen[1:]] = step * (step**2 > 12 * spread)
    starts = np.union1d(model.bounds[:-1], model.steps)
    mass, total = (np.add.reduceat(x, starts) for x in (model.w, model.w * model.y))
    suggested[starts[1:]] = np.diff(total / np.maximum(mass, 1e-300))
    plain[model.bounds[:-1]] = suggested[model.bounds[:-1]] = 0.0
    states = []
    for number, rng in enumerate(rngs):
        sigma_sq, floor = min(1.0, model.sigma_ceiling), prior.floor
        s = (plain if number % 2 else suggested) / math.sqrt(sigma_sq)
        if prior.floor_spread:
            floor = math.exp(-0.5 * rng.random()) * np.abs(s[s != 0]).min(initial=2 * floor)
        s = np.sign(s) * np.maximum(np.abs(s), floor)
        tau = floor * (np.count_nonzero(s) + 1) / n * math.exp(0.5 * rng.standard_normal())
        tau = prior.tau_scale if prior.tau_prior == FIXED else tau
        line = Line(model.y, model.w.copy(), s, np.zeros((n, 5)))
        past = PRIOR_MEAN + rng.standard_normal((REMEMBERED, 3))
        scalars = np.array([sigma_sq, tau, floor, *past[0]])
        for _ in range(SETTLING * wandering):
            update_background(model, line, scalars[3:], past, sigma_sq, floor, rng)
        states.append(State(line, pairs, np.empty((3, n)), scalars, past))
    return states


@kernel
def advance(
    model: Model, state: State, trace: Trace, first: int, stop: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Run sweeps ``first`` to ``stop``. Those with negative numbers are warm-up.

    For the others it returns a row each of sigma_sq, the floor and the background, and a row
    (sweep, position, size) for each jump.
    """
    line, pairs, drawn, scalars, past = state
    n, s, bounds, x = line.s.size, line.s, model.bounds, scalars[3:]
    sigma_sq, tau, floor = scalars[0], scalars[1], scalars[2]
    opened, sizes, jumps = np.empty(n, np.int64), np.empty(n), np.empty(n)
    rows, found = np.empty((max(stop, 0) - max(first, 0), 7)), [0.0][:0]

    for sweep in range(first, stop):
        # With the states integrated out: the edges, and then the background.
        scales, law = scales_at(sigma_sq, tau, floor), dynamics(model, x, sigma_sq, floor)
        for g in range(bounds.size - 1):
            lo, hi, first_var = bounds[g], bounds[g + 1], model.first_var[g]
            refilter(line, law, lo, hi, hi)
            update_edges(line, law, scales, model.w, pairs, lo, hi, first_var, sizes, rng)
        if model.drift or model.correlated:
            update_background(model, line, x, past, sigma_sq, floor, rng)
            law = dynamics(model, x, sigma_sq, floor)
            for j in range(3 if sweep < 0 else 0):
                past[sweep % len(past), j] = x[j]

        count, sum_sq = 0, 0.0
        for g in range(bounds.size - 1):
            lo, hi = bounds[g], bounds[g + 1]
            refilter(line, law, lo, hi, hi)
            sum_sq += draw_states(line, law, lo, hi, model.first_var[g], sigma_sq, drawn, rng)
            for i in range(lo + 1, hi):
                if s[i] != 0.0:
                    opened[count], sizes[count], jumps[count] = i, s[i], drawn[2, i]
                    count += 1

        # Given the states: sigma, tau and the floor, and the Student weights.
        own, jump, closed = sizes[:count], jumps[:count], n - (bounds.size - 1) - count
        sigma_sq = update_sigma(model, own, jump, sum_sq, scales, rng)
        scales = scales_at(sigma_sq, tau, floor)
        tau, floor = update_tau_and_floor(model.shrinkage, own, jump, closed, scales, rng)
        for k in range(count):
            s[opened[k]] = own[k]
        if model.student:
            redraw_weights(model, drawn[1], sigma_sq / law.precision, 0, n, line.w, rng)

        if sweep >= 0:
            noise = sigma_sq * (1.0 / law.precision + law.stationary)
            record(trace, sweep, drawn[0], noise, tau * tau)
            row = rows[sweep - max(first, 0)]
            row[0], row[1] = sigma_sq, floor
            row[2], row[3], row[4], row[5], row[6] = law[:5]
            for k in range(count):
                for entry in (float(sweep), float(opened[k]), jump[k]):
                    found.append(entry)
    scalars[0], scalars[1], scalars[2] = sigma_sq, tau, floor
    return rows, np.array(found).reshape(-1, 3)
