"""The paper's lemmas and theorems as numerical checks, each beside a control that must fail."""

import math
from itertools import product

import numpy as np
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import hsfusion as hf
from hsfusion import theory

C = (2 * math.pi**3) ** -0.5
AXES = {"chain_axis": 0, "draw_axis": 1}
#: Both sides of each switch between formulas, at x / tau of 3e-9, 31.6, 7e8 and 2e17.
POINTS = list(product([1e-12, 1e-6, 0.01, 1, 5, 31, 32, 100], [1e-20, 1e-3, 1, 10]))
N, B, S0 = np.array(
    [
        (n, b, s0)
        for n, b in product(10.0 ** np.arange(2, 9), [0.1, 0.5, 1, 2])
        for s0 in (1, 5, math.sqrt(n))
    ]
).T
TAU, SPIKE = N ** -(2 + B), S0 * np.log(N) / N**2


def over_scales(given_sd, x, tau):
    def integrand(log_lambda):
        return given_sd(tau * math.exp(log_lambda)) / (math.pi * math.cosh(log_lambda))

    knee = math.log(x / tau)
    return integrate.quad(integrand, knee - 5, max(knee, 0) + 40, epsabs=0, epsrel=1e-11)[0]


@pytest.mark.parametrize(("x", "tau"), POINTS)
def test_density_and_tail_match_quadrature_of_the_mixture(x, tau):
    density = over_scales(lambda s: math.exp(-0.5 * (x / s) ** 2) / s, x, tau)
    tail = over_scales(lambda s: math.erfc(x / s / math.sqrt(2)), x, tau)
    assert_allclose(theory.horseshoe_density([x, -x], tau), density / math.sqrt(2 * math.pi), 1e-9)
    assert_allclose(theory.log_tail_mass(x, tau), math.log(tail), rtol=0, atol=1e-9)


@pytest.mark.parametrize("tau", [1e-12, 1, 30])
def test_density_lies_between_the_bounds_as_the_paper_prints_them(tau):
    x = tau * np.geomspace(1e-12, 100, 400)
    lower, upper = theory.horseshoe_bounds(x, tau)
    constant = 1 / (tau * (2 * math.pi) ** 1.5)
    assert_allclose(lower, constant * np.log1p(4 * tau**2 / x**2), 1e-12)
    assert_allclose(upper, 2 * constant * np.log1p(2 * tau**2 / x**2), 1e-12)
    density = theory.horseshoe_density(x, tau)
    assert np.all((lower < density) & (density < upper))


def test_extreme_arguments_neither_overflow_nor_cancel():
    x, tau = 1e10, 1e-200
    for value in (theory.horseshoe_density(x, tau), *theory.horseshoe_bounds(x, tau)):
        assert_allclose(value, 2 * C * tau / x**2, 1e-11)
    assert_allclose(theory.log_tail_mass(1e300, 1e-300), math.log(4 * C) - 600 * math.log(10))
    pole = C * (600 * math.log(10) + math.log(2) - np.euler_gamma)
    assert_allclose(theory.horseshoe_density(1e-300), pole)
    assert theory.horseshoe_density(0) == np.inf
    assert theory.horseshoe_bounds(0) == (np.inf, np.inf)
    assert -1e-15 < theory.log_tail_mass(0) <= 0


def test_arguments_broadcast():
    x, tau = [[1], [2]], [0.1, 1, 10]
    for function in (theory.horseshoe_density, theory.log_tail_mass):
        assert_allclose(function(x, tau), [[function(a, t) for t in tau] for (a,) in x])
        assert isinstance(function(1), float)
        assert function([]).shape == (0,)


def test_prior_mass_lemma():
    log_tail = theory.log_tail_mass(SPIKE, TAU)
    assert np.all(log_tail < -B * np.log(N))
    slack = np.log(4 * C * TAU / SPIKE) - log_tail
    assert np.all((slack > -1e-12) & (slack < 0.05))


def test_prior_mass_lemma_fails_when_tau_is_too_large():
    holds = theory.log_tail_mass(SPIKE, 1 / N) < -B * np.log(N)
    assert not holds[(B >= 0.5) | (N >= 1e4)].any()  # elsewhere the bound is nearly one


