"""One model's likeliest parameters and its evidence, and then a sample of its parameters.

Nothing here depends on the user's seed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._compile import Floats
from .._lanes import LANES
from .ladder import log_densities
from .laws import Law, Normals, Parts, default_priors, law_of
from .series import Series

NUDGE = 1e-3  #: for finite differences
MOST_STEPS = 40  #: of Newton's method
STRIDE = 2.0  #: the most that a parameter moves in one of them
SETTLED = 0.4  #: a climb ends once a step promises less log posterior than this
HOPELESS = 3.5  #: or once a few times its promise would leave it so far behind a rival
#: Sampling stops at so many effective sets of parameters, or at the second number once it has spent
#: its budget of points times passes.
ENOUGH, TOLERABLE, BUDGET = 12.0, 4.0, 30_000
MOST_PASSES = 16
LAPLACE = 20.0  #: Laplace's approximation counts as so many sets, beside those that were sampled

Point = dict[str, float]  #: each parameter, on its scale without limits


class Target(NamedTuple):
    """The data that models are fitted to."""

    series: Series  #: without its missing points
    extent: float
    named: Normals  #: the priors that the user has set
    tick: Callable[[], None]  #: is called now and then during long work
    fitted: int = 0  #: coefficients whose estimates have been taken off y


class Space:
    """The parameters of one model. An array of them has a row for each that is free."""

    def __init__(self, target: Target, parts: Parts) -> None:
        self.target, self.parts = target, parts
        priors = default_priors(parts, target.extent) | target.named
        self.fixed = {name: mean for name, (mean, sd) in priors.items() if not sd}
        self.names = [name for name in priors if name not in self.fixed]
        self.mean, self.sd = np.array([priors[name] for name in self.names]).T

    def place(self, point: Point) -> Floats:
        """Those that ``point`` lacks, or whose prior the user set, are at their prior's middle."""
        point = {name: x for name, x in point.items() if name not in self.target.named}
        return np.array([point.get(*pair) for pair in zip(self.names, self.mean, strict=True)])

    def law(self, x: Floats) -> Law:
        """As the filter takes them."""
        fixed = {name: np.full(x.shape[1], own) for name, own in self.fixed.items()}
        point = fixed | dict(zip(self.names, x, strict=True))
        return law_of(point, self.target.extent, self.parts.counts)

    def log_prior(self, x: Floats) -> Floats:
        """Less a constant."""
        return -0.5 * np.sum(((x.T - self.mean) / self.sd) ** 2, axis=-1)

    def scores(self, x: Floats) -> Floats:
        """The log densities of the points, for a set of parameters in each lane."""
        return log_densities(self.target.series, self.law(x), self.parts, 1, self.target.tick)


class Peak(NamedTuple):
    """Where a climb ended."""

    space: Space
    x: Floats
    curvature: Floats
    height: float  #: the log likelihood and the log prior
    promise: float  #: what one more step should add to that
    occam: float  #: the log of the share of the prior's room that the posterior takes up

    @property
    def point(self) -> Point:
        """The parameters by name."""
        return self.space.fixed | dict(zip(self.space.names, self.x, strict=True))

    @property
    def parts(self) -> Parts:
        """The model's."""
        return self.space.parts

    @property
    def law(self) -> Law:
        """Its parameters, in every lane."""
        return self.space.law(np.repeat(self.x[:, None], LANES, axis=1))

    @property
    def jumps(self) -> float:
        """How many its parameters expect."""
        return self.space.target.extent / self.space.law(self.x[:, None]).gap.item()

    @property
    def standing(self) -> float:
        """The height, with the model's prior odds."""
        return self.height - self.parts.cost

    @property
    def score(self) -> float:
        """The same for the evidence: the likelihood with the parameters integrated out, by
        Laplace's approximation."""
        return self.standing + self.occam


def climb(space: Space, start: Point, rival: float = -math.inf) -> Peak:
    """Newton's method, with the outer product of the points' gradients for the curvature (Berndt et
    al. 1974). It gives up on reaching the score of a ``rival`` that is too far ahead."""
    best, step = _survey(space, space.place(start))
    pace, gained, failed = 1.0, 0.0, False
    for turn in range(MOST_STEPS):
        hope = best.score + 2 * gained + (3 if turn else 6) * best.promise
        if best.promise < SETTLED or hope < rival - HOPELESS:
            break
        move = np.clip(pace * step, -STRIDE, STRIDE)
        if failed:  # clipping may have turned it downhill
            move = pace * step / max(1.0, float(abs(step).max()) / STRIDE)
        found, onward = _survey(space, best.x + move)
        failed = not found.height > best.height
        if not failed:
            # If the same direction still rises the step was too short, and if it falls too long.
            left = (step @ found.curvature @ onward) / (2 * best.promise)
            pace = float(np.clip(pace / np.maximum(1 - left, 0.5), 0.3, 2.0))
            best, step, gained = found, onward, found.height - best.height
        elif (pace := pace / 3) < 0.05:  # so the promise was empty
            return best._replace(promise=0.0)
    return best


