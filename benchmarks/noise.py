"""What counts and changing noise cost, and how that grows."""

from collections.abc import Callable, Iterator
from typing import Any

import igraph
import numpy as np

from .measure import Row, by_turns, whole_fit

NOISES = "normal", "changing", "poisson", "binomial"


def run() -> Iterator[Row]:
    """Each kind of noise gets the same levels: ten segments, unless more are named."""
    for drift in (False, True):
        times = by_turns(*(_fit(x, 1000, drift=drift) for x in NOISES), rounds=3)
        for noise, took in zip(NOISES[1:], times[1:], strict=True):
            what = f"{noise.title()} against normal noise{', with drift' * drift}, n = 1000"
            yield Row(what, took / times[0], "≤ 5", f"{took:.2g} s")
    grid = igraph.Graph.Lattice([25, 40], circular=False)
    normal, *times = by_turns(
        *(_fit(x, 1000, graph=grid) for x in NOISES if x != "changing"), rounds=1
    )
    for noise, took in zip(NOISES[2:], times, strict=True):
        what = f"{noise.title()} against normal noise, 1000 vertices"
        yield Row(what, took / normal, "≤ 5", f"{took:.2g} s")
    for noise in NOISES:
        small, large, busy = by_turns(
            _fit(noise, 10**4), _fit(noise, 10**5), _fit(noise, 10**4, 100), rounds=1
        )
        yield Row(
            f"{noise.title()} noise, n = 10⁵ against 10⁴", large / small, "≤ 13", f"{large:.2g} s"
        )
        yield Row(f"{noise.title()} noise, 100 segments against 10, n = 10⁴", busy / small, "≤ 13")


def _fit(noise: str, n: int, segments: int = 10, **options: Any) -> Callable[[], Any]:
    rng, high = np.random.default_rng(0), np.repeat(np.arange(segments) % 2, n // segments)
    y = rng.normal(2.0 * high, 1.0 + (noise == "changing") * (np.arange(n) > n // 4))
    if noise == "poisson":
        y = rng.poisson(4 + 5 * high)
    if noise == "binomial":
        y, options = rng.binomial(20, 0.2 + 0.2 * high), options | {"trials": 20}
    task = whole_fit(y, noise=noise, **options)
    task()  # compiles
    return task
