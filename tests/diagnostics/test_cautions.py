"""A caution is tested by doing what its message says."""

import re
import warnings
from ast import literal_eval

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.diagnostics import cautions
from hsfusion.model.plan import Options, make_plan
from hsfusion.simulation import SIGNALS, simulate, standard

QUICK = {"chains": 1, "draws": 100, "warmup": 100, "check": False}
NAMED = {"prior": hf.Horseshoe()}
NORMAL = {"noise": "normal"}
T = np.arange(300)
LATE = 1.0 * (T >= 150)  # the one true change of every faulty sequence
STEP = 8 * LATE
ROW, COLUMN = np.divmod(np.arange(400), 20)
DISC = 1.0 * (np.hypot(ROW - 9, COLUMN - 8) < 5.5)
GRID = np.array([(k, k + 1) for k in range(400) if k % 20 < 19] + [(k, k + 20) for k in range(380)])
ON_GRID = {"graph": GRID}
DFS = ON_GRID | {"reduction": "dfs"}
LOUD_SIDE = 1.0 + 3 * (COLUMN > 11)


def noise(r, n=300):
    return r.standard_normal(n)


def autoregressive(r, n=300):
    return lfilter([1], [1, -0.7], noise(r, n))


def spiked(y, places=(40, 110, 230)):
    return y + 20.0 * np.isin(np.arange(y.size), places)


def wave(period, t=T):
    return np.sin(2 * np.pi * t / period)


def two_states(r, dwell):
    return 8 * ((r.random(300) < 1 / dwell).cumsum() % 2) + noise(r)


def without_a_fit(y, mean, **options):
    """The cautions if the fit were ``mean``, in one segment and with noise of size 1."""
    plan = make_plan(np.round(y) if options.get("noise") == "poisson" else y, Options(**options))
    return cautions.find(plan, y, mean, np.ones(y.size), lambda: np.zeros(y.size, int))


def follow(message, y, options):
    """The data, the options and the ``min_size`` that a message asks for."""
    if dropped := re.search(r" without ([\w ]+)\.", message):
        options = {k: v for k, v in options.items() if k not in dropped[1].split(" or ")}
    if named := re.search(r'Pass noise="(\w+)"', message):
        options = options | {"noise": named[1]}
    if named := re.search(r"Pass season=(\[.*\]|[\d.]*\d)", message):
        options = options | {"season": literal_eval(named[1])}
    if "Pass weights" in message:
        options = options | {"weights": LOUD_SIDE**-2}
    y = pd.Series(y, dtype=float)
    if "set the copies to NaN" in message:
        y = y.mask(y.diff() == 0)
    if "Fit their differences" in message:
        y = y.diff()
    if "Fit the logarithm" in message:
        y = np.log(y)
    if "subtract a fitted trend" in message:
        y = y - np.polyval(np.polyfit(COLUMN, y, 1), COLUMN)
    if "two modes" in message:
        angles = np.ptp(y) > 350
        y = np.unwrap(y, period=360) if angles else y.mask(y > (y.min() + y.max()) / 2)
    least = re.search(r"min_size=(\d+)", message)
    return np.asarray(y), options, int(least[1]) if least else 1


def false_changes(post, min_size=1):
    if post.edges is not None:
        return max(post.labels(min_size=min_size).max() - 1, 0)
    position = post.changepoints(min_size=min_size)["position"]
    return len(position) - any(abs(position - 150) <= 5)