@pytest.mark.parametrize("size", [10, np.sqrt(N), N**2], ids=["fixed", "root n", "n squared"])
def test_thickness_lemma_holds_for_the_horseshoe_and_fails_for_laplace(size):
    allowed = np.log(8 * size**2 / TAU)
    inside = np.linspace(0.01, 1, 20)[:, None] * size
    price = -np.log(theory.horseshoe_density(inside, TAU).min(axis=0))
    assert np.all((allowed - 1 < price) & (price < allowed))
    rate = B * np.log(N) / SPIKE  # the least that meets the prior-mass lemma
    assert np.all(rate * size - np.log(rate / 2) > allowed)


def test_contraction_rate():
    assert_allclose(theory.contraction_rate(1000, 4) ** 2 * 1000, 4 * math.log(1000))
    assert theory.contraction_rate(50, 0) == theory.contraction_rate(50, 1)


def test_false_positives_count_flat_edges_over_each_draws_own_threshold():
    truth = np.array([0.0, 0, 0, 5, 5])
    t = math.sqrt(math.log(5) / 5) / 5
    draw = np.cumsum([0, 1.01 * t, -1.01 * t, 5, 0.99 * t])
    assert_array_equal(theory.false_positives([[draw] * 3], [[0.9, 1, 1.1]], truth), [[3, 2, 0]])
    assert theory.false_positives(np.zeros(5), 1, truth) == 0  # a missed jump is not counted


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (theory.horseshoe_density, (1, 0), ValueError, "tau must be positive"),
        (theory.horseshoe_density, (np.nan,), ValueError, "eta must be finite"),
        (theory.horseshoe_density, (np.ma.masked_equal([1, 2], 1),), ValueError, "missing"),
        (theory.horseshoe_density, ("1",), TypeError, "eta must be real"),
        (theory.horseshoe_bounds, (1, None), TypeError, "tau must be real"),
        (theory.horseshoe_bounds, ([1, 2], [1, 2, 3]), ValueError, "do not broadcast"),
        (theory.log_tail_mass, (-1,), ValueError, "a must be zero or more"),
        (theory.log_tail_mass, (1j,), TypeError, "a must be real"),
        (theory.contraction_rate, (1, 0), ValueError, "n must be at least 2"),
        (theory.contraction_rate, (10, 10), ValueError, "less than n"),
        (theory.contraction_rate, (10, 1.5), TypeError, "s0 must be a whole"),
        (theory.false_positives, ([0, 0, 0], 1, [0, 0]), ValueError, "theta has shape"),
        (theory.false_positives, ([[0, 0]], [1, 1], [0, 0]), ValueError, "thin sigma"),
        (theory.false_positives, ([0, 0], 0, [0, 0]), ValueError, "sigma must be positive"),
        (theory.false_positives, ([1e16, 1e16], 1, [0, 0]), ValueError, "rounding"),
    ],
)
def test_bad_input_is_refused(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)


def exact_rise(y, tau):
    """E(last level - first level) by quadrature, when tau is too small for a second jump."""
    n, k = y.size, np.arange(1, y.size)
    h = 1 / k + 1 / (n - k)
    d = -h * np.cumsum(y - y.mean())[:-1]
    log_lambda = np.arange(-10, 35, 0.1)[:, None]
    prior = 0.1 / (np.pi * np.cosh(log_lambda))
    w = 1 / (1 + h / (tau * np.exp(log_lambda)) ** 2)
    ratio = np.sqrt(1 - w) * (1 - w * d**2 / h / (1 + n * y.var())) ** (-n / 2)
    return np.sum(prior * ratio * w * d) / (1 + np.sum(prior * (ratio - 1)))


def test_sampler_weighs_a_doubtful_jump_correctly_at_tiny_tau():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((2, 50))
    noise, step = (noise - noise.mean(axis=1, keepdims=True)).ravel(), np.repeat([0, 1], 50)
    y = noise + step * optimize.brentq(lambda h: exact_rise(noise + h * step, 1e-6) - h / 2, 0.5, 2)
    post = hf.fit(y, prior=hf.Horseshoe(1e-6, sigma_prior=(0.5, 0.5)), draws=2500, seed=rng)
    rise = post.theta[..., -1] - post.theta[..., 0]
    tolerance = 4 * array_stats.mcse(rise, **AXES)
    assert abs(rise.mean() - exact_rise(y, 1e-6)) < tolerance
    assert abs(rise.mean() - exact_rise(y, 2e-6)) > tolerance


def short_fit(y, prior, rng, chains=2, draws=100):
    return hf.fit(y, prior=prior, chains=chains, draws=draws, warmup=50, seed=rng, check=False)


