import numpy as np
import pytest
from scipy.signal import lfilter

from hsfusion.diagnostics import rhat_ess


@pytest.mark.parametrize("draws", [8, 9, 31, 500, 1001])
@pytest.mark.parametrize("memory", [-0.5, 0.0, 0.7, 0.995])
def test_the_statistics_are_arvizs_on_awkward_chains(draws, memory):
    import arviz

    x = lfilter([1], [1, -memory], np.random.default_rng(draws).standard_t(2, (3, draws)))
    for draws in (x, x.round(), x * [[1], [1], [5]] + [[0], [2], [0]]):
        r_hat, bulk, tail = rhat_ess.statistics(draws)
        assert r_hat == pytest.approx(arviz.rhat(draws), rel=1e-6)
        assert bulk == pytest.approx(arviz.ess(draws), rel=1e-6)
        assert tail == pytest.approx(arviz.ess(draws, method="tail", prob=(0.05, 0.95)), rel=1e-6)
