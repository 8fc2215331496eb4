"""The parts that a model may have, their parameters, and the priors of those."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from .._compile import Floats
from .._lanes import Lanes
from ..model.units import Units
from ..priors import Horseshoe

BURST_VAR = 4.0  #: of the change in the noise's log variance at a burst
#: The least average time between jumps, and that beside drift. More jumps would be noise, or the
#: drift's long tail, by another name.
SHORTEST, SHORTEST_DRIFTING = 4.0, 20.0
#: The log of the prior odds against a part, if it is not 1.
COSTS = {"correlated": 1.5, "tails": 2.0, "bends": 2.0}
COUNTS_COST = 1.0  #: more for each part beside counts, or it would take many of their faint steps
Normals = dict[str, tuple[float, float]]  #: the mean and the sd of each; an sd of 0 fixes one


class Parts(NamedTuple):
    """What a model has beside jumps and white noise."""

    drift: bool = False  #: the level takes a random walk
    trend: bool = False  #: it has a slope, which turns smoothly
    bends: bool = False  #: it has a slope, which changes at once
    correlated: bool = False
    outliers: bool = False
    tails: bool = False  #: the noise and the shocks are Student t
    creep: bool = False  #: the size of the noise takes a random walk
    bursts: bool = False  #: that size changes at once
    counts: bool = False

    @property
    def flat(self) -> bool:
        """Whether the level is constant between its jumps."""
        return not (self.drift or self.trend or self.bends)

    @property
    def straight(self) -> bool:
        """Whether the level is a straight line between its jumps and bends."""
        return not (self.drift or self.trend)

    @property
    def changing(self) -> bool:
        """Whether the noise changes its size."""
        return self.creep or self.bursts

    @property
    def cost(self) -> float:
        """The log of the prior odds against this model."""
        own = [name for name in self._fields if getattr(self, name)]
        return sum(COSTS.get(name, 1.0) + COUNTS_COST * self.counts for name in own)


def default_priors(parts: Parts, extent: float) -> Normals:
    """Every parameter has a normal prior on a scale without limits: the logarithm of a size or of
    an expected count, or the logit of a share. The book's chapters on the default explain them."""
    log_n = math.log(extent)
    table: dict[str, Normals] = {
        "always": {
            "size": (0.0, 3.0),  # the variance of all that is new in one step
            "jumps": (0.3, 1.0),  # how many
            "floor": (1.2, 0.55),  # their typical size, over the noise's
            "any_size": (1.0, 2.0),  # the share of them that keep to no typical size
            "spread": (-2.0, 1.8),  # the variance of the others, over the floor's square
            "onward": (0.0, 1.0),  # their liking for the direction of the last jump
            "back": (-1.0, 1.5),  # the share that return to the level before
            "rest": (-3.0, 2.5),  # the share of a segment in which a new jump is unlikely
            "gradual": (-3.5, 2.2),  # the share of jumps that go on at the next point
            "brief": (-1.5, 1.2),  # about the share that are soon undone
        },
        # Small jumps would imitate drift, and jumps in one direction its skewed steps.
        "drift": {"drift": (-1.5, 1 + log_n / 6), "floor": (1.3, 0.5), "onward": (0.0, 0.0)},
        # Variances. That of a turn may grow with the slope's square, as in growth or decay.
        "trend": {
            "rest": (-3.0, 0.0),
            "drift": (-4.0, 2.5),
            "slope": (-log_n - 1, 4.0),
            "turn": (-2 * log_n, 4.0),
            "growth": (-log_n - 3, 2.5),
        },
        "bends": {
            "rest": (-3.0, 0.0),
            "bends": (0.3, 1.0),
            "kink": (-log_n, 3.0),
            "slope": (-log_n - 1, 4.0),
            "onward": (0.0, 0.0),
        },
        "correlated": {"shock": (1.0, 1.5), "phi": (0.7, 1.0)},
        "outliers": {"outliers": (-2.0, 2.0)},
        # One over the degrees of freedom. With heavy tails, one point in 200 is an outlier.
        "tails": {"tail": (-3.0, 1.5), "outliers": (log_n - 5.3, 1.0)},
        "creep": {"creep": (-1.0, 2.5)},  # the variance of the log variance over the whole series
        "bursts": {"bursts": (0.0, 1.5)},
        # Beyond the counts' own law: all that is new in a step, and the variance over that law's.
        "counts": {"size": (-1.5, 3.0), "clumps": (-2.0, 2.0)},
    }
    chosen = [own for part, own in table.items() if getattr(parts, part, True)]
    return {name: normal for own in chosen for name, normal in own.items()}


