import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsfusion as hf


def optimal(y, theta, penalty, sparsity, tolerance=1e-7):
    """Whether subgradients exist that make the objective's derivative vanish.

    The dual variable on each edge is a running sum, so carry the interval that it can reach.
    """

    def signs(x):
        return (-1, 1) if abs(x) < 1e-9 else (np.sign(x), np.sign(x))

    low = high = 0.0
    for i in range(len(y)):
        own = signs(theta[i])
        edge = signs(theta[i + 1] - theta[i]) if i + 1 < len(y) else (0, 0)
        low = max(low + theta[i] - y[i] + sparsity * own[0], penalty * edge[0])
        high = min(high + theta[i] - y[i] + sparsity * own[1], penalty * edge[1])
        if low > high + tolerance:
            return False
    return True


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.lists(
        st.integers(-3, 3) | st.floats(-10, 10).map(lambda x: round(x, 3)), min_size=2, max_size=30
    ),
    st.sampled_from([0, 0.01, 0.5, 1, 3, 1000]),
    st.sampled_from([0, 0.3, 2]),
)
def test_the_optimality_conditions_hold(y, penalty, sparsity):
    theta = hf.fused_lasso(y, penalty, sparsity=sparsity).mean
    assert optimal(y, theta, penalty, sparsity)
    assert not optimal(y, theta + 0.001 * (np.arange(len(y)) == 1), penalty, sparsity)


def test_a_long_smooth_curve():
    y = np.sqrt(np.arange(100_000)) + np.random.default_rng(0).standard_normal(100_000)
    assert optimal(y, hf.fused_lasso(y, 30).mean, 30, 0, tolerance=1e-4)


def test_cross_validation_is_the_stated_one():
    y = hf.simulation.simulate(n=23, seed=0).y
    fit, errors = hf.fused_lasso(y), []
    for fold in range(5):
        held = [i for i in range(1, 22) if (i - 1) % 5 == fold]
        rest = np.where(np.isin(np.arange(23), held), np.nan, y)
        errors.append(np.mean((y - hf.fused_lasso(rest, fit.penalty).mean)[held] ** 2))
    assert fit.cv["error"].min() == pytest.approx(np.mean(errors))
    assert fit.cv["se"][fit.penalty] == pytest.approx(np.std(errors, ddof=1) / np.sqrt(5))
    assert hf.fused_lasso(y, rule="1se").penalty > fit.penalty


def test_the_chosen_penalty_follows_the_units():
    y = hf.simulation.simulate(seed=0).y
    np.testing.assert_allclose(hf.fused_lasso(1e6 * y + 5).mean, 1e6 * hf.fused_lasso(y).mean + 5)
    assert hf.fused_lasso([2] * 10).mean.tolist() == [2] * 10


@pytest.mark.parametrize(
    "option", [{"penalty": -1}, {"sparsity": "1"}, {"rule": "max"}, {"rule": "1se", "penalty": 1}]
)
def test_nonsense_is_refused_by_name(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        hf.fused_lasso(range(10), **option)


def test_too_few_points_to_cross_validate():
    with pytest.raises(ValueError, match="Give a penalty"):
        hf.fused_lasso([1, 2, 3])
