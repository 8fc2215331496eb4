import numpy as np

from hsfusion.changes.draw_summaries import quantiles


def test_quantiles_are_numpys():
    draws, levels = np.random.default_rng(0).standard_cauchy((701, 3000)), [0, 0.025, 0.5, 1]
    np.testing.assert_allclose(quantiles(draws, levels), np.quantile(draws, levels, 0))
