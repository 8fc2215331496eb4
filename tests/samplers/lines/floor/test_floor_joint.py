"""A joint-distribution test, after Geweke (2004), on a problem too long to enumerate.

Parameters drawn from the prior are an exact posterior draw for the data simulated from them. A
right sampler keeps them so, and then no summary of parameters and data drifts as it runs.
"""

import numpy as np
import pytest
from floor_oracle import Floored, as_model, scales_of, signal_at

from hsfusion.model.precision import precision_model
from hsfusion.samplers.lines.cells import new_pool
from hsfusion.samplers.lines.counts.starts import new_chain as new_count_chain
from hsfusion.samplers.lines.floor.pairs import listed
from hsfusion.samplers.lines.floor.starts import new_chain, points_of
from hsfusion.samplers.lines.floor.state import State
from hsfusion.samplers.lines.floor.sweep import advance
from hsfusion.samplers.lines.layers import noise_size, tails
from hsfusion.samplers.trace import new_trace

N, REPEATS, SWEEPS = 40, 8000, 10
BASE, GROUPS = np.resize([1, 1, 0.5, 2, 1, 0, 1, 3, 1.0], N), np.zeros(N, int)
# Any blocks are valid, so these need not follow the data. The last column marks stray points.
BLOCKS = np.array([[0, 1, 1], [1, 2, 0], [2, 35, 0], [4, 7, 1], [6, 9, 0], [20, 21, 1], [38, N, 1]])
ROUNDING = 0.005 * (BASE > 0)
GUESS = np.resize([0.2, 1, 6, 0.5], N)  # at the noise's variance; jumps are measured by its root
FEWEST = 5  # observed points in a stretch of noise, so that there is room for several
SIZE_PRIOR = Floored(tau_scale=0.1, tau_per_floor=0.1)
SIZE_BLOCKS = np.array([0, 3, 10, 11, 20, 28, 35, N])  # under a gradual size


def summaries(y, unit, theta, s, tail, shock, scalars):
    """A row for each repeat, in the arguments and in the result."""
    sigma_sq, floor, opened, w = scalars[:, :1], scalars[:, 2:3], s != 0, BASE * tail
    steps, count = np.diff(theta) / np.sqrt(sigma_sq) / unit[1:], opened.sum(axis=1)
    scale = np.where(opened, s, floor)
    return np.column_stack(
        [
            np.log(scalars[:, :3]),
            scalars[:, 3:],
            scalars[:, 3:] ** 2,
            np.log1p(count),
            opened[:, [1, 2, 4, 7, 20, 21, 35, 38, 39]],
            np.mean(opened[:, 1:] & opened[:, :-1], axis=1),
            np.tanh(np.log(np.abs(scale) / floor).sum(axis=1) / 10),
            np.sum(np.tanh(steps / scale[:, 1:]) * opened[:, 1:], axis=1) / (1 + count),
            np.tanh(steps**2).mean(axis=1),
            np.tanh(w * (y - theta) ** 2 / sigma_sq).mean(axis=1),
            np.log(w[:, BASE > 0]).mean(axis=1),
            np.log(w[:, [0, 20, 39]]).sum(axis=1),
            np.log(shock).mean(axis=1),
            np.log(shock[:, 0]),
            np.mean(np.log(shock[:, 1:]) * np.tanh(steps**2), axis=1),
        ]
    )


