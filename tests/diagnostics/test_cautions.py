import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.diagnostics import wandering
from hsfusion.diagnostics.cautions import find
from hsfusion.model.plan import Options, make_plan
from hsfusion.simulation import SIGNALS, simulate, standard

QUICK = {"chains": 1, "draws": 100, "warmup": 100, "check": False}
NAMED = {"prior": hf.Horseshoe()}
T = np.arange(300)
STEP = 6.0 * (T >= 150)
ROW, COLUMN = np.divmod(np.arange(400), 20)
GRID = np.array([(k, k + 1) for k in range(400) if k % 20 < 19] + [(k, k + 20) for k in range(380)])
DISC = 1.0 * (np.hypot(ROW - 9, COLUMN - 8) < 5.5)
ON_GRID = {"graph": GRID}


def noise(r, n=300):
    return r.standard_normal(n)


def autoregressive(r, n):
    return lfilter([1], [1, -0.7], noise(r, n))


def spiked(y, places=(40, 110, 230)):
    return y + 20.0 * np.isin(np.arange(y.size), places)


def wave(period, t=T):
    return np.sin(2 * np.pi * t / period)


def names(make, options, seed):
    r = np.random.default_rng(seed)
    return list(hf.fit(make(r), seed=r, **QUICK | options).cautions)


def plan_of(y, noise, drift, correlated, sampler="collapsed", graph=None):
    plan = make_plan(y, Options(graph=graph))
    return plan._replace(noise=noise, drift=drift, correlated=correlated, sampler=sampler)


def without_a_fit(y, mean, asked=("normal",), w=None, barred=False, graph=None):
    """The cautions if the fit were ``mean``, with noise of size 1."""
    w = np.ones(y.size) if w is None else w
    parts = [False if barred else None] * 2
    return find(plan_of(y, asked, *parts, graph=graph), y, w, mean, 1.0)


