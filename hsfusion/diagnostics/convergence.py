"""Have the chains converged? Which quantities to check, and the verdict."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from ..model.levels import Levels
from .rhat_ess import statistics

WORST_R_HAT = 1.05  #: the customary limit
LEAST_ESS = 100  #: gives a mean to a tenth of its posterior standard deviation
NEGLIGIBLE = 0.01  #: expected events, at the exposure of all the data
LEAST_SHARE = 0.05  #: with fewer of its draws in the range that matters, a rate cannot be checked
WATCHED = 4  #: levels picked by each of the three screens


class ConvergenceWarning(UserWarning):
    """The results of a fit cannot be trusted: its chains disagree or move too slowly, or the
    filter's search or weights have failed."""


def suspects(levels: Levels, mean: Floats, sd: Floats, apart: bool = False) -> Ints:
    """The levels most likely to have mixed worst.

    The full statistics are too slow for every level, so three quick screens look at all of them.
    Chains with different targets are screened ``apart``.
    """
    points, scores = [], []
    for own, theta in levels.blocks():
        if mean.size <= 3 * WATCHED or theta.shape[1] < 10:
            return np.arange(min(mean.size, 3 * WATCHED))
        points.append(own)
        if apart:
            scores.append(np.max([_screen(x[None], x.mean(axis=0)) for x in theta], axis=0))
        else:
            scores.append(_screen(theta, mean[own], sd[own]))
    worst = np.argsort(np.hstack(scores))[:, -WATCHED:]
    return np.unique(np.hstack(points)[worst])


def _screen(theta: Floats, mean: Floats, scale: Floats | None = None) -> Floats:
    """How much half chains differ in centre, half chains in spread, and tenths of chains in centre.

    Each row is a variance, over the square of ``scale`` or else of the mean absolute deviation.
    """
    size = theta.shape[1] // 10
    share = np.full(size, 1 / size)
    tenths = np.empty((2, 10 * len(theta), mean.size))
    for k in range(10 * len(theta)):
        deviation = theta[k // 10, k % 10 * size :][:size] - mean
        tenths[0, k] = share @ deviation
        tenths[1, k] = share @ np.abs(deviation, out=deviation)
    centre, spread = tenths.reshape(2, -1, 5, mean.size).mean(axis=2)
    scale = spread.mean(axis=0) if scale is None else scale
    return np.array([x.var(axis=0) for x in (centre, spread, tenths[0])]) / (scale**2 + 1e-300)


def named(levels: Levels, points: Ints) -> Iterator[tuple[str, Floats]]:
    """The name and the (chains, draws) array of some levels."""
    for own in np.split(points, range(64, points.size, 64)):
        for i, x in zip(own, levels.columns(own).T, strict=True):
            yield f"theta[{i}]", x.T


def clipped_rates(
    rates: Iterable[tuple[str, Floats]], exposure: float, binomial: bool
) -> Iterator[tuple[str, Floats]]:
    """Rates without the detail that no result shows. In a run of zeros a log rate wanders slowly
    among hugely negative values, which all mean the same."""
    least = NEGLIGIBLE / exposure
    for name, x in rates:
        x = np.clip(x, least, 1 - least if binomial else None)
        if np.mean((x > least) & (x != 1 - least)) > LEAST_SHARE:
            yield name, x


def table(quantities: Iterable[tuple[str, Floats]], apart: bool = False) -> pd.DataFrame:
    """One row for each quantity, from its name and its (chains, draws) array.

    Chains that are ``apart`` are each checked against themselves. R-hat is then the root
    mean square of theirs, and the sample sizes are those of an average with equal weights.
    """
    rows = {}
    for name, x in quantities:
        if apart:
            each = np.array([statistics(chain[None]) for chain in x])
            rows[name] = (
                np.sqrt(np.mean(each[:, 0] ** 2)),
                *len(x) ** 2 / np.sum(1 / each[:, 1:], axis=0),
            )
        else:
            rows[name] = statistics(x)
    index = pd.Index(list(rows), name="quantity")
    return pd.DataFrame(list(rows.values()), index=index, columns=["r_hat", "ess_bulk", "ess_tail"])


def complaint(
    diagnostics: pd.DataFrame, thinned_to: tuple[int, int] | None = None, thinned: str = "theta"
) -> str | None:
    """What is wrong with the chains, or None.

    ``thinned_to`` is the chains and draws that a thinned theta keeps. Among few draws the worst
    of many levels fails the usual limits by chance, so the levels' limits then allow for that.
    Their names start with ``thinned``.
    """
    (r_hat, ess, _), names = diagnostics.to_numpy(float).T, diagnostics.index
    if np.isnan(r_hat).any() or not r_hat.size:
        return "there are too few distinct draws to check"
    most, least = np.full(ess.size, WORST_R_HAT), np.full(ess.size, LEAST_ESS)
    if thinned_to:
        (chains, kept), level = thinned_to, names.str.startswith(thinned)
        most[level] = max(WORST_R_HAT, 1 + (1 + 20 / chains) / kept)
        least[level] = min(LEAST_ESS, chains * kept // 10)
    faults = []
    if r_hat[k := np.argmax(r_hat - most)] > most[k]:
        faults.append(f"R-hat is {r_hat[k]:.2f} for {names[k]} (over {most[k]:.3g})")
    if ess[k := np.argmin(ess / np.maximum(least, 1))] < least[k]:
        faults.append(
            f"the effective sample size is {ess[k]:.0f} for {names[k]} (under {least[k]})"
        )
    return " and ".join(faults) or None
