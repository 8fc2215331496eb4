"""Both samplers against an independent answer on tiny problems."""

import numpy as np
import pytest
from oracle import Truth, half_cauchy, importance_sample, worst_z

import hsfusion as hf
from hsfusion.samplers import chains

LIMIT = 4.5  # standard errors; chance passes this in about one test in a thousand
nan = np.nan
BLOCK = [0.1, 0.3, 2.6, 2.8, 0.2, -0.1]
PAPER = {"prior": hf.Horseshoe.paper()}, Truth(half_cauchy)


def fixed(tau):
    return lambda rng, size: np.full(size, tau)


CASES = {
    "paper": (BLOCK, *PAPER),
    "two points": ([1.0, -0.5], *PAPER),
    "fixed tau": (BLOCK, {"prior": hf.Horseshoe.paper(tau=0.2)}, Truth(fixed(0.2))),
    "default tau and flat start": (
        BLOCK,
        {"prior": hf.Horseshoe(sigma_prior=(2, 0.5))},
        Truth(lambda rng, size: rng.exponential(1 / 6, size), first_variance=None, a=2),
    ),
    "scaled half-Cauchy": (
        BLOCK,
        {"prior": hf.Horseshoe(tau_prior="half-cauchy", tau_scale=0.3, sigma_prior=(1, 1))},
        Truth(lambda rng, size: 0.3 * half_cauchy(rng, size), first_variance=None, a=1, b=1),
    ),
    "t prior": (
        BLOCK,
        {"prior": hf.StudentT.paper(df=3, scale=0.7)},
        Truth(fixed(0.7), lambda rng, size: 3 / rng.chisquare(3, size)),
    ),
    "Laplace prior": (
        BLOCK,
        {"prior": hf.Laplace.paper(rate=0.8)},
        Truth(fixed(1.25), lambda rng, size: rng.exponential(2, size)),
    ),
    "missing": ([nan, 0.1, 0.3, nan, 2.6, 2.8, nan], *PAPER),
    "weights": (BLOCK, PAPER[0] | {"weights": [0.2, 1, 5, 1, 0.5, 3]}, PAPER[1]),
    "groups": (
        [0.1, 2.0, 0.3, 1.5, 2.2, nan, -1.0],
        PAPER[0] | {"groups": list("babbadc")},
        PAPER[1],
    ),
    "groups and flat starts": (
        BLOCK,
        {"prior": hf.Horseshoe(0.3, sigma_prior=(2, 0.5)), "groups": [0, 0, 0, 1, 1, 2]},
        Truth(fixed(0.3), first_variance=None, a=2),
    ),
}
STRAY = {
    "inside": ([0.1, -0.1, 0.2, 4.0, 0.0, 0.15], {}),
    "at both ends": ([3.0, 0.1, -0.1, 0.0, 0.2, 0.1, -2.0], {}),
    "at a border": ([0.1, -0.1, 0.0, 2.5, 1.0, 1.2, 0.9], {"groups": list("aaaabbb")}),
    "a pair with a gap": (
        [0.1, 0.0, -0.1, 1.8, nan, 2.0, 0.2, 0.1],
        {"weights": [1, 2, 1, 0.5, 1, 2, 1, 0.7]},
    ),
}


def run(y, **options):
    return hf.fit(y, draws=40_000, seed=1, check=False, **options)


@pytest.mark.parametrize("case", CASES)
def test_both_samplers_match_importance_sampling(case):
    y, options, truth = CASES[case]
    reference = importance_sample(y, truth, options.get("weights"), options.get("groups"))
    for sampler in ("collapsed", "gibbs"):
        assert worst_z(run(y, sampler=sampler, **options), reference) < LIMIT, sampler


@pytest.mark.parametrize("case", STRAY)
def test_student_noise_matches_importance_sampling(case):
    y, options = STRAY[case]
    prior = hf.Horseshoe(0.3, first_variance=25, sigma_prior=(3, 0.4))
    truth = Truth(fixed(0.3), first_variance=25, a=3, b=0.4, student=True)
    reference = importance_sample(
        y, truth, options.get("weights"), options.get("groups"), size=600_000
    )
    assert worst_z(run(y, prior=prior, noise="student", **options), reference) < LIMIT


@pytest.mark.parametrize("sampler", ["collapsed", "gibbs"])
def test_a_binding_ceiling_on_sigma(sampler, monkeypatch):
    """fit sets a ceiling only on series that are too long for the reference."""
    build = chains.normal_model

    def with_ceiling(*given):
        model, units = build(*given)
        return model._replace(sigma_ceiling=0.4 / units.scale**2), units

    monkeypatch.setattr(chains, "normal_model", with_ceiling)
    draws = run(BLOCK, sampler=sampler, **PAPER[0])
    assert worst_z(draws, importance_sample(BLOCK, Truth(half_cauchy, ceiling=0.4))) < LIMIT


@pytest.mark.parametrize("sampler", ["collapsed", "gibbs"])
def test_the_comparison_notices_a_slightly_wrong_target(sampler):
    wrong = importance_sample(BLOCK, Truth(half_cauchy, a=0.75))
    assert worst_z(run(BLOCK, sampler=sampler, **PAPER[0]), wrong) > 2 * LIMIT
