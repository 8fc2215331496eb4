"""A move between the two readings of a few stray points: outliers, or a segment of their own.

Going from one to the other changes two edges and every weight between them at once, which no
other move does. A run of stray points has four readings, by which of its two edges are jumps.
The proposal picks one, then draws the edges to suit it and the weights given the level that it
implies for the run.
"""

import math

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, Ints, kernel
from ...model.specification import Shrinkage
from ..local_scales import draw_lambda_sq, half_cauchy_sq, log_excess
from ..student import draw_omega, log_tilt
from .kalman import Line, log_window, observe, refilter

LONGEST = 8  #: more stray points than this are a segment beyond doubt
FLANK = 9
STRAY_Z = 3.0
ATTEMPTS = 4


@kernel
def find_runs(y: Floats, w: Floats, bounds: Ints) -> Ints:
    """The (start, stop) of runs whose points all lie far from the medians of both flanks.

    This looks at the data only, so it cannot change the posterior.
    """
    runs = []
    for g in range(bounds.size - 1):
        seen = bounds[g] + np.flatnonzero(w[bounds[g] : bounds[g + 1]])
        values, reach = y[seen], STRAY_Z / np.sqrt(w[seen])
        for a in range(seen.size):
            left = np.median(values[max(a - FLANK, 0) : a]) if a > 0 else np.inf
            for z in range(a + 1, min(a + LONGEST, seen.size - (a == 0)) + 1):
                if abs(values[z - 1] - left) < reach[z - 1]:
                    break
                right = np.median(values[z : z + FLANK]) if z < seen.size else np.inf
                if np.all(np.abs(values[a:z] - right) >= reach[a:z]):
                    runs.append((seen[a], seen[z - 1] + 1))
    found = np.empty((len(runs), 2), np.int64)
    for k, (start, stop) in enumerate(runs):
        found[k, 0], found[k, 1] = start, stop
    return found


@kernel
def update_runs(
    line: Line,
    base: Floats,
    lo: int,
    hi: int,
    prior: Shrinkage,
    tau_sq: float,
    sigma_sq: float,
    runs: Ints | None,
    rng: Generator,
) -> None:
    """Visit the runs of one sequence, whose weights are ``line.w = base * omega``.

    Needs current messages from the right, and leaves them current.
    """
    if runs is None:
        return
    y, w, v = line.y, line.w, line.v
    m, P, reached = 0.0, 0.0, lo
    for k in range(np.searchsorted(runs[:, 0], lo), np.searchsorted(runs[:, 0], hi)):
        start, stop = runs[k, 0], runs[k, 1]
        for i in range(reached, start):
            m, P, _, _ = observe(m, P + v[i], y[i], w[i])
        reached = start
        _update_run(line, base, start, stop, lo, hi, m, P, prior, tau_sq, sigma_sq, rng)
        refilter(line, start, stop, hi)
    refilter(line, lo, reached, hi)


@kernel
def _update_run(
    line: Line,
    base: Floats,
    start: int,
    stop: int,
    lo: int,
    hi: int,
    m: float,
    P: float,
    prior: Shrinkage,
    tau_sq: float,
    sigma_sq: float,
    rng: Generator,
) -> None:
    y, w, v = line.y, line.w, line.v
    seen = start + np.flatnonzero(base[start:stop])
    # At an end of the data, the one flank stands for both.
    left = m if np.any(base[lo:start]) else line.b[stop]
    right = line.b[stop] if np.any(base[stop:hi]) else m
    own = np.median(y[seen])
    # Reading r has a jump at edge e if bit e of r is set.
    levels, edges, free = (left, right, left, own), (start, stop), (start > lo, stop < hi)
    jump_sq = 1.0 + ((own - left) ** 2 + (own - right) ** 2) / (2.0 * sigma_sq)

    def log_weight() -> float:
        """Log of target over proposal. Both omit log(omega) / 2 for each point."""
        proposal = -np.inf
        for reading in range(4):
            term = 0.0
            for e in range(2):
                if free[e] and reading >> e & 1:
                    term += log_excess(v[edges[e]], prior, tau_sq, jump_sq)
            for i in seen:
                term += log_tilt(base[i] * (y[i] - levels[reading]) ** 2 / sigma_sq, w[i] / base[i])
            proposal = max(proposal, term) + math.log1p(math.exp(-abs(proposal - term)))
        return log_window(line, start, stop, m, P, sigma_sq, stop == hi) - proposal

    current = log_weight()
    for _ in range(ATTEMPTS):
        old_w, old_v = w[start:stop].copy(), v[start : min(stop + 1, hi)].copy()
        reading = int(4 * rng.random())
        for e in range(2):
            if free[e] and reading >> e & 1:
                v[edges[e]] = jump_sq * half_cauchy_sq(rng)
            elif free[e]:
                v[edges[e]] = tau_sq * draw_lambda_sq(prior, rng)
        for i in seen:
            w[i] = base[i] * draw_omega(base[i] * (y[i] - levels[reading]) ** 2 / sigma_sq, rng)
        proposed = log_weight()
        if proposed - current > -rng.standard_exponential():
            current = proposed
        else:
            for k in range(old_w.size):
                w[start + k] = old_w[k]
            for k in range(old_v.size):
                v[start + k] = old_v[k]
