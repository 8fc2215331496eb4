"""A generator's state decides the draws."""

import numpy as np
import pytest
from flow import VALUES
from numpy.random import MT19937, PCG64, Generator, Philox, RandomState, default_rng

import hsfusion as hf

QUICK = {"chains": 2, "draws": 10, "warmup": 5, "check": False}


def one(seed):
    return hf.fit(VALUES, seed=seed, **QUICK).sigma


def chains(seed):
    return hf.fit(VALUES, prior=hf.Horseshoe(), seed=seed, **QUICK).sigma


def many(seed):
    return next(hf.fit_many({"a": VALUES}, seed=seed, n_jobs=1, **QUICK))[1].sigma


@pytest.mark.parametrize("draws", [one, chains, many])
@pytest.mark.parametrize(
    "make",
    [
        default_rng,
        lambda k: Generator(PCG64(0).jumped(k)),
        lambda k: Generator(Philox(key=k)),
        lambda k: Generator(MT19937(k)),
        lambda k: PCG64(0).advance(k),
        RandomState,
    ],
)
def test_the_same_state_gives_the_same_draws_and_then_moves_on(make, draws):
    rng = make(1)
    first = draws(rng)
    np.testing.assert_array_equal(draws(make(1)), first)
    assert not np.any(draws(make(2)) == first) and not np.any(draws(rng) == first)


@pytest.mark.parametrize("used", [0, 3])
def test_a_restored_state_repeats_the_fit(used):
    rng = default_rng(0)
    rng.random(used)
    state, first = rng.bit_generator.state, one(rng)
    rng.bit_generator.state = state
    np.testing.assert_array_equal(one(rng), first)


def test_a_fresh_generator_is_its_seed():
    sequence = np.random.SeedSequence(5)
    for seed in (default_rng(5), sequence, sequence):
        np.testing.assert_array_equal(one(seed), one(5))
