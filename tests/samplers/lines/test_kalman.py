"""The filter against dense linear algebra."""

import numpy as np
import pytest

from hsfusion.samplers.lines.kalman import Line, draw_theta, evidence, refilter

N = 12


@pytest.fixture
def line():
    rng = np.random.default_rng(0)
    w = rng.exponential(size=N) * ~np.isin(np.arange(N), [0, 5, 6, N - 1])
    line = Line(rng.normal(size=N) * 3, w, 10 ** rng.uniform(-4, 3, N), *np.empty((5, N)))
    refilter(line, 0, N)
    return line


def draw(line, sigma_sq, rng):
    draw_theta(line, sigma_sq, rng)
    return line.theta, line.eta


def test_the_draw_has_the_dense_mean_and_covariance(line):
    difference = np.eye(N) - np.eye(N, k=-1)
    cov = np.linalg.inv(np.diag(line.w) + difference.T @ np.diag(1 / line.v) @ difference)
    # Given its normals, a draw is the mean plus the Cholesky factor times them.
    normals = np.random.default_rng(1).standard_normal(N)
    expected = cov @ (line.w * line.y) + np.linalg.cholesky(2.5 * cov) @ normals
    np.testing.assert_allclose(draw(line, 2.5, np.random.default_rng(1))[0], expected, rtol=1e-7)


def test_the_likelihood_is_the_dense_one(line):
    stretches, seen = np.array([0.01, 1.0, 30.0]), line.w > 0
    log_det, quad = evidence(line, np.array([0, N]), stretches)
    for k, stretch in enumerate(stretches):
        total = np.cumsum(np.append(line.v[0], stretch * line.v[1:]))
        cov = np.minimum.outer(total, total)[seen][:, seen] + np.diag(1 / line.w[seen])
        assert quad[k] == pytest.approx(line.y[seen] @ np.linalg.solve(cov, line.y[seen]))
        assert log_det[k] == pytest.approx(np.linalg.slogdet(cov * line.w[seen])[1])


def test_variances_sixty_orders_apart_lose_nothing():
    y, v = np.array([1.0, 3, 10, 14]), np.array([1e30, 1e-30, 1e30, 1e-30])
    line = Line(y, np.ones(4), v, *np.empty((5, 4)))
    refilter(line, 0, 4)
    np.testing.assert_allclose(draw(line, 0.0, np.random.default_rng(0))[0], [2, 2, 12, 12])
    assert 1e-17 < abs(draw(line, 1.0, np.random.default_rng(0))[1][1]) < 1e-14
