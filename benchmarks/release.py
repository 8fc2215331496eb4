"""A default fit and segments(), against the first release's, each in a process of its own."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .measure import Row

RELEASE, ROOT = "680dcc3", Path(__file__).parents[1]
#: Uses only what the release has too. A small fit of the same kind comes first, unless it is timed.
PROGRAM = """
import json, resource, sys, time, warnings, igraph, numpy as np, hsfusion as hf
warnings.simplefilter("ignore")
case, graph = sys.argv[1], None
prior = {"prior": hf.Horseshoe()} if case == "plain" else {}
if case == "road":
    y, graph = (lambda data: (data.y, data.graph))(hf.datasets.euroroad(seed=0))
elif case == "image":
    row, column = np.divmod(np.arange(6400), 80)
    y = np.random.default_rng(0).normal(3 * row // 80 + 3 * (3 * column // 80), 0.5)
    graph = igraph.Graph.Lattice([80, 80], circular=False)
else:
    y = hf.simulation.simulate(n={"first": 100, "plain": 10**6}.get(case) or int(case), seed=0).y
if case != "first":
    hf.fit(y if graph else y[:100], graph=graph, draws=20, warmup=5, **prior).segments()
began = time.perf_counter()
post = hf.fit(y, graph=graph, seed=0, **prior)
count = len(post.segments())
took, table = time.perf_counter() - began, post.diagnostics()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak *= 1 if sys.platform == "darwin" else 1024
thinned = post._plan.thinned_to
print(json.dumps({
    "took": took, "gb": peak / 1e9, "segments": count, "r_hat": table["r_hat"].max(),
    "ess": table["ess_bulk"].min(), "draws": int(np.prod(thinned or post.sigma.shape)),
}))
"""
#: What the program is given, its name, the rounds, and the target for the ratio of times.
CASES = [
    ("100", "n = 100", 5, ""),
    ("1000", "n = 1000", 3, ""),
    ("10000", "n = 10,000", 1, ""),
    ("100000", "n = 10⁵", 1, "≤ 0.25"),
    ("1000000", "n = 10⁶", 1, "≤ 0.25"),
    ("road", "Euroroad", 3, "≤ 0.5"),
    ("image", "an 80 × 80 image", 1, "≤ 0.5"),
]


def run() -> Iterator[Row]:
    """The sequences have ten segments. The release comes from the repository's history."""
    with tempfile.TemporaryDirectory() as scratch:
        old = checked_out(RELEASE, Path(scratch, "release"))
        ours = _fit(ROOT, "first", NUMBA_CACHE_DIR=str(Path(scratch, "empty")))["took"]
        ratio, detail = ours / _fit(old, "first")["took"], f"{ours:.0f} s, nearly all compiling"
        yield Row("The very first fit, against the release", ratio, "≤ 0.65", detail)
        for case, name, rounds, target in CASES:
            runs = [(_fit(ROOT, case), _fit(old, case)) for _ in range(rounds)]
            (new, then), ratio = runs[0], statistics.median(a["took"] / b["took"] for a, b in runs)
            detail = f"{new['took']:.2g} s; least ESS {new['ess']:.0f}, against {then['ess']:.0f}"
            yield Row(f"Time against the release, {name}", ratio, target, detail)
            if case == "1000000":
                yield Row("Draws behind the bands at n = 10⁶", new["draws"], "≥ 4000")
                found = f"{new['segments']} segments found, of 10"
                yield Row("Worst R-hat at n = 10⁶", new["r_hat"], "≤ 1.02", found)
                yield Row("Peak GB at n = 10⁶", new["gb"], "≤ 1")
    plain = _fit(ROOT, "plain")
    yield Row("Peak GB at n = 10⁶, plain", plain["gb"], "≤ 2", f"{plain['took']:.0f} s")


def checked_out(commit: str, folder: Path) -> Path:
    """Put the package as it was at a commit into this folder."""
    archive = subprocess.check_output(["git", "archive", commit, "hsfusion"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _fit(folder: Path, case: str, **environment: str) -> dict[str, float]:
    return in_process(folder, PROGRAM, case, **environment)


def in_process(folder: Path, program: str, argument: str, **environment: str) -> Any:
    """What a program prints as JSON, with the package that is in this folder."""
    environment = os.environ | environment | {"PYTHONPATH": str(folder), "TQDM_DISABLE": "1"}
    command = [sys.executable, "-c", program, argument]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))
