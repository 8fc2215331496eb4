"""Counts and covariates on a graph, against draws from the prior that are weighted by the
likelihood. The priors and the likelihoods are written out afresh here."""

import numpy as np
import pytest
from oracle import all_forests

from hsfusion.priors import EXPONENTIAL, HORSESHOE, Shrinkage
from hsfusion.samplers.specification import Counts, Linear, Model
from hsfusion.samplers.trace import new_trace
from hsfusion.samplers.trees import counts, sweep

LIMIT, DRAWS, SIZE, N = 4.5, 120_000, 200_000, 6
Y, W = np.array([0.2, 1.5, 0.0, 4.4, 3.1, 0.9]), np.array([1, 2, 0, 0.5, 1, 3])
COUNTS, EXPOSURE = np.array([0.0, 5, 0, 4, 1, 3]), np.array([3.0, 9, 0, 7, 5, 6])
#: The first column steps, so a jump can stand in for it.
X = np.array([[0, 0, 0, 1, 1, 1], [1, -1, 0.5, 0.3, -0.8, 1.2]]).T.copy()
LADDER = np.array([(0, 1), (0, 3), (1, 2), (1, 4), (1, 5), (2, 5), (3, 4), (4, 5)])
UNIT, CENTRE = 0.4, -0.5
BOUNDS, PLAIN = np.array([0, N]), Shrinkage(HORSESHOE, 0.0, EXPONENTIAL, 1.0)
FORESTS = np.array(list(all_forests(LADDER.tolist(), N, [0])))


def weighted(values, log_weight):
    """The means of an importance sample, and their standard errors."""
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()
    assert 1 / np.sum(weight**2) > 1000, "too few effective draws for the oracle to be trusted"
    mean = weight @ values
    return mean, np.sqrt(weight**2 @ (values - mean) ** 2)


def distance(values, reference):
    """In standard errors."""
    batches = values.reshape(60, -1, values.shape[1]).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / 60 + reference[1] ** 2)
    return np.max(np.abs(batches.mean(axis=0) - reference[0]) / error)


def recorded(sampler, model, rng, draws=DRAWS):
    """The trace of one chain."""
    trace = new_trace(draws, np.empty((draws, N)), 1, model.linear.guess.size)
    sampler.advance(model, sampler.start(model, [rng])[0], trace, -500, draws, rng)
    return trace


def counts_model(y, w, binomial):
    return Counts(y, w, BOUNDS, LADDER, PLAIN, binomial, UNIT, CENTRE, np.array([100.0]))


def counts_alone(binomial, unit=UNIT, size=3 * SIZE, draws=DRAWS):
    """The distance from a reference whose prior has this unit."""
    y, w, rng = COUNTS, np.array([3.0, 6, 0, 4, 5, 4]), np.random.default_rng(0)
    tau = rng.exponential(1.0, size)
    steps = unit * tau[:, None] * rng.standard_cauchy((size, N)) * rng.standard_normal((size, N))
    steps[:, 0] = rng.normal(CENTRE, np.sqrt(100.0), size)
    levels = np.einsum("kij,kj->ki", FORESTS[rng.integers(len(FORESTS), size=size)], steps)
    levels = np.clip(levels, -50, 50)

    def summaries(rate, tau):
        gaps = np.abs(np.diff(np.log(rate[:, LADDER] + 1e-300)))[..., 0]
        return np.column_stack([np.tanh(rate), np.tanh(gaps), np.tanh(10 * gaps), np.log(tau)])

    rate = 1 / (binomial + np.exp(-levels))
    log_weight = levels @ y - (np.logaddexp(0, levels) if binomial else rate) @ w
    trace = recorded(counts, counts_model(y, w, binomial), rng, draws)
    return distance(summaries(trace.theta, trace.tau), weighted(summaries(rate, tau), log_weight))


@pytest.mark.parametrize("binomial", [False, True])
def test_counts(binomial):
    assert counts_alone(binomial) < LIMIT


def test_the_comparison_notices_a_wrong_prior():
    """At the usual sizes this error is worth about twice the limit, so chance would decide."""
    assert counts_alone(False, 1.5 * UNIT, 6 * SIZE, 2 * DRAWS) > 2 * LIMIT


