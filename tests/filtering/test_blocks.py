"""Neither the shortcut for long, clean series nor the seed changes the answer."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.filtering import blocks, candidates, sketches

T = np.arange(3000)
LEVEL = np.repeat([0, 3, 2, 2.5, -1, 0], [500, 40, 760, 700, 400, 600])
PLAIN = {"prior": hf.Horseshoe(floor="learned")}
UNEVEN = {"weights": (1 + T % 3) * (abs(T - 900) > 30), "groups": T >= 1700}


def on_blocks(y, **options):
    """A fit, and whether it took the shortcut."""
    taken, real = [], candidates._on_blocks
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(candidates, "_on_blocks", lambda *x: taken.extend(real(*x)) or taken)
        return hf.fit(y, seed=0, **options), bool(taken)


def assert_alike(short, full):
    a, b = short.changepoints(), full.changepoints()
    assert len(a) == len(b) == 5
    room = 1 + (b["latest"] - b["earliest"]) / 4
    for place in "position", "earliest", "latest":
        assert (abs(a[place] - b[place]) <= room).all()
    np.testing.assert_allclose(a["probability"], b["probability"], atol=0.1)
    # The end of a band, from 1,000 independent draws, has an error of 0.085 sd in each fit.
    apart = abs(np.subtract(short.interval(), full.interval())) / full.sd
    assert apart.mean() < 0.2 and np.mean(abs(short.mean - full.mean) / full.sd) < 0.1
    # A climb may end 0.9 sd from the peak, and the weights mend only a part of that.
    assert short.sigma.mean() == pytest.approx(full.sigma.mean(), abs=0.9 * full.sigma.std())


@pytest.mark.parametrize("options", [{}, PLAIN, PLAIN | UNEVEN], ids=["default", "named", "uneven"])
def test_the_shortcut_gives_the_same_table_and_nearly_the_same_bands(monkeypatch, options):
    y = np.random.default_rng(0).normal(LEVEL, np.maximum(options.get("weights", 1), 1) ** -0.5)
    short, taken = on_blocks(y, **options)
    monkeypatch.setattr(candidates, "as_blocks", lambda *given: None)
    assert taken
    assert_alike(short, hf.fit(y, seed=0, **options))


def test_gentle_slopes_are_read_in_blocks_too(monkeypatch):
    level = np.interp(T, [0, 900, 2100, 3000], [0, 6, -3, 1]) + 3 * (T >= 1500)
    y = np.random.default_rng(0).normal(level)
    short, taken = on_blocks(y, slope=True)
    monkeypatch.setattr(candidates, "as_blocks", lambda *given: None)
    monkeypatch.setattr(sketches, "FINEST", 64)  # or its own merges would widen the full fit
    monkeypatch.setattr(sketches, "BUDGET", 10**6)
    full = hf.fit(y, slope=True, seed=0)
    a, b = short.changepoints(), full.changepoints()
    assert taken and len(a) == len(b) == 3 and a["position"][1] == 1500
    assert (abs(a["position"] - b["position"]) <= (b["latest"] - b["earliest"]) / 3).all()
    assert np.mean(abs(short.mean - full.mean) / full.sd) < 0.3
    assert np.median(short.sd / full.sd) == pytest.approx(1, abs=0.15)


def test_a_season_and_a_covariate_are_estimated_within_the_blocks(monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.normal(2, 1, T.size)
    y = rng.normal(LEVEL + 3 * np.sin(2 * np.pi * T / 7) - 0.5 * x)
    options = {"season": 7, "covariates": {"x": x}}
    short, taken = on_blocks(y, **options)
    monkeypatch.setattr(candidates, "as_blocks", lambda *given: None)
    full = hf.fit(y, seed=0, **options)
    assert taken and len(short.changepoints()) == len(full.changepoints()) == 5
    a, b = short.parameters().iloc[-1], full.parameters().iloc[-1]
    assert a["lower"] < -0.5 < a["upper"]
    assert a["upper"] - a["lower"] == pytest.approx(b["upper"] - b["lower"], rel=0.2)
    assert np.mean(abs(short.mean - full.mean) / full.sd) < 0.5
    np.testing.assert_allclose(short.to_frame()["season"], full.to_frame()["season"], atol=0.05)


def test_a_slow_covariate_takes_no_shortcut():
    x = np.sin(T / 200)
    y = np.random.default_rng(0).normal(LEVEL + x)
    assert not on_blocks(y, covariates={"x": x}, chains=1, draws=16, check=False)[1]


def test_blocks_that_ignore_the_changes_would_not_do(monkeypatch):
    y = np.random.default_rng(0).normal(LEVEL)
    right = hf.fit(y, seed=0, **PLAIN)
    project = blocks.project
    monkeypatch.setattr(blocks, "project", lambda *x: (project(*x)[0] + 8, project(*x)[1]))
    monkeypatch.setattr(blocks, "SUSPICIOUS", np.inf)
    with pytest.raises(AssertionError):
        assert_alike(hf.fit(y, seed=0, check=False, **PLAIN), right)


ROUGH = {
    "correlated": lambda rng: lfilter([1], [1, -0.2], rng.normal(size=T.size)),
    "heavy tails": lambda rng: rng.standard_t(5, T.size),
    "louder": lambda rng: rng.normal(0, np.where(T < 2000, 1, 1.3)),
    "slow drift": lambda rng: rng.normal(rng.normal(0, 0.03, T.size).cumsum()),
}


@pytest.mark.parametrize("kind", ROUGH)
def test_a_rough_series_takes_no_shortcut(kind):
    y = LEVEL + ROUGH[kind](np.random.default_rng(0))
    assert not on_blocks(y, chains=1, draws=16, check=False)[1]


def test_another_seed_gives_the_same_changes_but_for_those_in_the_balance():
    rng, doubtful = np.random.default_rng(0), 0
    for _ in range(20):
        y = rng.normal(np.repeat(rng.normal(0, 1.5, 6), 40))
        tables = [hf.fit(y, seed=seed).changepoints() for seed in (0, 1)]
        for own, other in tables, tables[::-1]:
            for change in own.query("probability > 0.6").itertuples():
                near = other[other["position"].between(change.earliest, change.latest)]
                assert (abs(near["probability"] - change.probability) < 0.1).any(), tables
                doubtful += change.probability < 0.9
    assert doubtful >= 4


def test_many_changes_in_a_long_series_are_not_taken_for_far_more():
    data = hf.simulation.simulate("random", 100_000, seed=0)
    post = hf.fit(data.y, chains=1, draws=200, seed=0, check=False)
    assert post.change_probability.sum() == pytest.approx(len(data.changes), rel=0.3)


@pytest.mark.parametrize("points", [60, 200])
def test_a_burst_of_noise_is_not_cut_into_segments(points):
    loud = np.isin(T, range(1400, 1400 + points))
    ys = np.random.default_rng(0).normal(0, 1 + 4 * loud, (3, T.size))
    assert all(hf.fit(y, seed=0, draws=100, check=False).changepoints().empty for y in ys)
