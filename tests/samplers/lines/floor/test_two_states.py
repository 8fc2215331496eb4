"""The filter with drift and correlated noise, against dense algebra."""

from itertools import product

import numpy as np
import pytest
from floor_oracle import Floored, as_model, signal_at
from scipy.special import logsumexp

from hsfusion.samplers.global_scale import LANES
from hsfusion.samplers.lines.floor import evidence, kalman
from hsfusion.samplers.lines.floor.background import add_likelihoods, dynamics
from hsfusion.samplers.lines.floor.pooling import point_cells
from hsfusion.samplers.lines.floor.starts import new_chain, points_of

N, SIGMA_SQ, FLOOR = 9, 1.7, 2.0
W = np.array([0, 1, 2, 0.5, 0, 1, 3, 1, 0.0])
S = np.array([0, 0, 2.5, 0, -3, 0, 0, 40, 0.0])
Y = np.array([0, 0.3, 3.1, 2.2, 0, -1.0, -0.4, 52, 0])
X, SEEN, SUMMING = np.array([-1.0, 0.5, 1.2]), W > 0, np.tril(np.ones((N, N)))
SIZE = np.array([1, 1, 1, 4, 4, 4, 0.5, 0.5, 0.5])  # of the noise, the drift and the jumps
PARTS = [Floored(drift=a, correlated=b) for a, b in product((False, True), repeat=2)]


def dense(prior, s, x=X):
    """The mean of the levels, their covariance, and the observations' covariance."""
    (drift, slow, white, phi), (mean, blur) = prior.background(x), prior.jump_law(FLOOR)
    s = s * np.sqrt(SIZE)
    v = np.append(prior.first_variance, (drift * SIZE + blur * s**2)[1:])
    level = SIGMA_SQ * (SUMMING * v) @ SUMMING.T
    carried = np.tril(phi ** np.abs(np.subtract.outer(range(N), range(N))))
    noise = (carried * slow * SIZE * np.append(1, [1 - phi**2] * (N - 1))) @ carried.T
    cov = (level + SIGMA_SQ * noise)[np.ix_(SEEN, SEEN)] + np.diag(SIGMA_SQ * white / W[SEEN])
    return np.sqrt(SIGMA_SQ) * np.cumsum(mean * s), level, cov


def log_density(prior, s, x=X):
    centre, _, cov = dense(prior, s, x)
    error = (Y - centre)[SEEN]
    return -(np.linalg.slogdet(cov)[1] + error @ np.linalg.solve(cov, error)) / 2


def filtered(prior, s, y=Y):
    model = as_model(y, W, np.zeros(N, int), prior)._replace(noise_size=SIZE)
    signal = signal_at(model, s, np.array([SIGMA_SQ, 1.0, FLOOR, *X]))
    chain = new_chain(points_of(model), *signal, np.empty(0), np.random.default_rng(0))
    point_cells(chain)
    law = dynamics(model, chain.scalars, X)
    kalman.pass_messages(chain.cells, law, 0, N)
    return model, law, chain


@pytest.mark.parametrize("prior", PARTS)
@pytest.mark.parametrize(("first", "last"), [(1, 1), (2, 4), (3, 8), (6, N)])
def test_a_window_gives_the_change_in_likelihood(prior, first, last):
    changed, windows = S.copy(), []
    changed[[first, min(last, N - 1)]] = 4.0, -2.2
    for s in (S, changed):
        _, law, chain = filtered(prior, s)
        left = kalman.NO_MESSAGE
        for cell in chain.cells[:first]:
            left = kalman.observe(kalman.cross(left, cell, cell.zeta, law), cell, law)[0]
        windows.append(kalman.log_window(chain.cells, law, left, first, last))
    assert np.diff(windows)[0] == pytest.approx(log_density(prior, changed) - log_density(prior, S))


@pytest.mark.parametrize("prior", PARTS[1:])
def test_the_lanes_give_each_backgrounds_likelihood(prior):
    (model, _, chain), rivals = filtered(prior, S), np.random.default_rng(0).normal(size=(LANES, 3))
    ours = np.full(LANES, -np.sum(np.log(SIGMA_SQ / W[SEEN])) / 2)
    with_sigma = np.column_stack([rivals, np.full(LANES, np.log(SIGMA_SQ))])
    chain.scalars.sigma_sq = 7.0  # each rival has its own
    add_likelihoods(model, chain.scalars, chain.cells, with_sigma, ours)
    np.testing.assert_allclose(ours, [log_density(prior, S, x) for x in rivals])


@pytest.mark.parametrize("prior", PARTS)
def test_the_levels_have_the_dense_mean_and_covariance(prior):
    (_, law, chain), (centre, level, cov) = filtered(prior, S), dense(prior, S)
    gain = np.linalg.solve(cov, level[SEEN]).T
    mean, spread = centre + gain @ (Y - centre)[SEEN], level - gain @ level[SEEN]
    rng, draws = np.random.default_rng(0), np.empty((20_000, N))
    for out in draws:
        kalman.draw_levels(chain.cells, law, chain, rng)
        out[:] = chain.points.level
    sd = np.sqrt(np.diag(spread))
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 4 / np.sqrt(len(draws))
    error = (np.cov(draws.T) - spread) / np.outer(sd, sd)
    assert np.abs(error).max() < 4 * np.sqrt(2 / len(draws))


@pytest.mark.parametrize("prior", PARTS)
def test_the_mixture_filter_is_close_to_the_sum_over_all_jumps(prior):
    rng, tau, y = np.random.default_rng(0), 0.4, np.where(Y > 50, 6.0, Y)
    model, law, chain = filtered(prior, S, y)
    law = law._replace(jump_mean=0.0, jump_var=1.0)
    ours = evidence.log_likelihood(model, chain.cells, law, tau, FLOOR, evidence.NO_RETURNS)
    ours += prior.a * np.log(SIGMA_SQ) + prior.b / SIGMA_SQ - np.log(prior.first_variance) / 2

    s = np.minimum(np.abs(tau * rng.standard_cauchy((100_000, N))), 1e4)
    v = np.where(s > FLOOR, SIZE * s**2, 0) * (np.arange(N) > 0)
    cov = dense(prior, 0 * S)[2] + SIGMA_SQ * (SUMMING[SEEN] * v[:, None]) @ SUMMING[SEEN].T
    quad = np.linalg.solve(cov, y[SEEN][:, None])[..., 0] @ y[SEEN]
    exact = logsumexp(-(np.linalg.slogdet(cov)[1] + quad) / 2) - np.log(len(s))
    # The choice of model turns on differences of 2 and more.
    assert ours + np.log(W[SEEN]).sum() / 2 == pytest.approx(exact, abs=0.3)
