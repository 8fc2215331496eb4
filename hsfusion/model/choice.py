"""Whether the level drifts and whether the noise is correlated, decided from the data.

Neither part may simply be left on: a wandering level can stand in for any faint step, and
correlated noise for any short segment. So each must earn its place by the likelihood.
This is the choice for counts and cohorts. The filter makes its own.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from .._records import Records
from . import readings
from .readings import Segmentation
from .rough_noise import ceiling_over
from .specification import Model, Pilot, Reading, Returns, over_drift

#: Each part must add log(n) / 2 to the log likelihood, and correlated noise this much more. It
#: takes more away if it is wrong: a drifting level still follows any step that it has swallowed.
CORRELATION_PENALTY = 2.0
PROMISING = 1.0  #: only a gain like this from one part earns the time of a full search
#: Leads are rough, and come from models that are never quite right. So they are divided by this
#: before they become odds.
TEMPER = 2.0
CLOSE = 2.5 * TEMPER  #: a lead under this is a close call; beyond it a share would be under 8%
HOPELESS = 8.0  #: no chain starts from a pilot that trails its fellow by this much
#: Without drift a pilot gets a vaguer one than a fit does, or faint steps would lose to drift for
#: being faint.
PILOT_SPREAD = 1.0
#: Heavy tails in the differences are put down to the shocks only if so much of a surprise lasts to
#: the next point. Otherwise such shocks could not be told from outliers.
PERSISTENT = 0.5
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

    def pairs(self, model: Model) -> Records: ...

    def pilot(self, model: Model, number: int, blocks: Records, after: Pilot | None) -> Pilot: ...

    def weigh_returns(self, model: Model, sigma_sq: float, returns: Returns) -> float: ...


class Choice(NamedTuple):
    """How the candidates fared."""

    leads: dict[Parts, float]  #: of the best over each, in penalised log likelihood; it comes first
    #: What each had to gain, if it tells the best's story with a part added; otherwise 0.
    needs: dict[Parts, float]
    #: Those that get no draws however close. Noise that hardly ever returns only renames the best's
    #: drift: it would say the same of the changes, and blur the level.
    unused: tuple[Parts, ...] = ()

    @property
    def parts(self) -> Parts:
        """The best candidate."""
        return next(iter(self.leads))

    @property
    def close(self) -> list[Parts]:
        """The best and its close rivals. A part that adds nothing trails by its whole penalty."""
        return [x for x, lead in self.leads.items() if lead < (self.needs[x] / 2 or CLOSE)]

    @property
    def shares(self) -> dict[Parts, float]:
        """Of the draws."""
        odds = {x: math.exp(-self.leads[x] / TEMPER) for x in self.close if x not in self.unused}
        return {x: own / sum(odds.values()) for x, own in odds.items()}


def complete(
    model: Model,
    drift: bool | None,
    correlated: bool | None,
    capped: bool,
    evidence: Evidence,
    binned: int = 1,
) -> tuple[list[Reading], Choice | None]:
    """Settle the parts that are None, and suggest steps. The likeliest reading comes first.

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
    if STEPS in allowed:
        # A screen spares clean series the pilots, if neither part comes near to earning its place.
        screened = normal
        if model.student:  # points that are chosen by their neighbours would seem correlated
            distance = abs(readings.about_steps(normal).y) * np.sqrt(model.w)
            screened = normal._replace(w=model.w * (distance < WILD))
        gain = readings.gain_beside(screened, found.variance)
        gains = zip((DRIFT, CORRELATED), gain, strict=True)
        likelihoods = {STEPS: 0.0} | dict(gains)
        if all(gain <= parts.penalty(n) / 2 for parts, gain in likelihoods.items()):
            return [Reading(model._replace(heavy_shocks=False))], _ranked(
                likelihoods, dict.fromkeys(allowed, 0.0), n
            )

    prior = model.shrinkage
    vague = prior._replace(floor_spread=PILOT_SPREAD * bool(prior.floor_spread))
    pilots: dict[Parts, list[Pilot]] = {parts: [] for parts in allowed}

    @cache
    def blocks(correlated: bool) -> Records:
        return evidence.pairs(normal._replace(correlated=correlated))

    def run(parts: Parts, count: int, after: Pilot | None = None) -> None:
        """Bring a candidate's pilots up to this number. Steps alone need only one."""
        for number in range(len(pilots[parts]), 1 if parts == STEPS else count):
            own = _having(normal._replace(shrinkage=vague), parts)
            pilots[parts].append(evidence.pilot(own, number, blocks(parts.correlated), after))

    choice = None
    if len(allowed) > 1:
        regular = {STEPS: _as_steps(normal, found, evidence), DRIFT: readings.smooth_trend(normal)}
        likelihoods = _weigh(pilots, run, regular)
        jumps = {x: own[-1].jumps.size / own[-1].draws for x, own in pilots.items() if own}
        choice = _ranked(likelihoods, jumps, n)
        if choice and choice.parts.drift and pilots.get(CORRELATED):
            returns = model.y.size * (1 - max(x.phi for x in pilots[CORRELATED]))
            choice = choice._replace(unused=(CORRELATED,) * (returns < readings.RETURNS))
    chosen = []
    for parts, share in (choice.shares if choice else {allowed[0]: 1.0}).items():
        run(parts, 2)
        least = max(x.log_likelihood for x in pilots[parts]) - HOPELESS
        hopeful = tuple(x for x in pilots[parts] if x.log_likelihood > least)
        heavy = model.heavy_shocks and bool(hopeful[0].persistence > PERSISTENT)
        chosen.append(Reading(_having(model, parts)._replace(heavy_shocks=heavy), hopeful, share))
    return chosen, choice


