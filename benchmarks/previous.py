"""Every kind of fit against the last release's, each in a process of its own."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .measure import Row
from .release import ROOT, checked_out, in_process

RELEASE, ROUNDS = "5473f31", 2
PEAK = """
peak, status = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, pathlib.Path("/proc/self/status")
if status.exists():  # on Linux that peak starts from the parent process's
    peak = int(re.search("VmHWM:[^0-9]*([0-9]+)", status.read_text())[1])
"""
#: Uses only what that release has too. The time is the least of a few, after a fit that compiles.
PROGRAM = """
import json, pathlib, re, resource, sys, time, warnings, numpy as np, hsfusion as hf
warnings.simplefilter("ignore")
n, options, fits = json.loads(sys.argv[1])
rng, high, noise = np.random.default_rng(0), np.arange(n) * 10 // n % 2, options.get("noise")
y = rng.normal(4.0 * high, 1.0 + (noise == "changing") * (np.arange(n) > n // 4))
y = rng.poisson(4 + 5 * high) if noise == "poisson" else y
y = rng.binomial(20, 0.2 + 0.2 * high) if noise == "binomial" else y
y = y.reshape(-1, 40) if "graph" in options else y
options |= {"prior": hf.Horseshoe()} if "prior" in options else {}
if fits:
    hf.fit(y[:100], draws=20, warmup=5, **options).segments()
times = []
for seed in range(fits or 1):
    began = time.perf_counter()
    hf.fit(y, seed=seed, **options).segments()
    times.append(time.perf_counter() - began)
"""
PROGRAM += PEAK + "print(json.dumps([min(times), peak]))"
#: The number of points, the options and the number of timed fits.
CASES = {
    "n = 100": (100, {}, 7),
    "n = 1000": (1000, {}, 7),
    "n = 10,000": (10**4, {}, 7),
    "n = 10⁵": (10**5, {}, 2),
    "n = 10⁶": (10**6, {}, 1),
    "plain, n = 1000": (1000, {"prior": "plain"}, 3),
    "plain, n = 10,000": (10**4, {"prior": "plain"}, 1),
    "drift": (1000, {"drift": True}, 2),
    "drift and correlation": (1000, {"drift": True, "correlated": True}, 2),
    "Student": (1000, {"noise": "student"}, 2),
    "changing": (1000, {"noise": "changing"}, 2),
    "changing, n = 10⁵": (10**5, {"noise": "changing"}, 1),
    "changing, with drift": (1000, {"noise": "changing", "drift": True}, 1),
    "Poisson": (1000, {"noise": "poisson"}, 3),
    "Poisson, n = 10⁵": (10**5, {"noise": "poisson"}, 2),
    "Poisson, with drift": (1000, {"noise": "poisson", "drift": True}, 1),
    "binomial": (1000, {"noise": "binomial", "trials": 20}, 3),
    "a grid": (1000, {"graph": "grid"}, 1),
    "Poisson on a grid": (1000, {"graph": "grid", "noise": "poisson"}, 1),
}


def run() -> Iterator[Row]:
    """The signals have ten segments, and 1000 points unless the name says otherwise."""
    with tempfile.TemporaryDirectory() as scratch:
        old = checked_out(RELEASE, Path(scratch, "release"))
        (ours, _), (theirs, _) = (
            _fit(folder, (100, {}, 0), NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch))
            for folder in (ROOT, old)
        )
        yield Row("A first fit on a machine, over the last release's", ours / theirs, "≤ 1.1")
        for name, case in CASES.items():
            runs = [_fit(folder, case) for _ in range(ROUNDS) for folder in (ROOT, old)]
            (took, peak), (then, was) = (map(min, zip(*runs[k::2], strict=True)) for k in (0, 1))
            detail = f"{took:.2g} s; peak memory {peak / was:.2f} of it"
            target = "≤ 1.1" if case[1] else "≤ 1.25"  # the default now has more to choose from
            yield Row(f"Time over the last release's, {name}", took / then, target, detail)


def _fit(folder: Path, case: tuple, **environment: str) -> list[float]:
    """The time and the peak memory, with the package that is in this folder."""
    return in_process(folder, PROGRAM, json.dumps(case), **environment)
