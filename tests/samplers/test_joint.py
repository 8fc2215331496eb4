"""A joint-distribution test, after Geweke (2004).

Parameters drawn from the prior are an exact posterior draw for the data simulated from them. A
right sampler keeps them so, and then no summary of parameters and data moves as it runs.
"""

import numpy as np
import pytest
from oracle import Truth

from hsfusion._records import records
from hsfusion.priors import HALF_CAUCHY, HORSESHOE, Shrinkage
from hsfusion.samplers import gibbs
from hsfusion.samplers.lines import sweep as collapsed
from hsfusion.samplers.lines.kalman import Point
from hsfusion.samplers.local_scales import scales_of
from hsfusion.samplers.specification import Model
from hsfusion.samplers.trace import new_trace

N, SHAPE, RATE, FIRST_VAR, TAU_SCALE = 14, 3.0, 2.0, 5.0, 0.5
BASE = np.array([1, 1, 0.5, 2, 1, 0, 1, 1, 3, 1, 1, 1, 0.3, 1.0])


def summaries(y, theta, v, w, sigma_sq, tau_sq):
    """The arguments and the result have a column for each repeat."""
    seen, steps = BASE > 0, np.abs(np.diff(theta, axis=0)) / np.sqrt(sigma_sq)
    return np.array(
        [
            np.log(sigma_sq),
            np.log(tau_sq),
            np.log(v[1:] / tau_sq).mean(axis=0),
            np.log(v[1:].max(axis=0)),
            v[1:].argmax(axis=0),
            np.log(w[seen]).mean(axis=0),
            np.log(w[seen].min(axis=0)),
            np.tanh(w * (y - theta) ** 2 / sigma_sq).mean(axis=0),
            np.tanh(steps).mean(axis=0),
            np.tanh(steps / np.sqrt(v[1:])).mean(axis=0),
            np.mean(np.tanh(steps[1:]) * np.tanh(steps[:-1]), axis=0),
            np.tanh(theta[0] ** 2 / (sigma_sq * FIRST_VAR)),
        ]
    )


def departure(sampler, student=False, shape_error=0.0, repeats=6000, sweeps=15):
    """The largest change of a summary, in standard errors."""
    rng, before, after = np.random.default_rng(0), [], []
    trace = new_trace(sweeps, np.empty((sweeps, N)))
    for tail in Truth(None, student=student).omega(rng, (repeats, N)):
        nu, xi = 1 / rng.gamma(0.5, size=N), 1 / (TAU_SCALE**2 * rng.gamma(0.5))
        lambda_sq, tau_sq = 1 / (nu * rng.gamma(0.5, size=N)), 1 / (xi * rng.gamma(0.5))
        sigma_sq, v = RATE / rng.gamma(SHAPE), np.append(FIRST_VAR, tau_sq * lambda_sq[1:])
        w = BASE * tail
        theta = np.cumsum(np.sqrt(sigma_sq * v) * rng.standard_normal(N))
        y = (theta + np.sqrt(sigma_sq / np.where(w > 0, w, 1)) * rng.standard_normal(N)) * (w > 0)
        before.append((y, theta.copy(), v.copy(), w.copy(), sigma_sq, tau_sq))

        model = Model(
            y=y,
            w=BASE,
            bounds=np.array([0, N]),
            links=np.empty((0, 2), int),
            shrinkage=Shrinkage(HORSESHOE, 0.0, HALF_CAUCHY, TAU_SCALE),
            student=student,
            first_var=np.array([FIRST_VAR]),
            sigma_shape=SHAPE + np.count_nonzero(BASE) / 2 + shape_error,
            sigma_rate=RATE,
            sigma_ceiling=np.inf,
        )
        scales = scales_of(model.shrinkage, sigma_sq, tau_sq)
        scales.xi, scales.spacing = xi, 0.3
        if sampler is gibbs:
            gibbs.advance(model, gibbs.State(theta, lambda_sq, nu, scales), trace, -sweeps, 0, rng)
            v = lambda_sq * scales.tau_sq
        else:
            line = records(Point, N)
            line.y, line.own_w, line.w, line.v = y, BASE, w, v
            # Sweeps numbered from zero up do not adapt, and are recorded.
            collapsed.advance(model, collapsed.State(line, scales), trace, 0, sweeps, rng)
            theta, v, w = line.theta, line.v, line.w
        after.append((y, theta, v, w, scales.sigma_sq, scales.tau_sq))
    first, last = (summaries(*map(np.transpose, zip(*x, strict=True))) for x in (before, after))
    error = np.std(last - first, axis=1) / np.sqrt(repeats) + 1e-12
    return np.max(np.abs(np.mean(last - first, axis=1)) / error)


@pytest.mark.parametrize(
    ("sampler", "student"), [(gibbs, False), (collapsed, False), (collapsed, True)]
)
def test_exact_draws_stay_exact(sampler, student):
    assert departure(sampler, student) < 4


@pytest.mark.parametrize("sampler", [gibbs, collapsed])
def test_a_wrong_conditional_for_sigma_is_noticed(sampler):
    assert departure(sampler, shape_error=0.5, repeats=3000) > 6
