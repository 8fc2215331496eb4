"""Covariates, uneven times and bends: each sampler against draws from the prior that are weighted
by the likelihood. The priors and the likelihoods are written out afresh here."""

from dataclasses import replace

import numpy as np
import pytest
from floor_oracle import Floored, as_model, distance, recorded, spelled_out, weighted
from oracle import all_forests

from hsfusion.model.specification import EXPONENTIAL, HORSESHOE, NONE, Counts, Linear, Shrinkage
from hsfusion.samplers.lines.cells import new_pool
from hsfusion.samplers.lines.counts import starts as count_starts
from hsfusion.samplers.lines.counts import sweep as line_counts
from hsfusion.samplers.lines.floor import starts, sweep
from hsfusion.samplers.lines.layers import bends
from hsfusion.samplers.trees import counts as tree_counts
from hsfusion.samplers.trees import sweep as tree

LIMIT, DRAWS, SIZE, N = 4.5, 120_000, 200_000, 6
Y, W = np.array([0.2, 1.5, 0.0, 4.4, 3.1, 0.9]), np.array([1, 2, 0, 0.5, 1, 3])
COUNTS, EXPOSURE = np.array([0.0, 5, 0, 4, 1, 3]), np.array([3.0, 9, 0, 7, 5, 6])
ONE, TWO = np.zeros(N, int), np.array([0, 0, 0, 0, 1, 1])
#: The first column steps, so a jump can stand in for it.
X = np.array([[0, 0, 0, 1, 1, 1], [1, -1, 0.5, 0.3, -0.8, 1.2]]).T.copy()
SPAN = np.array([1, 0.4, 2, 1, 1.5, 0.7])
LADDER = np.array([(0, 1), (0, 3), (1, 2), (1, 4), (1, 5), (2, 5), (3, 4), (4, 5)])
UNIT, CENTRE = 0.4, -0.5
BENDS = Floored(tau_scale=0.3, tau_per_floor=0.3)


def jumps(prior, first, span, rng):
    """Draws of the scalars, the open edges, and their steps' means and variances at unit 1. The
    last result is the log weight that makes an edge's odds grow with its span."""
    scalars = prior.scalars(rng, SIZE)
    tau, floor = scalars[:, 1:3].T[..., None]
    s = np.clip(tau * rng.standard_cauchy((SIZE, N)), -1e3, 1e3)
    s *= (np.abs(s) > floor) & ~first
    mean, blur = prior.jump_law(floor)
    return scalars, s != 0, mean * s, blur * s**2, (s != 0) @ np.log(span / span.mean())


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


def normal_reference(prior, groups, x, bent, span):
    rng, first = np.random.default_rng(0), np.append(True, np.diff(groups) != 0)
    same = groups[:, None] == groups
    summing = np.tril(same) * 1.0
    scalars, opened, mean, var, log_weight = jumps(prior, first, span, rng)
    sigma_sq = scalars[:, :1, None]
    drift, slow, white, phi = prior.background(scalars[:, None, 3:])
    mean = np.sqrt(sigma_sq[:, 0]) * mean @ summing.T
    var = np.where(first, prior.first_variance, var + drift * span)
    cov = sigma_sq * (summing * var[:, None]) @ summing.T
    # A negative phi changes sign with each whole step.
    lag, turns = (abs(np.subtract.outer(t, t)) for t in (span.cumsum(), span.round().cumsum()))
    noise = slow[..., None] * abs(phi[..., None]) ** lag * same
    noise *= np.where(phi[..., None] < 0, (-1) ** turns, 1)
    noise += (white / prior.omega(rng, (SIZE, N)) / W.clip(1e-9) + 1e-9)[..., None] * np.eye(N)
    turned = np.empty((SIZE, 0))
    if bent:
        _, turned, rise, var, more = jumps(BENDS, first, span, rng)
        climbing = (summing * span * ~first) @ summing
        mean += UNIT * rise @ climbing.T
        cov += (climbing * np.where(first, 1.0, UNIT**2 * var)[:, None]) @ climbing.T
        log_weight += more
        turned = turned | first
    values, likelihood = given_y(mean, cov, x, sigma_sq * noise, rng)
    rest = opened | first, turned, np.log(scalars[:, :3]), phi
    return weighted(features(values, *rest), log_weight + likelihood)


