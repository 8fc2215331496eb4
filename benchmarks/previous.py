"""The default on sequences against the last release's, each in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .measure import Row

RELEASE, ROOT = "f5146b0", Path(__file__).parents[1]
#: Times a checked fit and its segments on each of a few simulated series with ten segments. A short
#: fit of the same series compiles first, unless no series are asked for.
PROGRAM = """
import json, pathlib, re, resource, statistics, sys, time, warnings, numpy as np, hsfusion as hf
from scipy.signal import lfilter
warnings.simplefilter("ignore")
kind, n, count = json.loads(sys.argv[1])
times, options = [], {"slope": True} if kind == "slopes" else {}
for rng in np.random.default_rng(0).spawn(count or 1):
    noise = lfilter([1], [1, -0.7 * (kind == "correlated noise")], rng.standard_normal(n))
    y = np.repeat(rng.normal(0, 4, 10), n // 10) + noise
    y += ("outliers" in kind) * rng.normal(0, 15, n) * (rng.random(n) < 0.01)
    y += ("drift" in kind) * rng.normal(0, 0.2, n).cumsum()
    y += (kind == "slopes") * np.repeat(rng.normal(0, 50 / n, 5), n // 5).cumsum()
    if count:
        hf.fit(y[:1000], draws=8, warmup=0, **options).segments()
    began = time.perf_counter()
    hf.fit(y, seed=0, **options).segments()
    times.append(time.perf_counter() - began)
peak, status = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, pathlib.Path("/proc/self/status")
if status.exists():  # on Linux that peak starts from the parent process's
    peak = 1024 * int(re.search("VmHWM:[^0-9]*([0-9]+)", status.read_text())[1])
print(json.dumps([statistics.median(times), peak / 1e9]))
"""
KINDS = "clean", "outliers", "correlated noise", "drift and outliers", "slopes"
SIZES = {100: 9, 1000: 5, 10_000: 3, 100_000: 1}  #: and the number of series of each


def run() -> Iterator[Row]:
    """The release comes from the repository's history."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = ROOT, checked_out(RELEASE, Path(scratch, "release"))
        (ours, _), (theirs, _) = (
            _fit(x, ("clean", 100, 0), NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch))
            for x in folders
        )
        what = "A first fit on a machine, over the last release's"
        yield Row(what, ours / theirs, "≤ 1.1", f"{ours:.0f} s")
        cases = [(kind, n, count) for kind in KINDS for n, count in SIZES.items()]
        for kind, n, count in [*cases, ("clean", 10**6, 1)]:
            (took, peak), (then, _) = (_fit(x, (kind, n, count)) for x in folders)
            what = f"Time over the last release's, {kind}, n = {n:,}"
            target = "≤ 1.5" if kind == "clean" else "≤ 0.5"
            yield Row(what, took / then, target, f"{took:.3g} s, {peak:.2g} GB")


def checked_out(commit: str, folder: Path) -> Path:
    """Put the package as it was at a commit into this folder."""
    archive = subprocess.check_output(["git", "archive", commit, "hsfusion"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _fit(folder: Path, case: tuple, **environment: str) -> list[float]:
    """The time and the peak memory, with the package that is in this folder."""
    environment = os.environ | environment | {"PYTHONPATH": str(folder), "TQDM_DISABLE": "1"}
    command = [sys.executable, "-c", PROGRAM, json.dumps(case)]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))
