import numpy as np
import pytest
from scipy import special, stats

from hsfusion.samplers.noise_scale import draw_sigma_sq, log_mass_below


@pytest.mark.parametrize("shape", [1.0, 7.5, 50.0, 5000.5, 1e6])
@pytest.mark.parametrize("z", [-20, -0.9, 0, 0.5, 1.5, 4, 20])
def test_the_mass_is_scipys(shape, z):
    x = max(shape + z * shape**0.5, 1e-3)
    expected = np.log(special.gammaincc(shape, x))
    assert log_mass_below(shape, x, 1.0) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("ceiling", [np.inf, 1.2, 1.0, 0.4])
def test_draws_follow_the_truncated_law(ceiling):
    rng, law = np.random.default_rng(0), stats.invgamma(9, scale=9)
    draws = [draw_sigma_sq(9.0, 9.0, ceiling, rng) for _ in range(4000)]
    assert stats.kstest(draws, lambda x: law.cdf(x) / law.cdf(ceiling)).pvalue > 0.001
