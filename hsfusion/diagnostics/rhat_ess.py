"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021).

ArviZ gives the same numbers, and the tests hold these to it. The tails are the 5% and 95%
quantiles, which ArviZ 1 uses only if it is given ``prob=(0.05, 0.95)``. Importing and calling ArviZ
would take longer than a small fit does.
"""

import math

import numpy as np
from scipy.special import ndtri

from .._compile import Floats

TAILS = 0.05, 0.95
FEWEST_DRAWS = 8  #: in a chain, for the statistics to exist


def statistics(draws: Floats) -> tuple[float, float, float]:
    """R-hat and the bulk and tail effective sample sizes of a (chains, draws) array."""
    if draws.shape[1] < FEWEST_DRAWS or draws.min() == draws.max():
        return math.nan, math.nan, math.nan
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split)))
    tails = np.quantile(draws, TAILS)
    return max(_r_hat(bulk), _r_hat(folded)), _ess(bulk), min(_ess(split <= q) for q in tails)


def _normal_scores(x: Floats) -> Floats:
    """Blom's normal quantile for each value's rank. Ties share their average rank."""
    _, which, ties = np.unique(x, return_inverse=True, return_counts=True)
    rank = ties.cumsum() - (ties - 1) / 2
    return ndtri((rank - 0.375) / (x.size + 0.25))[which].reshape(x.shape)


def _variances(x: Floats) -> tuple[float, float]:
    """The variance within the chains, and that estimated from all."""
    return x.var(axis=1, ddof=1).mean(), x.var(axis=1).mean() + x.mean(axis=1).var(ddof=1)


def _r_hat(x: Floats) -> float:
    within, total = _variances(x)
    return math.sqrt(total / within) if within > 1e-12 else math.inf


def _ess(x: Floats) -> float:
    """By Geyer's initial monotone sequence: autocorrelations are summed in pairs, which may not
    rise, up to the first pair that is not positive."""
    within, total = _variances(x)
    if total == 0:
        return x.size
    length = x.shape[1]
    power = np.abs(np.fft.rfft(x - x.mean(axis=1, keepdims=True), 2 * length)) ** 2
    rho = 1 - (within - np.fft.irfft(power.sum(axis=0)) / x.size) / total
    rho[0] = 1
    pairs = np.minimum.accumulate(rho[::2] + rho[1::2])[: (length - 3) // 2]
    pairs = pairs[pairs > 0]
    time = 2 * pairs.sum() - 1 + max(rho[2 * pairs.size], 0)
    return x.size / max(time, 1 / math.log10(x.size))
