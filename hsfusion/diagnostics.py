"""Have the chains converged? R-hat and effective sample sizes (Vehtari et al. 2021)."""

import numpy as np
import pandas as pd

from ._compile import Floats, Ints

WORST_R_HAT = 1.05
LEAST_ESS = 100
FEWEST_DRAWS = 8  #: in a chain, for the statistics to exist
WATCHED = 4  #: levels picked by each of the three screens


class ConvergenceWarning(UserWarning):
    """The chains disagree or move too slowly, so the results of a fit cannot be trusted yet."""


def suspects(theta: Floats, mean: Floats, sd: Floats) -> Ints:
    """The levels most likely to have mixed worst.

    The full statistics are too slow for every level. These screens look at all of them for half
    chains that differ in centre, half chains that differ in spread, and slow drift.
    """
    chains, draws, n = theta.shape
    if n <= 3 * WATCHED or draws < 10:
        return np.arange(min(n, 3 * WATCHED))
    size, scale = draws // 10, np.where(sd > 0, sd, 1.0)
    centres, spreads = np.empty((10 * chains, n)), np.empty((10 * chains, n))
    for k in range(10 * chains):
        deviations = theta[k // 10, k % 10 * size : (k % 10 + 1) * size] - mean
        centres[k] = deviations.mean(axis=0) / scale
        spreads[k] = np.abs(deviations, out=deviations).mean(axis=0) / scale
    halves = [x.reshape(2 * chains, 5, n).mean(axis=1) for x in (centres, spreads)]
    return np.unique([np.argsort(x.var(axis=0))[-WATCHED:] for x in (*halves, centres)])


def table(quantities: dict[str, Floats]) -> pd.DataFrame:
    """One row for each quantity, from its (chains, draws) array."""
    from arviz_stats.base import array_stats

    rows = np.full((len(quantities), 3), np.nan)
    for row, x in zip(rows, quantities.values(), strict=True):
        if x.shape[1] < FEWEST_DRAWS or np.ptp(x) == 0:
            continue
        x = (x - x.mean()) / np.ptp(x)  # ArviZ takes any tiny range for a constant
        if len(x) == 1:
            x = x[:, : x.size // 2 * 2].reshape(2, -1)
        axes = {"chain_axis": 0, "draw_axis": 1}
        with np.errstate(divide="ignore", invalid="ignore"):
            row[0] = array_stats.rhat(x, **axes)
            row[1] = array_stats.ess(x, method="bulk", **axes)
            row[2] = array_stats.ess(x, method="tail", prob=(0.05, 0.95), **axes)
    index = pd.Index(list(quantities), name="quantity")
    return pd.DataFrame(rows, index=index, columns=["r_hat", "ess_bulk", "ess_tail"])


def complaint(diagnostics: pd.DataFrame) -> str | None:
    """What is wrong with the chains, or None."""
    r_hat, ess = diagnostics["r_hat"], diagnostics["ess_bulk"]
    if r_hat.isna().any():
        return "there are too few distinct draws to check"
    faults = []
    if r_hat.max() > WORST_R_HAT:
        faults.append(f"R-hat is {r_hat.max():.2f} for {r_hat.idxmax()} (over {WORST_R_HAT})")
    if ess.min() < LEAST_ESS:
        faults.append(
            f"the effective sample size is {ess.min():.0f} for {ess.idxmin()} (under {LEAST_ESS})"
        )
    return " and ".join(faults) or None
