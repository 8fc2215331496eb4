"""The fused lasso, as a point estimate to compare with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ._checks import non_negative, one_of
from ._compile import Floats, kernel
from .inputs import observations

FOLDS = 5  #: as in R's genlasso
PENALTIES_A_DECADE = 20  #: so that neighbours on the grid of penalties differ by 12%
#: The grid starts at this share of the median step, where the fit is still all but the data.
LEAST_PENALTY = 0.01


@dataclass(frozen=True, eq=False)
class LassoFit:
    """The result of :func:`hsfusion.fused_lasso`.

    Attributes
    ----------
    mean : ndarray, shape (n,)
        The estimate. It runs straight across missing points.
    penalty, sparsity : float
        The penalties that were used.
    cv : DataFrame or None
        By penalty, the mean held-out squared ``error`` and its standard error ``se``.
    """

    mean: Floats = field(repr=False)
    penalty: float
    sparsity: float
    cv: pd.DataFrame | None = field(repr=False)


def fused_lasso(
    y: Any, penalty: float | None = None, *, sparsity: float = 0.0, rule: str = "min"
) -> LassoFit:
    r"""The exact fused lasso, in time linear in the length.

    It minimises, over the points that are not missing,

    .. math::

        \tfrac12 \sum_i (y_i - \theta_i)^2
        + \text{penalty} \sum_i |\theta_i - \theta_{i-1}| + \text{sparsity} \sum_i |\theta_i|.

    Parameters
    ----------
    y
        As in :func:`hsfusion.fit`.
    penalty : float, optional
        In the units of ``y``. By default it is chosen by five-fold cross-validation, as in R's
        genlasso: the end points are never held out, the others are dealt to the folds in turn,
        and a held-out point is predicted by the average of the fit at its two neighbours.
    sparsity : float
        The penalty that pulls the levels themselves to zero.
    rule : {"min", "1se"}
        Take the penalty with the least error, or the largest within a standard error of that.

    Examples
    --------
    >>> import hsfusion as hf
    >>> hf.fused_lasso([0, 0, 4, 4], penalty=1).mean
    array([0.5, 0.5, 3.5, 3.5])
    """
    sparsity = non_negative("sparsity", sparsity)
    one_of("rule", rule, ("min", "1se"))
    data = observations.read(y)
    seen = data.y[data.seen]
    cv = None
    if penalty is None:
        cv = _cross_validate(seen, sparsity)
        best = cv["error"].idxmin()
        limit = cv["error"][best] + (cv["se"][best] if rule == "1se" else 0.0)
        penalty = cv.index[cv["error"] <= limit].max()
    elif rule != "min":
        raise ValueError("rule chooses the penalty, so it cannot go with a given penalty.")
    penalty = non_negative("penalty", penalty)
    (fitted,) = _path(seen, [penalty], sparsity)
    mean = np.interp(np.arange(data.y.size), np.flatnonzero(data.seen), fitted)
    return LassoFit(mean, penalty, sparsity, cv)


def _cross_validate(y: Floats, sparsity: float) -> pd.DataFrame:
    if y.size < FOLDS + 2:
        raise ValueError(
            f"Cross-validation needs {FOLDS + 2} values and y has {y.size}. Give a penalty."
        )
    steps = np.abs(np.diff(y))
    penalties = np.zeros(1)
    if steps.any():
        low = LEAST_PENALTY * np.median(steps[steps > 0])
        high = _flattening_penalty(y - np.median(y))
        penalties = np.geomspace(low, high, 2 + int(PENALTIES_A_DECADE * abs(np.log10(high / low))))
    errors = np.empty((FOLDS, penalties.size))
    for fold in range(FOLDS):
        held = np.arange(1 + fold, y.size - 1, FOLDS)
        training = np.delete(y, held)
        right = held - np.arange(held.size)
        for k, fitted in enumerate(_path(training, penalties, sparsity)):
            error = y[held] - (fitted[right - 1] + fitted[right]) / 2
            errors[fold, k] = error @ error / held.size
    unit = errors.max() or 1.0  # the square of a squared error could overflow
    se = unit * (errors / unit).std(axis=0, ddof=1) / np.sqrt(FOLDS)
    return pd.DataFrame(
        {"error": errors.mean(axis=0), "se": se}, pd.Index(penalties, name="penalty")
    )


def _flattening_penalty(y: Floats) -> float:
    """The least penalty at which the fit is one level."""
    return float(np.abs(np.cumsum(y - y.mean())).max())


def _path(y: Floats, penalties: Iterable[float], sparsity: float) -> Iterator[Floats]:
    """Fuse, then soft-threshold, which solves the joint problem (Friedman et al. 2007)."""
    centre = y.mean()
    centred = y - centre
    flattening = _flattening_penalty(centred)
    for penalty in penalties:
        if penalty >= flattening:
            fused = np.full(y.size, centre)
        else:
            fused = centre + _fuse(centred, penalty) if penalty else y
        yield fused - np.clip(fused, -sparsity, sparsity) if sparsity else fused


@kernel
def _fuse(y: Floats, penalty: float) -> Floats:
    """Dynamic programming after Johnson (2013).

    The least cost of the first points, as a function of the last level, has an increasing and
    piecewise linear derivative. Passing an edge clips that derivative to +-penalty. Its knots are
    held in a double-ended queue, each with the change of slope and intercept across it. A point
    adds two knots and each is removed at most once, so the time is linear.
    """
    n = y.size
    knot = np.empty(2 * n)
    d_slope = np.empty(2 * n)
    d_intercept = np.empty(2 * n)
    floor = np.empty(n)
    ceiling = np.empty(n)
    head = tail = n  # the queue is knot[head:tail]
    for i in range(n):
        clip = penalty if i > 0 else 0.0
        target = penalty if i < n - 1 else 0.0  # the last level has derivative zero
        slope = 1.0
        intercept = -y[i] - clip
        while head < tail and slope * knot[head] + intercept < -target:
            slope += d_slope[head]
            intercept += d_intercept[head]
            head += 1
        head -= 1
        knot[head] = floor[i] = (-target - intercept) / slope
        d_slope[head] = slope
        d_intercept[head] = intercept + target

        slope = 1.0
        intercept = -y[i] + clip
        while head + 1 < tail and slope * knot[tail - 1] + intercept > target:
            tail -= 1
            slope -= d_slope[tail]
            intercept -= d_intercept[tail]
        knot[tail] = ceiling[i] = (target - intercept) / slope
        d_slope[tail] = -slope
        d_intercept[tail] = target - intercept
        tail += 1
    theta = floor.copy()
    for i in range(n - 2, -1, -1):
        theta[i] = min(max(theta[i + 1], floor[i]), ceiling[i])
    return theta
