"""The data and the options of a fit, checked before any sampling starts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import count, flag, one_of, positive
from .._compile import Floats
from ..inputs import observations, repairs
from ..inputs.observations import Observations
from ..inputs.times import LONGEST_HOLE
from ..priors import Horseshoe, Prior
from . import memory
from .design import make_design
from .seasons import Season, named

FEWEST = 20  #: observed points; fewer cannot show what kind of noise they have, or a season
#: What weighs a point, under each kind of noise.
WEIGHED_BY = {
    "normal": "weights",
    "student": "weights",
    "changing": "weights",
    "poisson": "exposure",
    "binomial": "trials",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """The arguments of :func:`hsfusion.fit` that shape a fit, checked alone and together.

    Those with an entry for each point can only be checked against y, by :func:`make_plan`.
    """

    graph: Any = None
    groups: Any = None
    weights: Any = None
    noise: Any = None  #: a tuple of names, once it is checked; empty if it was None
    exposure: Any = None
    trials: Any = None
    prior: Prior | None = None
    drift: bool | None = None
    correlated: bool | None = None
    season: Any = None
    covariates: Any = None
    slope: bool = False
    times: Any = None
    sampler: str = "collapsed"
    reduction: str = "tree"
    chains: int = 4
    draws: int = 1000
    warmup: int = 500
    stored_gb: float = 1.0

    def __post_init__(self) -> None:
        self._check_alone()
        self._check_together()
        self._check_floor()
        self._check_noise()
        self._check_linear()

    @property
    def weighed_by(self) -> str:
        """The name of the argument that weighs each point."""
        return WEIGHED_BY[self.noise[0]] if self.noise else "weights"

    def has(self, name: str) -> bool:
        """Whether an argument is neither None nor False."""
        return getattr(self, name) is not None and getattr(self, name) is not False

    def _check_alone(self) -> None:
        if not isinstance(self.prior, Prior | None):
            raise TypeError(
                "prior must be one such as hf.Horseshoe() or hf.Horseshoe.paper(), not "
                f"{self.prior!r}."
            )
        for name in ("drift", "correlated"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, flag(name, getattr(self, name)))
        object.__setattr__(self, "slope", flag("slope", self.slope))
        for name, what in (("season", "its period"), ("times", "the times")):
            if isinstance(getattr(self, name), bool | np.bool_):
                if getattr(self, name):
                    raise TypeError(f"{name}=True is not enough. Give {what}, or leave it out.")
                object.__setattr__(self, name, False)
        one_of("sampler", self.sampler, ("collapsed", "gibbs"))
        object.__setattr__(self, "noise", _noise_names(self.noise))
        one_of("reduction", self.reduction, ("tree", "dfs"))
        for name, least in (("chains", 1), ("draws", 1), ("warmup", 0)):
            object.__setattr__(self, name, count(name, getattr(self, name), least))
        object.__setattr__(self, "stored_gb", positive("stored_gb", self.stored_gb))

    def _check_together(self) -> None:
        gibbs, dfs = self.sampler == "gibbs", self.reduction == "dfs"
        if gibbs and self.noise not in ((), ("normal",)):
            raise ValueError(
                f'{as_typed(self.noise)} does not go with sampler="gibbs". Use the default sampler.'
            )
        if dfs and self.graph is None:
            raise ValueError('reduction="dfs" is for graphs. Pass graph, or leave reduction out.')
        if gibbs and self.graph is not None and not dfs:
            raise ValueError(
                'sampler="gibbs" does not go with reduction="tree". For the paper\'s method, add '
                'reduction="dfs".'
            )

    def _check_floor(self) -> None:
        """The floor, and the parts that need it, are built for one sampler."""
        floor = getattr(self.prior, "floor", None) is not None
        wanted = [
            f"{name}=True" for name in ("drift", "correlated", "slope") if getattr(self, name)
        ]
        wanted += [name for name in ("season", "times") if self.has(name)]
        wanted += ["covariates, on a sequence,"] * (self.has("covariates") and self.graph is None)
        for what in wanted + ["A prior with a floor"] * floor:
            if self.graph is not None:
                raise ValueError(f"{what} is for sequences, and does not go with graph.")
            if self.sampler == "gibbs":
                raise ValueError(
                    f'{what} does not go with sampler="gibbs". Use the default sampler.'
                )
            if self.prior is not None and not floor:
                raise ValueError(
                    f"{what} needs a prior with a floor, and prior={self.prior!r} has none. Leave "
                    'prior out, or use hf.Horseshoe(floor="learned").'
                )

    def _check_noise(self) -> None:
        what = as_typed(self.noise or ("normal",))
        own = self.weighed_by
        for kind, name in reversed(WEIGHED_BY.items()):
            if name != own and getattr(self, name) is not None:
                fix = f"Pass {own} instead." if name == "weights" else f'Pass noise="{kind}".'
                raise ValueError(f"{name} does not go with {what}. {fix}")
        if self.noise in ((), ("normal",), ("student",)):
            return
        prior = self.prior or Horseshoe(floor="learned")
        faults = {
            "graph. Pass weights, if the noise's size is known": (
                self.graph is not None and "changing" in self.noise
            ),
            'reduction="dfs". Leave reduction out': self.reduction == "dfs",
            "a prior that has sigma_prior or first_variance. Leave those out": (
                prior.sigma_prior or prior.first_variance
            ),
            'a prior without a floor, on a sequence. Use hf.Horseshoe(floor="learned")': (
                self.graph is None and getattr(prior, "floor", None) is None
            ),
        }
        for fault, found in faults.items():
            if found:
                raise ValueError(f"{what} does not go with {fault}.")

    def _check_linear(self) -> None:
        if self.has("covariates") and self.reduction == "dfs":
            raise ValueError('covariates does not go with reduction="dfs". Leave reduction out.')
        for name in ("season", "covariates", "slope"):
            if self.has(name) and self.prior and self.prior.first_variance:
                raise ValueError(f"{name} does not go with a prior's first_variance. Leave it out.")


def as_typed(noise: tuple[str, ...]) -> str:
    """The argument that asks for this noise."""
    return f"noise={noise if len(noise) > 1 else noise[0]!r}".replace("'", '"')


def _noise_names(noise: Any) -> tuple[str, ...]:
    """In the order of ``WEIGHED_BY``."""
    if noise is None:
        return ()
    given = list(noise) if isinstance(noise, tuple | list | set) and noise else [noise]
    for name in given:
        one_of("noise", name, tuple(WEIGHED_BY))
    names = tuple(name for name in WEIGHED_BY if name in given)
    if len(names) > 1 and names != ("student", "changing"):
        raise ValueError(
            f'{as_typed(names)} is not supported: only "student" and "changing" go together. Pass '
            "one name. Counts that scatter more than their law allows get wider bands anyway."
        )
    return names


class Plan(NamedTuple):
    """A fit that can be run."""

    data: Observations
    prior: Prior
    drift: bool | None  #: None leaves the choice to the data
    correlated: bool | None
    seasons: list[Season] | None
    slope: bool
    sampler: str
    noise: tuple[str, ...]  #: as asked for, until a fit has put its choice here
    any_noise: bool  #: whether that is left to the data
    default: bool  #: whether the user named no prior, and neither of the paper's methods
    dfs: bool  #: whether each chain runs on a depth-first chain of its own
    chains: int
    draws: int
    warmup: int
    thin: int
    stored_gb: float
    # A fit fills in the rest.
    shared: Floats | None = None  #: in a cohort, as the filter's ``Series`` has it
    gradual: bool = False
    heavy_shocks: bool = False
    as_steps: bool = False  #: whether every draw is kept as its steps, and only theta is thinned

    @property
    def student(self) -> bool:
        """Whether the noise is heavy-tailed."""
        return "student" in self.noise

    @property
    def changing(self) -> bool:
        """Whether the noise changes its size."""
        return "changing" in self.noise

    @property
    def binomial(self) -> bool:
        """Whether the data are successes."""
        return "binomial" in self.noise

    @property
    def counts(self) -> bool:
        """Whether the data are counts."""
        return self.binomial or "poisson" in self.noise

    @property
    def filtered(self) -> bool:
        """Whether the filter makes the draws, and not Markov chains."""
        return getattr(self.prior, "floor", None) is not None

    @property
    def thinned_to(self) -> tuple[int, int] | None:
        """The chains and the draws of each that are kept, if not all are."""
        thinned = self.thin > 1 and not self.as_steps
        return (self.chains, -(-self.draws // self.thin)) if thinned else None

    @property
    def coarseness(self) -> str | None:
        """A caution, if theta is thinned to few draws."""
        if not self.thinned_to or (kept := self.chains * self.thinned_to[1]) >= memory.COARSE:
            return None
        return (
            f"theta keeps only {kept} of {self.chains * self.draws:,} draws, so the bands, the "
            "probabilities and the check of the levels are coarse; mean, sd, sigma and tau use "
            "every draw. Raise stored_gb to keep more."
        )


def make_plan(y: Any, options: Options) -> Plan:
    """Read the data, and check that a fit of them can be held in memory."""
    called = options.weighed_by
    covariates = options.covariates if options.has("covariates") else None
    weights = getattr(options, called)
    data = observations.read(
        y, weights, options.groups, options.graph, called, covariates, options.times
    )
    chains, draws = options.chains, options.draws
    default = not options.prior and options.sampler == "collapsed" and options.reduction == "tree"
    free = default and options.graph is None
    if free or options.has("times"):
        data = repairs.without_copies(data)
    else:
        data = data._replace(span=np.ones(data.y.size))
    if options.has("season") or (free and options.season is None):
        data = repairs.on_own_clock(data)
    if not data.covariates.empty:
        make_design(data, [])  # which refuses those that cannot be told apart
    if options.slope and data.span.max() > LONGEST_HOLE:
        raise ValueError(
            f"slope=True cannot carry a line across a hole of over {LONGEST_HOLE:g} typical steps. "
            "Give groups that part there."
        )
    cycles = named(options.season, data) if options.has("season") else []
    return Plan(
        data=data,
        prior=options.prior or Horseshoe(floor="learned" if free else None),
        drift=options.drift if free else bool(options.drift),
        correlated=options.correlated if free else bool(options.correlated),
        seasons=None if free and options.season is None else cycles,
        slope=options.slope,
        sampler=options.sampler,
        noise=options.noise or ("normal",),
        any_noise=default and not options.noise,
        default=default,
        dfs=options.reduction == "dfs",
        chains=chains,
        draws=draws,
        warmup=options.warmup,
        thin=memory.thinning(data.y.size, len(data.links), chains, draws, options.stored_gb),
        stored_gb=options.stored_gb,
    )
