"""The simulated series on which the default is timed. As a program, this times some fits in a
process of their own, with whichever hsfusion it finds."""

import json
import re
import resource
import statistics
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

import hsfusion as hf

PERIOD = 12


class Case(NamedTuple):
    """The data, their expectation, and what ``fit`` is told."""

    y: np.ndarray
    truth: np.ndarray
    options: dict[str, Any]


def cases(kind: str, n: int, count: int) -> list[Case]:
    """Series of this kind, whose noise has sd 1."""
    return [_case(kind, n, rng) for rng in np.random.default_rng(n).spawn(count)]


def _case(kind: str, n: int, rng: np.random.Generator) -> Case:
    t, segments = np.arange(n), 1000 if kind == "1000 segments" else 10
    level = np.repeat(rng.normal(0, 4, segments), n // segments)
    noise, options = lfilter([1], [1, -0.7 * (kind == "AR noise")], rng.standard_normal(n)), {}
    if kind == "counts":
        rate = np.exp(1.5 + level / 8)
        return Case(rng.poisson(rate), rate, {"noise": "poisson"})
    if "outliers" in kind:
        noise += rng.normal(0, 15, n) * (rng.random(n) < 0.01)
    if "drift" in kind:
        level += rng.normal(0, 0.2, n).cumsum()
    if kind == "slopes":
        level, options = np.repeat(rng.normal(0, 50 / n, 5), n // 5).cumsum(), {"slope": True}
    if kind == "season and trend":
        places = (np.arange(1, 4) + rng.uniform(-0.25, 0.25, 3)) * n / 4
        jumps = rng.choice([-1, 1], 3) * rng.uniform(2, 4, 3)
        angle = 2 * np.pi * (t / PERIOD + rng.random())
        level = rng.uniform(4, 8) * t / n + (t[:, None] > places) @ jumps
        level += 3 * np.sin(angle) + np.sin(2 * angle)
        options = {"season": PERIOD, "slope": True}
    return Case(level + noise, level, options)


def _timed(kind: str, n: int, count: int, compiled: bool) -> tuple[float, float]:
    """The median seconds of a checked fit and its segments, and the peak memory in GB."""
    times = []
    for y, _, options in cases(kind, n, count):
        if compiled:
            hf.fit(y[:: max(n // 1000, 1)], draws=8, warmup=0, **options).segments()
        began = time.perf_counter()
        hf.fit(y, seed=0, **options).segments()
        times.append(time.perf_counter() - began)
    peak, status = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, Path("/proc/self/status")
    if status.exists():  # on Linux that peak starts from the parent process's
        peak = 1024 * int(re.search("VmHWM:[^0-9]*([0-9]+)", status.read_text())[1])
    return statistics.median(times), peak / 1e9


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(_timed(*json.loads(sys.argv[1]))))
