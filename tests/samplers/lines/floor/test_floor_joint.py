"""A joint-distribution test, after Geweke (2004), on a problem too long to enumerate.

Parameters drawn from the prior are an exact posterior draw for the data simulated from them. A
right sampler keeps them so, and then no summary of parameters and data drifts as it runs.
"""

import numpy as np
import pytest
from floor_oracle import Floored, as_model, scales_of, signal_at

from hsfusion.model.changing import precision_model
from hsfusion.samplers.lines.cells import new_pool
from hsfusion.samplers.lines.counts.starts import new_chain as new_count_chain
from hsfusion.samplers.lines.floor.pairs import listed
from hsfusion.samplers.lines.floor.starts import new_chain, points_of
from hsfusion.samplers.lines.floor.state import State
from hsfusion.samplers.lines.floor.sweep import advance
from hsfusion.samplers.lines.layers import noise_size, tails
from hsfusion.samplers.trace import new_trace

N, REPEATS, SWEEPS = 40, 6000, 10
BASE, GROUPS = np.resize([1, 1, 0.5, 2, 1, 0, 1, 3, 1.0], N), np.zeros(N, int)
# Any blocks are valid, so these need not follow the data. The last column marks stray points.
BLOCKS = np.array([[0, 1, 1], [1, 2, 0], [2, 35, 0], [4, 7, 1], [6, 9, 0], [20, 21, 1], [38, N, 1]])
ROUNDING = 0.005 * (BASE > 0)
SIZE_PRIOR = Floored(tau_scale=0.1, tau_per_floor=0.1)


def summaries(y, theta, s, w, scalars):
    (sigma_sq, tau, floor), opened, seen = scalars[:3], s != 0, BASE > 0
    steps = np.diff(theta) / np.sqrt(sigma_sq)
    return [
        *np.log([sigma_sq, tau, floor]),
        *scalars[3:],
        *scalars[3:] ** 2,
        np.log1p(opened.sum()),
        *opened[[1, 2, 4, 7, 20, 21, 35, 38, 39]],
        np.mean(opened[1:] & opened[:-1]),
        np.tanh(np.sum(np.log(np.abs(s[opened]) / floor)) / 10),
        np.sum(np.tanh(steps[opened[1:]] / s[opened])) / (1 + opened.sum()),
        np.mean(np.tanh(steps**2)),
        np.mean(np.tanh(w * (y - theta) ** 2 / sigma_sq)),
        np.mean(np.log(w[seen])),
        np.log(w[[0, 20, 39]]).sum(),
    ]


def scales(scalars, rng):
    s = scalars[1] * rng.standard_cauchy(N)
    s[(np.abs(s) < scalars[2]) | (np.arange(N) == 0)] = 0
    return s


def noise_signal(rng):
    """From its prior: the scalars, the edges' scales and the log precision."""
    seen = np.cumsum(np.append(0, BASE > 0))
    while True:
        (scalars,) = SIZE_PRIOR.scalars(rng, 1)
        s, (mean, blur) = scales(scalars, rng), SIZE_PRIOR.jump_law(scalars[2])
        steps = 0.5 * rng.normal(mean * s, np.sqrt(blur) * np.abs(s))
        log_precision = np.minimum(rng.normal(0, 1.5) + np.cumsum(steps), 100)
        long_enough = np.diff(seen[[0, *np.flatnonzero(s), N]]).min() >= 5
        # The allowance for rounding is a factor of the prior, against very small noise.
        if long_enough and rng.exponential(2) > ROUNDING @ np.exp(log_precision):
            return np.append(0.25, scalars[1:]), s, log_precision


def noise_summaries(scalars, s, log_precision):
    return [
        *np.log(scalars[1:3]),
        np.count_nonzero(s),
        np.count_nonzero(s[:15]),
        np.sum(np.cos(np.flatnonzero(s) / 3)),
        np.sum(np.tanh(np.diff(log_precision)[s[1:] != 0] / s[s != 0])),
        *np.tanh(log_precision[[0, 20, 39]] / 3),
        *np.tanh(log_precision[[0, 20, 39]] / 3) ** 2,
    ]


