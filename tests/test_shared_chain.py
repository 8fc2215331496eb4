"""The sampler of shared changes, against dense algebra and against enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.special import gammaln, softmax
from scipy.stats import multivariate_normal

from hsfusion.cohort import wander, windows
from hsfusion.cohort.messages import VAGUE, Cohort
from hsfusion.filtering.smoother import Site

SPAN = np.array([-1.0, 1.0, 0.5, 2.0])
Y = np.array([[0.0, 0.4, 2.5, 2.2], [1.0, 0.2, -1.5, 0.4]])
WEIGHT, DRIFT, TURN, SHOCK, PHI = 3.0, 0.05, 0.02, 0.1, 0.6
VARIANCES, FRACTIONS, USUAL = np.array([1.0, 9.0]), np.array([0.9, 0.4]), np.array([0.7, 0.3])
SUMS = 0, 1, 2, 9, 10, 18  #: of a series' own jump's variance and a shared one's
OWN = np.array([[0.1, 0.05], [0.02, 0.2]])


def cohort(wander=(0.03, 0.01)):
    same = (np.full(Y.shape, x) for x in (WEIGHT, 0.0, 0.0, 1.0, DRIFT, TURN, SHOCK, PHI))
    return Cohort(Site(Y, *same), SPAN, np.zeros(Y.shape), np.zeros(Y.shape), np.array(wander))


def log_density(y, jumps, wander=(0.03, 0.01)):
    """Of one series, whose jumps have these variances."""
    t, span = np.arange(y.size), SPAN.clip(0)
    sums = np.tril(np.ones((y.size, y.size)))
    ramps, fading = (sums * span) @ np.tril(sums, -1), sums * PHI ** abs(t[:, None] - t)
    steps = np.where(t, DRIFT + jumps + span * wander[0], VAGUE)
    cov = (sums * steps) @ sums.T + (ramps * (TURN + wander[1] * (t == 0))) @ ramps.T
    return multivariate_normal(
        cov=cov + SHOCK * fading @ fading.T + np.eye(y.size) / WEIGHT
    ).logpdf(y)


def test_the_likelihood_is_the_dense_one():
    other = cohort((0.4, 0.2))
    other.own[0, 2], other.carried[1, 1] = 4.0, 2.0
    dense = [sum(map(log_density, Y, x.own + x.carried, [x.wander] * 2)) for x in (cohort(), other)]
    gain = wander.log_likelihood(other) - wander.log_likelihood(cohort())
    assert gain == pytest.approx(dense[1] - dense[0], abs=1e-5)


def test_the_whitened_columns_give_the_dense_quadratic_form():
    x = np.random.default_rng(0).standard_normal((SPAN.size, 2))
    z = wander.whitened(cohort(), 0, x, Y[0])
    for mix in np.eye(3)[2], np.array([1.0, -2.0, 1.0]):
        y = np.column_stack([x, Y[0]]) @ mix
        dense = log_density(0 * y, 0 * y) - log_density(y, 0 * y)
        assert 0.5 * np.sum((z @ mix) ** 2) == pytest.approx(dense, abs=1e-5)


def exact(fractions):
    """The probability of a shared change into each point but the first."""
    kinds = [None, *product(range(2), range(2))]
    states = list(product(kinds, repeat=3))
    density = [
        {v: np.exp(log_density(y, np.array([0, *v]))) for v in product(SUMS, repeat=3)} for y in Y
    ]
    heights = []
    for state in states:
        own = [x for x in state if x]
        height = gammaln(1 + len(own)) - len(own) * np.log(2 * 3.5)
        height += sum(np.log(span) for span, x in zip(SPAN[1:], state, strict=True) if x)
        for part, prior in enumerate([USUAL, np.array([0.75, 0.25])]):
            counts = np.bincount([x[part] for x in own], minlength=2)
            height += np.sum(gammaln(prior + counts)) - gammaln(1 + len(own))
        for k in range(2):
            ways = []
            for span, x in zip(SPAN[1:], state, strict=True):
                rest = 1 - fractions[x[1]] if x else 1.0
                alone = [(0, rest), *zip(VARIANCES, rest * span * OWN[k], strict=True)]
                both = [(VARIANCES[x[0]] + v, odds * (1 - rest) / rest) for v, odds in alone if x]
                ways.append(alone + both)
            terms = (zip(*way, strict=True) for way in product(*ways))
            height += np.log(sum(density[k][v] * np.prod(odds) for v, odds in terms))
        heights.append(height)
    return softmax(heights) @ np.array([[x is not None for x in state] for state in states])


def test_the_sampler_draws_from_the_enumerated_posterior():
    rng, state, sweeps = np.random.default_rng(0), cohort(), 40_000
    edges = windows.Edges(np.full(4, -1), np.zeros(4, int), np.zeros(4), np.zeros((2, 2)))
    given = windows.Given(VARIANCES, FRACTIONS, USUAL, 3.5, OWN)
    borders = [np.array(x) for x in ([0, 1, 2, 3, 4], [0, 2, 4], [0, 1, 3, 4], [0, 4])]
    drawn = np.empty((sweeps, 3))
    for sweep in range(sweeps):
        windows.redraw(state, edges, given, borders[sweep % 4], rng)
        drawn[sweep] = edges.scale[1:] >= 0
    batches = drawn.reshape(100, -1, 3).mean(axis=1)
    error = batches.std(axis=0) / 10
    assert (abs(batches.mean(axis=0) - exact(FRACTIONS)) < 4 * error).all()
    assert (abs(batches.mean(axis=0) - exact(FRACTIONS / 2)) > 4 * error).any()