def _survey(space: Space, x: Floats) -> tuple[Peak, Floats]:
    """The lie of the land at ``x``, and Newton's step. Lane 0 is ``x``, and the others nudge it."""
    slopes = []
    for first in range(0, x.size, LANES - 1):
        nudges = NUDGE * np.eye(x.size, LANES, 1 - first) * (np.arange(LANES) > 0)
        scores = space.scores(x[:, None] + nudges)
        slopes.append((scores[:, 1:] - scores[:, :1]) / NUDGE)
    by_point = np.hstack(slopes)[:, : x.size]
    gradient = by_point.sum(axis=0) - (x - space.mean) / space.sd**2
    by_point -= by_point.mean(axis=0)
    curvature = by_point.T @ by_point + np.diag(space.sd**-2)
    step = np.linalg.solve(curvature, gradient)
    height = scores[:, 0].sum() + space.log_prior(x)
    occam = -0.5 * np.linalg.slogdet(curvature)[1] - np.log(space.sd).sum()
    return Peak(space, x, curvature, height, step @ gradient / 2, occam), step


class Sample(NamedTuple):
    """The posterior of a model's parameters."""

    sets: Floats  #: one for each lane, equally likely
    mean: Floats  #: these two are of a normal approximation
    root: Floats  #: of the covariance
    effective: float  #: the number of equal weights that would be as good as the sample's
    higher: float  #: how far the highest set stood above the peak, or the next step promised to go


def sample(peak: Peak) -> Sample:
    """By importance sampling. If that stumbles on higher ground, climb on from there."""
    for _ in range(3):
        found, highest = _sample(peak)
        if found.higher < 2 * SETTLED + 1:
            break
        peak = climb(peak.space, dict(zip(peak.space.names, highest, strict=True)))
    return found


def _sample(peak: Peak) -> tuple[Sample, Floats]:
    """Each pass draws from the normal law that the earlier ones suggest. The highest set of all
    comes back too."""
    space, rng = peak.space, np.random.default_rng(0)
    laplace = np.linalg.inv(peak.curvature)
    mean, root = peak.x, np.linalg.cholesky(laplace)
    x, heights, proposals = np.empty((peak.x.size, 0)), np.empty(0), []
    for turn in range(MOST_PASSES):
        z = rng.standard_normal((peak.x.size, LANES // 2))
        new = mean[:, None] + root @ np.hstack([z, -z])
        x = np.hstack([x, new])
        heights = np.append(heights, space.scores(new).sum(axis=0) + space.log_prior(new))
        proposals.append((mean, np.linalg.inv(root)))
        densities = [
            np.log(np.diag(inverse)).sum() - 0.5 * np.sum((inverse @ (x.T - centre).T) ** 2, axis=0)
            for centre, inverse in proposals
        ]
        weights = softmax(heights - np.logaddexp.reduce(densities))
        effective = 1 / (weights @ weights)

        stuck = turn >= MOST_PASSES // 2 and effective < TOLERABLE
        trust = 0.5 if stuck else effective / (effective + LAPLACE)  # or one set would stay alone
        mean = peak.x + trust * (x @ weights - peak.x)
        apart = x - (x @ weights)[:, None]
        root = np.linalg.cholesky((1 - trust) * laplace + trust * (apart * weights) @ apart.T)
        spent = (turn + 1) * space.target.series.y.size
        if turn and effective >= (ENOUGH if spent < BUDGET else TOLERABLE):
            break
    picked = np.searchsorted(weights.cumsum(), (np.arange(LANES) + 0.5) / LANES)
    higher = max(heights.max() - peak.height, peak.promise)
    # Each fitted coefficient left the residuals one degree of freedom short.
    share = space.target.fitted / space.target.series.y.size
    short = -math.log1p(-share) * np.equal(space.names, "size")
    return Sample(x[:, picked] + short[:, None], mean + short, root, effective, higher), x[
        :, heights.argmax()
    ]
