"""How a period is read, with no chain run."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from hsfusion.model.plan import Options, make_plan

Y = np.random.default_rng(0).standard_normal(1200)


def seasons(season, step=None, **options):
    y = pd.Series(Y, pd.date_range("2021", periods=Y.size, freq=step)) if step else Y
    return make_plan(y, Options(season=season, **options)).seasons


@pytest.mark.parametrize(
    ("step", "spellings", "name", "places"),
    [
        (None, [7, 7.0, np.int32(7), np.array(7), [7, 7]], "7 points", 7),
        ("D", [7, "7D", "7d", "W", "week", "Weekly", timedelta(7), [7, "1W"]], "a week", 7),
        ("B", [5, "7D"], "a week", 5),
        ("B", [10, "2W"], "14 days", 10),
        ("h", [24, "D", "daily", "24h", np.timedelta64(1, "D")], "a day", 24),
        ("min", ["hour", "h", "H", "Hourly", "60 minutes", pd.offsets.Hour()], "60 minutes", 60),
        ("D", ["2 weeks", "14 days", pd.offsets.Week(2), "10B"], "14 days", 14),
        ("B", [21], "21 points", 21),
        ("B", [7], "7 points", 7),
        ("s", ["1m", "1min", "60s"], "60 seconds", 60),
        ("MS", [12, "12M", "year", "1Y", "365D", "annual", pd.DateOffset(years=1)], "a year", 12),
        ("ME", ["quarter", "3ME", "Q", "3 months", pd.offsets.QuarterEnd()], "a quarter", 3),
    ],
)
def test_the_spellings_of_a_period_agree(step, spellings, name, places):
    for spelling in spellings:
        [season] = seasons(spelling, step)
        assert (season.name, season.places) == (name, places), spelling


@pytest.mark.parametrize(("name", "firsts"), [("month", 40), ("quarter", 14), ("year", 4)])
def test_cycles_follow_the_calendar(name, firsts):
    [season] = seasons(name, "D")
    days = pd.date_range("2021", periods=Y.size)[season.phase == 0]
    assert days.size == firsts and (days.day == 1).all()


def test_a_number_is_in_the_unit_of_numeric_times():
    [season] = seasons(3.5, times=0.5 * np.arange(Y.size))
    assert season.places == 7


@pytest.mark.parametrize(
    ("season", "step", "message"),
    [
        ("7", "D", "no period"),
        ("auto", None, "no period"),
        ("-3D", "D", "no period"),
        ("week", None, "no dates"),
        (True, None, "its period"),
        (1, None, "under two steps"),
        ("day", "D", "under two steps"),
        (1000, None, "comes round"),
        (-7, None, "season"),
        (np.nan, None, "season"),
    ],
)
def test_a_bad_period_is_refused(season, step, message):
    with pytest.raises((TypeError, ValueError), match=message):
        seasons(season, step)
