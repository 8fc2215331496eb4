"""Where each point falls in a cycle, how many harmonics that needs, and whether it is there at all.

The book's chapter on seasons explains and tests these rules.
"""

import math
import re
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from scipy.special import gammaincc

from .._checks import positive
from .._compile import Floats, Ints
from ..inputs.observations import Observations
from ..inputs.times import DAY, YEAR, Clock

#: The periods that are tried unasked.
CALENDAR = {"day": DAY, "week": 7 * DAY, "month": YEAR / 12, "year": YEAR}
DURATIONS = CALENDAR | {"quarter": YEAR / 4}
SPELLINGS = {"daily": "day", "h": "h", "hourly": "h", "annual": "year", "annually": "year"}
SPELLINGS |= {f"{name}ly": name for name in DURATIONS}
LETTERS = {name[0].upper(): seconds for name, seconds in DURATIONS.items()}  #: as in "7D" or "3MS"
MONTHS = {"a month": 1, "a quarter": 3, "a year": 12}
#: The cycles that the data must fill, if the season was named and if it was not. One cannot be told
#: from the level.
NAMED, UNASKED = 1.5, 1.9
FEWEST, MOST = 6, 200  #: harmonics. The fewest give each month of a year an effect of its own.
COST, RARE = 1.0, 3.0  #: log odds against a season, and more against a month's, or a changing swing
HOLE = 2.5  #: typical steps of a cycle without any data, such as a night, from which it is cut out
TESTED = 12  #: harmonics, which is enough to gather the power of a short pulse
BAND = 15  #: the fewest frequencies whose average is a steady background
CLIP = 2.5  #: times the ninth decile; normal residuals seldom pass that, but jumps and spikes do


class Season(NamedTuple):
    """One period. The arrays are in the samplers' order."""

    length: str  #: in words
    period: float  #: in typical steps
    cycle: Ints
    phase: Floats  #: from 0 to 1
    places: int  #: the different phases that were observed
    turns: float  #: the cycles that the data would fill, each as full as the fullest
    harmonics: int = 0
    gain: Floats | None = None  #: the size of its swing, if that follows the level

    @property
    def name(self) -> str:
        """As the summary has it."""
        return self.length + " (its swing follows the level)" * (self.gain is not None)

    @property
    def cost(self) -> float:
        """The log of the prior odds against it."""
        return COST + RARE * (self.length == "a month") + RARE * (self.gain is not None)

    def columns(self) -> Floats:
        """A cosine and a sine for each harmonic."""
        x = np.exp(2j * np.pi * np.outer(self.phase, 1 + np.arange(self.harmonics))).view(float)
        return x if self.gain is None else (x - x.mean(axis=0)) * self.gain[:, None]


def named(given: Any, data: Observations) -> list[Season]:
    """The seasons that a user asked for, the shortest first."""
    periods = given if pd.api.types.is_list_like(given) else [np.asarray(given, object).item()]
    seasons = {}
    for period in periods:
        season = _laid_out(data, *_read(period, data))
        if season.period < 2 or season.places < 2:
            raise ValueError(
                f"season={period!r} is under two steps of the data, which cannot show it. Give a "
                "longer period, in the unit of times if those are numbers."
            )
        if season.turns < NAMED:
            raise ValueError(
                f"season={period!r} comes round under {NAMED} times in the data, so it cannot be "
                "told from the level. Leave it out, or give it in the unit of any numeric times."
            )
        seasons[season.period] = season
    return [seasons[period] for period in sorted(seasons)]


def in_calendar(data: Observations) -> list[Season]:
    """Those of the calendar's that the data could show."""
    clock = data.clock
    longest = (np.ptp(clock.ticks) + 1) / UNASKED
    names = [x for x in CALENDAR if clock.dated and 2 <= CALENDAR[x] / clock.step <= longest]
    seasons = [_laid_out(data, *_duration(CALENDAR[name], clock)) for name in names]
    return [x for x in seasons if x.places > 1 and x.turns >= UNASKED]


def rows(data: Observations) -> Floats:
    """The times in typical steps, without the nights or weekends on which there is never a row."""
    clock = data.clock
    for name in ("week", "day") if clock.wall is not None else ():
        _, period, cycles = _duration(CALENDAR[name], clock)
        cycle, step = np.divmod(np.round(cycles * period, 4), period)
        places, place = np.unique(step.round(3), return_inverse=True)
        if places.size < period and NAMED * places.size <= place.size:
            return cycle * places.size + place
    return clock.ticks