BURST = np.repeat([1, 3, 50, 1], [150, 150, 50, 150])
CHROMOSOME = np.repeat(np.arange(5), [100, 100, 100, 25, 100])
# fmt: off
FAULTS = {
    "outliers: beside a step": (lambda r: spiked(STEP * 5 / 6 + noise(r)), {}),
    "outliers: named prior": (lambda r: spiked(STEP + noise(r)), NAMED),
    "outliers: on a trend": (lambda r: spiked(0.03 * T + noise(r)), {}),
    "outliers: graph": (lambda r: spiked(4 * DISC + noise(r, 400)), ON_GRID),
    "changing: alone": (lambda r: r.normal(0, np.repeat([1, 4], [400, 100])), {}),
    "changing: beside a step": (lambda r: STEP + r.normal(0, 1 + 2 * (T > 200)), NAMED),
    "changing: one chromosome": (
        lambda r: r.normal(CHROMOSOME % 2, 0.1 + (CHROMOSOME == 3)), {"groups": CHROMOSOME}
    ),
    "changing: graph": (lambda r: r.normal(6 * DISC, 1 + 3 * (COLUMN > 11)), ON_GRID),
    "counts: burst": (lambda r: r.poisson(BURST), {}),
    "counts: low": (lambda r: r.poisson(0.5, 200), NAMED),
    "counts: a rare event rises": (lambda r: r.random(2000) < np.repeat([0.005, 0.05], 1000), {}),
    "counts: a rare event": (lambda r: r.random(500) < 0.01, {}),
    "counts: graph": (lambda r: r.poisson(3 + 20 * DISC), ON_GRID),
    "season: wave": (lambda r: STEP + 2 * wave(12) + noise(r), {}),
    "season: as a staircase": (lambda r: STEP + 5 * wave(37.3) + noise(r), NAMED),
    "season: one day a week": (lambda r: STEP + 10 * (T % 7 == 0) + noise(r), {}),
    "season: on a walk": (lambda r: 3 * wave(12) + noise(r).cumsum(), {}),
    "season: gaps": (lambda r: np.where(r.random(300) < 0.2, np.nan, 2 * wave(24) + noise(r)), {}),
    "drift: beside a step": (lambda r: 0.03 * T + STEP + noise(r), NAMED),
    "drift: forbidden": (lambda r: 0.03 * T + STEP + noise(r), {"drift": False}),
    "drift: three lines": (
        lambda r: np.interp(T, [0, 100, 200, 300], [0, 30, 10, 15]) + 0.3 * noise(r), NAMED
    ),
    "drift: walk": (lambda r: noise(r).cumsum() + noise(r), NAMED),
    "drift: spikes allowed": (lambda r: spiked(0.1 * T + noise(r)), NAMED | {"noise": "student"}),
    "correlated: short": (lambda r: autoregressive(r, 100), NAMED),
    "correlated: long": (lambda r: autoregressive(r, 500), {"correlated": False}),
    "correlated: beside a step": (lambda r: STEP + autoregressive(r, 300), NAMED),
    "slope: alone": (lambda r: 0.6 * COLUMN + noise(r, 400), ON_GRID),
    "slope: beside a step": (lambda r: COLUMN + 15 * DISC + noise(r, 400), ON_GRID),
}
WEIGHTS = np.repeat([1.0, 0.05, 4.0], 100)
CLEAN = [
    *[(lambda r, x=x: simulate(x, 100, 0.3, r).y, o) for x in SIGNALS for o in ({}, NAMED)],
    *[(lambda r, x=x: standard(x, r).y, NAMED) for x in ("fms", "mix", "teeth10", "stairs10")],
    (lambda r: np.tile(np.repeat([0, 4], 5), 100) + noise(r, 1000), {}),
    (lambda r: np.where(r.random(300) < 0.3, np.nan, STEP + noise(r)), NAMED),
    (lambda r: STEP + noise(r) / WEIGHTS**0.5, NAMED | {"weights": WEIGHTS}),
    (lambda r: 5 * noise(r, 10)[T // 30] + noise(r), NAMED | {"groups": T // 30}),
    (lambda r: np.round(r.normal(np.repeat([1100, 850], [28, 72]), 125)), NAMED),
    (lambda r: np.round(20 + STEP + 0.4 * noise(r)), {}),
    (lambda r: 3 * DISC + noise(r, 400), ON_GRID),
    (lambda r: 3 * (COLUMN // 5) + noise(r, 400), ON_GRID),
    (lambda r: 0.03 * T + STEP + noise(r), {}),
    (lambda r: autoregressive(r, 200), {}),
]
# fmt: on


@pytest.mark.parametrize("case", FAULTS)
def test_a_clear_fault_is_named_and_nothing_else(case):
    found = [names(*FAULTS[case], seed) for seed in range(5)]
    assert found.count([case.split(":")[0]]) >= 4, found


def test_a_right_model_rarely_earns_a_caution():
    found = [names(*case, [k, seed]) for k, case in enumerate(CLEAN) for seed in range(4)]
    assert np.mean([bool(x) for x in found]) <= 0.03, [
        (k // 4, x) for k, x in enumerate(found) if x
    ]


@pytest.mark.parametrize("options", [{}, NAMED])
@pytest.mark.parametrize("y", [0 * T, STEP, STEP / 6, T // 10, T // 5 % 2, [0, 1], [3, 9, 4]])
def test_noiseless_steps_and_tiny_data_earn_none(y, options):
    assert hf.fit(y, seed=0, **QUICK | options).cautions == {}


def test_two_true_causes_are_both_named():
    assert names(lambda r: spiked(0.1 * T + noise(r)), NAMED, 0) == ["drift", "outliers"]
    assert names(lambda r: r.poisson(3 + 2.9 * wave(7)), {}, 0) == ["counts", "season"]


def test_a_caution_is_raised_if_checked_and_is_always_in_the_result():
    y, options = spiked(STEP + noise(np.random.default_rng(0))), {"seed": 0, "chains": 2}
    with pytest.warns(hf.ModelWarning, match='3 lone .* position 40,.* noise="student"') as caught:
        post = hf.fit(y, **options)
    assert [(str(x.message), x.filename) for x in caught] == [(post.cautions["outliers"], __file__)]
    assert f"CAUTION:  {post.cautions['outliers']}" in repr(post)
    assert "CAUTION" in post._repr_html_()
    with pytest.warns(hf.ModelWarning, match="Column 'spiked': 3 lone"):
        dict(hf.fit_many({"spiked": y}, n_jobs=1, **options))
    with warnings.catch_warnings(action="error"):
        assert hf.fit(y, noise="student", **options).cautions == {}
        unchecked = hf.fit(y, check=False, **options)
    assert "_cautions" not in vars(unchecked)
    unchecked.theta = None
    assert unchecked.cautions == post.cautions


def test_the_units_and_the_order_of_groups_do_not_matter():
    y = spiked(STEP + noise(np.random.default_rng(0)))
    mixed = np.column_stack([noise(np.random.default_rng(1)), y]).ravel()
    post = hf.fit(1e-9 * mixed + 1e-3, groups=np.arange(600) % 2, seed=0, **QUICK)
    assert list(post.cautions) == ["outliers"] and "position 81," in post.cautions["outliers"]


def test_the_advice_can_be_followed():
    r = np.random.default_rng(0)
    loud, spiky = r.normal(0, 1 + 3 * (ROW > 11)), spiked(noise(r))
    assert 'Pass noise="changing".' in without_a_fit(loud, 0 * loud)["changing"]
    assert "Pass weights" in without_a_fit(loud, 0 * loud, graph=GRID)["changing"]
    both = 'Pass noise=("student", "changing")'
    assert f"{both}." in without_a_fit(loud, 0 * loud, ("student",))["changing"]
    assert f"{both}, or" in without_a_fit(spiky, 0 * T, ("changing",))["outliers"]
    assert without_a_fit(loud, 0 * loud, ("changing",), 1 / (1 + 3 * (ROW > 11)) ** 2) == {}
    assert without_a_fit(spiky, 0 * T, ("student", "changing")) == {}
    assert "with the default prior" in without_a_fit(loud, 0 * loud, barred=True)["changing"]
    paper = hf.fit(spiky, sampler="gibbs", seed=0, **QUICK)
    assert 'in place of sampler="gibbs"' in paper.cautions["outliers"]


def test_only_options_that_clash_are_to_be_replaced():
    r = np.random.default_rng(0)

    def found(y, *asked):
        return find(plan_of(y, *asked), y, np.ones(y.size), np.full(y.size, y.mean()), 1.0)

    loud, counts = r.normal(0, 1 + 3 * (ROW > 11)), 1.0 * r.poisson(1, 300)
    assert found(loud, ("normal",), None, True)["changing"].endswith('Pass noise="changing".')
    assert "in place of correlated=True" in found(counts, ("normal",), None, True)["counts"]
    advice = found(autoregressive(r, 500), ("changing",), None, False)["correlated"]
    assert "Pass correlated=True, with" in advice


def test_clean_steps_under_a_named_prior_seldom_cost_a_pilot_fit(monkeypatch):
    asked = []
    monkeypatch.setattr(wandering, "complete", lambda *x: (asked.append(x), None, ()))
    for seed in range(100):
        without_a_fit(STEP + noise(np.random.default_rng(seed)), STEP, barred=True)
    assert len(asked) <= 5  # two z scores, each over 2.5 in 0.6% of series


@pytest.mark.parametrize("rate", [0.003, 0.05, 1.0])
def test_sparse_counts_have_a_season_only_if_their_rate_has(rate):
    r, t = np.random.default_rng(0), np.arange(2000)

    def found(rates, fitted):
        y, mean = 2 * np.sqrt(r.poisson(rates) + 3 / 8), 2 * np.sqrt(fitted + 3 / 8)
        return list(without_a_fit(y, mean, ("poisson",), barred=True))

    stepped = rate * (1 + 4 * (t > 1200))
    assert [found(stepped, stepped) for _ in range(10)] == [[]] * 10
    if rate > 0.01:
        assert found(7 * rate * (t % 7 == 0), rate + 0 * t) == ["season"]


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (lambda t: 3.0 * (t // 7000 % 3), {}),
        (lambda t: 2 * wave(7, t), {"season": "every 7 points"}),
        (lambda t: wave(8000, t), {"season": "every 80"}),
        (lambda t: t / 50_000, {"drift": "drift=True"}),
    ],
)
def test_a_long_series_is_read_at_every_scale(signal, expected):
    mean = signal(np.arange(100_000))
    found = without_a_fit(mean + noise(np.random.default_rng(0), mean.size), mean, barred=True)
    assert found.keys() == expected.keys() and all(expected[k] in found[k] for k in found)