def _weigh(
    pilots: dict[Parts, list[Pilot]], run: Callable[..., None], regular: dict[Parts, float]
) -> dict[Parts, float]:
    """The candidates' log likelihoods. ``regular`` has those that give some a second chance."""

    def best(parts: Parts) -> Pilot:
        return max(pilots[parts], key=lambda x: x.log_likelihood)

    def likelihood(parts: Parts, count: int) -> float:
        # 1. Estimate the parameters and the likelihood by pilots.
        run(parts, count)
        # 4. Drop a candidate that climbs a slope by jumps, if drift may do that instead.
        if best(parts).ramp and not parts.drift and parts._replace(drift=True) in pilots:
            return -math.inf
        # 2. Allow for regularity, to which the priors are blind.
        return max(best(parts).log_likelihood, regular.get(parts, -math.inf))

    # One pilot for each single part settles most clean series.
    found = {parts: likelihood(parts, 1) for parts in list(pilots)[:3]}
    if max(found.values()) > next(iter(found.values())) + PROMISING:
        found = {parts: likelihood(parts, 2) for parts in pilots}
    if found.get(BOTH, -math.inf) > found.get(CORRELATED, math.inf) + PROMISING:
        # On a long series a pilot without drift can be stuck among many tiny jumps. If the drift
        # was of no use, one that goes on from there without it does as well.
        run(CORRELATED, 3, best(BOTH))
        found[CORRELATED] = likelihood(CORRELATED, 3)
    return found


def _ranked(likelihoods: dict[Parts, float], jumps: dict[Parts, float], n: int) -> Choice | None:
    """3. Subtract the penalties. ``jumps`` has the number that each candidate needs."""
    scores = {x: float(likelihoods[x] - x.penalty(n)) for x in jumps if x in likelihoods}
    best, *rivals = order = sorted(scores, key=lambda x: -scores[x])
    needs = dict.fromkeys(order, 0.0)
    for x in rivals:
        if x.drift >= best.drift and x.correlated >= best.correlated and jumps[x] > jumps[best] - 1:
            needs[x] = x.penalty(n) - best.penalty(n)
    return Choice({x: scores[best] - scores[x] for x in order}, needs) if rivals else None


def _as_steps(model: Model, found: Segmentation, evidence: Evidence) -> float:
    """The segmentation's log likelihood, with its places summed over if its levels return."""
    if found.returns is None:
        return found.log_likelihood
    total = evidence.weigh_returns(model, found.variance, found.returns)
    total -= readings.HYPERPRIOR_COST + readings.fitting_cost(found.steps.size)
    return max(total, found.log_likelihood)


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
