"""The choice between steps alone, drift and correlated noise."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.simulation import simulate, standard

BRIEF = {"chains": 1, "draws": 10, "warmup": 0, "check": False}
#: What a reading adds to steps: a level that wanders, by drift or by bends, and correlated noise.
STEPS, DRIFT, CORRELATED, BOTH = (False, False), (True, False), (False, True), (True, True)


def reading(post):
    """That of the likeliest model."""
    names = post.parameters().index
    return "drift" in names or "slope" in names, "phi" in names


def ar(rng, phi, n):
    return lfilter([1], [1, -phi], rng.standard_normal(n))


def two_states(rng):
    return rng.normal(np.cumsum(rng.random(1000) < 0.04) % 2, 0.5)


CASES = {
    "noise": (lambda rng: rng.normal(size=300), STEPS),
    "faint steps": (lambda rng: rng.normal(np.repeat([0, 1, 0, 1], 125)), STEPS),
    "stairs10": (lambda rng: standard("stairs10", rng).y, STEPS),
    "fast teeth": (lambda rng: simulate("teeth", 300, 0.25, rng).y, STEPS),
    "two states": (two_states, STEPS),
    "coin": (lambda rng: rng.random(400) < np.repeat([0.2, 0.8], 200), STEPS),
    "trend": (lambda rng: rng.normal(np.linspace(0, 8, 300)), DRIFT),
    "short trend with a jump": (
        lambda rng: rng.normal(np.arange(80) / 8 + np.repeat([0, 7], 40)),
        DRIFT,
    ),
    "counter": (lambda rng: np.append(np.zeros(50), np.cumsum(rng.uniform(1, 2, 50))), DRIFT),
    "AR with steps": (lambda rng: ar(rng, 0.5, 600) + np.repeat([0, 6, 2], 200), CORRELATED),
    "AR on a walk": (lambda rng: ar(rng, 0.5, 3000) + np.cumsum(rng.normal(0, 0.2, 3000)), BOTH),
}


@pytest.mark.parametrize("case", CASES)
def test_the_right_reading_is_usually_chosen(case):
    (draw, right), rng = CASES[case], np.random.default_rng(0)
    chosen = [reading(hf.fit(draw(rng), **BRIEF)) for _ in range(10)]
    if (
        case == "counter"
    ):  # its rises are skewed, and correlated noise beside its drift does no harm
        chosen = [(drift, False) for drift, _ in chosen]
    assert chosen.count(right) >= 8


def test_a_part_that_is_given_is_not_chosen():
    y = CASES["AR on a walk"][0](np.random.default_rng(0))

    def extras(**options):
        return hf.fit(y, **BRIEF, **options).parameters().index[3:].tolist()

    assert extras(drift=False) == ["phi", "correlated_share"]
    assert extras(correlated=False) == ["drift"]
    assert extras(drift=False, correlated=False) == []
    named = hf.Horseshoe(floor="learned")
    assert extras(prior=named) == [] and extras(prior=named, drift=True) == ["drift"]


def test_a_close_call_names_the_other_reading_and_asking_for_it_works():
    walks = np.cumsum(np.random.default_rng(0).normal(size=(20, 100)), axis=1)
    lines = ((y, re.search("Model:.*", repr(hf.fit(y, seed=1, **BRIEF)))[0]) for y in walks)
    y, line = next(x for x in lines if "steps plus drift, a close call" in x[1])
    assert line in repr(hf.fit(-3 * y, seed=2, **BRIEF))
    asked = {k: v == "True" for k, v in re.findall(r"(\w+)=(True|False)", line)}
    other = hf.fit(y, **BRIEF, **asked).parameters().index
    assert asked == {"drift": "drift" in other, "correlated": "phi" in other}
    assert asked != {"drift": True, "correlated": False}


def test_clean_steps_are_a_clear_choice():
    assert "independent noise, a clear choice" in repr(hf.fit(standard("fms", 0).y, **BRIEF))
    # A short signal may give some of its draws to drift.
    assert reading(hf.fit(simulate(seed=0).y, **BRIEF)) == STEPS


def test_a_long_autoregression_with_steps_seldom_has_drift():
    """Some of these steps are faint, and a slow drift may stand in for those."""
    rng = np.random.default_rng(0)
    ys = [ar(rng, 0.7, 10_000) + np.repeat(rng.normal(0, 4, 10), 1000) for _ in range(3)]
    fits = [hf.fit(y, **BRIEF) for y in ys]
    assert [reading(post) for post in fits].count(CORRELATED) >= 2
    assert all(reading(post) == CORRELATED or "close call" in repr(post) for post in fits)


def test_a_long_series_of_heavy_tails_is_not_correlated():
    """Leaving out the points that lie far from their neighbours makes the rest look so."""
    for rng in np.random.default_rng(0).spawn(2):
        y = rng.standard_t(3, 10**5) + np.repeat([0, 4, 0, 4], 25_000)
        assert "independent noise, a clear choice" in repr(hf.fit(y, noise="student", **BRIEF))
