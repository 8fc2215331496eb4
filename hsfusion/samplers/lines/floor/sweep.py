"""One sweep of the sampler for a horseshoe with a floor, in O(n)."""

import numpy as np
from numpy.random import Generator

from ...._compile import Floats, kernel
from ....model.specification import Model
from ...student import redraw_weights
from ...trace import Trace, record
from .background import dynamics, update_background
from .edges import update_edges
from .kalman import draw_states, refilter
from .scales import scales_at, update_sigma, update_tau_and_floor
from .state import State, start

__all__ = ["advance", "start"]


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
        pair = 0
        for g in range(bounds.size - 1):
            lo, hi, first_var = bounds[g], bounds[g + 1], model.first_var[g]
            refilter(line, law, lo, hi, hi)
            pair = update_edges(
                line, law, scales, model.w, pairs, pair, lo, hi, first_var, sizes, rng
            )
        if model.drift or model.correlated:
            update_background(model, line, x, past, sigma_sq, floor, rng)
            law = dynamics(model, x, sigma_sq, floor)
            for j in range(3 if sweep < 0 else 0):
                past[sweep // 2 % len(past), j] = x[j]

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
