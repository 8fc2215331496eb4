"""From a plan to the model that the chains run on."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._compile import Floats
from ..inputs.observations import Observations
from . import seasons
from .choice import Choice, Evidence, complete
from .counts import build_counts
from .design import Design, Effects, elapsed, make_design
from .noise import has_spikes, read_size
from .plan import Plan
from .regression import Guess, regress
from .specification import NONE, Linear, Model, Reading, Signal, stabilised, without_offset
from .trend import slopes
from .units import Units, build_model, without_guess

FEWEST = 20  #: observed points; fewer cannot show what kind of noise they have
#: A constant slope must rise by this many of the drift's standard deviations. A gentler one hides
#: few jumps, and without it the long tail of a growing series' rises would pass for some.
STEEP = 2.0


class Built(NamedTuple):
    """A model with all that the plan left to the data settled."""

    readings: list[Reading]  #: the likeliest first
    units: Units
    choice: Choice | None  #: if there was one to make
    design: Design | None = None  #: if there is a linear part

    @property
    def model(self) -> Signal:
        """That of the likeliest reading."""
        return self.readings[0].model

    def effects(self, coefficients: Floats) -> Effects:
        """From the draws for the orthogonal columns."""
        if not self.design:
            return Effects([], {}, {})
        return Effects(self.design.seasons, *self.design.effects(coefficients))

    def turns(self, draws: int) -> list[range]:
        """Which of a chain's draws come from each reading."""
        stops = np.ceil(draws * np.cumsum([x.share for x in self.readings])).clip(max=draws)
        return [range(*ends) for ends in pairwise([0, *stops.astype(int).tolist()])]


def build(plan: Plan, evidence: Evidence) -> Built:
    """Scale the data, and choose the parts that the user did not."""
    data = plan.data
    cycles = likely_seasons(plan)
    linear = cycles or not data.covariates.empty
    if plan.counts and linear:
        return _linear_counts(plan, cycles, evidence)
    if plan.counts:
        return Built(*build_counts(data, plan.prior, plan.binomial, plan.drift, evidence))
    built = _normal(plan, evidence, *guessed(plan, cycles) if linear else ())

    # A staircase rises steadily too, so a constant slope is tried only beside drift.
    drifts = all(x.model.drift for x in built.readings)
    if drifts and plan.default and not plan.slope and data.seen.sum() >= FEWEST:
        design, guess = guessed(plan, cycles, sloped=True)
        if design.sloped and _steep(data, guess.z[-1]):
            sloped = _normal(plan._replace(drift=True), evidence, design, guess)
            return sloped._replace(choice=sloped.choice or built.choice)
    return built


def _steep(data: Observations, z: float) -> bool:
    """Whether a constant slope with this z-score is clear, and more than a walk could absorb.

    Over the longest gap between observations, its rise over the walk's standard deviation is about
    ``z * sqrt(gap / whole time)``.
    """
    seen = data.seen[data.order]
    gaps = np.diff(data.span.cumsum()[seen])[np.diff(data.group_number[seen]) == 0]
    return z**2 > max(math.log(seen.sum()), STEEP**2 * gaps.sum() / gaps.max())


def likely_seasons(plan: Plan, alarm: float = seasons.FALSE_ALARM) -> list[seasons.Season]:
    """Those that were named, or else those of the calendar's that the data show so clearly."""
    data = plan.data
    candidates = seasons.in_calendar(data) if plan.seasons is None else plan.seasons
    if not candidates or (plan.seasons is None and data.seen.sum() < FEWEST):
        return []
    y, w = data.y[data.order], data.w[data.order]
    if not data.covariates.empty:  # which may account for the season
        x = make_design(data, []).x
        offset = x @ regress(data, x, plan.counts, plan.binomial).coefficients
        y, w = without_offset(y, w, offset, plan.binomial) if plan.counts else (y - offset, w)
    if plan.counts:
        y = stabilised(y / np.maximum(w, 1e-300), plan.binomial)
    return seasons.shaped(candidates, data, y, alarm if plan.seasons is None else math.inf)