def errors(post, truth, sigma):
    return np.sqrt(np.mean((post.theta - truth) ** 2, axis=-1)) / sigma


@pytest.mark.parametrize(
    ("prior", "contracts", "sparse"),
    [
        (lambda n: hf.Horseshoe.paper(tau=n**-3.0), True, True),
        (lambda n: hf.Horseshoe.paper(), True, False),
        (lambda n: hf.Laplace.paper(), False, False),
    ],
    ids=["tau fixed", "tau learned", "Laplace"],
)
def test_contraction_and_false_positives_over_two_decades(prior, contracts, sparse):
    # At n = 100 a tiny tau gives a second mode, with no jumps, that short chains cannot weigh.
    rng, sizes = np.random.default_rng(0), np.repeat([200, 2000, 20_000], [6, 3, 1])
    rates, means = [theory.contraction_rate(n, 9) for n in sizes], []
    for n, rate in zip(sizes, rates, strict=True):
        y, truth = hf.simulation.simulate("even", n, 0.5, rng)
        post = short_fit(y, prior(n), rng)
        error = errors(post, truth, 0.5)
        means.append(error.mean())
        many = np.mean(theory.false_positives(post.theta, post.sigma, truth) > 9)
        assert many < 0.01 if sparse else many > 0.99
        if sparse:
            assert array_stats.rhat(error, **AXES) < 1.1
        if n == sizes[-1]:
            assert np.all((error < 2 * rate) == contracts)
    line = stats.linregress(np.log(sizes), np.log(means))
    target = stats.linregress(np.log(sizes), np.log(rates)).slope
    assert 3 * line.stderr < 0.15  # or the next line would say little
    assert (line.slope < target + 3 * line.stderr) == contracts


@pytest.mark.parametrize(("b", "grows"), [(0.1, True), (0.75, False)])
def test_false_positives_follow_the_prior_so_the_theorem_needs_b_over_a_half(b, grows):
    rng, counts = np.random.default_rng(0), []
    for n in (100, 5000):
        truth, tau = np.repeat([0.0, 10.0], n // 2), n ** -(2 + b)
        post = short_fit(truth + rng.normal(size=n), hf.Horseshoe.paper(tau), rng, draws=400)
        false = theory.false_positives(post.theta, post.sigma, truth)
        thresholds = [theory.contraction_rate(n, 1) / n, n**-0.5]
        expected, visible = (n - 2) * np.exp(theory.log_tail_mass(thresholds, tau))
        # The data can affect only the differences that are large enough for them to see.
        assert abs(false.mean() - expected) < 4 * array_stats.mcse(false, **AXES) + visible
        assert array_stats.rhat(errors(post, truth, 1), **AXES) < 1.05
        counts.append(false.mean())
    assert (counts[1] > counts[0]) == grows


def test_first_level_must_be_squared_in_the_assumption():
    n, rng = 1000, np.random.default_rng(0)
    prior = hf.Horseshoe(n**-3.0, first_variance=n**2, sigma_prior=(0.5, 0.5))
    found = {}
    for level in (n, n**2):  # both meet the condition as printed; only the first, as corrected
        truth = level + np.repeat([0.0, 2.0], n // 2)
        found[level] = errors(short_fit(truth + rng.normal(size=n), prior, rng), truth, 1).mean()
    assert found[n] < 2 * theory.contraction_rate(n, 1) < 1 < found[n**2]


@pytest.mark.parametrize("prior", [hf.Horseshoe.paper(), hf.Horseshoe()], ids=["paper", "default"])
def test_a_learned_tau_is_outside_the_theorems(prior):
    n, rng = 200, np.random.default_rng(0)
    post = short_fit(hf.simulation.simulate("even", n, 0.5, rng).y, prior, rng)
    assert post.tau.min() > 100 / n**2


def test_the_theorems_tau_loses_short_blocks_that_a_learned_one_keeps():
    rng, gains = np.random.default_rng(0), []
    for _ in range(6):
        y, truth = hf.simulation.simulate("very uneven", 100, 0.5, rng)
        priors = hf.Horseshoe.paper(tau=1e-6), hf.Horseshoe()
        fits = [hf.fit(y, prior=prior, chains=2, seed=rng, check=False) for prior in priors]
        fixed, learned = (np.mean((post.mean - truth) ** 2) for post in fits)
        gains.append(fixed - learned)
    assert np.mean(gains) > 3 * stats.sem(gains)
