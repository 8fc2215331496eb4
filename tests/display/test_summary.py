import pandas as pd
import pytest
from flow import VALUES

import hsfusion as hf


def test_the_display(post):
    assert "90 points" in repr(post) and "2021-03-28 07:00" in repr(post)
    assert "<table" in post._repr_html_() and len(repr(post).splitlines()) < 12


@pytest.mark.parametrize(
    ("step", "shown"),
    [
        ("D", "2021-04-26"),
        ("h", "2021-03-28 07:00"),
        ("7s", "2021-03-27 00:03:30"),
        ("10ms", "2021-03-27 00:00:00.300"),
    ],
)
def test_the_display_shows_times_as_finely_as_they_need(step, shown):
    times = pd.date_range("2021-03-27", periods=60, freq=step, tz="Europe/Paris")
    row = repr(hf.fit(pd.Series(VALUES[:60], times), seed=0)).splitlines()[-1]
    assert row.split()[:-2] == shown.split() * 3
