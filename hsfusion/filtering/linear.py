"""The coefficients of seasons and covariates.

Given a draw's changes the model is normal, so the coefficients follow by least squares on the
columns as the filter would see them. The lanes' draws together give a normal approximation to
their posterior, and the filter then runs on what that leaves of y.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compile import Floats, Ints, kernel
from .._lanes import LANES, read, write
from .beliefs import step_into
from .ladder import draw_changes
from .laws import Law
from .search import Peak
from .series import Series
from .smoother import Marks, Note, new_work, settle

ROUNDS = 3  #: of drawing the changes and the coefficients in turn
BUDGET = 2e9  #: products in a round, beyond which the other lanes borrow a covariance


class Coefficients(NamedTuple):
    """The posterior of those of the orthogonal columns: a normal law for each lane."""

    means: Floats  #: a column for each lane
    roots: list[Floats]  #: of each lane's covariance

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

    def log_volume(self, guess: Floats, seasonal: int) -> float:
        """What integrating them out adds to the evidence, if they are measured from a ``guess``.

        The covariates' have flat priors. The first few, the seasons', have a normal prior whose
        variance is fitted to them.
        """
        covariance = sum(x @ x.T for x in self.roots) / LANES + np.cov(self.means)
        total = np.linalg.slogdet(covariance)[1] + math.log(2 * math.pi) * (guess.size - seasonal)
        if seasonal:
            squares = (guess + self.mean)[:seasonal] ** 2
            variance = np.mean(squares + np.diag(covariance)[:seasonal])
            total -= seasonal * math.log(variance) + squares.sum() / variance
        return float(total / 2)


def estimate(peak: Peak, x: Floats) -> Coefficients:
    """For the columns ``x``, at a model's likeliest parameters. Each lane is a Gibbs sampler."""
    space, rng = peak.space, np.random.default_rng(0)
    series, parts, tick = space.target.series, space.parts, space.target.tick
    law = space.law(np.repeat(peak.x[:, None], LANES, axis=1))
    laws, work = np.array(law), new_work(series)
    own = np.zeros((x.shape[1], LANES))
    for _ in range(ROUNDS):
        rest = series._replace(offset=x @ own)
        changes = draw_changes(rest, law, parts, 1, LANES, rng, tick)
        marks = Marks(*changes, np.ones(changes.draw.size)).only(np.argsort(changes.point))
        settle(_padded(rest, x), laws, parts, marks, work, False, rng)
        roots = []
        for lane in range(LANES):
            surprises, scores, precisions = _filtered(x, series, laws, work.notes, lane)
            if lane * x.size * x.shape[1] < BUDGET:
                products = (surprises.T * precisions.clip(0)) @ surprises
                root = np.linalg.inv(np.linalg.cholesky(products + 1e-9 * np.eye(len(products)))).T
            roots.append(root)
            own[:, lane] += root @ (scores @ surprises @ root)
        found = Coefficients(own, roots)
        own = found.draws(np.arange(LANES), rng)
    return found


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
