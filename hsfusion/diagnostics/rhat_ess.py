"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021).

ArviZ gives the same numbers, and the tests hold these to it. The tails are the 5% and 95%
quantiles, which ArviZ 1 uses only if it is given ``prob=(0.05, 0.95)``. Importing and calling ArviZ
would take longer than a small fit does.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from .._compile import Floats, Ints

TAILS = np.array([0.05, 0.95])
FEWEST_DRAWS = 8  #: in a chain, for the statistics to exist
FIRST_LAGS = 64  #: are quicker one by one than by Fourier transform, and most sums need no more


def statistics(draws: Floats) -> tuple[float, float, float]:
    """R-hat and the bulk and tail effective sample sizes of a (chains, draws) array."""
    if draws.shape[1] < FEWEST_DRAWS or draws.min() == draws.max():
        return math.nan, math.nan, math.nan
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    order = np.argsort(split, axis=None)
    ordered = split.take(order)
    distance = np.abs(ordered - (ordered[split.size // 2 - 1] + ordered[split.size // 2]) / 2)
    outward = np.argsort(distance, kind="stable")  # which only has to merge two sorted runs
    bulk = _normal_scores(ordered, order).reshape(-1, half)
    folded = _normal_scores(distance[outward], order[outward]).reshape(-1, half)
    tails = np.sort(draws, axis=None)[(TAILS * (draws.size - 1)).astype(int)]
    return max(_r_hat(bulk), _r_hat(folded)), _ess(bulk), min(_ess(split <= q) for q in tails)


def _normal_scores(ordered: Floats, order: Ints) -> Floats:
    """The ranks of sorted values as normal quantiles, each at the place that ``order`` gives it.
    Ties share their average rank."""
    ends = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    scores = np.empty(order.size)
    scores[order] = _by_rank(order.size)[ends[:-1] + ends[1:]].repeat(np.diff(ends))
    return scores


@lru_cache(maxsize=2)
def _by_rank(size: int) -> Floats:
    """Blom's normal quantiles for the ranks 0.5, 1, 1.5 and so on."""
    return ndtri((np.arange(1, 2 * size + 1) / 2 - 0.375) / (size + 0.25))


def _variances(x: Floats) -> tuple[Floats, float, float]:
    """The centred chains as columns, the variance within them, and that estimated from all."""
    chains, length = x.shape
    means = x.sum(axis=1) / length
    centred = (x - means[:, None]).T.copy()
    means -= means.sum() / chains
    variance = np.vdot(centred, centred) / x.size
    return centred, variance * length / (length - 1), variance + means @ means / (chains - 1)


def _r_hat(x: Floats) -> float:
    _, within, total = _variances(x)
    return math.sqrt(total / within) if within > 1e-12 else math.inf


def _lagged_sums(x: Floats) -> Iterator[np.floating]:
    """The sum of the products of rows that are 1, 2, 3 and so on apart."""
    for lag in range(1, FIRST_LAGS):
        yield np.vdot(x[lag:], x[:-lag])
    power = np.abs(np.fft.rfft(x.T, 2 * len(x))) ** 2
    yield from np.fft.irfft(power.sum(axis=0))[FIRST_LAGS:]


def _ess(x: Floats) -> float:
    """By Geyer's initial monotone sequence: autocorrelations are summed in pairs, which may not
    rise, up to the first pair that is not positive."""
    centred, within, total = _variances(x)
    if total == 0:
        return x.size
    rho = (1 - (within - lagged / x.size) / total for lagged in _lagged_sums(centred))
    time = -1.0
    even = 1.0
    least = math.inf
    for _ in range((len(centred) - 3) // 2):
        least = min(least, even + next(rho))
        if least <= 0:
            break
        time += 2 * least
        even = next(rho)
    return x.size / max(time + max(even, 0), 1 / math.log10(x.size))
