"""Time and accuracy beside Rbeast and ruptures' PELT, on the same simulated series."""

import importlib.util
import time
import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np

import hsfusion as hf
from book.common import pelt, step_fit

from .measure import Row
from .series import PERIOD, Case, cases

SIZES = {100: 30, 1000: 20, 10_000: 7, 100_000: 1}  #: and the number of series of each
LONGEST = 10_000  #: for Rbeast
ROOMY = {"season": "none", "tcp_minmax": [0, 30]}
#: What Rbeast is told of each kind on which it runs. The rest are its defaults.
BEAST = {
    "clean": ROOMY | {"torder_minmax": [0, 0], "tseg_minlength": 2},
    "drift and outliers": ROOMY | {"hasOutlier": True},
    "slopes": {"season": "none"},
    "season and trend": {"deltat": 1, "period": PERIOD},
}
KINDS = *BEAST, "outliers", "AR noise", "counts"


def run() -> Iterator[Row]:
    """Times are medians over the series, and errors are means."""
    if not (beast := importlib.util.find_spec("Rbeast")):
        print("Rbeast is skipped: it is not installed.")
    for kind, (n, count) in product(KINDS, SIZES.items()):
        methods = {"hsfusion": _ours}
        if beast and kind in BEAST and n <= LONGEST:
            methods["Rbeast"] = _beast
        if kind == "clean":
            methods["PELT"] = lambda _, case: step_fit(case.y, pelt(case.y))
        scores = np.empty((count, len(methods), 2))
        for (k, case), (j, method) in product(
            enumerate(cases(kind, n, count)), enumerate(methods.values())
        ):
            began = time.perf_counter()
            fitted = method(kind, case)
            scores[k, j] = time.perf_counter() - began, np.mean((fitted - case.truth) ** 2)
        took, error = np.median(scores[..., 0], axis=0), scores[..., 1].mean(axis=0)
        where = f"{kind}, n = {n:,}"
        for j, name in enumerate(methods):
            yield Row(f"Seconds for {name}, {where}", took[j], detail=f"MSE {error[j]:.3g}")
        if "Rbeast" in methods:
            yield Row(f"Time over Rbeast's, {where}", took[0] / took[1], "≤ 0.5")
            yield Row(f"MSE over Rbeast's, {where}", error[0] / error[1], "≤ 1")


def _ours(_: str, case: Case) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        post = hf.fit(case.y, seed=0, progress=False, **case.options)
    post.segments()
    return post.to_frame()["fitted"].to_numpy() if "season" in case.options else post.mean


def _beast(kind: str, case: Case) -> np.ndarray:
    import Rbeast

    quiet = dict.fromkeys(["print_param", "print_progress", "print_warning"], False)
    found = Rbeast.beast(case.y, start=0, mcmc_seed=1, quiet=True, **quiet, **BEAST[kind])
    return found.trend.Y + (found.season.Y if "period" in BEAST[kind] else 0)