def normal_sample(prior, groups, x, bent, pooled=False):
    rng = np.random.default_rng(1)
    model = as_model(Y, W, groups, prior)._replace(span=SPAN, linear=Linear(x, 0 * x[0]))
    if bent:
        model = model._replace(trend=np.zeros(N), slope=np.zeros(N))
    (state,) = starts.start(model, [rng])
    chain = state.chain
    if pooled:  # any rates are valid
        pool = new_pool(W, W * Y, np.resize([1.5, 0.2, 0.7, 0.4], N), chain.points.log_exposure)
        chain = chain._replace(period=7, pool=pool)
        if x.size and not model.drift:
            chain = chain._replace(regression=starts._regression(*starts._column_sums(model)))
    trace, rows, others = recorded(sweep.advance, model, state._replace(chain=chain), DRAWS, rng)
    drawn = trace.parameters
    return features(
        np.hstack([trace.theta, trace.coefficients]),
        spelled_out(rows, N)[0],
        spelled_out(others, N)[0] if bent else np.empty((DRAWS, 0)),
        np.log([drawn.unit**2, drawn.tau, drawn.floor]).T,
        np.nan_to_num(drawn.phi),
    )


@pytest.fixture(autouse=True)
def known_prior(monkeypatch):
    """The bends get the prior of the reference."""

    def prior(model):
        shrinkage = as_model(Y, W, ONE, BENDS).shrinkage
        first_var = np.ones(model.first_var.size)
        return model._replace(y=np.zeros(N), shrinkage=shrinkage, first_var=first_var), UNIT

    monkeypatch.setattr(bends, "bend_prior", prior)


BOTH = Floored(drift=True, correlated=True)
CASES = {
    "covariates": (Floored(), ONE, X, False),
    "covariates and every part": (replace(BOTH, student=True), TWO, X[:, 1:].copy(), False),
    "bends": (Floored(), ONE, X[:, :0].copy(), True),
    "bends, a covariate and a background": (BOTH, TWO, X[:, 1:].copy(), True),
}


@pytest.mark.parametrize("case", CASES)
def test_normal_noise_on_a_line(case):
    assert distance(normal_sample(*CASES[case]), normal_reference(*CASES[case], SPAN)) < LIMIT


def test_pooled_sweeps_are_exact_and_the_times_matter():
    case = CASES["covariates"]
    values = normal_sample(*case, pooled=True)
    assert distance(values, normal_reference(*case, SPAN)) < LIMIT
    assert distance(values, normal_reference(*case, np.ones(N))) > 2 * LIMIT


def test_pooled_sweeps_are_exact_beside_bends():
    case = CASES["bends"]
    assert distance(normal_sample(*case, pooled=True), normal_reference(*case, SPAN)) < LIMIT


def counts_reference(levels, binomial, rng, log_weight, *rest):
    """Each coefficient has a standard normal prior."""
    coefficients = rng.standard_normal((len(levels), 2))
    link = np.clip(levels + coefficients @ X.T, -50, 50)
    expected = np.logaddexp(0, link) if binomial else np.exp(link)
    rate = 1 / (binomial + np.exp(-np.clip(levels, -50, 50)))
    values = features(3 * np.hstack([rate, coefficients]), *rest)
    return weighted(values, log_weight + link @ COUNTS - expected @ EXPOSURE)


def counts_model(groups, links, shrinkage, binomial, first_var):
    """Any working data are valid."""
    linear = Linear(X, np.zeros(2), NONE, np.zeros(N), np.linspace(-1, 0.5, N), EXPOSURE / 3)
    bounds = np.append(0, np.cumsum(np.bincount(groups)))
    first_var = np.full(bounds.size - 1, first_var)
    model = Counts(COUNTS, EXPOSURE, bounds, links, shrinkage, binomial, UNIT, CENTRE, first_var)
    return model._replace(linear=linear, span=SPAN)


