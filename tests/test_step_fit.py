import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsfusion._step_fit import partition, pool, project


def cost(x, w):
    return w @ (x - np.average(x, weights=w)) ** 2


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.lists(st.tuples(st.integers(-6, 6), st.sampled_from([0.1, 1, 7])), min_size=1, max_size=25),
    st.floats(0.01, 60),
)
def test_pruning_finds_the_optimum_of_the_full_search(points, penalty):
    x, w = np.array(points, float).T.copy()
    best = [0.0]
    for stop in range(1, x.size + 1):
        best.append(min(best[k] + cost(x[k:stop], w[k:stop]) for k in range(stop)) + penalty)
    cuts = partition(x, w, penalty)[1:-1]
    found = sum(
        cost(*part) + penalty for part in zip(np.split(x, cuts), np.split(w, cuts), strict=True)
    )
    assert found == pytest.approx(best[-1])


def test_a_smooth_curve_without_a_step_pools_to_almost_nothing():
    x, w = np.linspace(0, 0.005, 1_000_000), np.ones(1_000_000)
    assert pool(x, w, 0.1)[0].size < 10
    assert project(x, w, 5.0)[0].size == 0


def test_a_step_in_a_gap_keeps_its_place():
    x, w = np.repeat([0.0, 5.0], [13, 17]), np.repeat([1.0, 0.0, 1.0], 10)
    positions, sizes = project(x, w, 1.0)
    assert (positions.tolist(), sizes.tolist()) == ([13], [5.0])
