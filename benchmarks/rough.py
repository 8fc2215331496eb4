"""Long, rough series against the last release: the time for an effective draw."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .measure import Row
from .previous import PEAK, RELEASE
from .release import ROOT, checked_out, in_process

#: Uses only what that release has too. A short fit of the same series compiles first.
PROGRAM = """
import json, pathlib, re, resource, sys, time, warnings, numpy as np, hsfusion as hf
from scipy.signal import lfilter
warnings.simplefilter("ignore")
kind, n, seed = json.loads(sys.argv[1])
rng = np.random.default_rng(seed)
level, white = 4.0 * (np.arange(n) * 10 // n % 2), rng.standard_normal(n)
y, options = {
    "Student": (level + rng.standard_t(3, n), {"noise": "student"}),
    "correlated": (level + lfilter([1], [1, -0.6], white), {"correlated": True}),
    "drift": (1.5 * level + np.cumsum(rng.normal(0, 0.1, n)) + white, {"drift": True}),
}[kind]
hf.fit(y[:10_000], draws=20, warmup=5, **options).segments()
began = time.perf_counter()
post = hf.fit(y, seed=seed, **options)
post.segments()
took, ess = time.perf_counter() - began, post.diagnostics()["ess_bulk"].min()
"""
PROGRAM += PEAK + "print(json.dumps([took, ess, peak]))"
TARGETS = {"Student": "≤ 0.2", "correlated": "≤ 0.3", "drift": "≤ 0.5"}
SIZES = {"10,000": (10**4, 4), "10⁵": (10**5, 2)}  #: the points and the data sets


def run() -> Iterator[Row]:
    """Ten segments in t noise with 3 degrees of freedom, in AR(0.6) noise, or on a random walk.
    Each figure is a geometric mean over the data sets."""
    with tempfile.TemporaryDirectory() as scratch:
        old = checked_out(RELEASE, Path(scratch, "release"))
        for folder in (ROOT, old):  # compiling would count in the peak memory
            for kind in TARGETS:
                in_process(folder, PROGRAM, json.dumps([kind, 1000, 0]))
        for kind, target in TARGETS.items():
            for size, (n, count) in SIZES.items():
                cases = [json.dumps([kind, n, seed]) for seed in range(count)]
                runs = [[in_process(x, PROGRAM, case) for x in (ROOT, old)] for case in cases]
                (took, ess, peak), (then, had, was) = np.exp(np.log(runs).mean(axis=0))
                what = f"Time for an effective draw over the last release's, {kind}, n = {size}"
                detail = f"{took:.2g} s and least ESS {ess:.0f}, against {then:.2g} s and {had:.0f}"
                yield Row(what, took / ess / (then / had), target, detail)
                if kind == "correlated":
                    what = f"Peak memory over the last release's, {kind}, n = {size}"
                    yield Row(what, peak / was, "≤ 0.5", f"{peak / 1e6:.2g} GB")
