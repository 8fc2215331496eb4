"""Where the time of a fit of ordinary size goes. The signals are simulated."""

import os
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

import hsfusion as hf
from hsfusion.simulation import simulate

from .measure import PLAIN, Row, by_turns, sampling, sweeper, whole_fit

SMALL_FIT = "import hsfusion as hf; hf.fit(hf.simulation.simulate(seed=0).y, prior={}, seed=0)"


def run() -> Iterator[Row]:
    """The "even" signal, stretched."""
    y, rng, times = simulate(n=10_000, seed=0).y, np.random.default_rng(0), 300
    sweep, normal = by_turns(
        sweeper(y, times, warmup=500),
        lambda: [rng.standard_normal(y.size)[0] for _ in range(times)],
    )
    detail = f"{sweep / times / y.size * 1e9:.0f} ns a point"
    yield Row("A plain sweep against n normal draws, n = 10,000", sweep / normal, "≤ 5", detail)

    one, two = by_turns(sampling(y, 1), sampling(y, 2), rounds=3)
    yield Row(
        "Speed-up on two threads, plain, n = 10,000", one / two, "≥ 1.7", f"{two:.1f} s on two"
    )

    short = simulate(n=1000, seed=0).y
    whole, alone = by_turns(
        lambda: hf.fit(short, prior=PLAIN, seed=0).segments(), sampling(short), rounds=15
    )
    what = "fit and segments() against sampling alone, plain, n = 1000"
    yield Row(what, whole / alone, "≤ 1.3", f"{whole:.2f} s in all")

    plain, default, theirs = by_turns(
        lambda: _python(SMALL_FIT.format("hf.Horseshoe()")),
        lambda: _python(SMALL_FIT.format(None)),
        lambda: _python("import numpy, scipy.special, pandas, numba"),
    )
    what = "Import and a first {} fit against importing the dependencies"
    yield Row(what.format("plain"), plain / theirs, "≤ 2", f"{plain:.1f} s")
    yield Row(what.format("default"), default / theirs, "≤ 2", f"{default:.1f} s")


def models() -> Iterator[Row]:
    """What the floor, the choice of model and the two parts of a background cost."""
    steps, both = {"drift": False, "correlated": False}, {"drift": True, "correlated": True}
    for n, rounds in ((100, 31), (1000, 15), (10_000, 5)):
        y = simulate(n=n, seed=0).y
        tasks = whole_fit(y), whole_fit(y, **steps), whole_fit(y, prior=PLAIN)
        chosen, given, plain = by_turns(*tasks, rounds=rounds)
        what = f"Choosing the model against being told, n = {n:,}"
        yield Row(what, chosen / given, "≤ 1.2", f"{chosen:.2g} s")
        yield Row(f"The default against plain, n = {n:,}", chosen / plain)

    for n, rounds in ((1000, 9), (10_000, 3)):
        y = _wandering(n)
        ours, plain = by_turns(whole_fit(y, **both), whole_fit(y, prior=PLAIN), rounds=rounds)
        what = f"Drift and correlation against plain, n = {n:,}"
        yield Row(what, ours / plain, "≤ 3", f"{ours:.2g} s")


def _wandering(n: int) -> np.ndarray:
    """Large steps on a random walk, in AR(1) noise."""
    rng = np.random.default_rng(0)
    level = 6 * simulate(n=n, sigma=0).theta + np.cumsum(rng.normal(0, 0.1, n))
    return level + lfilter([1], [1, -0.6], rng.standard_normal(n))


def _python(program: str) -> None:
    environment = {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode
    subprocess.run([sys.executable, "-c", program], check=True, env=os.environ | environment)