def size_layer(model, scalars, s, log_precision):
    signal = precision_model(model)
    signal = signal._replace(
        shrinkage=as_model(model.y, BASE, GROUPS, SIZE_PRIOR).shrinkage, first_var=np.array([2.25])
    )
    segments, own = signal_at(signal, s, scalars)
    segments.level[: own.segments] = log_precision[segments.start[: own.segments]]
    pool = new_pool(signal.w, signal.y, np.full(N, 0.4))
    chain = new_count_chain(signal, pool, segments, own)
    return noise_size.Layer(signal, chain, ROUNDING, segments.copy())


def worst_drift(prior, shape_error=0.0, changing=False):
    """The largest drift of a summary, in standard errors."""
    rng, differences, trace = np.random.default_rng(0), [], new_trace(SWEEPS, N)
    pairs = listed(BLOCKS[BLOCKS[:, 2] == 0, :2], BLOCKS[BLOCKS[:, 2] * prior.student > 0, :2], N)
    for scalars in prior.scalars(rng, REPEATS):
        drift, slow, white, phi = prior.background(scalars[3:])
        size = np.ones(N)
        if changing:  # sigma is then 1, and the drift takes no share of the noise
            scalars[0], noise = 1.0, noise_signal(rng)
            drift, slow, white = np.array([drift, slow, white]) / (1 - drift / 2)
            size = np.exp(-np.clip(noise[2], -300, 300))
        sigma, (mean, blur) = np.sqrt(scalars[0]), prior.jump_law(scalars[2])
        s = scales(scalars, rng)
        v = np.append(prior.first_variance, drift + blur * s[1:] ** 2)
        theta = sigma * np.cumsum(rng.normal(mean * s, np.sqrt(v)))
        u = rng.normal(0, np.sqrt(slow * size))
        for i in range(1, N):
            u[i] = phi * u[i - 1] + np.sqrt(1 - phi**2) * u[i]
        tail = prior.omega(rng, N)
        w = BASE * tail / size
        y = (theta + sigma * rng.normal(u, np.sqrt(white / np.where(w > 0, w, 1)))) * (w > 0)
        if changing and np.abs(y).max() > 1e4:
            continue  # beyond double precision; choosing by the data keeps the draws exact
        before = summaries(y, theta, s, BASE * tail, scalars)

        model = as_model(y, BASE, GROUPS, prior)
        model = model._replace(sigma_shape=model.sigma_shape + shape_error, changing=changing)
        points = points_of(model)._replace(tail=tail, precision=1 / size)
        chain = new_chain(points, *signal_at(model, s, scalars), pairs, rng)
        chain.past[:] = rng.normal(0, 2, chain.past.shape)  # the proposals must not know the state
        layers = (tails.Layer(),) * prior.student
        if changing:
            layers += (size_layer(model, *noise),)
            before += noise_summaries(*noise)
        # Sweeps numbered from zero up do not adapt. The levels were drawn before the last update of
        # the scales, which leaves the joint law as it is.
        trace.used[0] = 0
        assert advance(model, State(chain, layers), trace, 0, SWEEPS, rng) == SWEEPS
        s, scalars = scales_of(chain, N)
        after = summaries(y, chain.points.level, s, BASE * tail, scalars)
        if changing:
            s, scalars = scales_of(layers[-1].chain, N)
            after += noise_summaries(scalars, s, np.log(chain.points.precision))
        differences.append(np.subtract(after, before))
    error = np.std(differences, axis=0) / np.sqrt(len(differences)) + 1e-12
    return np.max(np.abs(np.mean(differences, axis=0)) / error)


@pytest.mark.parametrize("changing", [False, True], ids=["steady", "changing"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"student": True},
        {"drift": True},
        {"correlated": True},
        {"drift": True, "correlated": True, "student": True},
    ],
    ids=str,
)
def test_exact_draws_stay_exact(options, changing):
    assert worst_drift(Floored(tau_scale=0.05, tau_per_floor=0.1, **options), 0.0, changing) < 4


def test_a_wrong_conditional_for_sigma_drifts():
    assert worst_drift(Floored(tau_scale=0.05, tau_per_floor=0.1), shape_error=1.0) > 6
