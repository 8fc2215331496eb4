"""The search against a slow one, and the warnings when it or the weights fail."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion._crew import Crew
from hsfusion.filtering import candidates, contest, running, search
from hsfusion.filtering.laws import Parts
from hsfusion.filtering.report import FEWEST_SETS, UNCLIMBED
from hsfusion.model.plan import Options, make_plan

T = np.arange(200)
KINDS = {
    "steps": lambda rng: rng.normal(np.repeat([0, 3, 1, 5], 50)),
    "teeth": lambda rng: rng.normal(2.5 * (T // 8 % 2)),
    "stairs": lambda rng: rng.normal(3.0 * (T // 10)),
    "pulses": lambda rng: rng.normal(6.0 * (T % 50 // 3 == 7)),
    "correlated": lambda rng: lfilter([1], [1, -0.7], rng.normal(size=200)) + 7 * (T >= 90),
    "walk": lambda rng: rng.normal(rng.normal(0, 0.5, 200).cumsum()),
    "bent": lambda rng: rng.normal(0.2 * abs(T - 120)),
    "heavy tails": lambda rng: rng.standard_t(2, 200) + 4 * (T >= 90),
    "louder": lambda rng: rng.normal(0, np.where(T < 120, 1, 4)),
}
LEVELS = [{}, {}, {}, {"drift": True}, {"drift": True, "trend": True}, {"bends": True}]
LEVELS += [{"correlated": True}, {"drift": True, "correlated": True}]
NOISES = [{}, {"tails": True}, {"creep": True}, {"bursts": True}]


def data(kind):
    return KINDS[kind](np.random.default_rng(0))


def leader(y):
    """The best peak that a default fit finds."""
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(candidates, "contest", lambda *x: found.extend(contest.contest(*x)) or found)
        hf.fit(y, chains=1, draws=8, seed=0, check=False)
    return found[0]


@cache
def slow_score(kind):
    """The best of climbs in many models, each from a random start."""
    best, rng, scores = leader(data(kind)), np.random.default_rng(0), []
    for level in LEVELS:
        for noise in NOISES:
            space = search.Space(best.space.target, Parts(outliers=True, **level, **noise))
            start = dict(zip(space.names, rng.normal(space.mean, 0.7 * space.sd), strict=True))
            start |= {"size": rng.normal(best.point["size"], 0.3), "jumps": rng.uniform(0, 3.7)}
            scores.append(search.climb(space, start, best.score - 5).score)
    return max(scores)


@pytest.mark.parametrize("kind", KINDS)
def test_random_starts_find_no_peak_that_is_much_higher(kind):
    assert slow_score(kind) - leader(data(kind)).score < UNCLIMBED


def test_random_starts_beat_a_search_with_one_start(monkeypatch):
    slow, readings = slow_score("bent"), contest._readings
    monkeypatch.setattr(contest, "_readings", lambda target: readings(target)[:1])
    assert slow - leader(data("bent")).score > UNCLIMBED


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_fit_does_not_warn(kind):
    post = hf.fit(data(kind), seed=0)  # a ConvergenceWarning is an error here
    checks = post.diagnostics()
    assert (checks["unclimbed"] < UNCLIMBED).all() and (
        checks["effective_sets"] > FEWEST_SETS
    ).all()
    assert "no sign of trouble" in repr(post)


def test_a_search_that_stops_short_warns(monkeypatch):
    monkeypatch.setattr(search, "MOST_STEPS", 0)
    monkeypatch.setattr(search, "BUDGET", 0)
    monkeypatch.setattr(contest, "_log_size", lambda *_: -3.0)
    y = np.random.default_rng(0).normal(size=250)
    with pytest.warns(hf.ConvergenceWarning, match="the search stopped .* short of the peak"):
        post = hf.fit(y, prior=hf.Horseshoe(floor="learned"), seed=0)
    assert (post.diagnostics()["unclimbed"] > UNCLIMBED).all() and "NOT CONVERGED" in repr(post)


def test_weights_from_a_wrong_curvature_warn_unless_unchecked(monkeypatch):
    def sample(peak):
        return search.sample(peak._replace(curvature=peak.curvature / 100))

    monkeypatch.setattr(running, "sample", sample)
    monkeypatch.setattr(search, "BUDGET", 0)
    with pytest.warns(hf.ConvergenceWarning, match="effective sets of parameters"):
        hf.fit(data("steps"), seed=0)
    post = hf.fit(data("steps"), seed=0, check=False)
    assert (post.diagnostics()["effective_sets"] < FEWEST_SETS).all()
    assert "NOT CONVERGED" in repr(post)


def test_a_long_series_ends_at_the_same_peak_with_its_excerpt_as_without(monkeypatch):
    rng = np.random.default_rng(0)
    y = rng.normal(rng.normal(0, 0.2, 5000).cumsum() + 8 * (np.arange(5000) >= 1000))
    plan = make_plan(y, Options())
    quick = candidates.choose(plan, Crew(None)).candidates[0]
    monkeypatch.setattr(contest, "LONG", y.size)
    slow = candidates.choose(plan, Crew(None)).candidates[0]
    assert quick.parts == slow.parts and quick.score == pytest.approx(slow.score, abs=1.5)