# fmt: off
HELD = {
    "normal": NORMAL,
    "student": {"noise": "student"},
    "changing": {"noise": "changing", "correlated": False},
    "steps": {"drift": False, "correlated": False},
    "named": NAMED,
    "floor": {"prior": hf.Horseshoe(floor="learned"), "noise": "student"},
    "gibbs": {"sampler": "gibbs", "prior": hf.Horseshoe.paper()},
    "correlated": {"correlated": True, "weights": 1.0 + T % 2},
    "poisson": {"noise": "poisson", "drift": False},
    "free": {},
    "graph": ON_GRID,
    "normal graph": ON_GRID | NORMAL,
    "dfs": DFS,
    "paper's graph": DFS | {"sampler": "gibbs"},
}
#: The cautions that must be given, the data, and the options under which they must.
FAULTS = [
    ("outliers", lambda r: spiked(STEP + noise(r)), "normal, changing, named, gibbs"),
    ("outliers", lambda r: spiked(4 * DISC + noise(r, 400)), "normal graph, dfs, paper's graph"),
    ("changing", lambda r: r.normal(STEP, 1 + 4 * (T > 200)), "normal, student, named, floor"),
    ("changing", lambda r: r.normal(12 * DISC, LOUD_SIDE), "graph, normal graph"),
    ("drift", lambda r: 0.05 * T + STEP + noise(r), "steps, named, floor, gibbs"),
    ("drift outliers", lambda r: spiked(0.1 * T + STEP + noise(r)), "named"),
    ("drift changing", lambda r: r.normal(0, 1 + 4 * (T > 200)).cumsum() + 2 * STEP, "named"),
    ("drift", lambda r: r.poisson(np.linspace(5, 100, 300)), "poisson"),
    ("correlated", lambda r: STEP + autoregressive(r), "changing, steps, named"),
    ("counts", lambda r: r.poisson(2 + 10 * LATE), "free, student, named, gibbs, correlated"),
    ("counts", lambda r: r.random(300) < 0.05 + 0.4 * LATE, "free, named"),
    ("counts", lambda r: r.poisson(3 + 20 * DISC), "graph, paper's graph"),
    ("season", lambda r: STEP + 2 * wave(12) + noise(r), "free, named"),
    ("season", lambda r: STEP + 10 * (T % 7 == 0) + noise(r), "normal"),
    ("slope", lambda r: COLUMN + noise(r, 400), "graph"),
    ("repeated", lambda r: np.repeat((STEP + noise(r))[::2], 2), "free, named"),
    ("repeated", lambda r: pd.Series(STEP + noise(r)).mask(r.random(300) < 0.6).ffill(), "steps"),
    ("totals", lambda r: r.exponential(1 + 3 * LATE).cumsum(), "free, named"),
    ("modes", lambda r: r.normal(3 * LATE) + 15 * (r.random(300) < 0.35), "free"),
    ("modes", lambda r: r.normal(358 - 268 * LATE, 8) % 360, "free"),
]
WEIGHTS = np.repeat([1.0, 0.05, 4.0], 100)
CLEAN = [
    *[(lambda r, x=x: simulate(x, 100, 0.3, r).y, NAMED) for x in SIGNALS],
    *[(lambda r, x=x: standard(x, r).y, NAMED) for x in ("fms", "mix", "teeth10", "stairs10")],
    (lambda r: np.tile(np.repeat([0, 4], 5), 30) + noise(r), {}),
    (lambda r: two_states(r, 20), NAMED),
    (lambda r: two_states(r, 10), {}),
    (lambda r: np.where(r.random(300) < 0.3, np.nan, STEP + noise(r)), NAMED),
    (lambda r: STEP + noise(r) / WEIGHTS**0.5, NAMED | {"weights": WEIGHTS}),
    (lambda r: 5 * noise(r, 10)[T // 30] + noise(r), NAMED | {"groups": T // 30}),
    (lambda r: np.round(r.normal(np.repeat([1100, 850], [28, 72]), 125)), NAMED),
    (lambda r: np.round(20 + STEP + 0.4 * noise(r)), {}),
    (lambda r: np.minimum(r.normal(STEP, 2), 8), {}),
    (lambda r: 3 * DISC + noise(r, 400), ON_GRID),
    (lambda r: r.poisson(0.1 + LATE), HELD["poisson"]),
    (lambda r: spiked(r.normal(0, 1 + 4 * (T > 200)).cumsum()), {}),
    (lambda r: autoregressive(r, 200), {}),
    (lambda r: STEP + r.standard_t(3, 300), {}),
]
# fmt: on
LATE_BY_SIX = pytest.mark.xfail(strict=True, reason="skewed noise puts the one change at 156")
KNOWN = {("totals", "free"): LATE_BY_SIX}


@pytest.mark.parametrize(
    ("expected", "make", "options"),
    [
        pytest.param(
            names.split(),
            make,
            HELD[name],
            id=f"{names}, {name}",
            marks=KNOWN.get((names, name), ()),
        )
        for names, make, under in FAULTS
        for name in under.split(", ")
    ],
)
def test_the_advice_is_accepted_and_helps(expected, make, options):
    y = make(np.random.default_rng(0))
    before = hf.fit(y, seed=0, **QUICK | options)
    assert set(expected) <= set(before.cautions)
    y, options, _ = follow(before.cautions[expected[0]], y, options)
    after = hf.fit(y, seed=0, **QUICK | options)
    # Data that have been prepared may show another fault, whose advice must then be the last.
    assert not set(after.cautions) & set(before.cautions)
    if after.cautions and expected == ["totals"]:
        y, options, _ = follow(next(iter(after.cautions.values())), y, options)
        # Skewed noise leaves doubtful brief segments, which so short a run may report by chance.
        after = hf.fit(y, seed=0, **QUICK | options | {"chains": 2, "draws": 500})
    assert after.cautions == {}
    assert false_changes(after) <= false_changes(before)


def test_a_logarithm_is_advised_only_if_it_exists_and_helps():
    y = np.random.default_rng(0).lognormal(3 * LATE, 1.2)
    y[70:73] = 40  # a run from the long tail
    post = hf.fit(y, seed=0, **QUICK)
    logs, _, _ = follow(post.cautions["skew"], y, {})
    after = hf.fit(logs, seed=0, **QUICK)
    assert after.cautions == {} and false_changes(after) <= false_changes(post)
    for x in (-y, y + 1e4):
        post = hf.fit(x, seed=0, **QUICK)
        assert "No option" in post.cautions["skew"]
        assert false_changes(post, follow(post.cautions["skew"], x, {})[2]) < false_changes(post)


def test_zeros_beside_amounts_are_fitted_as_events():
    r = np.random.default_rng(0)
    y = (r.random(300) < 0.05 + 0.3 * LATE) * r.gamma(8, 2, 300)
    assert 'fit y > 0 with noise="binomial".' in hf.fit(y, seed=0, **QUICK).cautions["zeros"]
    events = hf.fit(y > 0, noise="binomial", seed=0, **QUICK)
    assert events.change_between(130, 170) > 0.8 and events.cautions == {}
    assert hf.fit(np.where(y > 0, y, np.nan), seed=0, **QUICK).cautions == {}


def test_an_effect_that_turns_is_split_where_the_caution_says():
    r = np.random.default_rng(0)
    x = noise(r)
    y = (1 - 2 * LATE) * x + 0.3 * noise(r)
    message = hf.fit(y, covariates=x, seed=0, **QUICK).cautions["effect"]
    later = int(re.search(r"position (\d+)", message)[1]) <= T
    post = hf.fit(y, covariates={"a": x * ~later, "b": x * later}, seed=0, **QUICK)
    np.testing.assert_allclose(post.parameters()["mean"][["a", "b"]], [1, -1], atol=0.15)
    assert post.cautions == {}


@pytest.mark.parametrize("stop", [210, 300])
def test_an_effect_that_fades_has_one_estimate_and_a_caution(stop):
    y = 9 * LATE * np.exp((150 - T) / 20) + noise(np.random.default_rng(0))
    fits = [hf.fit(y, covariates=LATE * (stop > T), seed=seed, **QUICK) for seed in range(3)]
    assert all("post.difference(first, last)" in x.cautions["effect"] for x in fits)
    change = hf.fit(y, seed=0, **QUICK).difference(149, 150)
    assert change["mean"] == pytest.approx(9, abs=change["upper"] - change["lower"])
    effects = pd.DataFrame([x.parameters().loc["x0"] for x in fits])
    assert np.ptp(effects["mean"]) < (effects["upper"] - effects["lower"]).mean() / 4


def test_a_steady_effect_earns_no_caution():
    r = np.random.default_rng(0)
    for x in noise(r), noise(r).cumsum(), T > 100, abs(T - 140) < 40:
        for rest in STEP + noise(r), autoregressive(r), noise(r).cumsum():
            assert "effect" not in hf.fit(3 * x + rest, covariates=x, seed=0, **QUICK).cautions


def test_what_no_option_fits_is_said_frankly():
    r = np.random.default_rng(0)
    y = noise(r) + np.repeat(r.normal(0, 15, 150) * (r.random(150) < 0.2), 2)
    post = hf.fit(y, seed=0, **QUICK)
    assert list(post.cautions) == ["brief"] and "No option" in post.cautions["brief"]
    assert false_changes(post, follow(post.cautions["brief"], y, {})[2]) < false_changes(post) / 2


def test_a_right_model_rarely_earns_a_caution():
    found = {}
    for k, (make, options) in enumerate(CLEAN):
        for seed in range(3):
            r = np.random.default_rng([k, seed])
            found[k, seed] = list(hf.fit(make(r), seed=r, **QUICK | options).cautions)
    assert np.mean([bool(x) for x in found.values()]) <= 0.03, {k: x for k, x in found.items() if x}


@pytest.mark.parametrize("options", [{}, NAMED])
@pytest.mark.parametrize("y", [0 * T, STEP, LATE, T // 10, T // 5 % 2, [0, 1], [3, 9, 4]])
def test_noiseless_steps_and_tiny_data_earn_none(y, options):
    assert hf.fit(y, seed=0, **QUICK | options).cautions == {}


def test_a_caution_is_raised_if_checked_and_is_always_in_the_result():
    y = spiked(STEP + noise(np.random.default_rng(0)), [40])
    options = NORMAL | {"seed": 0, "chains": 2}
    with pytest.warns(hf.ModelWarning, match='position 40,.* noise="student"') as caught:
        post = hf.fit(y, **options)
    assert [(str(x.message), x.filename) for x in caught] == [(post.cautions["outliers"], __file__)]
    assert f"CAUTION:  {post.cautions['outliers']}" in repr(post)
    assert "CAUTION" in post._repr_html_()
    with pytest.warns(hf.ModelWarning, match="Column 'spiked': Lone"):
        dict(hf.fit_many({"spiked": y}, n_jobs=1, **options))
    with warnings.catch_warnings(action="error"):
        unchecked = hf.fit(y, check=False, **options)
    assert "_cautions" not in vars(unchecked) and unchecked.cautions == post.cautions


def test_the_units_and_the_order_of_groups_do_not_matter():
    y = spiked(STEP + noise(np.random.default_rng(0)), [40])
    mixed = np.column_stack([noise(np.random.default_rng(1)), y]).ravel()
    post = hf.fit(1e-9 * mixed + 1e-3, groups=np.arange(600) % 2, seed=0, **QUICK | NORMAL)
    assert list(post.cautions) == ["outliers"] and "position 81," in post.cautions["outliers"]
    sloping = 1e-9 * (COLUMN + noise(np.random.default_rng(0), 400))
    assert list(hf.fit(sloping, seed=0, **QUICK | ON_GRID).cautions) == ["slope"]


def test_the_default_is_asked_seldom_of_clean_steps_and_never_by_a_free_fit(monkeypatch):
    asked = []
    choose = cautions.choose
    monkeypatch.setattr(cautions, "choose", lambda *x: (asked.append(x), choose(*x))[1])
    for seed in range(100):
        without_a_fit(STEP + noise(np.random.default_rng(seed)), STEP, **NAMED)
    assert len(asked) <= 10  # two scores, each passed by a few series in a hundred
    asked.clear()
    y = autoregressive(np.random.default_rng(0))
    assert without_a_fit(y, 0 * T) == {} and not asked
    assert "correlated" in without_a_fit(y, 0 * T, **NAMED) and asked


@pytest.mark.parametrize(
    ("make", "period"),
    [
        (lambda r: STEP + 5 * wave(37.3) + noise(r), 37.3),
        (lambda r: 3 * wave(12) + noise(r).cumsum(), 12),
        (lambda r: 100 * LATE + wave(12) + noise(r), 12),
        (lambda r: np.where(r.random(300) < 0.2, np.nan, 2 * wave(24) + noise(r)), 24),
        (lambda r: 2 * (T % 7 >= 5) + noise(r), 7),
    ],
)
def test_a_season_is_found_whatever_lies_under_it(make, period):
    for seed in range(3):
        message = without_a_fit(make(np.random.default_rng(seed)), 0 * T)["season"]
        # The spectrum resolves one cycle in the length of the data, and a strong peak far less.
        found = float(re.search(r"every ([\d.]+) points", message)[1])
        assert abs(300 / found - 300 / period) < 0.25


@pytest.mark.parametrize("n", [100, 1000])
def test_steady_noise_is_seldom_taken_to_change(n):
    r = np.random.default_rng(0)
    found = [without_a_fit(noise(r, n), np.zeros(n), **NORMAL) for _ in range(200)]
    assert sum("changing" in x for x in found) <= 6  # a rate of 1% passes that once in 200


def test_square_waves_and_staircases_are_no_season():
    r = np.random.default_rng(0)
    stairs = [(T + r.integers(50)) // r.integers(6, 30) for _ in range(30)]
    means = [r.uniform(2, 8) * x for own in stairs for x in (own, own % 2)]
    assert sum("season" in without_a_fit(r.normal(mean), mean) for mean in means) <= 3


def test_a_faint_sawtooth_is_a_season():
    r = np.random.default_rng(0)
    found = ["season" in without_a_fit(r.normal(T % 30 / 6), 0 * T) for _ in range(20)]
    assert sum(found) >= 17  # one in 40 is missed


@pytest.mark.parametrize("rate", [0.003, 0.05, 1.0])
def test_sparse_counts_have_a_season_only_if_their_rate_has(rate):
    r, t = np.random.default_rng(0), np.arange(2000)

    def found(rates, fitted):
        y, mean = 2 * np.sqrt([r.poisson(rates), fitted])
        return list(without_a_fit(y, mean, noise="poisson"))

    stepped = rate * (1 + 4 * (t > 1200))
    assert [found(stepped, stepped) for _ in range(10)] == [[]] * 10
    if rate > 0.01:
        assert found(7 * rate * (t % 7 == 0), rate + 0 * t) == ["season"]


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (lambda t: 3.0 * (t // 7000 % 3), {}),
        (lambda t: 2 * wave(7, t), {"season": "every 7 points"}),
        (lambda t: wave(4000, t), {"season": "every (39|40)..[ .]"}),
        (lambda t: t / 15_000, {"drift": "without prior or drift"}),
    ],
)
def test_a_long_series_is_read_at_every_scale(signal, expected):
    mean = signal(np.arange(30_000))
    found = without_a_fit(mean + noise(np.random.default_rng(0), mean.size), mean, **NAMED)
    assert found.keys() == expected.keys() and all(re.search(expected[k], found[k]) for k in found)
