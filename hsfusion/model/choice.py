"""Whether the level drifts and whether the noise is correlated, decided from the data.

Neither part may simply be left on: a wandering level can stand in for any faint step, and
correlated noise for any short segment. So each must earn its place by the likelihood. The steps
here are those of the algorithm "Choosing the model" in the book's chapter on drift, which tests it.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from . import readings
from .readings import Segmentation
from .rough_noise import ceiling_over
from .specification import Model, Pilot, Returns, Shrinkage

#: Each part must add log(n) / 2 to the log likelihood, and correlated noise this much more. It
#: takes more away if it is wrong: a drifting level still follows any step that it has swallowed.
CORRELATION_PENALTY = 2.0
PROMISING = 1.0  #: only a gain like this from one part earns the time of a full search
CLOSE = 3.0  #: a lead under this, or odds of 20 to 1, is a close call
HOPELESS = 8.0  #: no chain starts from a pilot that trails its fellow by this much
#: Many small jumps would imitate drift, so beside it a learned floor has a higher, firmer prior.
FLOOR_OVER_DRIFT, SPREAD_OVER_DRIFT = 4.0, 0.3
#: Without drift a pilot gets a vaguer one than a fit does, or faint steps would lose to drift for
#: being faint.
PILOT_SPREAD = 1.0
WILD = 4.0  #: under Student noise, a point this many sigma from a running median takes no part


class Parts(NamedTuple):
    """A candidate model: what it has beside steps and white noise."""

    drift: bool
    correlated: bool

    def penalty(self, n: int) -> float:
        """What it must add to the log likelihood of ``n`` points."""
        return sum(self) * math.log(n) / 2 + CORRELATION_PENALTY * self.correlated


STEPS, CORRELATED = Parts(False, False), Parts(False, True)
DRIFT, BOTH = Parts(True, False), Parts(True, True)


class Evidence(Protocol):
    """The estimates of likelihood that the sampler's filter provides."""

    def pilot(self, model: Model, number: int) -> Pilot: ...

    def weigh_returns(self, model: Model, sigma_sq: float, returns: Returns) -> float: ...


class Choice(NamedTuple):
    """The parts that were chosen, and the next best candidate."""

    parts: Parts
    rival: Parts
    lead: float  #: in log likelihood less penalties
    rival_needs: float  #: what the rival had to gain if it only adds a part, and otherwise 0

    @property
    def close(self) -> bool:
        """Whether the rival is a real one: a part that adds nothing trails by its whole penalty."""
        return self.lead < (self.rival_needs / 2 or CLOSE)


def complete(
    model: Model,
    drift: bool | None,
    correlated: bool | None,
    capped: bool,
    evidence: Evidence,
    binned: int = 1,
) -> tuple[Model, Choice | None, tuple[Pilot, ...]]:
    """Settle the parts that are None, and suggest steps. Also returns the chosen model's pilots.

    ``capped`` allows a ceiling on sigma. Each point stands for ``binned`` of the user's.
    """
    normal = _without_outliers(model) if model.student else model
    found = readings.regular_steps(normal)
    ceiling = ceiling_over(model, found.variance, found.freedom) if capped else math.inf
    model, normal = (x._replace(steps=found.steps, sigma_ceiling=ceiling) for x in (model, normal))
    n = binned * int(np.count_nonzero(normal.w))
    allowed = [
        parts
        for parts in (STEPS, CORRELATED, DRIFT, BOTH)
        if drift in (None, parts.drift) and correlated in (None, parts.correlated)
    ]
    if STEPS in allowed and (leads := _plainly_steps(normal, found.variance, n)):
        rivals = [choice for choice in leads if choice.rival in allowed]
        return model, min(rivals, key=lambda x: x.lead, default=None), ()

    prior = model.shrinkage
    vague = prior._replace(floor_spread=PILOT_SPREAD * bool(prior.floor_spread))

    @cache
    def pilot(parts: Parts, number: int) -> Pilot:
        return evidence.pilot(_having(normal._replace(shrinkage=vague), parts), number)

    choice = None
    if len(allowed) > 1:
        regular = {STEPS: _as_steps(normal, found, evidence), DRIFT: readings.smooth_trend(normal)}
        choice = _choose(allowed, regular, pilot, n)
    parts = choice.parts if choice else allowed[0]
    pilots = [pilot(parts, number) for number in range(1 if parts == STEPS else 2)]
    least = max(x.log_likelihood for x in pilots) - HOPELESS
    return _having(model, parts), choice, tuple(x for x in pilots if x.log_likelihood > least)