def guessed(plan: Plan, cycles: list, sloped: bool = False) -> tuple[Design, Guess]:
    """The columns of these seasons and of the covariates, and a guess at their coefficients."""
    data = plan.data
    # Centred where the events are, a season tells little about the level.
    events = (np.nan_to_num(data.y) + 1e-9 * data.w)[data.order]
    design = make_design(data, cycles, sloped, events if "poisson" in plan.noise else None)
    if plan.counts:
        guess = regress(data, design.x, True, plan.binomial)
        if cycles and not plan.binomial:  # the level is the rate's average over a cycle
            season = design.effects(guess.coefficients[None, None])[1]["season"]
            design = design._replace(
                constant=-math.log(np.exp(season[data.seen[data.order]]).mean())
            )
        return design, guess
    if not plan.slope:
        return design, regress(data, design.x, False, False)
    # The level has the slope, but a guess that left it out would take part for a season.
    ramp = elapsed(data)
    guess = regress(data, np.column_stack([design.x, ramp / ramp.max()]), False, False)
    return design, guess._replace(coefficients=guess.coefficients[:-1])


def _linear_counts(plan: Plan, cycles: list, evidence: Evidence) -> Built:
    """The rest of the model is chosen with the guess as a known offset."""
    data = plan.data
    # The sampler is quick where successes are rare, so it counts failures if those are.
    flipped = plan.binomial and np.nansum(data.y) > data.w.sum() / 2
    data = data._replace(y=data.w - data.y) if flipped else data
    y, w = np.nan_to_num(data.y)[data.order], data.w[data.order]
    # Centred where the events are, a season tells little about the level.
    design = make_design(data, cycles, w=None if plan.binomial else y + 1e-9 * w)
    guess = regress(data, design.x, True, plan.binomial)
    if cycles and not plan.binomial:  # the level is the rate's average over a cycle
        season = design.effects(guess.coefficients[None, None])[1]["season"]
        design = design._replace(constant=-math.log(np.exp(season[w > 0]).mean()))
    offset = design.x @ guess.coefficients + design.constant

    place = np.argsort(data.order)
    alone = without_offset(data.y, data.w, offset[place], plan.binomial)
    alike = data._replace(y=alone[0], w=alone[1])
    readings, units, choice = build_counts(alike, plan.prior, plan.binomial, plan.drift, evidence)
    factor = units.typical_weight
    linear = Linear(
        design.x, guess.coefficients, NONE, offset, guess.working_y, guess.working_w / factor
    )
    readings = [
        x._replace(model=x.model._replace(y=y / factor, w=w / factor, linear=linear))
        for x in readings
    ]
    return Built(readings, Units(1.0, -1.0, factor) if flipped else units, choice, design)


def _normal(
    plan: Plan, evidence: Evidence, design: Design | None = None, guess: Guess | None = None
) -> Built:
    """The rest of the model is chosen on the data less the guesses."""
    data = plan.data
    y = data.y[data.order]
    trend = slope = ramp = NONE
    if design and guess:
        y = y - design.x @ guess.coefficients
        if design.sloped:
            ramp = elapsed(data) / design.mixing[-1, -1]
            trend = ramp * guess.coefficients[-1]
    if plan.slope:
        slope = slopes(data, y)
        trend = elapsed(data, slope)
        y = y - trend
    least = 0.0
    if design or plan.slope:
        data, least = without_guess(data, y)
    model, units = build_model(data, plan.prior, plan.student, least)
    model = model._replace(trend=trend / units.scale, slope=slope / units.scale)
    if design and guess:
        model = model._replace(linear=Linear(design.x, guess.coefficients / units.scale, ramp))
    model = with_noise(model, plan)
    if not model.shrinkage.floor:
        uncapped = model._replace(sigma_ceiling=math.inf)
        return Built([Reading(uncapped if design else model)], units, None, design)
    capped = plan.prior.sigma_prior is None and not (model.changing or design or plan.slope)
    # The pilots take the guess at the noise's size as known.
    known = model._replace(changing=False)
    readings, choice = complete(known, plan.drift, plan.correlated, capped, evidence)
    readings = [x._replace(model=x.model._replace(changing=model.changing)) for x in readings]
    return Built(readings, units, choice, design)


def with_noise(model: Model, plan: Plan) -> Model:
    """With the noise that was asked for, or else that the data suggest."""
    enough = plan.data.seen.sum() >= FEWEST
    free = plan.any_noise and enough
    # A named prior keeps to the noise that is named with it.
    any_shocks = free or (plan.student and plan.default and enough)
    if model.shrinkage.floor and (plan.changing or any_shocks):
        size = read_size(model)
        model = model._replace(heavy_shocks=any_shocks and size.heavy)
        if plan.changing or (free and size.changes):
            model = model._replace(
                w=model.w / size.variance,
                changing=True,
                gradual=size.gradual,
                noise_size=size.variance,
                least_sq=size.least,
            )
    return model._replace(student=has_spikes(model)) if free else model