@pytest.mark.parametrize(("binomial", "drift"), [(False, False), (False, True), (True, False)])
def test_counts_on_a_line(binomial, drift):
    prior, rng = Floored(drift=drift), np.random.default_rng(0)
    first = np.append(True, np.diff(TWO) != 0)
    scalars, opened, mean, var, log_weight = jumps(prior, first, SPAN, rng)
    var = np.where(first, 1.5, UNIT**2 * (var + 2 * np.exp(scalars[:, 3:4]) * drift * SPAN))
    levels = CENTRE + rng.normal(UNIT * mean, np.sqrt(var)) @ np.tril(TWO[:, None] == TWO).T
    reference = counts_reference(levels, binomial, rng, log_weight, opened | first)

    shrinkage = as_model(Y, W, TWO, prior).shrinkage
    model = counts_model(TWO, LADDER[:0], shrinkage, binomial, 1.5)._replace(drift=drift)
    (chain,) = count_starts.start(model, [rng])
    trace, rows, _ = recorded(line_counts.advance, model, chain, DRAWS, rng)
    values = features(3 * np.hstack([trace.theta, trace.coefficients]), spelled_out(rows, N)[0])
    assert distance(values, reference) < LIMIT


def on_trees(rng, size=SIZE):
    """Draws of tau, of the variances of the steps, and of the matrices that sum those."""
    forests = np.array(list(all_forests(LADDER.tolist(), N, [0])))
    tau = rng.exponential(1.0, size)
    var = np.minimum((tau[:, None] * rng.standard_cauchy((size, N))) ** 2, 1e6)
    return tau, var, forests[rng.integers(len(forests), size=size)]


PLAIN = Shrinkage(HORSESHOE, 0.0, EXPONENTIAL, 1.0)


def test_normal_noise_on_a_graph():
    prior, rng = Floored(first_variance=1e4), np.random.default_rng(0)  # fit allows only a flat one
    tau, var, summing = on_trees(rng)
    var[:, 0] = prior.first_variance
    sigma_sq = prior.b / rng.gamma(prior.a, size=(SIZE, 1, 1))
    cov = sigma_sq * (summing * var[:, None]) @ summing.mT
    values, log_weight = given_y(0 * var, cov, X, sigma_sq * np.diag(1 / W.clip(1e-9)), rng)
    reference = weighted(features(values, np.log(tau), np.log(sigma_sq.ravel())), log_weight)

    model = as_model(Y, W, ONE, prior)._replace(links=LADDER, shrinkage=PLAIN)
    model = model._replace(linear=Linear(X, np.zeros(2)))
    trace, *_ = recorded(tree.advance, model, tree.start(model, [rng])[0], DRAWS, rng)
    scales = np.log([trace.parameters.tau, trace.parameters.sigma**2])
    values = features(np.hstack([trace.theta, trace.coefficients]), *scales)
    assert distance(values, reference) < LIMIT


@pytest.mark.parametrize("binomial", [False, True])
def test_counts_on_a_graph(binomial):
    rng = np.random.default_rng(0)
    tau, var, summing = on_trees(rng, 5 * SIZE)
    steps = rng.normal(0, UNIT * np.sqrt(var))
    root = steps[:, 0] = rng.standard_cauchy(len(steps))  # which is weighted to its own prior
    widening = np.log1p(root**2) - root**2 / 200
    levels = CENTRE + np.einsum("kij,kj->ki", summing, steps)
    reference = counts_reference(levels, binomial, rng, widening, np.log(tau))

    model = counts_model(ONE, LADDER, PLAIN, binomial, 100.0)
    (state,) = tree_counts.start(model, [rng])
    trace, *_ = recorded(tree_counts.advance, model, state, DRAWS, rng)
    values = features(
        3 * np.hstack([trace.theta, trace.coefficients]), np.log(trace.parameters.tau)
    )
    assert distance(values, reference) < LIMIT
