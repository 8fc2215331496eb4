"""What seasons and covariates cost, and how seasons and bends fare beside Rbeast."""

import importlib.util
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import hsfusion as hf

from .measure import Row, by_turns, whole_fit

PARTS = "nothing", "A season of 7", "A season of 12", "Five covariates", "A season of 288"
#: The points, the bends and the number of data sets.
ZIGZAGS = (100, 3, 30), (500, 1, 15), (500, 8, 15), (2000, 5, 6)
#: The points, the period and the number of data sets.
SEASONAL = (200, 12, 20), (2000, 12, 8), (20_000, 24, 3)
QUIET = {"mcmc_seed": 1, "quiet": True}
QUIET |= dict.fromkeys(["print_param", "print_progress", "print_warning"], False)


def run() -> Iterator[Row]:
    """The level has ten segments, or else is a zigzag. The noise has sd 1."""
    sizes = 1000, 10_000
    times = [by_turns(*(_fit(part, n) for part in PARTS), rounds=3) for n in sizes]
    for k, part in enumerate(PARTS[1:], 1):
        for n, own in zip(sizes, times, strict=True):
            target = "" if "288" in part else "≤ 2"
            yield Row(f"{part} against none, n = {n:,}", own[k] / own[0], target, f"{own[k]:.2g} s")
        yield Row(f"{part}, n = 10⁴ against 10³", times[1][k] / times[0][k], "≤ 13")

    for n, bends, count in ZIGZAGS:
        sets = [_zigzag(n, bends, rng) for rng in np.random.default_rng(0).spawn(count)]
        ours = np.mean([np.sum((_ours(y) - theta) ** 2) for y, theta in sets])
        case = f"K = {bends}, n = {n:,}"
        yield Row(f"MSE with bends over (2K + 2)σ²/n, {case}", ours / (2 * bends + 2), "≤ 1.5")
        if importlib.util.find_spec("Rbeast"):
            theirs = np.mean([np.sum((_beast(y) - theta) ** 2) for y, theta in sets])
            yield Row(f"MSE with bends over Rbeast's, {case}", ours / theirs, "≤ 1")


def against_beast() -> Iterator[Row]:
    """A season on a straight trend with three steps. Both are told the period, and that the level
    has slopes. The error is that of the level and the season together, and of the level alone."""
    if not importlib.util.find_spec("Rbeast"):
        return
    _both(*_seasonal(200, 12, np.random.default_rng(0)), 12)  # compiles
    for n, period, count in SEASONAL:
        sets = [_seasonal(n, period, rng) for rng in np.random.default_rng(n).spawn(count)]
        ours, theirs = np.mean([_both(*one, period) for one in sets], axis=0)
        for k, what in enumerate(["Time", "MSE", "MSE of the level"]):
            detail = f"{ours[k]:.2g} against {theirs[k]:.2g}" + " s" * (k == 0)
            yield Row(
                f"{what} over Rbeast's, a season, n = {n:,}", ours[k] / theirs[k], "≤ 1", detail
            )


def _seasonal(n: int, period: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The data, their level and their season, which has two harmonics."""
    t = np.arange(n)
    places = (np.arange(1, 4) + rng.uniform(-0.25, 0.25, 3)) * n / 4
    jumps = rng.choice([-1, 1], 3) * rng.uniform(2, 4, 3)
    level = rng.uniform(4, 8) * t / n + (t[:, None] > places) @ jumps
    angle = 2 * np.pi * (t / period + rng.random())
    season = 3 * np.sin(angle) + np.sin(2 * angle)
    return rng.normal(level + season), level, season


def _both(y: np.ndarray, level: np.ndarray, season: np.ndarray, period: int) -> list[list[float]]:
    """The time and the two errors, ours and then Rbeast's."""
    import Rbeast

    def ours() -> tuple[np.ndarray, np.ndarray]:
        frame = hf.fit(y, season=period, slope=True, seed=0, progress=False).to_frame()
        return frame["mean"].to_numpy(), frame["season"].to_numpy()

    def theirs() -> tuple[np.ndarray, np.ndarray]:
        found = Rbeast.beast(y, start=0, deltat=1, period=period, **QUIET)
        return found.trend.Y, found.season.Y

    rows = []
    for fit in (ours, theirs):
        began = time.perf_counter()
        own_level, own_season = fit()
        took = time.perf_counter() - began
        errors = own_level + own_season - level - season, own_level - level
        rows.append([took, *np.mean(np.square(errors), axis=1)])
    return rows


def _fit(part: str, n: int) -> Callable[[], Any]:
    rng, t = np.random.default_rng(0), np.arange(n)
    y, options = rng.normal(3.0 * (t * 10 // n % 2)), {}
    if "season" in part:
        options = {"season": int(part.split()[-1])}
        y += 5 * np.sin(2 * np.pi * t / options["season"])
    elif "covariates" in part:
        options = {"covariates": rng.standard_normal((n, 5))}
        y += options["covariates"].sum(axis=1)
    return whole_fit(y, **options)


def _zigzag(n: int, bends: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """As in the chapter on seasons."""
    corners = (np.arange(1, bends + 1) + rng.uniform(-0.25, 0.25, bends)) * n / (bends + 1)
    heights = (-1.0) ** np.arange(bends + 2) * rng.uniform(1.5, 5, bends + 2)
    theta = np.interp(np.arange(n), [0, *corners.round(), n - 1], heights)
    return rng.normal(theta), theta


def _ours(y: np.ndarray) -> np.ndarray:
    return hf.fit(y, slope=True, seed=0, progress=False, check=False).mean


def _beast(y: np.ndarray) -> np.ndarray:
    """No season, and room for all the bends; otherwise its defaults."""
    import Rbeast

    return Rbeast.beast(y, start=0, season="none", tcp_minmax=[0, 16], **QUIET).trend.Y
