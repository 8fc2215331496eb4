"""Does the model describe the data?

Each check asks for an effect that is both significant and large, so that a slight fault in a long
series does not raise the alarm. Points of zero weight are left out.
"""

import math
from functools import singledispatch

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._compile import Bools, Floats, Ints
from ..changes.regions import Regions
from ..changes.residuals import residuals
from ..changes.sequences import Sequences

FEWEST_POINTS = 20
FALSE_ALARM = 1e-4
STRONG_CORRELATION = 0.2
LONGEST_LAG = 500


@singledispatch
def misfit(cuts: object, chosen: bool = False) -> str | None:
    """What is wrong with the model, or None. One that was ``chosen`` has been weighed for drift."""
    raise NotImplementedError(type(cuts))


@misfit.register
def _on_sequences(cuts: Sequences, chosen: bool = False) -> str | None:
    found, group = cuts.found, cuts.data.group_number
    y, w, segment = found.y, found.w, found.labels(found.supported.position)
    z, seen, wandering = residuals(y, w, segment), w > 0, cuts.drifts or cuts.correlated
    if np.count_nonzero(z) < FEWEST_POINTS:
        return None
    if wandering:
        # The model allows for near neighbours, which leaves only a season to look for. A level that
        # drifts may have followed it.
        mean = cuts.mean[cuts.data.order]
        rest = np.nan_to_num(cuts.data.y[cuts.data.order] - mean) * np.sqrt(w)
        rise = np.diff(mean - found.mean, prepend=0.0) * (np.diff(group, prepend=-1) == 0)
        return _season(rest / cuts.sigma, seen) or _season(rise / cuts.sigma, seen)
    slope = None if chosen else _drift(y[seen], w[seen], z[seen], segment[seen], group[seen])
    faults = slope, _correlation(z, seen, segment.max() / seen.sum())
    return ", and ".join(filter(None, faults)) or None


@misfit.register
def _on_a_graph(cuts: Regions, chosen: bool = False) -> str | None:
    """Only correlation between neighbours is looked for."""
    y, w, links = (cuts.data.y - np.median(cuts.mean)) / cuts.sigma, cuts.w, cuts.data.links
    z, pairs = residuals(y, w, cuts.finest), links[(w[links] > 0).all(axis=1)]
    if min(int(np.count_nonzero(z)), len(pairs)) < FEWEST_POINTS:
        return None
    correlation = np.mean(z[pairs].prod(axis=1)) / np.mean(z[w > 0] ** 2)
    if (
        abs(correlation) > STRONG_CORRELATION
        and chdtrc(1, correlation**2 * len(pairs)) < FALSE_ALARM
    ):
        return f"the residuals of neighbours have correlation {correlation:.2f}"
    return None


def _drift(y: Floats, w: Floats, z: Floats, segment: Ints, group: Ints) -> str | None:
    """A trend or a wave is fitted by a fine staircase, which leaves clean residuals. So ask
    instead whether a forecast from running averages, with no steps, describes the data in fewer
    bits than the segments do."""
    inside = np.diff(group) == 0
    changes, n = int(np.sum(np.diff(segment)[inside] != 0)), int(inside.sum())
    if changes < 3:
        return None
    grouped = pd.Series(y).groupby(group)
    spans = 3.0 ** np.arange(1, math.log(n, 3))
    past = [grouped.ewm(span=span).mean().to_numpy() - y for span in spans]
    root_w = np.sqrt(w[1:][inside])
    design = np.column_stack([np.ones(y.size), *past])[:-1][inside] * root_w[:, None]
    target = np.diff(y)[inside] * root_w
    error = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    # Twice the negative log likelihoods, with a price on each coefficient and each change.
    smooth = n * math.log(error @ error + 1e-300) + 4 * design.shape[1]
    steps = n * math.log(z @ z) + changes * (2 * math.log(n / changes) + 3)
    if smooth + 6 < steps:
        return "they drift gradually, as under a trend, a slow wave or a random walk"
    return None


def _season(z: Floats, seen: Bools) -> str | None:
    z = (z - z[seen].mean()) * seen
    if z @ z < 1e-6:
        return None
    before = np.append(0.0, z[:-1])
    return _correlation((z - before * (z @ before) / (z @ z)) * seen, seen, nearest=3)


def _correlation(z: Floats, seen: Bools, density: float = 0.0, nearest: int = 1) -> str | None:
    """``density`` is the changes per point: fitting their levels lowers lag 1 by about that."""
    lags = min(z.size // 3, LONGEST_LAG)

    def products(x: np.ndarray) -> Floats:
        return np.fft.irfft(np.abs(np.fft.rfft(x, 2 * x.size)) ** 2)[1 : lags + 1]

    pairs = np.maximum(products(seen), 1.0)
    correlation = products(z) / pairs / np.mean(z[seen] ** 2)
    first = max(correlation[0], -correlation[0] - density)
    size = np.append(first, correlation[1:])  # a season shows as positive
    allowed = np.append(FALSE_ALARM, np.full(lags - 1, FALSE_ALARM / lags))
    flagged = (size > STRONG_CORRELATION) & (chdtrc(1, size**2 * pairs) < allowed)
    flagged[: nearest - 1] = False
    if nearest > 1:  # a season rises from a trough and comes again, where slow noise only decays
        again = np.append(correlation[1::2], np.zeros(lags))[:lags]
        trough = correlation[np.arange(lags) // 2]
        flagged &= (correlation - trough > STRONG_CORRELATION) & (again > 0.6 * correlation)
    if not flagged.any():
        return None
    lag = int(np.argmax(flagged & (size > 0.8 * size[flagged].max())))
    cause = ", as under a season" if lag > 1 else ""
    return f"the residuals have autocorrelation {correlation[lag]:.2f} at lag {lag + 1}{cause}"
