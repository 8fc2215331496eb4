"""The filter against dense linear algebra."""

import numpy as np
import pytest

from hsfusion._records import records
from hsfusion.samplers.lines.kalman import Point, draw_theta, evidence, log_window, refilter

N = 12


def line_of(y, w, v):
    line = records(Point, len(y))
    line.y, line.w, line.v = y, w, v
    refilter(line, 0, line.size)
    return line


@pytest.fixture
def line():
    rng = np.random.default_rng(0)
    w = rng.exponential(size=N) * ~np.isin(np.arange(N), [0, 5, 6, N - 1])
    return line_of(rng.normal(size=N) * 3, w, 10 ** rng.uniform(-4, 3, N))


def draw(line, sigma_sq, rng):
    draw_theta(line, sigma_sq, rng)
    return line.theta


def test_the_draw_has_the_dense_mean_and_covariance(line):
    difference = np.eye(N) - np.eye(N, k=-1)
    cov = np.linalg.inv(np.diag(line.w) + difference.T @ np.diag(1 / line.v) @ difference)
    # Given its normals, a draw is the mean plus the Cholesky factor times them.
    normals = np.random.default_rng(1).standard_normal(N)
    expected = cov @ (line.w * line.y) + np.linalg.cholesky(2.5 * cov) @ normals
    np.testing.assert_allclose(draw(line, 2.5, np.random.default_rng(1)), expected, rtol=1e-7)


def test_the_likelihood_is_the_dense_one(line):
    stretches, seen = np.array([0.01, 1.0, 30.0]), line.w > 0
    log_det, quad = evidence(line, np.array([0, N]), stretches)
    for k, stretch in enumerate(stretches):
        total = np.cumsum(np.append(line.v[0], stretch * line.v[1:]))
        cov = np.minimum.outer(total, total)[seen][:, seen] + np.diag(1 / line.w[seen])
        assert quad[k] == pytest.approx(line.y[seen] @ np.linalg.solve(cov, line.y[seen]))
        assert log_det[k] == pytest.approx(np.linalg.slogdet(cov * line.w[seen])[1])


@pytest.mark.parametrize("last", [1, 2, 6, N - 1, N])
def test_a_window_has_all_that_its_edges_do_to_the_likelihood(line, last):
    rng, rest = np.random.default_rng(1), []
    left = 0.0, line.v[0]  # the first point is missing
    for _ in range(3):
        line.v[1 : last + 1] *= rng.lognormal(size=N)[1 : last + 1]
        log_det, quad = evidence(line, np.array([0, N]), np.ones(1))
        rest.append(log_window(line, 1, last, left, 2.5) + 0.5 * (log_det + quad / 2.5))
    assert np.ptp(rest) < 1e-9


def test_variances_sixty_orders_apart_lose_nothing():
    line = line_of([1, 3, 10, 14], 1, [1e30, 1e-30, 1e30, 1e-30])
    np.testing.assert_allclose(draw(line, 0.0, np.random.default_rng(0)), [2, 2, 12, 12])
