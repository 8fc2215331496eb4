"""Whether the level drifts and whether the noise is correlated, decided from the data.

Neither part may simply be left on: a wandering level can stand in for any faint step, and correlated
noise for any short segment. So each must earn its place by the likelihood. The book's chapter on
drift explains the rule and tests it.
"""

import math
from itertools import pairwise, product
from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import readings
from .readings import Segmentation
from .rough_noise import FEWEST_FOR_CEILING, with_margin
from .specification import Model, Returns

Parts = tuple[bool, bool]  #: drift, and correlated noise
STEPS, DRIFT = (False, False), (True, False)

#: What each part must add to the log likelihood. Correlated noise needs more because it takes more
#: away: a drifting level still follows any step that it has swallowed.
COSTS = 2.0, 4.0
PROMISING = 1.0  #: only a gain like this from one part earns the full search
CLOSE = 3.0  #: a lead under this is a close call
#: Many small jumps would imitate drift, so beside it a learned floor has a higher, firmer prior.
FLOOR_OVER_DRIFT, SPREAD_OVER_DRIFT = 4.0, 0.3
WILD = 4.0  #: under Student noise, a point this far from a running median takes no part


class Evidence(Protocol):
    """The estimates of likelihood that the sampler's filter provides."""

    def weigh(self, model: Model, chain: int) -> tuple[float, bool]: ...

    def weigh_returns(self, model: Model, sigma_sq: float, returns: Returns) -> float: ...


class Choice(NamedTuple):
    """The parts that were chosen, and the next best reading."""

    parts: Parts
    rival: Parts
    lead: float  #: in log likelihood less costs

    @property
    def rival_needs(self) -> float:
        """What the rival had to gain, if it only adds a part to the choice, and otherwise 0."""
        adds = all(theirs or not ours for ours, theirs in zip(self.parts, self.rival, strict=True))
        return _cost(self.rival) - _cost(self.parts) if adds else 0.0

    @property
    def close(self) -> bool:
        """Whether the rival is a real one. A part that shrinks to nothing trails by just its cost."""
        return self.lead < (self.rival_needs / 2 or CLOSE)


def complete(
    model: Model, drift: bool | None, correlated: bool | None, capped: bool, evidence: Evidence
) -> tuple[Model, Choice | None]:
    """Settle the parts that are None, and fill in what the sampler needs under a floor.

    ``capped`` allows a ceiling on sigma.
    """
    tame = _without_outliers(model) if model.student else model
    found = readings.regular_steps(tame)
    model, tame = (x._replace(steps=found.steps) for x in (model, tame))
    if capped and np.count_nonzero(model.w) - (model.bounds.size - 2) >= FEWEST_FOR_CEILING:
        ceiling = with_margin(found.variance, found.freedom)
        model, tame = (x._replace(sigma_ceiling=ceiling) for x in (model, tame))
    options = [(False, True) if given is None else (given,) for given in (drift, correlated)]
    allowed = [(a, b) for a, b in product(*options)]
    if len(allowed) == 1:
        return _having(model, allowed[0]), None
    scores = log_likelihoods(tame, allowed, found, evidence)
    scores = {parts: total - _cost(parts) for parts, total in scores.items()}
    best, rival = sorted(scores, key=lambda parts: -scores[parts])[:2]
    return _having(model, best), Choice(best, rival, float(scores[best] - scores[rival]))


def log_likelihoods(
    model: Model, allowed: list[Parts], found: Segmentation, evidence: Evidence
) -> dict[Parts, float]:
    """Each reading's best. One that climbs a slope by a jump at every edge is out, if drift is in."""
    scores = dict.fromkeys(allowed, -math.inf)
    ramps: set[Parts] = set()
    if DRIFT in scores:
        scores[DRIFT] = readings.smooth_trend(model)
    if STEPS in scores:
        scores[STEPS] = found.log_likelihood
        if found.returns:
            total = evidence.weigh_returns(model, found.variance, found.returns)
            total -= readings.HANDICAP + readings.fitting_cost(found.steps.size)
            scores[STEPS] = max(scores[STEPS], total)

    def run(parts: Parts, chain: int) -> None:
        total, ramp = evidence.weigh(_having(model, parts), chain)
        scores[parts] = max(scores[parts], total)
        if ramp and not parts[0] and (True, parts[1]) in scores:
            ramps.add(parts)

    plainest, *others = allowed
    first = [plainest, *others[:2]]
    for parts in first:
        run(parts, 0)
    if ramps or max(scores[parts] for parts in others) > scores[plainest] + PROMISING:
        for parts, chain in product(allowed, (0, 1)):
            if parts != STEPS and (chain or parts not in first):
                run(parts, chain)
    return {parts: -math.inf if parts in ramps else total for parts, total in scores.items()}


def _cost(parts: Parts) -> float:
    return COSTS[0] * parts[0] + COSTS[1] * parts[1]


def _having(model: Model, parts: Parts) -> Model:
    prior = model.shrinkage
    if parts[0] and prior.floor_spread:
        prior = prior._replace(floor=FLOOR_OVER_DRIFT, floor_spread=SPREAD_OVER_DRIFT)
    ceiling = model.sigma_ceiling if parts == STEPS else math.inf
    return model._replace(
        shrinkage=prior, drift=parts[0], correlated=parts[1], sigma_ceiling=ceiling
    )


def _without_outliers(model: Model) -> Model:
    """The model under normal noise, with its lone wild points left out."""
    w = model.w.copy()
    for lo, hi in pairwise(model.bounds):
        seen = lo + np.flatnonzero(w[lo:hi])
        if seen.size >= 5:
            around = sliding_window_view(np.pad(model.y[seen], 2, "reflect"), 5)
            w[seen] *= np.abs(model.y[seen] - np.median(around, axis=1)) * np.sqrt(w[seen]) < WILD
    lost = np.count_nonzero(model.w) - np.count_nonzero(w)
    return model._replace(w=w, student=False, sigma_shape=model.sigma_shape - lost / 2)
