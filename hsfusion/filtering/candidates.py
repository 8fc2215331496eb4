"""Which models are tried, and which of them share the draws.

One number makes every choice: a model's evidence, times its prior odds. The numbered steps are
those of the book's chapter "Choosing by evidence".
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._compile import Floats
from .._crew import Crew
from .._lanes import LANES
from ..model.memory import MOST_DRAWS, check_filter, holds_steps
from ..model.plan import FEWEST, Plan
from ..model.regression import growing, likely_seasons
from ..model.seasons import Season
from ..priors import Horseshoe
from . import linear
from .blocks import as_blocks
from .contest import contest, noise_of
from .ladder import JUMP, draw_changes
from .laws import Parts, named_priors
from .linear import Coefficients
from .problem import Problem, pose, with_tame_starts
from .search import Peak, Space, Target, climb
from .series import TIED, with_lanes_alike

LEAST_SHARE = 0.04  #: of the draws; a model with less gets none
CLEAR = 0.85  #: the share that steps need on the averages of blocks, to be the only model
BULK = 4  #: a jump of a sketch takes as much memory as so many that are kept
NEAR = 10.0  #: a model that trails by more, at the first guess at the coefficients, is dropped
MOSTLY = 0.55  #: a jump recurs if it comes at one place in this share of the cycles
HABIT = 3.5  #: two jumps that recur more often than this are a season
REFUND = 3.0  #: about the log evidence that a jump pays for its place


class Candidate(NamedTuple):
    """A model that has been fitted."""

    problem: Problem
    peak: Peak
    coefficients: Coefficients | None = None  #: less the guess

    @property
    def parts(self) -> Parts:
        """What it has beside jumps and white noise."""
        return self.peak.space.parts

    @property
    def seasons(self) -> list[Season]:
        """Those that it has."""
        return self.problem.design.seasons if self.problem.design else []

    @property
    def score(self) -> float:
        """The log of its evidence in the data's units, and of its prior odds."""
        series, units, design, *_ = self.problem
        free = np.count_nonzero(series.w) - self.peak.space.target.series.bounds.size + 1
        total = self.peak.score - sum(x.cost for x in self.seasons)
        if design and self.coefficients:
            free -= len(design.names)
            total += self.coefficients.log_volume
        return total - free * math.log(abs(units.scale))


class Choice(NamedTuple):
    """The models that share the draws, the likeliest first."""

    candidates: list[Candidate]
    shares: Floats


def choose(plan: Plan, crew: Crew) -> Choice:
    """Fit the models that the options allow, and share the draws by their scores."""
    cycles = likely_seasons(plan)
    unasked = cycles if plan.seasons is None else []
    problem, grown = pose(plan, cycles), []
    if problem.design and plan.default and not plan.counts:
        grown = growing(plan.data, problem.design, problem.guess * problem.units.scale)
    grows = any(x.gain is not None for x in grown)
    # The evidence of blocks is on another scale.
    found = _explore(plan, problem, crew, quick=not (unasked or grows))
    # 4. Try swings that follow the level, and then without each season that was not asked for.
    if grows:
        found += _explore(plan, pose(plan, grown), crew)
    for season in reversed(unasked):
        best = max(found, key=lambda x: x.score)
        others = [x for x in best.seasons if x.period != season.period]
        rivals = _explore(plan, pose(plan, others), crew)
        found = _merged(found, rivals, season)

    # 5. Share the draws.
    found.sort(key=lambda x: -x.score)
    noise, most = noise_of(found[0].parts), len(found[0].seasons)
    found = [x for x in found if noise_of(x.parts) == noise and len(x.seasons) <= most]
    shares = softmax([x.score for x in found])
    count = max(int(np.sum(shares >= LEAST_SHARE)), 1)
    return Choice(found[:count], shares[:count] / shares[:count].sum())


def as_steps(plan: Plan, candidates: list[Candidate]) -> bool:
    """Whether every draw of these models is flat or straight between its changes, and can be kept
    as its pieces."""
    changes = max(x.peak.jumps + math.exp(x.peak.point.get("bends", -math.inf)) for x in candidates)
    segments = math.ceil(changes) + plan.data.bounds.size
    draws = plan.chains * plan.draws
    fits = holds_steps(segments, draws + BULK * min(draws, MOST_DRAWS), plan.stored_gb)
    return fits and all(x.parts.flat if plan.counts else x.parts.straight for x in candidates)


def held(plan: Plan) -> dict[str, bool]:
    """The parts that the options switch on or off. The evidence decides on the rest."""
    parts = {"drift": plan.drift, "correlated": plan.correlated, "counts": plan.counts}
    if plan.slope or plan.drift is not None:
        parts["bends"] = plan.slope
    if plan.slope or plan.drift is False or not plan.default:
        parts["trend"] = False
    if plan.any_noise and plan.data.seen.sum() >= FEWEST:
        parts["outliers"] = True  # they cost little, and leave room for doubt about a lone point
    else:
        parts |= dict.fromkeys(("outliers", "tails"), plan.student)
        parts |= dict.fromkeys(("creep", "bursts"), None if plan.changing else False)
        parts["changing"] = plan.changing
    return {name: on for name, on in parts.items() if on is not None}


