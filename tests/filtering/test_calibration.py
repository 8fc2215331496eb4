"""On series from the model's own prior, probabilities are frequencies and bands cover.

So few series show only gross errors. With 1,000, the windows that expect under 0.1 jumps hold half
as many again as they are given, the rest agree, and the 95% bands cover 94%.
"""

from functools import cache

import numpy as np
import pytest
from scipy.special import expit

import hsfusion as hf
from hsfusion.filtering.jumps import BRIEF, LOOSE, NEXT_MEAN, NEXT_SD
from hsfusion.filtering.laws import Parts, default_priors, law_of

N, WINDOW, SERIES = 120, 10, 200
OPTIONS = {"prior": hf.Horseshoe(floor="learned"), "chains": 1, "draws": 400, "check": False}


def from_the_prior(rng, drift):
    """The data, the level, and whether it jumps into each point."""
    priors = default_priors(Parts(drift=drift), N)
    point = {name: rng.normal(mean, sd, 1) for name, (mean, sd) in priors.items()}
    law = law_of(point, N)
    law = law._make(x.item() for x in law)
    jumps, last, age = np.zeros(N), 0.0, 0
    for t in range(1, N):
        age += 1
        going_on = law.gradual * (age == 1) * bool(last)
        undoing = law.brief * bool(last) * expit(6 * np.log(age / BRIEF)) * BRIEF / age**2
        new = law.hazard * expit(6 * np.log(age / law.rest)) * (1 - going_on)
        kind = np.searchsorted(np.cumsum([going_on, undoing, new]), rng.random())
        if kind == 0 and rng.random() < LOOSE:
            last = np.sign(last) * abs(rng.normal(0, law.floor / rng.random()))
        elif kind == 0:
            last *= rng.normal(NEXT_MEAN, NEXT_SD)
        elif kind == 1:
            last = -last
        elif kind == 2:
            if last and rng.random() < law.back:
                last = -last
            elif rng.random() < law.any_size:
                last = rng.normal(0, law.floor / rng.random())
            else:
                sign = 1 if rng.random() < (1 + law.onward * np.sign(last)) / 2 else -1
                last = law.floor * rng.normal(sign, law.spread**0.5)
        if kind < 3:
            jumps[t], age = last, 0
    size = np.exp(law.log_size / 2)
    level = size * np.cumsum(jumps + rng.normal(0, law.drift**0.5, N))
    return rng.normal(level, size * law.white**0.5), level, jumps != 0


@cache
def study(drift):
    """For each series: its windows' expected and true jumps, its draws, and its level."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(SERIES):
        y, level, jumped = from_the_prior(rng, drift)
        post = hf.fit(y, drift=drift, seed=rng, **OPTIONS)
        drawn = post._draws.jumps.position // WINDOW  # all, and not just those that count
        expected = np.bincount(drawn, minlength=N // WINDOW) / OPTIONS["draws"]
        rows.append((expected, jumped.reshape(-1, WINDOW).sum(axis=1), post.theta[0], level))
    return [np.array(x) for x in zip(*rows, strict=True)]


def z_score(by_series):
    """Series are independent, though the windows and the points of one are not."""
    return by_series.mean() / by_series.std() * np.sqrt(SERIES)


def windows_z(expected, found):
    """The jumps that happened less those expected, among windows that expect few, some and one."""
    bins = np.digitize(expected, [0.1, 0.5, 0.9])
    return np.array([z_score(((found - expected) * (bins == k)).sum(axis=1)) for k in range(4)])


def coverage_z(theta, level, probability):
    lower, upper = np.quantile(theta, [(1 - probability) / 2, (1 + probability) / 2], axis=1)
    return z_score(((lower < level) & (level < upper)).mean(axis=1) - probability)


@pytest.mark.parametrize("drift", [False, True])
def test_windows_hold_as_many_jumps_as_they_are_given(drift):
    expected, found, *_ = study(drift)
    assert abs(windows_z(expected, found)).max() < 3.5
    assert abs(windows_z(0.8 * expected, found)).max() > 3.5


@pytest.mark.parametrize("probability", [0.5, 0.95])
@pytest.mark.parametrize("drift", [False, True])
def test_the_bands_cover(drift, probability):
    *_, theta, level = study(drift)
    assert abs(coverage_z(theta, level, probability)) < 3.5
    mean = theta.mean(axis=1, keepdims=True)
    assert abs(coverage_z(mean + 0.7 * (theta - mean), level, probability)) > 3.5
