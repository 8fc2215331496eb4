"""Do the data repeat with a fixed period?

A fit takes a season for noise, drift, correlation or a staircase, so this looks at the data alone.
A square wave repeats too, but it is steps, and earns no caution.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from .._compile import Floats
from .._step_fit import project
from ..changes.residuals import residuals
from ..model.readings import regular_steps
from .fitted import FALSE_ALARM, Fitted
from .stretches import Stretch, rough_size, stretches

FEWEST_CYCLES = 4  #: fewer may as well be drift or steps
HARMONICS = 12  #: enough to gather the power of a short pulse in each cycle
PADDING = 8  #: frequencies to each Fourier frequency, so that no peak falls between two
AROUND = 31  #: the fewest Fourier frequencies whose median is a steady background
FAINTEST = 0.3  #: a season's standard deviation over the noise's, to be worth a caution
MOST_TEETH = 4  #: a cycle of more flat stretches than this is a season, and not a square wave
SHORTEST_TOOTH = 3  #: so is one with a shorter stretch than this, such as a weekend
PENALTY = 2.5  #: for two parameters, over log(n): Schwarz's 2, raised since the period is fitted
STEP = 5.0  #: a difference of more standard deviations than this is a step, and is cut down


class Cycle(NamedTuple):
    """A pattern that repeats."""

    period: float  #: in points
    square: bool  #: whether it is a few flat stretches, and so no season


def cycle(fit: Fitted, counts: bool) -> Cycle | None:
    """The pattern that repeats in the longest group, if one does."""
    longest = fit.group == np.bincount(fit.group).argmax()
    for stretch in stretches(fit, fit.w * longest):
        period = _peak(stretch)
        if period and (found := _confirmed(stretch, period, counts)):
            return found
    return None


def _peak(stretch: Stretch) -> float | None:
    """The period whose harmonics stand highest over the spectrum around them, if significantly.

    Every whole period is tried, and that of the tallest single peak.
    """
    n = stretch.place[-1] + 1
    rise = np.bincount(stretch.place[1:], np.diff(stretch.y).clip(-STEP, STEP))
    power = np.abs(np.fft.rfft(rise - rise.mean(), PADDING * n)) ** 2
    width = max(AROUND, n // 20)
    mirrored = pd.Series(np.pad(power[::PADDING], width // 2, "reflect"))
    background = mirrored.rolling(width).median().to_numpy()[width - 1 :]
    ratio = power / (background.repeat(PADDING)[: power.size] + 1e-12)
    # A median of few is unsure. This is close to standard exponential all the same.
    height = width / 2 * np.log1p(2 * math.log(2) * ratio / width)
    lowest = FEWEST_CYCLES * PADDING
    whole = np.arange(2, n // FEWEST_CYCLES + 1)
    periods = np.append(whole, PADDING * n / (lowest + height[lowest:].argmax()))
    harmonic = np.arange(1, HARMONICS + 1)
    frequency = harmonic / periods[:, None]
    heights = height.take(np.rint(frequency * PADDING * n).astype(int), mode="clip")
    heights *= np.heaviside(0.5 - frequency, 0.5)  # none lies beyond the Nyquist frequency
    chance = 2 * n * (gammaincc(harmonic, heights.cumsum(axis=1)).min(axis=1) + 1e-300)
    best = chance.argmin()
    if chance[best] > FALSE_ALARM:
        return None
    # A multiple of a whole period, or a period very near it, may win by luck.
    rivals = whole[(round(periods[best]) % whole == 0) & (chance[:-1] < chance[best] ** 0.8)]
    return min(rivals, default=periods[best])


def _confirmed(stretch: Stretch, period: float, counts: bool) -> Cycle | None:
    """The cycle, if it is large enough to matter, and steps alone cannot explain it."""
    y, w, _, place, block = stretch
    bins = round(period)
    phase = np.rint(place * bins / period).astype(int) % bins
    mass = np.bincount(phase, w, bins).astype(float) + 1e-9
    rest = y - pd.Series(y).rolling(bins, 1, center=True).mean()
    rare = np.mean(np.diff(y) == 0) > 0.5
    if not rare:  # the level is blurred about each step, so those points are cut down
        median = rest.groupby(phase).transform("median")
        rest = rest.clip(median - STEP / 2, median + STEP / 2)
    profile = np.bincount(phase, w * rest, bins) / mass

    # Keep the harmonics that pay for themselves. However little the noise, the level's errors at
    # steps and ends stay in the profile.
    noise = max(rough_size(y - profile[phase]), profile.std() / 3)
    penalty = PENALTY * math.log(y.size) * noise**2
    waves = np.fft.rfft(profile)
    kept = 1 + np.cumsum(2 * np.abs(waves[1:]) ** 2 * mass.mean() / bins - penalty).argmax()
    smooth = np.fft.irfft(waves[: kept + 1], bins)
    square = _as_teeth(profile, mass, penalty) < mass @ (profile - smooth) ** 2 + penalty * kept
    if smooth.var() < FAINTEST**2 * block:
        return None
    found = Cycle(period * block, square)
    # Steps can follow rare events exactly, so they are no rival there.
    if square or (counts and rare):
        return found
    model = stretch.model()
    adjusted, plain = (regular_steps(model._replace(y=x)) for x in (y - smooth[phase], y))
    gain = adjusted.log_likelihood - plain.log_likelihood
    return found if gain > math.log(y.size) * (kept + 0.5) else None


def _as_teeth(profile: Floats, mass: Floats, penalty: float) -> float:
    """The penalised sum of squares of one cycle as a few flat stretches, none of them short."""
    first = np.abs(profile - np.roll(profile, 1)).argmax()
    x, w = np.roll([profile, mass], -first, axis=1)
    steps, _ = project(x, w, 1.5 * penalty)
    lengths = np.diff(steps, prepend=0, append=x.size)
    if lengths.size > MOST_TEETH or lengths.min() < SHORTEST_TOOTH:
        return math.inf
    z = residuals(x, w, np.arange(lengths.size).repeat(lengths))
    return float(z @ z) + penalty * steps.size
