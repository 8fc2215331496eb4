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
from scipy.special import log_softmax, logsumexp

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
POWERS = np.array([0.0, 1, 2, 4, 6, 10])  #: from a pattern of any shape to a plain wave
#: The log of a season's standard deviation over the noise's, and the log prior of each.
SIZES = np.arange(-4, 25, 0.5)
SIZE_PRIOR = log_softmax(-0.5 * ((SIZES - 0.7) / 1.3) ** 2)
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


class Shrinkage(NamedTuple):
    """The prior of the seasons' coefficients. The likelihood of all of them has the curvature
    ``products``, and ``at`` some point the gradient ``pull``."""

    design: Design | None
    rows: Floats  #: give them from those of the orthogonal columns
    var: Floats
    occam: float = 0.0  #: the log of the price of having chosen those variances

    def posterior(self, products: Floats, pull: Floats, at: Floats) -> tuple[Floats, Floats]:
        """The way from that point to the mean, and a root of the covariance."""
        prior = (self.rows.T / self.var) @ self.rows
        root = np.linalg.inv(np.linalg.cholesky(products + prior)).T
        return root @ ((pull - prior @ at) @ root), root

    def learned(self, products: Floats, pull: Floats, at: Floats) -> "Shrinkage":
        """With each season's likeliest size and power, given the present prior of the rest."""
        if not self.design:
            return self
        step, root = self.posterior(products, pull, at)
        left = np.sum((self.rows @ root) ** 2, axis=1)
        error = 1 / (1 / left - 1 / self.var).clip(1e-9 / left)  # each without its own prior
        alone = self.rows @ (at + step) * error / left
        var, occam = self.var.copy(), 0.0
        for k in np.unique(self.design.season):
            own = self.design.season == k
            shares = self.design.harmonic[own] ** -POWERS[:, None]
            tried = np.multiply.outer(2 * np.exp(2 * SIZES), shares / shares.sum(axis=1)[:, None])
            total = tried + error[own]
            fit = -0.5 * np.sum(np.log(total) + alone[own] ** 2 / total, axis=2)
            height = fit + SIZE_PRIOR[:, None] - math.log(POWERS.size)
            top = np.unravel_index(height.argmax(), height.shape)
            var[own] = tried[top]
            occam += logsumexp(height) - fit[top]
        return self._replace(var=var, occam=occam)

    def log_density(self, at: Floats) -> float:
        """With the variances integrated out."""
        total = -0.5 * np.sum(np.log(2 * math.pi * self.var) + (self.rows @ at) ** 2 / self.var)
        stretch = np.log(np.diag(self.design.mixing)).sum() if self.design else 0.0
        return total + self.occam - stretch


def _vague(design: Design | None, size: int) -> Shrinkage:
    rows: Floats = np.empty((0, size))
    if design:
        rows = np.linalg.inv(design.mixing)[: design.season.size].astype(float)
    return Shrinkage(design, rows, np.full(len(rows), VAGUE))


def shrunk(design: Design, mean: Floats, root: Floats) -> tuple[Floats, Floats]:
    """From a posterior under flat priors: the shift in its mean, and the new root."""
    likelihood = np.linalg.inv(root @ root.T).astype(float), 0 * mean, mean
    return _vague(design, mean.size).learned(*likelihood).posterior(*likelihood)


def estimate(
    peak: Peak, x: Floats, design: Design | None = None, taken: Floats | float = 0.0
) -> Coefficients:
    """For the columns ``x``, at a model's likeliest parameters, less what has been ``taken`` off y.
    Each lane is a Gibbs sampler. Without a design the priors are flat."""
    space, rng = peak.space, np.random.default_rng(0)
    series, parts, tick = space.target.series, space.parts, space.target.tick
    law = peak.law
    laws, work = np.array(law), new_work(series)
    own, prior = np.zeros((x.shape[1], LANES)), _vague(design, x.shape[1])
    for _ in range(ROUNDS):
        rest = series._replace(offset=x @ own)
        changes = draw_changes(rest, law, parts, 1, LANES, rng, tick)
        marks = Marks(*changes, np.ones(changes.draw.size)).only(np.argsort(changes.point))
        settle(_padded(rest, x), laws, parts, marks, work, False, rng)
        roots = []
        for lane in range(LANES):
            surprises, scores, precisions = _filtered(x, series, laws, work.notes, lane)
            if lane * x.size * x.shape[1] < BUDGET:
                products = (surprises.T * precisions.clip(0)) @ surprises + 1e-9 * np.eye(len(own))
            likelihood = products, scores @ surprises, taken + own[:, lane]
            if lane == 0:
                prior = prior.learned(*likelihood)
            step, root = prior.posterior(*likelihood)
            roots.append(root)
            own[:, lane] += step
        found = Coefficients(own, roots)
        own = found.draws(np.arange(LANES), rng)

    covariance = sum(root @ root.T for root in roots) / LANES
    volume = np.linalg.slogdet(2 * math.pi * (covariance + np.cov(found.means)))[1] / 2
    spared = np.sum(prior.rows @ covariance * prior.rows, axis=1) @ (1 / prior.var)
    return found._replace(log_volume=volume + prior.log_density(taken + found.mean), spared=spared)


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
