"""The compiled lanes against NumPy."""

import numba
import numpy as np
import pytest

from hsfusion._lanes import LANES, at_least, exp, log, read, sqrt, write, zeros
from hsfusion.filtering.beliefs import Belief, Normal


def through(function, x):
    @numba.njit
    def each(x, out):
        for row in range(len(x)):
            write(out, row, function(read(x, row)))

    out = np.empty_like(x)
    each(x.reshape(-1, LANES), out.reshape(-1, LANES))
    return out


def test_exp_has_eight_digits_and_stops_falling():
    x = np.append(np.linspace(-300, 700, 1000 * LANES - 2), [0, -np.inf])
    np.testing.assert_allclose(through(exp, x), np.exp(x.clip(-200)), rtol=1e-8)


def test_log_has_nine_digits():
    near = 1 + np.linspace(-1e-9, 1e-9, LANES)
    x = np.concatenate([np.geomspace(1e-300, 1e300, 1000 * LANES), 2.0 ** np.arange(-8, 8), near])
    np.testing.assert_allclose(through(log, x), np.log(x), rtol=3e-9)


def test_arithmetic_mixes_lanes_and_numbers():
    def formula(x):
        return at_least(-x, 0.5) * 3 - sqrt(x * x + 1) / (2 - x) + at_least(0, x)

    x = np.random.default_rng(0).normal(size=10 * LANES)
    np.testing.assert_allclose(through(numba.njit(formula), x), formula(x), atol=1e-12)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_nested_tuple_is_read_and_written_in_its_own_place(compiled):
    def copy(source, target, pairs):
        x = read(source, 4, Belief)
        write(target, 1, x)
        write(pairs, 2, Normal(x.cov.slope, x.age))
        write(pairs, 0, (7, x.before.mean))

    source, target, pairs = zeros(Belief, 2, 3), zeros(Belief, 3), zeros(Normal, 3)
    source[:] = np.random.default_rng(0).normal(size=source.shape)
    (numba.njit(copy) if compiled else copy)(source, target, pairs)
    rows = source[1, 1]
    np.testing.assert_array_equal(target, [0 * rows, rows, 0 * rows])
    np.testing.assert_array_equal(
        pairs, [[np.full(LANES, 7), rows[11]], 0 * rows[:2], rows[[4, 13]]]
    )
