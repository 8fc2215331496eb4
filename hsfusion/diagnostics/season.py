"""Do the data repeat with a fixed period?

A fit takes a season for noise, drift, correlation or a staircase, so this looks at the data alone.
A periodogram proposes a period, and the model's own test for a season judges it. A square wave or a
staircase repeats too, but it is steps, and earns no caution.
"""

from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.fft import rfft

from .._compile import Floats
from .._step_fit import project
from ..inputs.observations import read
from ..model.plan import Plan
from ..model.seasons import TESTED, Season, in_calendar, named, rows, shaped

LONGEST = 4096  #: blocks that are searched at a time, which bounds the time taken
#: The points in a block, and the blocks that a search needs to show more than the one before.
BLOCKS = (1, 19), (16, 511), (256, 511)
#: The chance of a season in plain noise. A period that comes round k times gets a share 1 / k**2.
FALSE_ALARM = 1e-3
FEWEST_CYCLES = 4  #: fewer may as well be drift or steps
MOST_SEASONS = 3  #: searches, which is enough for half a day, a day and a week
PADDING = 32  #: frequencies to each Fourier frequency, so that a period keeps its phase to the end
AROUND = 31  #: Fourier frequencies, whose average is a steady background
COST = 2.0  #: of a harmonic, by Akaike's rule
HOPELESS = 2.5  #: plus the log of the cycles, this is about half of the height that the test needs
MOST_TEETH = 4  #: a cycle of more flat stretches than this is a season, and not a square wave
SHORTEST_TOOTH = 3  #: so is one with a shorter stretch than this, such as a weekend
PENALTY = 2.5  #: for two parameters, over log(n): Schwarz's 2, raised since the period is fitted
SPARSEST = 4  #: steps for each point; any sparser, and only the points' order is used
STEP = 4.0  #: a difference of more typical ones than this is a step, and is cut down


def missed(plan: Plan, y: Floats) -> str | None:
    """A caution, if the longest group has a season that the plan's do not cover."""
    data, known = plan.data, plan.seasons or []
    group = data.group_number == np.diff(data.bounds).argmax()
    row = rows(data)[data.order][group]
    row = np.rint(row - row[0]).astype(int)
    place = row if row[-1] < SPARSEST * row.size else np.arange(row.size)
    values = pd.Series(y[data.order][group]).groupby(place).mean().reindex(range(place[-1] + 1))

    def length(season: Season) -> float:
        return row[-1] / (np.ptp((season.cycle + season.phase)[group]) or 1.0)

    found = [x for x in periods(values) if all(0.01 < length(s) / x % 1 < 0.99 for s in known)]
    if not found:
        return None
    listed = [x.length for x in known]
    for period in found:  # the calendar's, if the two part by under a quarter of a cycle
        near = [x for x in in_calendar(data) if abs(1 - period / length(x)) < period / row[-1] / 4]
        listed.append(near[0].length if near else f"{period * data.clock.unit:.5g}")
    listed = [x.removeprefix("a ").removesuffix(" points") for x in listed]
    typed = ", ".join(f'"{x}"' if x[-1].isalpha() else x for x in listed)
    every = " and every ".join(f"{x:.5g}" for x in found)
    return (
        f"The data repeat every {every} points, as under a season, which can hide changes or pass "
        f"for them. Pass season={f'[{typed}]' if len(listed) > 1 else typed}"
    )


def periods(y: pd.Series) -> list[float]:
    """Those of the seasons of one group, each found in what the last one leaves."""
    found: list[float] = []
    for _ in range(MOST_SEASONS):
        if not (period := _search(y, first=not found)):
            break
        # Two humps a day can show first as half a day.
        found = [x for x in found if not any(abs(period / x - k) < 0.02 for k in (1, 2, 3, 4))]
        found.append(period)
        if period % 1:  # averages at each place would not take it out
            break
        y = y - y.groupby(y.index % period).transform("mean")
    return sorted(found)


def _search(values: pd.Series, first: bool) -> float:
    """The period of a season, or 0. A long series is searched again in ever larger blocks. Only the
    ``first`` pattern can be a square wave: beside a daily season, a weekend is a season too."""
    for block, fewest in BLOCKS:
        y = values[: LONGEST * block]
        y = y.groupby(y.index // block).mean()
        if y.count() <= fewest or y.nunique() < 2:
            break
        rise = y.ffill().diff().fillna(0)
        limit = STEP * rise[rise != 0].abs().median()
        rise = rise.clip(-limit, limit)
        if not (period := _likeliest(rise.to_numpy())):
            continue
        with suppress(ValueError):  # gaps may leave too few cycles for a fit to accept the period
            data = read(y)
            alarm = FALSE_ALARM * (period / y.size) ** 2
            found = shaped(named(period, data), data, data.y, [alarm])
            if found and not (first and _steps(rise / rise.std(), period)):
                return period * block
    return 0


def _likeliest(rise: Floats) -> float:
    """The period whose harmonics stand highest over the spectrum around them. Every whole period is
    tried, and that of the tallest single peak. It is 0 if none is worth a test."""
    n = rise.size
    power = abs(rfft(rise - rise.mean(), PADDING * n)) ** 2 + 1e-300
    around = pd.Series(power).rolling(AROUND * PADDING, 1, center=True).mean()
    height = (power / around).to_numpy(copy=True)
    height[: FEWEST_CYCLES * PADDING] = 0
    whole = np.arange(2, n // FEWEST_CYCLES + 1)
    tried = np.append(whole, PADDING * n / height.argmax())
    harmonics = np.rint(np.outer(PADDING * n / tried, 1 + np.arange(TESTED))).astype(int)
    score = np.cumsum(np.append(height, 0).take(harmonics, mode="clip") - COST, axis=1).max(axis=1)
    best = tried[score.argmax()]
    if score.max() < HOPELESS + np.log(n / best):
        return 0
    # A multiple of a whole period, or a period very near it, may win by luck.
    return min(whole[(round(best) % whole == 0) & (score[:-1] > 0.8 * score.max())], default=best)


def _steps(rise: pd.Series, period: float) -> bool:
    """Whether a few flat stretches describe the average cycle better than two harmonics do, and
    than the straight line of a sawtooth."""
    bins = round(period)
    usual = rise.groupby(np.rint(rise.index * bins / period) % bins).mean()
    profile = np.roll(usual, -usual.abs().argmax()).cumsum()  # from its largest step on
    # However little the noise, gaps or a period that is not whole blur the steps.
    penalty = PENALTY * np.log(rise.size) * max(bins / rise.size / 2, profile.var() / 9)
    teeth = np.split(profile, project(profile, np.ones(bins), 1.5 * penalty)[0])
    about_teeth = sum(x.var() * x.size + penalty for x in teeth)
    about_waves = 2 * np.sum(abs(rfft(profile)[3:]) ** 2) / bins + 2 * penalty
    ramp = np.arange(bins)
    about_line = (
        bins * (profile.var() - np.cov(profile, ramp, ddof=0)[0, 1] ** 2 / ramp.var())
        + 1.5 * penalty
    )
    few = len(teeth) <= MOST_TEETH and min(map(len, teeth)) >= SHORTEST_TOOTH
    return few and about_teeth < min(about_waves, about_line)