def _plainly_steps(model: Model, variance: float, n: int) -> list[Choice]:
    """A screen that spares clean series the pilots. If neither part comes near to earning its
    place, the steps' lead over each, and otherwise nothing."""
    gains = readings.gain_beside(model, variance)
    leads = [
        Choice(STEPS, parts, parts.penalty(n) - gain, parts.penalty(n))
        for parts, gain in zip((DRIFT, CORRELATED), gains, strict=True)
    ]
    return [] if any(choice.close for choice in leads) else leads


def _choose(
    allowed: list[Parts], regular: dict[Parts, float], pilot: Callable[[Parts, int], Pilot], n: int
) -> Choice:
    """``regular`` has the log likelihoods of the candidates that get a second chance."""

    def score(parts: Parts, pilots: int) -> float:
        # 1. Estimate the parameters and the likelihood by pilots.
        runs = [pilot(parts, number) for number in range(1 if parts == STEPS else pilots)]
        best = max(runs, key=lambda x: x.log_likelihood)
        # 4. Drop a candidate that climbs a slope by jumps, if drift may do that instead.
        if best.ramp and not parts.drift and parts._replace(drift=True) in allowed:
            return -math.inf
        # 2. Allow for regularity, to which the priors are blind.
        return max(best.log_likelihood, regular.get(parts, -math.inf))

    # One pilot for each single part settles most clean series.
    scores = {parts: score(parts, 1) for parts in allowed[:3]}
    if max(scores.values()) > scores[allowed[0]] + PROMISING:
        scores = {parts: score(parts, 2) for parts in allowed}
    # 3. Subtract the penalties.
    scores = {parts: total - parts.penalty(n) for parts, total in scores.items()}
    best, rival = sorted(scores, key=lambda parts: -scores[parts])[:2]
    only_adds = rival.drift >= best.drift and rival.correlated >= best.correlated
    needs = rival.penalty(n) - best.penalty(n) if only_adds else 0.0
    return Choice(best, rival, float(scores[best] - scores[rival]), needs)


def _as_steps(model: Model, found: Segmentation, evidence: Evidence) -> float:
    """The segmentation's log likelihood, with its places summed over if its levels return."""
    if found.returns is None:
        return found.log_likelihood
    total = evidence.weigh_returns(model, found.variance, found.returns)
    total -= readings.HYPERPRIOR_COST + readings.fitting_cost(found.steps.size)
    return max(total, found.log_likelihood)


def over_drift(prior: Shrinkage) -> Shrinkage:
    """The prior of jumps on a level that drifts."""
    if not prior.floor_spread:
        return prior
    return prior._replace(floor=FLOOR_OVER_DRIFT, floor_spread=SPREAD_OVER_DRIFT)


def _having(model: Model, parts: Parts) -> Model:
    return model._replace(
        shrinkage=over_drift(model.shrinkage) if parts.drift else model.shrinkage,
        sigma_ceiling=model.sigma_ceiling if parts == STEPS else math.inf,
        **parts._asdict(),
    )


def _without_outliers(model: Model) -> Model:
    """The model under normal noise, with its lone wild points left out."""
    w = model.w.copy()
    for lo, hi in pairwise(model.bounds):
        seen = lo + np.flatnonzero(w[lo:hi])
        if seen.size >= readings.WINDOW:
            distance = np.abs(model.y[seen] - readings.running_median(model.y[seen], "reflect"))
            w[seen] *= distance * np.sqrt(w[seen]) < WILD
    lost = np.count_nonzero(model.w) - np.count_nonzero(w)
    return model._replace(w=w, student=False, sigma_shape=model.sigma_shape - lost / 2)
