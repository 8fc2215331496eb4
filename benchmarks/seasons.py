"""What seasons and covariates cost."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .measure import Row, by_turns, whole_fit

PARTS = "nothing", "A season of 7", "A season of 12", "Five covariates", "A season of 288"


def run() -> Iterator[Row]:
    """The level has ten segments. The noise has sd 1."""
    sizes = 1000, 10_000
    times = [by_turns(*(_fit(part, n) for part in PARTS), rounds=3) for n in sizes]
    for k, part in enumerate(PARTS[1:], 1):
        for n, own in zip(sizes, times, strict=True):
            target = "" if "288" in part else "≤ 2"
            yield Row(f"{part} against none, n = {n:,}", own[k] / own[0], target, f"{own[k]:.2g} s")
        yield Row(f"{part}, n = 10⁴ against 10³", times[1][k] / times[0][k], "≤ 13")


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