def _explore(plan: Plan, problem: Problem, crew: Crew, quick: bool = False) -> list[Candidate]:
    """The models of this problem that come near the best of them."""
    assert isinstance(plan.prior, Horseshoe)
    parts = held(plan)
    if parts["outliers"]:
        problem = problem._replace(series=with_tame_starts(problem.series))
    series = with_lanes_alike(problem.series.observed())
    named = named_priors(plan.prior, problem.units)
    if series.least.mean() > TIED:  # there, like values in a row are no sign of a pulse
        named["brief"] = -math.inf, 0.0
    target = Target(series, series.extent, named, crew.tick, problem.guess.size)
    if quick and (found := _on_blocks(problem, target, parts, crew)) and as_steps(plan, found):
        return found
    check_filter(problem.series.y.size)
    peaks = contest(target, parts, crew)
    found = [Candidate(problem, peak) for peak in peaks]
    if not problem.design:
        return found
    return crew.map(_with_coefficients, [x for x in found if x.peak.score > peaks[0].score - NEAR])


def _merged(found: list[Candidate], rivals: list[Candidate], season: Season) -> list[Candidate]:
    """The models that stay, of those with a season and their ``rivals`` without it.

    Jumps that recur in the cycle and a season are two names for one curve, and the evidence only
    tells which name is shorter. So the curve is a season if it goes up and down, and stairs if a
    season would need a slope beside it.
    """
    best, rival = (max(own, key=lambda x: x.score) for own in (found, rivals))
    counts = _recurring(rival, season)
    if np.sum(counts > HABIT) > 1:
        return found
    stairs = counts.size == 1 and rival.parts.flat and not best.parts.flat
    return rivals if stairs and rival.score + REFUND * counts[0] > best.score else found + rivals


def _recurring(candidate: Candidate, season: Season) -> Floats:
    """How often a model jumps at each place of the cycle at which it mostly does."""
    peak, rng = candidate.peak, np.random.default_rng(0)
    target = peak.space.target
    _, point, kind = draw_changes(target.series, peak.law, peak.parts, 1, LANES, rng, target.tick)
    phase = season.phase[candidate.problem.series.w > 0][point[kind == JUMP]]
    place = np.floor(phase * min(season.places, int(season.period)) + 1e-6).astype(int)
    counts = np.bincount(place) / LANES
    return counts[counts > max(MOSTLY * season.turns, 1.5)]


def _on_blocks(
    problem: Problem, target: Target, held: dict[str, bool], crew: Crew
) -> list[Candidate]:
    """Steps or straight pieces in white noise, if the averages of blocks clearly favour them.
    Otherwise nothing."""
    whole, bends = problem.series, held.get("bends", False)
    # A line's average is its value in the middle only if the points are all alike.
    even = not (
        np.ptp(np.delete(whole.w, whole.bounds[:-1])) or np.ptp(whole.span) or held["counts"]
    )
    wanted = {name for name, on in held.items() if on} - {"outliers", "counts", "bends"}
    if wanted or "size" in target.named or (bends and not even):
        return []
    if not (blocks := as_blocks(problem, held["outliers"], bends)):
        return []
    problem, found = blocks.problem, blocks.coefficients
    if problem.design and found:
        shift, root = linear.shrunk(problem.design, problem.guess, found.roots[0])
        series = problem.series._replace(y=problem.series.y - problem.x @ shift)
        problem = problem._replace(series=series, guess=problem.guess + shift)
        found = found._replace(roots=[root] * LANES)
    series = with_lanes_alike(problem.series.observed())
    target = target._replace(series=series, named=target.named | blocks.known, fitted=0)
    held = held | dict.fromkeys(("tails", "creep", "bursts"), False)
    peaks = contest(target, held, crew)
    if peaks[0].jumps > series.y.size:  # it has only learned that changes lie among short blocks
        jumps = {"jumps": (math.log(blocks.suggested), 0.0)}
        peaks = contest(target._replace(named=jumps | target.named), held, crew)
    best = peaks[0]
    plain = not best.parts.correlated and (best.parts.straight if even else best.parts.flat)
    if not plain or softmax([x.score for x in peaks])[0] < CLEAR:
        return []
    return [Candidate(problem, best, found)]


def _with_coefficients(candidate: Candidate) -> Candidate:
    """Estimate them under this model, and climb again on what they leave."""
    problem, peak = candidate.problem, candidate.peak
    x = problem.x[problem.series.w > 0]
    shift = np.zeros(x.shape[1])
    for _ in range(3):
        found = linear.estimate(peak, x, problem.design, problem.guess + shift)
        shift += found.mean
        target = peak.space.target
        series = target.series._replace(y=target.series.y - x @ found.mean)
        target = target._replace(series=series, fitted=round(shift.size - found.spared))
        before = peak.height
        peak = climb(Space(target, candidate.parts), peak.point)
        if abs(peak.height - before) < 1:
            break
    means = found.means + (shift - found.mean)[:, None]
    return Candidate(problem, peak, found._replace(means=means))
