"""The prior of a jump: how likely one is, and how large.

A jump of any size follows the horseshoe above its floor. But signals often have habits, and a prior
that knows none reads a square wave as correlated noise, and stairs as a line. So the model learns
whether jumps have a typical size, keep their direction, return to the level before, and keep a
distance from each other. It also learns how often a jump has a sequel: a gradual change goes on at
the next point, and a brief one is soon undone.
"""

from typing import NamedTuple

from .._compile import inlined
from .._lanes import Lanes, at_least, at_most, exp, log, sqrt
from .beliefs import PEAK, Belief, Normal, Step, Vector, between, plus_diagonal
from .laws import Law
from .series import FLAT

BRIEF = 3.0  #: typical steps, from which a segment can be told from outliers in a row
#: The mean and the sd of a gradual change's next jump, over its last one; and the share of such
#: jumps that keep only the direction.
NEXT_MEAN, NEXT_SD, LOOSE = 0.85, 0.35, 0.2
#: Of the noise's variance. One point can make a return look certain, and if jumps of any size are
#: common, so much is left for the later points to correct that.
SLACK = 1.5


class Hazards(NamedTuple):
    """The probability of each kind of jump in a typical step."""

    new: Lanes
    going_on: Lanes
    undoing: Lanes


@inlined
def within(chance: Lanes, span: float) -> Lanes:
    """The probability of an event in a span, from that in a typical step. However long a hole, it
    is no surer than a coin's toss, so that the data on its two sides decide."""
    return chance * span if span <= 1.0 else chance * span / (1 + 2 * chance * (span - 1))


@inlined
def _rested(age: Lanes, rest: Lanes) -> Lanes:
    """Rises steeply from 0 to 1 as a segment reaches the age of rest."""
    age_sq, rest_sq = age * age, rest * rest
    power = age_sq * age_sq * age_sq
    return power / (power + rest_sq * rest_sq * rest_sq + 1e-100)


@inlined
def _direction(x: Belief) -> Lanes:
    """From -1 after a sure fall to 1 after a sure rise."""
    last = x.mean.level - x.before.mean
    return last * at_least(last, -last) / (last * last + x.before.var + x.cov.level)


@inlined
def hazards(x: Belief, law: Law) -> Hazards:
    """Only a jump that shows can have a sequel."""
    direction = _direction(x)
    shown = at_least(direction, -direction)
    going_on = law.gradual * shown * at_most(at_least(2 - x.age, 0.0), 1.0)
    undoing = law.brief * shown * _rested(x.age, BRIEF) * BRIEF / (x.age * x.age + 1e-9)
    return Hazards(law.hazard * _rested(x.age, law.rest) * (1 - going_on), going_on, undoing)


@inlined
def slab(x: Belief, law: Law, step: Step, size: Lanes, gap: Lanes, var: Lanes) -> Lanes:
    """The density of a jump plus a normal error of variance ``var``, at ``gap``."""
    floor_sq = size * law.floor * law.floor
    last, direction = x.mean.level - x.before.mean, _direction(x)

    # A normal whose scale is the floor over a uniform number. The error widens the floor.
    wide_sq = floor_sq + 0.5 * var
    per_wide = 1 / wide_sq
    half_sq = 0.5 * gap * gap * per_wide + 1e-4
    horseshoe = sqrt(per_wide) * (1 - exp(-half_sq)) / (2 * half_sq)

    floor, precision = sqrt(floor_sq), 1 / (var + floor_sq * law.spread)
    rise = exp(-0.5 * precision * (gap - floor) * (gap - floor))
    fall = exp(-0.5 * precision * (gap + floor) * (gap + floor))
    typical = 0.5 * sqrt(precision) * (rise + fall + law.onward * direction * (rise - fall))

    # Merges can leave the level before so vague that a return would explain any huge jump.
    doubt = at_most(x.before.var - x.cov.level, 9 * floor_sq)
    precision = 1 / (var + at_least(doubt, 0.0))
    back = sqrt(precision) * exp(-0.5 * precision * (gap + last) * (gap + last))

    fresh = law.any_size * horseshoe + (1 - law.any_size) * typical
    density = between(fresh, back, law.back * at_least(direction, -direction))

    precision = 1 / (var + NEXT_SD**2 * last * last + x.cov.level)
    off = gap - NEXT_MEAN * last
    alike = sqrt(precision) * exp(-0.5 * precision * off * off)
    onward = between(alike, horseshoe * (1 + direction * gap / sqrt(gap * gap + var)), LOOSE)

    new, going_on, undoing = hazards(x, law)
    per_jump = 1 / (new + going_on + undoing + 1e-100)
    density = density + per_jump * (going_on * (onward - density) + undoing * (back - density))
    if step.joint:
        precision = 1 / (var + size * step.shared_var)
        shared = sqrt(precision) * exp(-0.5 * precision * gap * gap)
        density = between(density, shared, step.shared / (step.shared + law.hazard))
    return PEAK * density


@inlined
def usual_sq(law: Law, step: Step, size: Lanes) -> Lanes:
    """The square of a jump's usual size."""
    share = step.shared / (step.shared + law.hazard + 1e-100)
    return size * between(law.floor * law.floor, step.shared_var, share)


@inlined
def matched(x: Belief, law: Law, step: Step, size: Lanes, miss: Normal) -> Normal:
    """The normal prior for a jump that acts as the slab does at this surprise.

    The posterior's mean and variance follow from the slope and the curvature of the surprise's log
    density (Tweedie's formula), so we match those.
    """
    var = miss.var + size * step.total
    nudge = 0.5 * sqrt(var)
    below = log(slab(x, law, step, size, miss.mean - nudge, var))
    middle = log(slab(x, law, step, size, miss.mean, var))
    above = log(slab(x, law, step, size, miss.mean + nudge, var))
    score = (below - above) / (2 * nudge)
    total = var / at_least(4 * (2 * middle - below - above), 1 / FLAT)
    total = at_least(total, var + SLACK * law.any_size * (1 - law.back) * size)
    return Normal(miss.mean - score * total, total - var)


@inlined
def centred(law: Law, step: Step, size: Lanes, gap: Lanes) -> Normal:
    """A normal prior about 0, as wide as this surprise needs. Unlike the matched one it is of use
    far from the surprise too, where a covariate may take the jump's place."""
    wide = usual_sq(law, step, size) + gap * gap
    var = at_most(wide, FLAT * size)
    return Normal(gap * (1 - var / wide), var)


@inlined
def jumped(x: Belief, jump: Normal, surely: Lanes) -> Belief:
    """After a jump with this prior. A new segment starts in the lanes where ``surely`` is 1."""
    kept = 1 - surely
    before = Normal(
        kept * x.before.mean + surely * x.mean.level, kept * x.before.var + surely * x.cov.level
    )
    mean = Vector(x.mean.level + jump.mean, x.mean.slope, x.mean.ar)
    cov = plus_diagonal(x.cov, jump.var, 0.0, 0.0)
    return Belief(mean, cov, x.log_size, before, kept * x.age)
