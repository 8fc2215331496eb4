import numpy as np
import pytest
from scipy import stats

import hsfusion as hf


def test_the_papers_prior_is_spelled_out():
    expected = hf.Horseshoe(tau_prior="half-cauchy", first_variance=5, sigma_prior=[0.5, 0.5])
    assert hf.Horseshoe.paper() == expected == eval(repr(expected), vars(hf))


def test_thresholds_are_the_priors_quantiles():
    assert stats.t(3, scale=0.1).sf(hf.StudentT(3, 0.1).threshold(50)) == pytest.approx(0.01)
    assert stats.laplace(scale=0.25).sf(hf.Laplace(4).threshold(50)) == pytest.approx(0.01)
    assert hf.StudentT().threshold(100) == pytest.approx(np.sqrt(np.log(100) / 100))


@pytest.mark.parametrize(
    ("prior", "option"),
    [
        (hf.Horseshoe, {"tau": 0}),
        (hf.Horseshoe, {"tau": np.nan}),
        (hf.Horseshoe, {"tau": "small"}),
        (hf.Horseshoe, {"tau": 0.1, "tau_scale": 1}),
        (hf.Horseshoe, {"tau_prior": "uniform"}),
        (hf.Horseshoe, {"first_variance": -1}),
        (hf.Horseshoe, {"sigma_prior": 1}),
        (hf.Horseshoe, {"sigma_prior": (1, 0)}),
        (hf.StudentT, {"df": 0}),
        (hf.StudentT, {"df": None}),
        (hf.StudentT, {"scale": -1}),
        (hf.Laplace, {"rate": np.inf}),
    ],
)
def test_nonsense_is_refused_by_name(prior, option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        prior(**option)


@pytest.mark.parametrize(
    "prior",
    [hf.Horseshoe(tau=x) for x in (1e-30, 1e30)]
    + [hf.Horseshoe(tau_scale=x) for x in (1e-30, 1e30)]
    + [hf.StudentT(0.5, 1e30), hf.StudentT(1e6, 1e-30), hf.Laplace(1e30), hf.Laplace(1e-30)],
    ids=repr,
)
@pytest.mark.parametrize("sampler", ["collapsed", "gibbs"])
def test_the_extremes_that_are_allowed_stay_finite(prior, sampler):
    y = hf.simulation.simulate(seed=0).y
    post = hf.fit(y, prior=prior, sampler=sampler, draws=100, seed=0, check=False)
    assert np.isfinite(post.theta).all() and np.isfinite(post.sigma).all()