def noise_summaries(log_precision, s, scalars):
    opened, steps = s != 0, np.diff(log_precision)
    some = np.tanh(log_precision[:, [0, s.shape[1] // 2, -1]] / 3)
    return np.column_stack(
        [
            np.log(scalars[:, 1:3]),
            scalars[:, 3],
            opened.sum(axis=1),
            opened[:, :15].sum(axis=1),
            opened @ np.cos(np.arange(s.shape[1]) / 3),
            np.tanh(steps / np.where(opened, s, np.inf)[:, 1:]).sum(axis=1),
            np.tanh(steps**2).sum(axis=1),
            some,
            some**2,
        ]
    )


def scales(scalars, n, rng):
    s = scalars[:, 1:2] * rng.standard_cauchy((len(scalars), n))
    s[np.abs(s) < scalars[:, 2:3]] = s[:, 0] = 0
    return s


def noise_signals(starts, gradual, rng):
    """From their prior: each block's log precision and scale, and the scalars."""
    scalars = SIZE_PRIOR.scalars(rng, 10 * REPEATS)
    scalars[:, 0] = 0.25
    s, (mean, blur) = scales(scalars, starts.size - 1, rng), SIZE_PRIOR.jump_law(scalars[:, 2:3])
    drift = 2 * np.exp(scalars[:, 3:4]) * gradual
    steps = 0.5 * rng.normal(mean * s, np.sqrt(drift + blur * s**2))
    steps[:, 0] = rng.normal(0, 1.5, len(s))
    log_precision = np.clip(np.cumsum(steps, axis=1), -300, 100)
    # The allowance for rounding is a factor of the prior, against very small noise.
    cost = np.exp(log_precision) @ np.add.reduceat(ROUNDING, starts[:-1])
    kept = rng.exponential(2, len(s)) > cost
    if not gradual:
        seen = np.cumsum(np.append(0, BASE > 0))
        ends = np.column_stack([s != 0, np.ones(len(s), bool)])
        lengths = np.diff(np.maximum.accumulate(ends * seen, axis=1))
        kept &= np.all((lengths >= FEWEST) | ~ends[:, 1:], axis=1)
    return [x[kept][:REPEATS] for x in (log_precision, s, scalars)]


def exact_draws(prior, model, size, rng):
    """The data, and what made them: the levels, the scales, both weights and the scalars."""
    scalars, unit = prior.scalars(rng, REPEATS), np.sqrt(model.noise_size)
    if model.changing:
        scalars[:, 0] = 1.0
    drift, slow, white, phi = prior.background(scalars[:, None, 3:])
    sigma, (mean, blur) = np.sqrt(scalars[:, :1]), prior.jump_law(scalars[:, 2:3])
    s, tail = scales(scalars, N, rng), prior.omega(rng, size.shape)
    shock = rng.chisquare(4, size.shape) / 4 if model.heavy_shocks else np.ones(size.shape)
    v = drift * size / shock + blur * (unit * s) ** 2
    v[:, 0] = prior.first_variance
    theta = sigma * np.cumsum(rng.normal(mean * unit * s, np.sqrt(v)), axis=1)
    u = rng.normal(0, np.sqrt(slow * size / shock))
    for i in range(1, N):
        u[:, [i]] = phi * u[:, [i - 1]] + np.sqrt(1 - phi**2) * u[:, [i]]
    noise = rng.normal(u, np.sqrt(white * size / tail / np.where(BASE > 0, BASE, 1)))
    return (theta + sigma * noise) * (BASE > 0), [theta, s, tail, shock, scalars]


def size_model(model, starts):
    return precision_model(model, starts)._replace(
        shrinkage=as_model(model.y, BASE, GROUPS, SIZE_PRIOR).shrinkage,
        first_var=np.array([2.25]),
        least=0.0 if model.gradual else FEWEST / 2,
    )


def size_layer(signal, pool, starts, log_precision, s, scalars):
    segments, own = signal_at(signal, s, scalars)
    segments.level[:-1] = log_precision.take(segments.start[:-1], mode="clip")
    chain = new_count_chain(signal, pool, segments, own)
    chain.cells.level[:-1] = log_precision
    return noise_size.Layer(signal, chain, starts)


def worst_drift(*parts, **faults):
    """The largest drift of a summary, in standard errors. The sampler's model gets the faults."""
    drifts, correlated, student, heavy, changing, gradual, pooled = (
        x in parts
        for x in ["drift", "correlated", "student", "heavy", "changing", "gradual", "pooled"]
    )
    prior = Floored(
        tau_scale=0.05, tau_per_floor=0.1, drift=drifts, correlated=correlated, student=student
    )
    guess = GUESS if changing else np.ones(N)
    unit, starts = np.sqrt(guess), SIZE_BLOCKS if gradual else np.arange(N + 1)
    model = as_model(np.zeros(N), BASE / guess, GROUPS, prior)._replace(
        heavy_shocks=heavy, changing=changing, gradual=gradual, noise_size=guess, least_sq=ROUNDING
    )
    model = model._replace(**{name: fault(model) for name, fault in faults.items()})
    signal = size_model(model, starts)
    pool = new_pool(signal.w, signal.y, np.full(starts.size - 1, 0.4))
    pairs = listed(BLOCKS[BLOCKS[:, 2] == 0, :2], BLOCKS[BLOCKS[:, 2] * student > 0, :2], N)
    pairs.chance[::2] = 0.2

    rng, trace = np.random.default_rng(0), new_trace(SWEEPS, N)
    noise = noise_signals(starts, gradual, rng)
    size = np.repeat(np.exp(-noise[0] * changing), np.diff(starts), axis=1)
    y, state = exact_draws(prior, model, size, rng)

    def measure():
        return np.hstack([summaries(y, unit, *state), noise_summaries(*noise)])

    before = measure()
    theta, s, tail, shock, scalars = state
    # Larger values are beyond double precision. Choosing by the data keeps the draws exact.
    chosen = np.flatnonzero(np.abs(y).max(axis=1) < (1e4 if changing else np.inf))
    for k in chosen:
        model = model._replace(y=y[k])
        points = points_of(model)._replace(tail=tail[k], shock_tail=shock[k], precision=1 / size[k])
        chain = new_chain(points, *signal_at(model, s[k], scalars[k]), pairs, rng)
        if pooled:
            w = BASE * tail[k] / size[k]
            sums = new_pool(w, w * y[k], np.resize([0.3, 0.3, 0.3, 2, 2, 2, 2], N))
            chain = chain._replace(period=SWEEPS, pool=sums)
        chain.past[:] = rng.normal(0, 2, chain.past.shape)  # the proposals must not know the state
        chain.scalars.remembered = len(chain.past) * (k % 2)
        layers = (tails.Layer(),) * (student or heavy)
        if changing:
            layers += (size_layer(signal, pool, starts, *(x[k] for x in noise)),)
        # Sweeps numbered from zero up do not adapt. The levels were drawn before the last update of
        # the scales, which leaves the joint law as it is. The weights change in place.
        trace.used[0] = 0
        assert advance(model, State(chain, layers), trace, 0, SWEEPS, rng) == SWEEPS
        theta[k], (s[k], scalars[k]) = chain.points.level, scales_of(chain, N)
        if changing:
            noise[0][k] = np.log(chain.points.precision[starts[:-1]])
            noise[1][k], noise[2][k] = scales_of(layers[-1].chain, starts.size - 1)
    differences = (measure() - before)[chosen]
    error = differences.std(axis=0) / np.sqrt(chosen.size) + 1e-12
    return np.max(np.abs(differences.mean(axis=0)) / error)


@pytest.mark.parametrize(
    "parts",
    [
        "",
        "drift heavy",
        "changing pooled",
        "student pooled",
        "changing correlated",
        "changing gradual drift",
        "changing drift correlated student heavy",
    ],
)
def test_exact_draws_stay_exact(parts):
    """Steady noise has more combinations in ``test_enumeration.py``."""
    assert worst_drift(*parts.split()) < 4


def test_a_wrong_conditional_for_sigma_drifts():
    assert worst_drift(sigma_shape=lambda model: model.sigma_shape + 1) > 6
