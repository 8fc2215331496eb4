"""The moves on the edges keep exact draws exact.

Within a whole sweep the other steps would wash out most of an error in one of these.
"""

import numba
import numpy as np
import pytest
from oracle import Truth
from scipy import stats

from hsfusion._records import records
from hsfusion.priors import FIXED, HORSESHOE, Shrinkage
from hsfusion.samplers.lines.edges import swap, update_edges
from hsfusion.samplers.lines.kalman import Point, evidence, refilter, step
from hsfusion.samplers.lines.pairs import LONGEST, find_block, update_block
from hsfusion.samplers.local_scales import scales_of

N, TAU_SQ, SIGMA_SQ = 6, 0.25, 2.0
SCALES = scales_of(Shrinkage(HORSESHOE, 0.0, FIXED, TAU_SQ**0.5), SIGMA_SQ, TAU_SQ)
BOUNDS = np.array([0, N])


@numba.njit
def blocks(line, scales, student, rng):
    m = P = 0.0
    for i, point in enumerate(line):
        block = find_block(line, i, LONGEST, m)
        if block.stop:
            update_block(line, block, (m, P), scales, student, rng)
        m, P, _, _ = step(m, P + point.v, point.y, point.w)


@numba.njit
def swaps(line, scales, student, rng):
    m, P, _, _ = step(0.0, line[0].v, line[0].y, line[0].w)
    for j in range(N - 1, 1, -1):
        swap(line, 1, j, (m, P), SIGMA_SQ, rng)


@numba.njit  # calls from Python would take most of the time
def repeat(move, lines, scales, student, rng):
    for line in lines:
        for _ in range(5):
            refilter(line, 0, N)
            move(line, scales, student, rng)


def summaries(lines):
    fit = [np.ravel(evidence(line, BOUNDS, np.ones(1))) @ [1, 1 / SIGMA_SQ] for line in lines]
    v = lines.v[:, 1:]
    return np.column_stack([np.log(v), np.log(lines.w), np.minimum(v[:, 0], v[:, 2]) > 5, fit])


def exact_draws(student, rng, size=1_000_000):
    """Prior draws whose data show a block at points 1 and 2. Choosing by the data keeps them
    exact, and puts the effort where the moves matter."""
    v = TAU_SQ * rng.standard_cauchy((size, N)) ** 2
    v[:, 0] = 5.0
    w = Truth(None, student=student).omega(rng, (size, N))
    y = rng.normal(0, np.sqrt(SIGMA_SQ * v)).cumsum(axis=1) + rng.normal(0, np.sqrt(SIGMA_SQ / w))
    chosen = np.flatnonzero((np.abs(y[:, [1, 3]] - y[:, [0, 2]]) > 4).all(axis=1))[:15_000]
    lines = records(Point, chosen.size * N).reshape(-1, N)
    lines.y, lines.own_w, lines.w, lines.v = y[chosen], 1, w[chosen], v[chosen]
    return lines


@pytest.mark.parametrize("student", [False, True])
@pytest.mark.parametrize("move", [blocks, swaps, update_edges])
def test_exact_draws_stay_exact(move, student):
    rng = np.random.default_rng(0)
    lines = exact_draws(student, rng)
    before = summaries(lines)
    repeat(move, lines, SCALES, student, rng)
    differences = summaries(lines) - before
    assert np.mean(np.any(differences, axis=1)) > 0.1, "the move hardly moves"
    error = np.std(differences, axis=0) / np.sqrt(len(differences)) + 1e-12
    assert np.max(np.abs(np.mean(differences, axis=0)) / error) < 4


def test_a_block_is_found_again_after_its_move():
    """Otherwise the move would have no reverse."""
    rng, found = np.random.default_rng(0), 0
    for line in exact_draws(True, rng)[:1000]:
        refilter(line, 0, N)
        left = step(0.0, line.v[0], line.y[0], line.w[0])[:2]
        block = find_block(line, 1, LONGEST, left[0])
        if block.stop:
            found += 1
            update_block(line, block, left, SCALES, True, rng)
            assert find_block(line, 1, LONGEST, left[0]) == block
    assert found > 100


@pytest.mark.parametrize("tau", [1e-4, 0.01])
def test_without_data_the_edges_keep_their_prior(tau):
    rng, n = np.random.default_rng(0), 100_000
    scales = scales_of(Shrinkage(HORSESHOE, 0.0, FIXED, tau), 1.0, tau**2)
    line = records(Point, n)
    line.v = start = (tau * rng.standard_cauchy(n)) ** 2
    for _ in range(10):
        refilter(line, 0, n)
        update_edges(line, scales, False, rng)
    assert np.isin(line.v, start).mean() < 0.2
    local = np.sqrt(line.v[1:]) / tau
    assert stats.kstest(local, stats.halfcauchy.cdf).pvalue > 0.001
    assert stats.binomtest(np.sum(local > 30), n - 1, stats.halfcauchy.sf(30)).pvalue > 0.001
