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
#: The kind of series, its length, and the target for its time over the release's.
CASES = [(x, 10**5, 0.2) for x in ("AR noise", "drift and outliers", "slopes", "1000 segments")]
CASES += [(kind, n, 1.5) for kind in ("clean", "counts") for n in (10**5, 10**6)]


def run() -> Iterator[Row]:
    """The release comes from the repository's history."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = ROOT, checked_out(RELEASE, Path(scratch, "release"))
        (ours, _), (theirs, _) = (
            _fit(x, ("clean", 100, 1, False), NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch))
            for x in folders
        )
        what = "A first fit on a machine, over the last release's"
        yield Row(what, ours / theirs, "≤ 0.5", f"{ours:.0f} s")
        for kind, n, target in CASES:
            (took, peak), (then, _) = (_fit(x, (kind, n, 1, True)) for x in folders)
            what = f"Time over the last release's, {kind}, n = {n:,}"
            yield Row(what, took / then, f"≤ {target}", f"{took:.3g} s")
            yield Row(f"GB, {kind}, n = {n:,}", peak, "≤ 1" * (n == 10**6))


def checked_out(commit: str, folder: Path) -> Path:
    """Put the package as it was at a commit into this folder."""
    archive = subprocess.check_output(["git", "archive", commit, "hsfusion"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _fit(folder: Path, case: tuple, **environment: str) -> list[float]:
    """The time and the peak memory, with the package that is in this folder."""
    environment = os.environ | environment | {"PYTHONPATH": str(folder), "TQDM_DISABLE": "1"}
    command = [sys.executable, str(ROOT / "benchmarks" / "series.py"), json.dumps(case)]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))
