"""The sampler for a cohort against enumeration, on a table of two series and four points.

Every state of every edge is listed: whether it is shared, at which scale and share, and each
series' sign. The series are then independent, and each one's own jumps and scalars are integrated
by importance sampling and dense algebra. The prior is written out afresh here.
"""

from functools import cache
from itertools import product

import numpy as np
from floor_oracle import Floored, as_model, distance
from scipy.special import betaln, gammaln, logsumexp

from hsfusion.samplers.lines.floor.starts import start
from hsfusion.samplers.lines.floor.sweep import advance
from hsfusion.samplers.lines.layers.shared import SharedPrior
from hsfusion.samplers.lines.together import join, redraw_shared
from hsfusion.samplers.trace import new_trace

LIMIT, ROUNDS, SIZE, N = 4.5, 60_000, 6000, 4
Y = np.array([[0.2, 0.1, 2.9, 2.4], [1.0, 0.0, -1.2, -1.6]])
W = np.array([[1, 2, 1, 1], [1, 0, 3, 1.0]])
SCALES, SHARES, DRIFTS = np.array([1.0, 3.0]), np.array([1.0, 0.5]), np.array([0.0, 0.4])
PRIOR = SharedPrior(
    SCALES, np.array([1.0, 0.5]), SHARES, np.array([0.7, 1.3]), DRIFTS, 2.0, N - 1, 2.5
)
OWN = Floored(tau_scale=0.2, tau_per_floor=0.1), Floored(correlated=True)
JUMPS = [0.0, *SCALES, *-SCALES]  # the means that a series' shared jump may have
SUMMING = np.tril(np.ones((N, N)))


def one_series(k, spread, rng):
    """By the drift and the three edges' shared jumps: the log evidence, and the posterior means of
    the level's steps and of whether each edge has a jump of the series' own."""
    prior, seen = OWN[k], W[k] > 0
    scalars = prior.scalars(rng, SIZE)
    sigma_sq, tau, floor = scalars[:, :3].T[..., None]
    s = np.clip(tau * rng.standard_cauchy((SIZE, N)), -1e3, 1e3)
    s *= (abs(s) > floor) & (np.arange(N) > 0)
    mu, blur = prior.jump_law(floor)
    _, slow, white, phi = (x[..., None] for x in prior.background(scalars[:, None, 3:]))
    lag = abs(np.subtract.outer(range(N), range(N)))
    noise = sigma_sq[..., None] * (slow * phi**lag + (white + 1e-9) * np.diag(1 / W[k].clip(1e-9)))

    @cache
    def variances(drift, *sizes):
        """The steps' variances, and the inverse and log determinant of the data's covariance."""
        var = sigma_sq * blur * s**2 + (spread * np.array(sizes)) ** 2 + drift
        var[:, :1] = sigma_sq * prior.first_variance
        cov = ((SUMMING * var[:, None]) @ SUMMING.T + noise)[:, seen][..., seen]
        return var, np.linalg.inv(cov), np.linalg.slogdet(cov)[1]

    found = {}
    for drift, *jumps in product(DRIFTS, JUMPS, JUMPS, JUMPS):
        shared = np.array([0, *jumps])
        mean = np.sqrt(sigma_sq) * mu * s + shared
        var, inverse, log_det = variances(drift, *abs(shared))
        error = (Y[k] - mean @ SUMMING.T)[:, seen]
        pull = np.einsum("kij,kj->ki", inverse, error)
        log_weight = -(log_det + np.sum(error * pull, axis=1)) / 2
        values = np.hstack([mean + var * (pull @ SUMMING[seen]), s != 0])
        total = logsumexp(log_weight)
        found[drift, *jumps] = total, np.exp(log_weight - total) @ values
    return found


def log_dirichlet(counts, chosen):
    """The chance of these draws from frequencies that have a Dirichlet prior."""
    after = counts + np.bincount(np.array(chosen, int), minlength=counts.size)
    return np.sum(gammaln(after) - gammaln(counts)) - gammaln(after.sum()) + gammaln(counts.sum())


@cache
def cohort_states():
    """Each state's log prior, its summaries, and each series' key for ``one_series``."""
    states = [None] + [
        (s, r, signs)
        for s, r, signs in product(range(2), range(2), product((0, 1, -1), repeat=2))
        if SHARES[r] < 1 or all(signs)
    ]
    log_priors, rows, keys = [], [], ([], [])
    for drift, *edges in product(DRIFTS, states, states, states):
        shared = [edge for edge in edges if edge]
        total = betaln(1 + len(shared), PRIOR.quiet + N - 1 - len(shared))
        total += np.log(PRIOR.steady) * (drift == 0)
        total += log_dirichlet(PRIOR.scale_counts, [s for s, _, _ in shared])
        total += log_dirichlet(PRIOR.share_counts, [r for _, r, _ in shared])
        total += sum(np.log(SHARES[r] / 2 if x else 1 - SHARES[r]) for _, r, y in shared for x in y)
        log_priors.append(total)
        rows.append([drift > 0, *map(bool, edges), *(edge[0] if edge else 0 for edge in edges)])
        for k, own in enumerate(keys):
            own.append((drift, *(SCALES[edge[0]] * edge[2][k] if edge else 0.0 for edge in edges)))
    return np.array(log_priors), np.array(rows), keys


def enumerated(spread, seed):
    rng = np.random.default_rng(seed)
    log_weights, values, keys = cohort_states()
    for k, own in enumerate(keys):
        found = one_series(k, spread, rng)
        evidence, means = zip(*(found[key] for key in own), strict=True)
        log_weights = log_weights + evidence
        values = np.hstack([values, np.sign(own)[:, 1:], means])
    return np.exp(log_weights - logsumexp(log_weights)) @ values


def reference(spread):
    """The importance samples' error is measured by repeating them."""
    repeats = np.array([enumerated(spread, seed) for seed in range(5)])
    return repeats.mean(axis=0), repeats.std(axis=0, ddof=1) / np.sqrt(5)


def sampled():
    rng, rows = np.random.default_rng(0), []
    models = [as_model(*x, np.zeros(N, int), own) for *x, own in zip(Y, W, OWN, strict=True)]
    models = [model._replace(trend=np.zeros(N)) for model in models]
    states = [start(model, [rng])[0] for model in models]
    layer, states = join(PRIOR, models, states, np.zeros(Y.shape))
    edges, lines, trace = np.asarray(layer.edges)[1:], np.asarray(layer.lines), new_trace(1, N)
    for turn in range(-500, ROUNDS):
        redraw_shared(layer, states, rng)
        row = [layer.drift, edges["shared"], edges["shared"] * edges["scale"]]
        for k, (model, state) in enumerate(zip(models, states, strict=True)):
            own = lines["zeta"][k, :N] != 0
            trace.used[0] = 0
            advance(model, state, trace, min(turn, 0), min(turn, 0) + 1, rng)
            theta = state.chain.points.level + state.chain.points.trend
            row += [layer.signs[k, 1:], np.diff(theta, prepend=0), own]
        rows.append(np.concatenate(row))
    return np.array(rows[500:])


def test_the_sampler_matches_enumeration_and_not_that_of_a_wrong_spread():
    draws = sampled()
    assert 0.1 < draws[:, 0].mean() < 0.9 and 0.1 < draws[:, 2].mean() < 0.9
    assert distance(draws, reference(0.5)) < LIMIT
    assert distance(draws, reference(0.9)) > 1.5 * LIMIT
