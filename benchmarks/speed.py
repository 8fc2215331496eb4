"""Where the time of a fit of ordinary size goes. The signals are simulated."""

import os
import subprocess
import sys
from collections.abc import Iterator

import numpy as np

import hsfusion as hf
from hsfusion.simulation import simulate

from .measure import PLAIN, Row, by_turns, sampling, sweeper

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


def _python(program: str) -> None:
    environment = {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode
    subprocess.run([sys.executable, "-c", program], check=True, env=os.environ | environment)