def given_y(mean, cov, x, noise, rng):
    """The levels have this normal prior, and the coefficients of x a nearly flat one. Returns a
    draw of both given Y, and Y's log likelihood."""
    seen, columns = W > 0, x.shape[1]
    across = np.concatenate([cov, np.broadcast_to(1e4 * x.T, (SIZE, columns, N))], 1)[..., seen]
    total = (cov + noise + 1e4 * x @ x.T)[:, seen][..., seen]
    error = (Y - mean)[:, seen]
    solved = np.linalg.solve(total, np.dstack([error, across.mT]))
    centre = np.pad(mean, ((0, 0), (0, columns))) + np.einsum("kij,kj->ki", across, solved[..., 0])
    var = np.pad(np.einsum("kii->ki", cov), ((0, 0), (0, columns)), constant_values=1e4)
    var -= np.einsum("kij,kji->ki", across, solved[..., 1:])
    log_weight = -(np.linalg.slogdet(total)[1] + np.sum(error * solved[..., 0], axis=1)) / 2
    return rng.normal(centre, np.sqrt(var.clip(0))), log_weight


def features(values, *rest):
    return np.column_stack([np.tanh(values / 3), np.tanh(values / 3) ** 2, *rest])


def on_trees(rng, size=SIZE):
    """Draws of tau, of the variances of the steps, and of the matrices that sum those."""
    tau = rng.exponential(1.0, size)
    var = np.minimum((tau[:, None] * rng.standard_cauchy((size, N))) ** 2, 1e6)
    return tau, var, FORESTS[rng.integers(len(FORESTS), size=size)]


def test_covariates_in_normal_noise():
    rng, shape, rate = np.random.default_rng(0), 4.0, 3.0
    tau, var, summing = on_trees(rng)
    var[:, 0] = first_var = 1e4  # fit allows only a flat prior
    sigma_sq = rate / rng.gamma(shape, size=(SIZE, 1, 1))
    cov = sigma_sq * (summing * var[:, None]) @ summing.mT
    values, log_weight = given_y(0 * var, cov, X, sigma_sq * np.diag(1 / W.clip(1e-9)), rng)
    reference = weighted(features(values, np.log(tau), np.log(sigma_sq.ravel())), log_weight)

    noise = shape + np.count_nonzero(W) / 2, rate, np.inf
    linear = Linear(X, np.zeros(2))
    model = Model(Y, W, BOUNDS, LADDER, PLAIN, False, np.array([first_var]), *noise, linear)
    trace = recorded(sweep, model, rng)
    scales = np.log([trace.tau, trace.sigma**2])
    values = features(np.hstack([trace.theta, trace.coefficients]), *scales)
    assert distance(values, reference) < LIMIT


def counts_reference(levels, binomial, rng, log_weight, *rest):
    """Each coefficient has a standard normal prior."""
    coefficients = rng.standard_normal((len(levels), 2))
    link = np.clip(levels + coefficients @ X.T, -50, 50)
    expected = np.logaddexp(0, link) if binomial else np.exp(link)
    rate = 1 / (binomial + np.exp(-np.clip(levels, -50, 50)))
    values = features(3 * np.hstack([rate, coefficients]), *rest)
    return weighted(values, log_weight + link @ COUNTS - expected @ EXPOSURE)


@pytest.mark.parametrize("binomial", [False, True])
def test_covariates_of_counts(binomial):
    rng = np.random.default_rng(0)
    tau, var, summing = on_trees(rng, 5 * SIZE)
    steps = rng.normal(0, UNIT * np.sqrt(var))
    root = steps[:, 0] = rng.standard_cauchy(len(steps))  # which is weighted to its own prior
    widening = np.log1p(root**2) - root**2 / 200
    levels = CENTRE + np.einsum("kij,kj->ki", summing, steps)
    reference = counts_reference(levels, binomial, rng, widening, np.log(tau))

    linear = Linear(X, np.zeros(2), np.zeros(N), EXPOSURE / 3)  # any working weights are valid
    trace = recorded(counts, counts_model(COUNTS, EXPOSURE, binomial)._replace(linear=linear), rng)
    values = features(3 * np.hstack([trace.theta, trace.coefficients]), np.log(trace.tau))
    assert distance(values, reference) < LIMIT
