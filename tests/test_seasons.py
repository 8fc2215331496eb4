"""Seasons and covariates, as a user meets them. All but the seat belt data are simulated."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import expit

import hsfusion as hf

QUICK = {"chains": 1, "draws": 300, "warmup": 150, "seed": 0, "check": False}
T = np.arange(420)
WEEKEND = 1.0 * (T % 7 >= 5)
X = pd.DataFrame({"price": np.random.default_rng(1).normal(50, 5, T.size), "rule": T >= 330})


def dated(y, step, **options):
    return pd.Series(y, pd.date_range("2020-01-06", periods=len(y), freq=step, **options))


def positions(post):
    return post.changepoints()["position"].tolist()


def holds(post, **truth):
    """Whether each effect is within its interval's width, which is four standard errors."""
    rows = post.parameters().loc[list(truth)]
    return (abs(rows["mean"] - pd.Series(truth)) < rows["upper"] - rows["lower"]).all()


@pytest.mark.parametrize(
    ("noise", "background", "slope"),
    list(product(["normal", ("student", "changing")], [False, True], [False, True])),
    ids=str,
)
def test_every_part_at_once(noise, background, slope):
    """With gaps, weights, groups and uneven times."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.choice(500, T.size, replace=False))
    weights, rough = rng.choice([0.5, 1, 2], T.size), noise != "normal"
    size = 1 + 2 * rough * ((T >= 150) & (T < 250))
    level = 15.0 * (T >= 90) + slope * 0.8 * (times - times[200]).clip(0)
    level += background * np.cumsum(rng.normal(0, 0.1 * size))
    season = 10.0 * (times % 7 >= 5)
    y = rng.normal(level + season + X @ [0.4, -6], size / weights**0.5)
    y += background * lfilter([1], [1, -0.5], rng.normal(0, 0.7 * size))
    y[[40, 380]] += 40 * rough
    y[60:70] = np.nan
    options = {"drift": background, "correlated": background, "slope": slope, "noise": noise}
    given = {"times": times, "weights": weights, "groups": T >= 280, "covariates": X}
    post = hf.fit(y, season=7, **given, **options, **QUICK)

    np.testing.assert_allclose(positions(post), [90, 200][: 1 + slope], atol=8)
    assert holds(post, price=0.4, rule=-6)
    frame = post.to_frame()
    assert np.std(frame["season"] - season) < 0.6
    np.testing.assert_allclose(frame["fitted"], frame[["mean", "season", "covariates"]].sum(axis=1))
    assert frame.index[frame["outlier"]].tolist() == times[[40, 380]].tolist() * rough
    assert post.change_between(times[88], times[92]) > 0.95
    assert post.change_count().idxmax() == 1 + slope


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize(("noise", "base"), [("poisson", 0), ("binomial", -2), ("binomial", 1)])
def test_counts(noise, base, drift):
    rng = np.random.default_rng(0)
    link = base + 0.8 * (T >= 200) - WEEKEND + (X - [50, 0]) @ [0.04, -0.5]
    if noise == "poisson":
        y, out_of = rng.poisson(40 * np.exp(link)), {"exposure": 40}
    else:
        y, out_of = rng.binomial(200, expit(link)), {"trials": 200}
    post = hf.fit(y, noise=noise, season=7, covariates=X, drift=drift, **out_of, **QUICK)
    np.testing.assert_allclose(positions(post), [200], atol=2)
    assert holds(post, price=0.04, rule=-0.5) and post.cautions == {}
    frame = post.to_frame()
    assert np.std(frame["season"] + WEEKEND) < 0.05
    truth = np.exp(link) if noise == "poisson" else expit(link)
    np.testing.assert_allclose(frame["fitted"], truth, rtol=0.2)


@pytest.mark.parametrize("noise", ["normal", "student", "poisson"])
def test_covariates_on_a_graph(noise):
    rng, high = np.random.default_rng(0), np.arange(225).reshape(15, 15) % 15 > 6
    x = rng.normal(size=high.shape) + high  # so a regression alone would overstate its effect
    link = 4 + high + 0.3 * x
    y = rng.poisson(np.exp(link)) if noise == "poisson" else rng.normal(link, 0.1)
    post = hf.fit(y, graph="grid", covariates={"height": x}, noise=noise, **QUICK)
    assert holds(post, height=0.3) and np.array_equal(post.labels(), high.ravel())


HOURS, MINUTES = np.arange(24 * 42), np.arange(288 * 8)
HUMPS = 10 * np.exp(-((HOURS % 24 - 8) ** 2) / 6) + 12 * np.exp(-((HOURS % 24 - 19) ** 2) / 6)
DEMAND = HUMPS - 4 * (HOURS % 168 >= 120)
SPRING = pd.date_range("2021-03-08", periods=HOURS.size, freq="h", tz="Europe/Paris")
YEARS = pd.date_range("2016", "2021", freq="D")
HOLIDAY = np.isin(T, [30, 101, 200, 352])
DAYS = pd.date_range("2020", periods=T.size)
DOUBLED = np.where(T < 399, 100, 200) * np.array([1, 1.05, 1.1, 1.05, 1, 0.6, 0.5])[T % 7]
FADING = 100 * 0.2 ** (T / T.size) * (1 + 0.4 * np.sin(2 * np.pi * T / 52.18))
#: The signal, the noise, the changes and what the summary must say.
CALENDARS = {
    "weekends and holidays": (
        dated(np.where(WEEKEND + HOLIDAY, 20, 100) + 15 * (T >= 280), "D"),
        4,
        [280],
        "of a week,",
    ),
    "a daily wave": (
        dated(3 * np.sin(HOURS * np.pi / 12) + 2 * ((HOURS >= 400) & (HOURS < 700)), "h"),
        0.4,
        [400, 700],
        "of a day,",
    ),
    "two humps and a weekend": (dated(DEMAND, "h"), 1, [], "of a day and of a week,"),
    "a nightly job": (dated(40 * (MINUTES % 288 // 12 == 2), "5min"), 2, [], "of a day,"),
    "business days": (dated(8 * (T % 5 == 4) + 4 * (T >= 200), "B"), 1, [200], "of a week,"),
    "daylight saving": (pd.Series(20 * (SPRING.hour == 9), SPRING), 1, [], "of a day,"),
    "ends of months": (dated(9 * (T % 12 == 1) + 4 * (T >= 99), "ME"), 1, [99], "of a year,"),
    "the day of the month": (pd.Series(8 * (T >= 250) - DAYS.day, DAYS), 1, [250], "of a month,"),
    "a sawtooth": (dated(-0.6 * (T % 12), "MS"), 1, [], "of a year,"),
    "a swing that doubles": (
        dated(DOUBLED, "D"),
        3,
        [399],
        "of a week (its swing follows the level),",
    ),
    "a swing that fades": (dated(FADING, "W"), 1, [], "of a year (its swing follows the level),"),
    "leap years": (pd.Series(5 * np.cos(YEARS.day_of_year / 58.13), YEARS), 1, [], "of a year,"),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_a_date_index_finds_its_own_season(name):
    signal, sd, changes, said = CALENDARS[name]
    post = hf.fit(signal + np.random.default_rng(0).normal(0, sd, signal.size), **QUICK)
    np.testing.assert_allclose(positions(post), changes, atol=2)
    assert f"{said} found in the data" in repr(post) and post.cautions == {}
    assert post.sigma.mean() < 1.15 * sd


@pytest.mark.parametrize(
    ("step", "period", "cycles", "least"),
    # Each is three standard errors under the mean of many runs. Twelve points say little.
    [("W", 52.18, 3, 0.85), ("W", 52.18, 2, 0.85), ("MS", 12, 3, 0.85), ("QS", 4, 3, 0.5)],
)
def test_a_step_is_found_under_a_few_cycles(step, period, cycles, least):
    t, scores = T[: round(period * cycles)], []
    for rng in np.random.default_rng(0).spawn(10):
        at = rng.integers(t.size // 4, 3 * t.size // 4 + 1)
        y = rng.normal(4 * np.sin(2 * np.pi * (t / period + rng.random())) + 4 * (t >= at))
        scores.append(hf.simulation.f1_score(positions(hf.fit(dated(y, step), **QUICK)), [at], 2))
    assert np.mean(scores) >= least


@pytest.mark.parametrize("years", [4, 8, 30])
def test_a_price_that_rises_each_year_is_stairs(years):
    t = T[: 12 * years]
    post = hf.fit(dated(np.random.default_rng(0).normal(7 * (t // 12)), "MS"), **QUICK)
    assert positions(post) == t[12::12].tolist() and "season" not in post.to_frame()


def test_counts_get_a_season_that_would_pass_for_overdispersion():
    rate = 120 * np.exp(0.15 * np.random.default_rng(0).standard_normal(12))[T[:96] % 12]
    y = dated(np.random.default_rng(1).poisson(rate), "MS")
    assert "season" in hf.fit(y, noise="poisson", **QUICK).to_frame()


def test_a_swing_that_keeps_its_size_is_not_said_to_grow():
    y = np.random.default_rng(0).normal(100 * (T >= 200) - 40 * WEEKEND)
    assert "of a week, found" in repr(hf.fit(dated(y, "D"), **QUICK))


def test_a_number_counts_rows_on_business_days():
    y = 3 * np.sin(2 * np.pi * T / 21) + 8 * (T % 5 == 4) + 3 * (T >= 250)
    y = dated(np.random.default_rng(0).normal(y), "B")
    assert hf.fit(y, **QUICK).cautions["season"].endswith('Pass season=["week", 21].')
    post = hf.fit(y, season=["week", 21], **QUICK)
    np.testing.assert_allclose(positions(post), [250], atol=2)
    assert post.cautions == {}


def test_the_caution_names_a_period_of_the_calendar():
    y = CALENDARS["leap years"][0] + np.random.default_rng(0).standard_normal(YEARS.size)
    assert hf.fit(y, season=False, **QUICK).cautions["season"].endswith('Pass season="year".')


def test_an_idle_covariate_hides_no_steps():
    for rng in np.random.default_rng(0).spawn(3):
        y, x = rng.normal(4 * (T[:140] // 5 % 2)), rng.standard_normal(140)
        assert len(positions(hf.fit(y, covariates=x, **QUICK))) == 27


def test_without_dates_the_caution_names_the_periods():
    y = np.random.default_rng(0).normal(DEMAND)
    assert hf.fit(y, **QUICK).cautions["season"].endswith("Pass season=[24, 168].")
    post = hf.fit(y, season=[24, 168], **QUICK)
    assert post.cautions == {} and positions(post) == []


@pytest.mark.parametrize("options", [{"season": False}, {"prior": hf.Horseshoe(floor="learned")}])
def test_no_season_is_added_against_the_users_word(options):
    y = dated(np.random.default_rng(0).normal(5 * WEEKEND), "D")
    assert "season" not in hf.fit(y, **options, **QUICK).to_frame()


def test_clean_steps_on_dates_seldom_get_a_season():
    rng, brief = np.random.default_rng(0), QUICK | {"draws": 4, "warmup": 0}
    ys = [hf.simulation.simulate("random", 200, 0.5, rng).y for _ in range(50)]
    fits = [hf.fit(dated(y, step), **brief) for y in ys for step in ("h", "D", "MS")]
    assert sum("season" in post.to_frame() for post in fits) <= 3


@pytest.mark.parametrize("season", [None, 7])
def test_a_covariate_that_is_part_of_the_season_keeps_its_average_effect(season):
    pattern = np.array([3, -3, 0, 1, -1, 12, 8])[T % 7]
    y = dated(np.random.default_rng(0).normal(pattern), "D")
    post = hf.fit(y, covariates={"weekend": WEEKEND}, season=season, **QUICK)
    assert holds(post, weekend=10) and positions(post) == [] and post.cautions == {}
    np.testing.assert_allclose(post.to_frame()["season"], pattern - 10 * WEEKEND, atol=0.5)


def test_effects_are_in_the_users_units():
    y = np.random.default_rng(0).normal(X @ [0.4, -6])
    post = hf.fit(y, covariates=X, **QUICK)
    scaled = hf.fit(1000 * y, covariates=X * [0.01, 1], **QUICK)
    ratio = (scaled.parameters()["mean"] / post.parameters()["mean"])[["price", "rule"]]
    np.testing.assert_allclose(ratio, [1e5, 1000], rtol=0.01)


def test_the_intervals_of_effects_cover_under_drift():
    rng, z = np.random.default_rng(0), []
    for _ in range(60):
        x, level = rng.standard_normal((2, 100)).cumsum(axis=1)
        post = hf.fit(rng.normal(2 * x + 0.5 * level), covariates=x, drift=True, **QUICK)
        mean, _, lower, upper = post.parameters().loc["x0"]
        z.append((mean - 2) / (upper - lower) * 3.92)
    assert 0.7 < np.std(z) < 1.3  # which is three standard errors


def test_the_plot_the_export_and_a_cohort():
    y = pd.Series(np.random.default_rng(0).normal(5 * WEEKEND + 4 * (T >= 200) + X @ [0.4, -6]))
    [(_, post)] = hf.fit_many({"y": y}, season=7, covariates=X, n_jobs=1, **QUICK)
    assert positions(post) == [200]
    panels = {ax.get_ylabel(): ax for ax in post.plot().figure.axes}
    for name in ("season", "covariates"):
        np.testing.assert_allclose(panels[name].lines[0].get_ydata(), post.to_frame()[name])
    assert "level" in panels
    exported = post.to_arviz()
    assert float(exported.posterior["price"].mean()) == pytest.approx(0.4, abs=0.05)
    np.testing.assert_allclose(exported.constant_data["season"], post.to_frame()["season"])
    assert pickle.loads(pickle.dumps(post)).to_frame().equals(post.to_frame())


#: The law's and petrol's effects with their standard errors, under a local level and a fixed
#: season, from statsmodels' UnobservedComponents.
REFERENCE = {
    "drivers": ([-0.238, -0.277], [0.046, 0.098]),
    "front": ([-0.336, -0.331], [0.049, 0.103]),
    "rear": ([0.021, -0.215], [0.051, 0.110]),
}


@pytest.mark.parametrize("seat", REFERENCE)
def test_the_seat_belt_law(mirror, seat):
    table = hf.datasets.seatbelts().table
    y, x = np.log(table[seat]), table[["law"]].assign(petrol=np.log(table["petrol_price"]))
    effects = hf.fit(y, covariates=x, seed=0, check=False).parameters()["mean"][list(x)]
    assert (abs(effects - REFERENCE[seat][0]) < REFERENCE[seat][1]).all()
    found = hf.fit(y, covariates=x["petrol"], seed=0, check=False).changepoints()["label"]
    assert found.between("1983-01-01", "1983-03-01").sum() == (seat != "rear")
