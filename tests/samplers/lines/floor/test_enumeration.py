"""The sampler against every set of open edges of a tiny problem."""

from functools import cache

import numpy as np
import pytest
from floor_oracle import (
    Floored,
    as_model,
    backgrounds,
    distance,
    enumerate_edges,
    features,
    recorded,
    spelled_out,
)

from hsfusion.samplers.lines.cells import new_pool
from hsfusion.samplers.lines.floor.pairs import listed
from hsfusion.samplers.lines.floor.starts import start
from hsfusion.samplers.lines.floor.sweep import advance

LIMIT, DRAWS = 4.5, 120_000
BLOCK = np.array([0.2, 4.4, 3.9, -0.3, 0.4])
PLAIN = BLOCK, np.ones(5), np.zeros(5, int)
STRAY = np.array([0.2, -0.4, 4.6, 0.1, 0.3]), *PLAIN[1:]
AWKWARD = (
    np.array([0.2, 3.5, 0.0, 0.4, -2.0, 1.0]),
    np.array([1, 2, 0, 0.5, 1, 3]),
    np.array([0, 0, 0, 0, 1, 1]),
)
CASES = {
    "learned": (PLAIN, Floored()),
    "fixed floor": (PLAIN, Floored(spread=0.0)),
    "fixed tau, low floor": (PLAIN, Floored(floor=0.4, tau_fixed=True, tau_scale=0.6)),
    "ceiling": (PLAIN, Floored(ceiling=0.8)),
    "gap, weights and groups": (AWKWARD, Floored()),
    "student": (STRAY, Floored(student=True)),
    "drift": (PLAIN, Floored(drift=True)),
    "correlated": (PLAIN, Floored(correlated=True)),
    "everything": (AWKWARD, Floored(drift=True, correlated=True, student=True)),
}


def sampled(data, prior, pooled=False):
    model, rng, n = as_model(*data, prior), np.random.default_rng(1), data[0].size
    (state,) = start(model, [rng])
    chain = state.chain._replace(period=1)
    if pooled:  # any rates are valid
        sums = new_pool(model.w, model.w * model.y, np.resize([1.5, 0.2, 0.7, 0.4], n))
        blocks = np.array([[1, 3], [2, 4]] if model.bounds.size == 2 else [[1, 3]])
        pairs = listed(blocks, np.array([[2, 3], [2, 4]])[: 2 * model.student], n)
        chain = chain._replace(period=DRAWS, pool=sums, pooled_pairs=pairs)
    trace, rows, _ = recorded(advance, model, state._replace(chain=chain), DRAWS, rng)
    opened, theta = spelled_out(rows, n)
    assert model.drift or np.array_equal(theta, trace.theta)
    inner, drawn = np.delete(opened, model.bounds[:-1], axis=1), trace.parameters
    return features(inner, trace.theta, drawn.unit**2, drawn.tau, drawn.floor, *backgrounds(drawn))


@cache
def enumerated(case):
    data, prior = CASES[case]
    size = 100_000 if case in ("student", "ceiling") else 20_000  # those lean on rare draws
    return enumerate_edges(*data, prior, size)


@pytest.mark.parametrize(
    ("case", "pooled"),
    [
        (case, pooled)
        for case in CASES
        for pooled in (False, True)
        if not pooled or case in ("learned", "gap, weights and groups", "student")
    ],
)
def test_the_sampler_matches_enumeration(case, pooled):
    assert distance(sampled(*CASES[case], pooled), enumerated(case)) < LIMIT


def test_the_comparison_notices_a_slightly_wrong_target():
    draws = sampled(PLAIN, Floored())
    for wrong in Floored(mu=0.8), Floored(tau_per_floor=0.3):
        assert distance(draws, enumerate_edges(*PLAIN, wrong, size=50_000)) > 2 * LIMIT, wrong


def test_the_cases_reach_the_moves_on_pairs():
    rng = np.random.default_rng(0)
    assert start(as_model(*PLAIN, Floored()), [rng])[0].chain.pairs.start.size > 1
    assert start(as_model(*STRAY, Floored(student=True)), [rng])[0].chain.pairs.stray[:-1].any()