def named_priors(prior: Horseshoe, units: Units) -> Normals:
    """Those that the user has set, each as the normal law with the moments of its logarithm."""
    found: Normals = {}
    if isinstance(prior.floor, float):
        found["floor"] = math.log(prior.floor), 0.0
    if prior.tau is not None:
        found["tau"] = math.log(prior.tau), 0.0
    elif prior.tau_prior == "half-cauchy":
        found["tau"] = math.log(prior.tau_scale or 1.0), math.pi / 2
    elif prior.tau_scale is not None:
        found["tau"] = math.log(prior.tau_scale) - np.euler_gamma, math.pi / math.sqrt(6)
    if "tau" in found:  # which then says alone how often the level jumps
        found |= dict.fromkeys(("jumps", "rest", "gradual", "brief"), (-math.inf, 0.0))
    if prior.sigma_prior is not None:
        shape, scale = prior.sigma_prior
        centre = math.log(scale / units.noise**2) - digamma(shape)
        found["size"] = centre, math.sqrt(polygamma(1, shape))
    return found


class Law(NamedTuple):
    """The parameters as the filter uses them. A part that a model lacks has zeros."""

    log_size: Lanes  #: the log variance of the noise, at the start of a group
    log_size_var: Lanes
    # The jumps.
    hazard: Lanes  #: the probability of one in a typical step, once the level has rested
    rest: Lanes  #: in typical steps
    floor: Lanes
    any_size: Lanes
    spread: Lanes
    onward: Lanes  #: from -1 to 1
    back: Lanes
    gradual: Lanes
    brief: Lanes
    # Variances over the noise's. The white noise, the drift and the shock to `ar` make 1.
    white: Lanes
    drift: Lanes
    ar: Lanes  #: of the autoregressive noise itself
    phi: Lanes
    excess: Lanes  #: more white noise, which no weight lessens: the overdispersion of counts
    clumps: Lanes  #: more of that, in proportion to their own variance
    # Variances of the slope: at first, of its change in a step, and of its change at a bend.
    slope: Lanes
    turn: Lanes
    kink: Lanes
    growth: Lanes  #: the variance of that change in a step, over the slope's square
    bend: Lanes  #: the probability in a typical step
    # The kind of noise.
    wild: Lanes  #: the probability of an outlier
    tail: Lanes
    creep: Lanes  #: the variance of the log variance's step
    burst: Lanes  #: the probability in a typical step

    @property
    def gap(self) -> Floats:
        """The average time between two jumps."""
        return self.rest + 1 / self.hazard


def law_of(point: dict[str, Floats], extent: float, counts: bool = False) -> Law:
    """From each parameter's values on its scale without limits."""
    size = point["size"].clip(-40, 40)
    zero = np.zeros_like(size)
    odds: dict[str, Floats] = defaultdict(lambda: zero)
    odds.update(zip(point, np.exp(np.minimum(list(point.values()), 30)), strict=True))

    def share(odds: Floats, most: float = 1.0) -> Floats:
        return zero if odds is zero else most * odds / (most + odds)

    def signed(name: str) -> Floats:
        return np.tanh(point[name]) if name in point else odds[name]

    if "tau" in point:
        gap = np.pi / 2 / np.arctan(odds["tau"] / odds["floor"]).clip(max=np.pi / 4)
    else:
        least = SHORTEST_DRIFTING if "drift" in point else SHORTEST
        gap = least + extent / (odds["jumps"] + 1e-9)
    rest = share(odds["rest"]) * (gap - 1.5)
    if "outliers" in point:  # a segment of a point or two would be one by another name
        rest = np.maximum(rest, np.minimum(gap - 1.5, 2.5 if "tail" in point else 1.5))
    drift = share(odds["drift"])
    shock = (1 - drift) * share(odds["shock"])
    white, excess = np.maximum(1 - drift - shock, 1e-4), 0 * size
    if counts:  # the prior's unit has the variance 1, and their overdispersion is no part of it
        extra = np.exp(size)
        total = 1 + (1 + extra) * (drift + shock)
        drift, shock, excess = (
            np.array([drift + drift * extra, shock + shock * extra, white * extra]) / total
        )
        size, white = np.log(total), 1 / total
    phi = 0.999 * signed("phi")
    return Law(
        log_size=size,
        log_size_var=share(odds["creep"] + BURST_VAR * odds["bursts"], BURST_VAR),
        hazard=1 / (gap - rest),
        rest=rest,
        floor=odds["floor"],
        any_size=1e-3 + share(odds["any_size"], 0.999),
        spread=share(odds["spread"], 0.25),
        onward=signed("onward"),
        back=share(odds["back"], 0.999),
        gradual=share(odds["gradual"], 0.9),
        brief=share(odds["brief"], 0.9),
        white=white,
        drift=drift,
        ar=shock / (1 - phi**2),
        phi=phi,
        excess=excess,
        clumps=odds["clumps"],
        slope=odds["slope"],
        turn=odds["turn"],
        kink=odds["kink"],
        growth=share(odds["growth"], 0.25),
        bend=share(odds["bends"] / extent, 0.1),
        wild=share(odds["outliers"] / extent, 0.25),
        tail=share(odds["tail"], 0.4),
        creep=share(odds["creep"] / extent, 0.2),
        burst=share(odds["bursts"] / extent, 0.05),
    )
