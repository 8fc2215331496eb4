"""Would drift or correlated noise describe a sequence far better than steps alone?

A fit without them follows either with a staircase, so this looks at the data alone. It scores them
against the best segmentation, on the scale of ``model.readings``. Cosines are the eigenvectors of a
random walk's precision, and nearly those of an autoregression's, so no filter is needed. Weights
are left out on both sides, which favours the steps.
"""

import math

import numpy as np
from scipy.fft import dct, dst, irfft

from .._compile import Floats, Ints
from ..changes.residuals import residuals
from ..model.readings import HYPERPRIOR_COST, regular_steps, segment
from ..model.specification import Model
from .fitted import FALSE_ALARM, FEWEST_POINTS, Fitted
from .stretches import as_model, rough_size, stretches

LEAD = -math.log(FALSE_ALARM)  #: in log likelihood, over steps alone
#: A segmentation has one place for each step, where a fit sums over several.
PLACES = 0.5
PARAMETER = 2.0  #: the cost of choosing among a reading's settings
SUSPICIOUS = 1.0  #: only residuals with a z score like this earn the comparison
MOST_JUMPS = 100  #: and most groups, since a matrix with a row for each is inverted
PHIS = np.array([0.3, 0.45, 0.6, 0.7, 0.8, 0.87])[:, None]


def reading(fit: Fitted, spikes: Ints) -> str | None:
    """``"drift"`` or ``"correlated"``, if either is clear once the spikes are left out."""
    y, w, group = (np.delete(x, spikes) for x in (fit.y, fit.w, fit.group))
    for part, block in stretches(y.size):
        x = (w * y)[part].reshape(-1, block).sum(axis=1) / w[part].reshape(-1, block).sum(axis=1)
        bounds = np.append(np.flatnonzero(np.diff(group[part][::block], prepend=-1)), x.size)
        bounds = bounds[: MOST_JUMPS + 1]
        x = x[: bounds[-1]]
        if np.count_nonzero(np.diff(x)) - bounds.size < FEWEST_POINTS - 3:
            continue
        size = rough_size(x)
        model = as_model(x / size, np.ones(x.size), bounds, fit.rounding / block / size**2)
        starts = np.union1d(bounds[:-1], segment(model, 2 * math.log(x.size) + 4))
        if _unrest(model.y, starts) > SUSPICIOUS:
            steps = regular_steps(model)
            score, name = max((_score(model, name), name) for name in ("drift", "correlated"))
            if score > steps.log_likelihood + PLACES * steps.steps.size + LEAD:
                return name
        if x.size < 200 * starts.size:
            break  # larger blocks would blur these steps into a walk
    return None


def _unrest(x: Floats, starts: Ints) -> float:
    """The larger of two z scores for the residuals about some segments: of their correlation at
    lag 1, and of their slopes in the direction of the steps on either side."""
    lengths = np.diff(starts, append=x.size)
    label = np.repeat(np.arange(starts.size), lengths)
    z = residuals(x, np.ones(x.size), label)
    rise = np.pad(np.sign(np.diff((x - z)[starts])), 1)
    ramp = ((np.arange(x.size) - starts[label] + 0.5) / lengths[label] - 0.5) * (
        rise[:-1] + rise[1:]
    )[label]
    size = z.std() + 1e-9
    # Fitting a level lowers the sum of lagged products by about one variance.
    lagged = (z[1:] @ z[:-1] / size**2 + starts.size) / math.sqrt(x.size)
    return max(lagged, z @ ramp / (size * np.linalg.norm(ramp) + 1e-9))


def _spectra(name: str, gap: Floats) -> Floats:
    """A row of variances for each setting of the parameters. ``gap`` is 2 - 2 cos(frequency)."""
    if name == "drift":  # a random walk, or one that is summed again and so is smooth
        reach = np.geomspace(gap[0], 1e3, 20)[:, None] / gap
        return 1 + np.vstack([reach, reach**2])
    alone = 1 / ((1 - PHIS) ** 2 + PHIS * gap)
    return np.vstack([alone, alone + 1, alone + 4])


def _score(model: Model, name: str) -> float:
    """The log likelihood of a reading's best setting, with the jumps that pay for themselves."""
    x, n, borders = model.y, model.y.size, model.bounds[1:-1]
    gap = 4 * np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2
    spectra = _spectra(name, gap)
    precisions, volumes = 1 / spectra, np.log(spectra).sum(axis=1) / 2

    def waves(jumps: Floats) -> Floats:
        return dct(x - np.cumsum(jumps), norm="ortho")[1:]

    def placed(at: Ints, sizes: Floats) -> Floats:
        return np.bincount(at, sizes, n).astype(float)

    def pull(jumps: Floats, precision: Floats) -> Floats:
        """The log likelihood's slope in the jump to each point, at unit variance."""
        return np.append(0.0, -dst(waves(jumps) * precision / np.sqrt(gap), 1, norm="ortho"))

    rise = np.diff(x, prepend=x[0])
    rise -= np.median(rise)
    wild = np.argsort(-np.abs(rise[1:]))[:MOST_JUMPS] + 1
    at = np.union1d(borders, wild[np.abs(rise[wild]) > 4 * np.median(np.abs(rise))])
    jumps, best, least = placed(at, rise[at]), -math.inf, 2 * math.log(n) + 2
    for turn in range(8):
        sums = precisions @ waves(jumps) ** 2
        k = np.argmin(model.sigma_shape * np.log(model.sigma_rate + sums / 2) + volumes)
        # The information on the jumps to points i and j is lagged[i - j] - lagged[i + j].
        lagged = irfft(np.concatenate([[0.0], precisions[k] / gap, [0.0]]))
        information = lagged[at[:, None] - at] - lagged[at[:, None] + at]
        spread = np.linalg.inv(information)
        jumps = placed(at, spread @ pull(np.zeros(n), precisions[k])[at])
        paid = ~np.isin(at, borders)
        count = int(paid.sum())
        shape = model.sigma_shape - count / 2
        variance = (model.sigma_rate + precisions[k] @ waves(jumps) ** 2 / 2) / shape
        total = -shape * (math.log(variance) + 1) - volumes[k]
        total -= np.linalg.slogdet(information)[1] / 2 + np.log1p(np.abs(jumps[at[paid]])).sum()
        best = max(best, total - count * (math.log(n / max(count, 1)) + 2))
        # Drop the jumps that gain too little, and add the one that would gain most.
        kept = at[~paid | (jumps[at] ** 2 > least * variance * np.diag(spread))]
        gain = pull(jumps, precisions[k])[1:] ** 2 / (lagged[0] - lagged[2::2]) / variance
        if gain.max() > least or turn == 0:  # a setting that is too rough hides the jump it follows
            kept = np.union1d(kept, [np.argmax(gain) + 1])
        if np.array_equal(kept, at):
            break
        at, jumps = kept, placed(kept, jumps[kept])
    return best - math.log(n) / 2 - HYPERPRIOR_COST - PARAMETER