def shaped(
    seasons: list[Season], data: Observations, y: Floats, alarms: list[float]
) -> list[Season]:
    """With their harmonics: those whose power in ``y`` has a chance under their alarm without them.

    The work is done on the differences between neighbours, in which a jump is one stray value.
    """
    seen = np.flatnonzero(data.seen[data.order])
    inside = np.diff(data.group_number[seen]) == 0
    points = seen[1:][inside]
    elapsed = np.diff(data.span.cumsum()[seen])[inside]
    rise = np.diff(y[seen])[inside]
    rise /= abs(rise).max() or 1.0
    rise -= elapsed * np.median(rise / elapsed.clip(1e-3))
    found = []
    for season, alarm in zip(seasons, alarms, strict=True):
        bins = max(min(season.places, 2 * MOST, seen.size // 2, round(4 * season.period)), 2)
        place = np.rint(season.phase[points] * bins).astype(int) % bins
        cycle = np.unique(season.cycle[points], return_inverse=True)[1]
        gain, chance, rest = _harmonics(rise, cycle, place, bins)
        if not chance >= alarm:
            worthwhile = max(1 + int(np.argmax(np.cumsum(gain - 2))), FEWEST)  # by Akaike's rule
            found.append(season._replace(harmonics=min(worthwhile, gain.size)))
            rise = rest
    return found


def _harmonics(rise: Floats, cycle: Ints, place: Ints, bins: int) -> tuple[Floats, float, Floats]:
    """Each harmonic's power over that of the frequencies around it, the chance of so much power
    without a season, and what is left without the pattern."""
    usual = pd.Series(rise).groupby(place).transform("median").to_numpy()
    rest = rise - usual
    limit = CLIP * np.quantile(abs(rest[rest != 0]), 0.9) if rest.any() else 0.0
    limit = np.maximum(limit, CLIP * pd.Series(abs(rest)).groupby(place).transform("median"))
    tame = usual + pd.Series(rest).clip(-limit, limit)
    pattern = tame.groupby(place).transform("mean").to_numpy()
    cycles = cycle.max() + 1
    power = abs(np.fft.rfft(np.bincount(place, tame - tame.mean(), bins))) ** 2
    power[-1] /= 2 - bins % 2  # the highest may have no sine
    # Empty bins within a cycle lose the average too, or the differences would no longer cancel.
    cell = cycle * bins + place
    sums = np.bincount(cell, tame - tame.mean(), cycles * bins).reshape(cycles, bins)
    filled = np.bincount(cell, minlength=sums.size).reshape(cycles, bins).cumsum(axis=1)
    covered = (filled > 0) & (np.c_[np.zeros(cycles), filled[:, :-1]] < filled[:, -1:])
    noise = covered * (sums - sums.sum(axis=0) / covered.sum(axis=0).clip(1))
    spectrum = pd.Series(abs(np.fft.rfft(noise.ravel())) ** 2 / max(1 - bins / covered.sum(), 0.1))
    # The wider band is steadier, and the narrower sees the slow waves of a smooth level.
    widths = cycles | 1, max(cycles, BAND) | 1
    around = np.max([spectrum.rolling(x, 1, center=True).mean()[::cycles] for x in widths], axis=0)
    gain = power / (abs(around) + 1e-12 * (rise @ rise) + 1e-300)

    # If the variance lies at a few places, such as each New Year, the harmonics all say the same.
    variance = np.bincount(place, (tame - pattern) ** 2)
    places = (variance.sum() ** 2 + 1e-300) / (variance @ variance + 1e-300 / bins)
    freedom = min(widths[1], places * max(cycles - 1, 1)) / 2
    height = freedom * np.log1p(gain[1 : TESTED + 1] / freedom)  # about standard exponential
    count = 1 + np.arange(height.size)
    shape = np.minimum(count, places / 2)
    return gain[1:], gammaincc(shape, height.cumsum() * shape / count).min(), rise - pattern


def _read(period: Any, data: Observations) -> tuple[str, float, Floats]:
    """A period's name, its length in typical steps, and each point's count of cycles."""
    clock = data.clock
    if not isinstance(period, str | timedelta | np.timedelta64 | pd.offsets.BaseOffset):
        steps, ticks = positive("season", period) / clock.unit, rows(data)
        if clock.dated:  # five business days are a week
            seconds = steps * clock.step
            for own in in_calendar(data):
                turns = steps / own.places
                if turns % 1 == 0 and own.places < own.period and own.length not in MONTHS:
                    return _duration(turns * own.period * clock.step, clock)
            if ticks is clock.ticks and any(abs(seconds / x - 1) < 2e-3 for x in CALENDAR.values()):
                return _duration(seconds, clock)
        return f"{period:g}" + " points" * (clock.unit == 1), steps, ticks / steps
    if not (seconds := _seconds(period)) > 0:
        raise ValueError(
            f'season={period!r} is no period. Give a number of points, a duration such as "7D" or '
            '"12h", or "day", "week", "month", "quarter" or "year".'
        )
    if not clock.dated:
        raise ValueError(
            f"season={period!r} is a duration, and the points have no dates. Give y a date index, "
            "pass dates as times, or give the period in points."
        )
    return _duration(seconds, clock)


def _seconds(period: Any) -> float:
    """Those of a duration, or NaN. Text needs a unit, and as in pandas a small m is minutes."""
    if found := re.fullmatch(r"(\d*\.?\d+)? ?([a-zA-Z]+)", str(period)):
        count, word = float(found[1] or 1), SPELLINGS.get(found[2].lower(), found[2])
        if (name := word.lower().removesuffix("s")) in DURATIONS:
            return count * DURATIONS[name]
        if re.fullmatch("[DWMQYdwqy][SE]?", word):
            return count * LETTERS[word[0].upper()]
        period = f"{found[1] or 1}{word}"
    with suppress(ValueError):
        if re.search("[a-zA-Z:]", str(period)):
            return pd.Timedelta(period).total_seconds()
    with suppress(ValueError):  # an offset: the average of many, since months differ
        start = pd.Timestamp("2001").as_unit("us") + to_offset(period)
        return (start + 240 * to_offset(period) - start).total_seconds() / 240
    return math.nan


def _duration(seconds: float, clock: Clock) -> tuple[str, float, Floats]:
    """As :func:`_read`. Whole days follow the local clock, and months and years the calendar."""
    units = (DAY, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds")
    size, unit = next((x for x in units if seconds > x[0]), units[-1])
    name = f"{seconds / size:g} {unit}"
    for word, length in DURATIONS.items():
        if abs(seconds / length - 1) < 2.1e-3:  # 365 or 366 days mean a year
            name, seconds = f"a {word}", length
    period = seconds / clock.step
    cycles = clock.ticks / period
    if clock.wall is not None and name in MONTHS:
        start = clock.wall.astype(f"M8[{MONTHS[name]}M]")
        days = ((start + 1).astype("M8[D]") - start).astype(float)
        since = (clock.wall - start) / np.timedelta64(1, "D")
        if name == "a month":  # a date is one place in all months, and so is the last day
            since, days = since + (since >= days - 1) * (31 - days), 31
        cycles = start.astype(float) + since / days
    elif clock.wall is not None and seconds % DAY == 0:
        cycles = (clock.wall - clock.wall.min()) / np.timedelta64(int(seconds), "s")
    return name, round(period, 6), cycles


def _laid_out(data: Observations, name: str, period: float, cycles: Floats) -> Season:
    cycles = cycles[data.order] - cycles.min()
    cycle = np.floor(cycles + 1e-9)
    steps = np.round((cycles - cycle) * period, 4)
    observed = np.unique(steps[data.seen[data.order]])
    gaps = np.diff(observed, append=observed[0] + period)
    gaps[gaps > HOLE] = 1.0
    phase = np.interp(steps, observed, np.cumsum(gaps) - gaps) / gaps.sum()
    cycle += data.group_number * (cycle.max() + 1)
    counts = np.unique(cycle[data.seen[data.order]], return_counts=True)[1]
    turns = counts.sum() / counts.max() if counts.max() > 1 else 0.0
    return Season(name, period, cycle.astype(np.int64), phase, observed.size, turns)
