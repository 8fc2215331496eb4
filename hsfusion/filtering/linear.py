"""The coefficients of seasons and covariates.

Given a draw's changes the model is normal, so the coefficients follow by least squares on the
columns as the filter would see them. The lanes' draws together give a normal approximation to
their posterior, and the filter then runs on what that leaves of y.

The covariates' have flat priors. A season's are normal about zero, with a variance that falls as a
power of the harmonic's number. That power and the season's size are learned.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._compile import Floats, Ints, kernel
from .._lanes import LANES, read, write
from ..model.design import Design
from .beliefs import step_into
from .ladder import draw_changes
from .laws import Law
from .search import Peak
from .series import Series
from .smoother import Marks, Note, new_work, settle

ROUNDS = 3  #: of drawing the changes and the coefficients in turn
BUDGET = 2e9  #: products in a round, beyond which the other lanes borrow a covariance
POWERS = np.array([0, 1, 2, 4, 6, 10])  #: from a pattern of any shape to a plain wave
#: The log of a season's standard deviation over the noise's, and the log prior of each.
LOG_SIZES = np.arange(-4, 25, 0.5)
SIZE_PRIOR = -0.5 * ((LOG_SIZES - 0.7) / 1.3) ** 2
VAGUE = 1e20  #: a variance to start from


class Coefficients(NamedTuple):
    """The posterior of those of the orthogonal columns: a normal law for each lane."""

    means: Floats  #: a column for each lane
    roots: list[Floats]  #: of each lane's covariance
    log_volume: float = 0.0  #: what integrating them out adds to the evidence at their mean
    spared: float = 0.0  #: the degrees of freedom that their prior leaves to the noise

    @property
    def mean(self) -> Floats:
        """Over all lanes."""
        return self.means.mean(axis=1)

    def draws(self, lanes: Ints, rng: np.random.Generator) -> Floats:
        """A column for each of these lanes."""
        z = rng.standard_normal((len(self.means), lanes.size))
        for lane, root in enumerate(self.roots):
            z[:, lanes == lane] = root @ z[:, lanes == lane]
        return self.means[:, lanes] + z


def estimate(
    peak: Peak, x: Floats, design: Design | None = None, taken: Floats | float = 0.0
) -> Coefficients:
    """For the columns ``x``, at a model's likeliest parameters, less what has been ``taken`` off y.
    Each lane is a Gibbs sampler. Without a design the priors are flat."""
    space, rng = peak.space, np.random.default_rng(0)
    series, parts, tick = space.target.series, space.parts, space.target.tick
    law = space.law(np.repeat(peak.x[:, None], LANES, axis=1))
    laws, work = np.array(law), new_work(series)
    own = np.zeros((x.shape[1], LANES))
    unmixing = np.linalg.inv(design.mixing) if design else np.eye(len(own))
    seasonal = unmixing[: design.season.size if design else 0]
    var, occam = np.full(len(seasonal), VAGUE), 0.0
    for _ in range(ROUNDS):
        rest = series._replace(offset=x @ own)
        changes = draw_changes(rest, law, parts, 1, LANES, rng, tick)
        marks = Marks(*changes, np.ones(changes.draw.size)).only(np.argsort(changes.point))
        settle(_padded(rest, x), laws, parts, marks, work, False, rng)
        likelihoods = []
        for lane in range(LANES):
            surprises, scores, precisions = _filtered(x, series, laws, work.notes, lane)
            if lane * x.size * x.shape[1] < BUDGET:
                products = (surprises.T * precisions.clip(0)) @ surprises + 1e-9 * np.eye(len(own))
            likelihoods.append((products, scores @ surprises))

        def posterior(lane: int, var: Floats) -> tuple[Floats, Floats]:
            """Its mean, and the root of its covariance."""
            (products, pull), prior = likelihoods[lane], (seasonal.T / var) @ seasonal
            root = np.linalg.inv(np.linalg.cholesky(products + prior)).T
            pull = pull - prior @ (taken + own[:, lane])
            return own[:, lane] + root @ (pull @ root), root

        if design and var.size:
            mean, root = posterior(0, var)
            left = np.sum((seasonal @ root) ** 2, axis=1)
            var, occam = _variances(design, seasonal @ (taken + mean), left, var)
        means, roots = zip(*(posterior(lane, var) for lane in range(LANES)), strict=True)
        found = Coefficients(np.column_stack(means), list(roots))
        own = found.draws(np.arange(LANES), rng)

    covariance = sum(root @ root.T for root in roots) / LANES
    spared = np.sum(seasonal @ covariance * seasonal, axis=1) @ (1 / var)
    volume = np.linalg.slogdet(2 * math.pi * (covariance + np.cov(found.means)))[1]
    prior = np.log(2 * math.pi * var) + (seasonal @ (taken + found.mean)) ** 2 / var
    total = (volume - prior.sum()) / 2 + np.log(np.diag(unmixing)).sum() + occam
    return found._replace(log_volume=float(total), spared=float(spared))


def _variances(design: Design, mean: Floats, left: Floats, var: Floats) -> tuple[Floats, float]:
    """The likeliest prior variances of the seasons' coefficients, and the log of the price of
    choosing them. Under the variances ``var``, these had this ``mean`` and the variances ``left``."""
    error = 1 / (1 / left - 1 / var).clip(1e-9 / left)  # what the data alone say of each
    alone = mean / left * error
    best, occam = np.empty(var.size), 0.0
    for k in np.unique(design.season):
        own = design.season == k
        shares = design.harmonic[own] ** -POWERS[:, None].astype(float)
        tried = 2 * np.exp(2 * LOG_SIZES)[:, None, None] * shares / shares.sum(axis=1)[:, None]
        total = tried + error[own]
        fit = -0.5 * np.sum(np.log(total) + alone[own] ** 2 / total, axis=2)
        height = fit + (SIZE_PRIOR - logsumexp(SIZE_PRIOR))[:, None] - math.log(POWERS.size)
        top = np.unravel_index(height.argmax(), height.shape)
        best[own] = tried[top]
        occam += logsumexp(height) - fit[top]
    return best, occam


def _padded(series: Series, x: Floats) -> Series:
    """Counts with half an event more for each coefficient, shared by the points' leverage (after
    Firth 1993). An effect that allows no event at all then has a finite estimate."""
    counts = series.counts.copy()
    leverage = np.sum(x * x, axis=1)[: counts.size] / len(x)
    counts.hits += leverage / 2
    counts.out_of += leverage * series.binomial
    return series._replace(counts=counts)


@kernel
def _filtered(
    x: Floats, series: Series, laws: Floats, notes: Floats, lane: int
) -> tuple[Floats, Floats, Floats]:
    """The surprises that the columns would give one lane's filter, and its own scores and
    precisions."""
    law, spelled = read(laws, 0, Law), np.empty((6, LANES))
    surprises, scores, precisions = np.empty_like(x), np.empty(len(x)), np.empty(len(x))
    level, slope, ar = np.empty(x.shape[1]), np.empty(x.shape[1]), np.empty(x.shape[1])
    bounds: Ints = series.bounds
    for group in range(bounds.size - 1):
        for t in range(bounds[group], bounds[group + 1]):
            note, step = read(notes, t, Note), step_into(law, series, t)
            write(spelled, 0, (note.gain, note.score, note.precision, step.phi))
            to_level, to_slope, to_ar, scores[t], precisions[t], phi = spelled[:, lane]
            for j in range(x.shape[1]):
                if t == bounds[group]:
                    level[j], slope[j], ar[j] = x[t, j], 0.0, 0.0
                level[j] += step.span * slope[j]
                ar[j] *= phi
                surprises[t, j] = x[t, j] - level[j] - ar[j]
                score = precisions[t] * surprises[t, j]
                level[j] += to_level * score
                slope[j] += to_slope * score
                ar[j] += to_ar * score
    return surprises, scores, precisions
