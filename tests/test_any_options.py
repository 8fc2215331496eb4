"""Any documented options in any combination, on awkward series: a fit, or a refusal by name."""

import faulthandler
import sys
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hsfusion as hf

CASES = 80
PATIENCE = 600  #: seconds, which leaves time to compile
PRIORS = [
    hf.Horseshoe(),
    hf.Horseshoe.paper(),
    hf.Horseshoe(floor="learned"),
    hf.Horseshoe(floor=2.0),
    hf.StudentT(),
    hf.Laplace(),
]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def awkward_values(rng, n):
    t = np.arange(n)
    noise = rng.normal(size=n)
    step = 4.0 * (t >= rng.integers(n))
    shapes = [
        noise + step,
        step,
        0.0 * t,
        1.0 * t,
        noise.cumsum(),
        noise.cumsum().cumsum(),
        np.round(noise / 2 + step),
        np.maximum(noise - 1, 0),
        np.exp(3 * noise),
        rng.standard_cauchy(n),
        noise + 1e7 * step,
        noise * np.where(step, 1e3, 1),
        noise + 1e4 * (t == pick(rng, [0, n - 1, n // 2])),
        noise[t // 2],
        (-1.0) ** t,
        5 * np.sin(t * np.pi / 6) + pick(rng, [0, 1]) * noise,
        np.exp(20 * t / n) + noise,
    ]
    return pick(rng, shapes) * pick(rng, [1, 1, 1, -1e-40, 1e40]) + pick(rng, [0, 0, 0, 1e6])


def awkward_times(rng, n):
    gaps = [
        np.ones(n, int),
        np.ones(n, int),
        rng.integers(0, 3, n),
        np.arange(n) % 2,
        np.where(np.arange(n) == n // 2, 500, 1),
        rng.geometric(0.2, n),
    ]
    return pick(rng, gaps).cumsum()


def awkward_index(rng, n):
    steps = awkward_times(rng, n)
    frequency = pick(rng, ["s", "h", "D", "B", "W", "MS"])
    dates = pd.date_range("1995-03-24", periods=steps[-1] + 1, freq=frequency)[steps]
    zoned = dates.tz_localize("UTC").tz_convert("Europe/Paris")
    labels = [dates, zoned, zoned.astype(str), dates.date, dates - dates[0], dates.to_period("D")]
    return pick(rng, [*labels, steps, -steps / 4, None, None, None])


def case(seed, sizes=(2, 3, 5, 12, 25, 40, 40, 90)):
    """A series and its options. Each option is rare enough that most cases are fitted."""
    rng = np.random.default_rng(seed)
    n = pick(rng, sizes)
    t = np.arange(n)
    y = awkward_values(rng, n)
    noises = ["normal", "student", "changing", ("student", "changing"), "poisson", "binomial"]
    options = {"noise": pick(rng, noises + [None] * 4)}
    rate = 10.0 ** rng.uniform(-3, pick(rng, [1, 8]), 3)[3 * t // n]
    size = pick(rng, [1, 20, 10**6, rng.integers(0, 50, n)])
    if options["noise"] == "poisson":
        y, options["exposure"] = 1.0 * rng.poisson(np.minimum(rate * size, 1e10)), size
    elif options["noise"] == "binomial":
        y, options["trials"] = 1.0 * rng.binomial(size, rate / (1 + rate)), size
    elif rng.random() < 0.25:
        options["weights"] = pick(rng, [rng.integers(0, 4, n), 10 ** rng.uniform(-4, 4, n)])
    if rng.random() < 0.4:
        y[pick(rng, [rng.random(n) < 0.3, rng.random(n) < 0.8, t < n // 3, t > n // 2])] = np.nan

    x = rng.normal(size=(n, 2))
    choices = {
        "drift": (0.3, [True, False]),
        "correlated": (0.3, [True, False]),
        "slope": (0.25, [True]),
        "season": (0.25, [False, 2, 4, 12, 7.5, [3, 7], "day", "week", "year"]),
        "covariates": (0.25, [x, 1e9 + x[:, 0], t >= n // 2, t == 1, t, np.where(t % 3, "a", "b")]),
        "times": (0.2, [False, awkward_times(rng, n), awkward_times(rng, n) ** 3 / 7]),
        "groups": (0.25, [t % 2, 3 * t // n, t // 2, t == 0]),
        "prior": (0.15, PRIORS),
        "stored_gb": (0.1, [1e-6]),
    }
    if rng.random() < 0.2:  # Markov chains, which refuse most of the rest
        choices = {name: (0.03, values) for name, (_, values) in choices.items()} | {
            "graph": (0.6, [np.column_stack([t[:-1], t[1:]]), rng.integers(n, size=(n, 2))]),
            "prior": (0.7, PRIORS),
            "groups": choices["groups"],
            "sampler": (0.15, ["gibbs"]),
            "reduction": (0.2, ["dfs"]),
        }
    for name, (chance, values) in choices.items():
        if rng.random() < chance:
            options[name] = pick(rng, values)
    options |= {"chains": pick(rng, [1, 2]), "draws": pick(rng, [1, 30, 30, 60]), "warmup": 10}
    return pd.Series(y, awkward_index(rng, n)), options


def is_refusal(error):
    """Whether the package itself raised it, and not a library on which it stumbled."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return Path(hf.__file__).parent in Path(last.filename).parents and last.line.startswith("raise")


def fitted(fit, y, options):
    try:
        return fit(y, seed=0, **options)
    except (TypeError, ValueError) as error:
        if not is_refusal(error):
            raise
        return None


def read_everything(post):
    assert np.isfinite(post.mean).any()
    assert repr(post) and post._repr_html_()
    frame, changes, segments = post.to_frame(), post.changepoints(), post.segments()
    assert np.isfinite(frame.loc[frame["y"].notna(), ["mean", "lower", "upper"]]).all(axis=None)
    assert (frame["lower"] <= frame["upper"]).all()
    assert frame["change_probability"].between(0, 1).all()
    assert changes["probability"].between(0, 1).all() and np.isfinite(changes["jump"]).all()
    assert segments["size"].sum() == len(frame)
    assert post.change_count().sum() == pytest.approx(1)
    assert np.isfinite(post.parameters()["median"]).all()
    post.diagnostics()
    if post.edges is None:
        assert post.change_between(None, None) == pytest.approx(1 - post.change_count().get(0, 0))


@pytest.fixture(autouse=True)
def no_hang():
    """A kernel cannot be interrupted, so this ends the process, and says where it was."""
    faulthandler.dump_traceback_later(PATIENCE, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.parametrize("seed", range(CASES))
def test_a_fit_or_a_refusal_by_name(seed):
    if (post := fitted(hf.fit, *case(seed))) is not None:
        read_everything(post)


@pytest.mark.parametrize("more", [{}, {"correlated": False}, {"covariates": np.cos(range(400))}])
def test_a_walk_that_may_not_drift_with_a_season(more):
    y = np.random.default_rng(0).normal(size=400).cumsum()
    read_everything(hf.fit(y, season=12, drift=False, draws=50, seed=0, **more))
