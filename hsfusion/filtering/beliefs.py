"""What one hypothesis about the last change knows, and how a point changes that.

Given its changes the model is a small state-space model, and this is its Kalman filter. Where the
noise is not normal, the belief after a point is the normal one with about the right moments.
"""

import math
from typing import NamedTuple

from .._compile import inlined
from .._lanes import Lanes, at_least, exp, log, read, sqrt
from .laws import Law, Parts
from .series import Series

WILD_SCALE = 12.0  #: of an outlier's Cauchy law, over the sd of an ordinary surprise
STEEPEST = 1e5  #: a slope over the noise; beyond it the filter would lose its digits
PEAK = 1 / math.sqrt(2 * math.pi)  #: of the standard normal density


class Vector(NamedTuple):
    """A number for each part of the state. A point shows ``level + ar``."""

    level: Lanes
    slope: Lanes
    ar: Lanes  #: the autoregressive noise


class Matrix(NamedTuple):
    """A symmetric matrix over the state."""

    level: Lanes
    slope: Lanes
    ar: Lanes
    level_slope: Lanes
    level_ar: Lanes
    slope_ar: Lanes


class Normal(NamedTuple):
    """A belief about one number."""

    mean: Lanes
    var: Lanes


class Belief(NamedTuple):
    """All that a hypothesis carries."""

    mean: Vector
    cov: Matrix
    log_size: Normal  #: the log variance of the noise
    before: Normal  #: the level before the last jump, carried on to now
    age: Lanes  #: the time since that jump


class Step(NamedTuple):
    """The model from one point to the next. The variances are over the noise's."""

    span: float
    least: Lanes  #: is added to the variance of the noise
    phi: Lanes
    white: Lanes
    drift: Lanes
    shock: Lanes  #: to the autoregressive noise
    total: Lanes  #: of those three
    excess: Lanes  #: these two are a count's overdispersion
    clumps: Lanes
    joint: bool  #: whether the series is one of a cohort
    shared: Lanes  #: if so, the chance that it carries a shared change here
    shared_var: Lanes  #: and the variance of that jump


class Lesson(NamedTuple):
    """What a point teaches."""

    size: Lanes  #: the variance by which the step's own variances are multiplied
    score: Lanes  #: under normal noise, the surprise over its variance
    precision: Lanes  #: and one over that variance
    log_size: Normal


@inlined
def plus(x: Vector, factor: Lanes, y: Vector) -> Vector:
    """``x + factor * y``"""
    return Vector(x.level + factor * y.level, x.slope + factor * y.slope, x.ar + factor * y.ar)


@inlined
def plus_outer(m: Matrix, factor: Lanes, x: Vector) -> Matrix:
    """``m + factor * x x'``"""
    level, slope = factor * x.level, factor * x.slope
    return Matrix(
        m.level + level * x.level,
        m.slope + slope * x.slope,
        m.ar + factor * x.ar * x.ar,
        m.level_slope + level * x.slope,
        m.level_ar + level * x.ar,
        m.slope_ar + slope * x.ar,
    )


@inlined
def plus_diagonal(m: Matrix, level: Lanes, slope: Lanes, ar: Lanes) -> Matrix:
    """The covariance after independent shocks with these variances."""
    return Matrix(
        m.level + level, m.slope + slope, m.ar + ar, m.level_slope, m.level_ar, m.slope_ar
    )


@inlined
def with_point(m: Matrix) -> Vector:
    """The covariance of each part of the state with ``level + ar``."""
    return Vector(m.level + m.level_ar, m.level_slope + m.slope_ar, m.level_ar + m.ar)


@inlined
def between(x: Lanes, y: Lanes, share: Lanes) -> Lanes:
    """``x`` at share 0, and ``y`` at 1."""
    return x + share * (y - x)


@inlined
def _mixed(x: Normal, y: Normal, share: Lanes, both: Lanes) -> Normal:
    apart = y.mean - x.mean
    return Normal(x.mean + share * apart, between(x.var, y.var, share) + both * apart * apart)


@inlined
def merged(x: Belief, x_weight: Lanes, y: Belief, y_weight: Lanes) -> Belief:
    """The one belief with the means and the variances of these two together."""
    scale = 1 / (x_weight + y_weight + 1e-250)
    share = y_weight * scale
    both = share * x_weight * scale
    apart = plus(y.mean, -1.0, x.mean)
    cov = Matrix(
        between(x.cov.level, y.cov.level, share),
        between(x.cov.slope, y.cov.slope, share),
        between(x.cov.ar, y.cov.ar, share),
        between(x.cov.level_slope, y.cov.level_slope, share),
        between(x.cov.level_ar, y.cov.level_ar, share),
        between(x.cov.slope_ar, y.cov.slope_ar, share),
    )
    return Belief(
        plus(x.mean, share, apart),
        plus_outer(cov, both, apart),
        _mixed(x.log_size, y.log_size, share, both),
        _mixed(x.before, y.before, share, both),
        between(x.age, y.age, share),
    )


@inlined
def step_into(law: Law, series: Series, t: int) -> Step:
    """Time scales the shocks, and a point's weight its white noise."""
    span, phi = series.span[t], law.phi
    if span != 1.0:
        size = at_least(at_least(phi, -phi), 1e-9)
        sign = between(math.cos(math.pi * span), 1.0, at_least(phi, 0.0) / size)
        phi = sign * exp(span * log(size))
    white, excess, clumps = law.white * (1 / (series.w[t] or 1.0)), law.excess, law.clumps
    if series.counts.size:  # a single trial cannot be overdispersed
        exposed = 1 - series.binomial / series.counts[t].out_of
        excess, clumps = exposed * excess, exposed * clumps
        white = white * (1 + clumps) + excess
    drift = law.drift * span
    shock = law.ar * at_least(1 - phi * phi, 0.0)
    least = series.least[t] + STEEPEST**-2 * (law.slope + law.kink + law.turn)
    joint, shared, shared_var = series.shared.size > 0, 0 * phi, 0 * phi
    if joint:
        shared, shared_var = read(series.shared, 2 * t), read(series.shared, 2 * t + 1)
    variances = white, drift, shock, white + drift + shock, excess, clumps
    return Step(span, least, phi, *variances, joint, shared, shared_var * series.typical)


@inlined
def first_slope(law: Law, series: Series) -> Lanes:
    """Its prior mean, which is 0 in a lane whose model has no slope."""
    return series.rise * law.slope / (law.slope + 1e-300)


@inlined
def first_belief(law: Law, series: Series, step: Step, size: Lanes, level: Normal) -> Belief:
    """At the start of a group, before the step's own shocks. No level came before, so the belief
    about that is too vague to matter."""
    zero = 0 * size
    ar_var = size * at_least(law.ar - step.shock, 0.0)
    return Belief(
        Vector(level.mean, first_slope(law, series), zero),
        Matrix(level.var, law.slope, ar_var, zero, zero, zero),
        Normal(law.log_size, law.log_size_var),
        Normal(level.mean, size * 1e4),
        zero,
    )


@inlined
def turn_var(x: Belief, law: Law, step: Step) -> Lanes:
    """The variance of a smooth trend's change of slope. A steeper one may turn faster."""
    return (law.turn + law.growth * x.mean.slope * x.mean.slope) * step.span


@inlined
def changed(x: Belief, slope_var: Lanes, log_size_var: Lanes) -> Belief:
    """After a change of the slope and of the noise's size, with these variances."""
    cov = plus_diagonal(x.cov, 0.0, slope_var, 0.0)
    log_size = Normal(x.log_size.mean, x.log_size.var + log_size_var)
    return Belief(x.mean, cov, log_size, x.before, x.age)


@inlined
def carried(mean: Vector, cov: Matrix, span: float, phi: Lanes) -> tuple[Vector, Matrix]:
    """The state one step on, before the step's own shocks."""
    level_slope = cov.level_slope + span * cov.slope
    cov = Matrix(
        cov.level + span * (cov.level_slope + level_slope),
        cov.slope,
        phi * phi * cov.ar,
        level_slope,
        phi * (cov.level_ar + span * cov.slope_ar),
        phi * cov.slope_ar,
    )
    return Vector(mean.level + span * mean.slope, mean.slope, phi * mean.ar), cov


@inlined
def moved(x: Belief, step: Step, size: Lanes) -> Belief:
    """The same for a whole belief."""
    mean, cov = carried(x.mean, x.cov, step.span, step.phi)
    before = Normal(x.before.mean + step.span * x.mean.slope, x.before.var + size * step.drift)
    return Belief(mean, cov, x.log_size, before, x.age + step.span)


@inlined
def surprise(x: Belief, y: Lanes) -> Normal:
    """How far a point is from the forecast, and the variance of the forecast."""
    var = x.cov.level + 2 * x.cov.level_ar + x.cov.ar
    return Normal(y - x.mean.level - x.mean.ar, at_least(var, 0.0))


@inlined
def as_normal(x: Belief, step: Step, size: Lanes, miss: Normal) -> tuple[Lanes, Lesson]:
    """The density of a surprise under normal noise, and what it teaches."""
    precision = 1 / (miss.var + size * step.total)
    score = miss.mean * precision
    density = PEAK * sqrt(precision) * exp(-0.5 * score * miss.mean)
    return density, Lesson(size, score, precision, x.log_size)


@inlined
def weighed(
    x: Belief, law: Law, parts: Parts, step: Step, size: Lanes, miss: Normal
) -> tuple[Lanes, Lesson]:
    """The same under the model's noise: Student t, or else an outlier, which teaches nothing."""
    precision = 1 / (miss.var + size * step.total)
    z_sq = miss.mean * miss.mean * precision
    own = (size - step.least) * step.total * precision  # the noise's share of the variance
    heavy = parts.tails or parts.creep or parts.bursts

    tail = 1e-5 + law.tail + 0.5 * x.log_size.var * own  # an unsure size thickens the tails
    if heavy:
        tame = exp(-0.5 * (1 + 1 / tail) * log(1 + z_sq * tail) - tail / (4 + 0.4 * tail))
    else:
        tame = exp(-0.5 * z_sq)
    tame = tame * (1 - law.wild) * PEAK
    # Within a forecast that is far vaguer than the noise, even an outlier would be believed.
    per_wild = 1 / (WILD_SCALE**2 + z_sq)
    beyond = (own * WILD_SCALE**2 + z_sq) * per_wild
    density = tame + law.wild * (WILD_SCALE / math.pi) * per_wild * beyond
    inlier = tame / density
    density = density * sqrt(precision)

    log_size = x.log_size
    if heavy:  # a large surprise shows that this step's noise was large, and perhaps the next's too
        size = size * between(1.0, (1 + z_sq * tail) / (1 + tail), inlier)
        precision = 1 / (miss.var + size * step.total)
    if parts.creep or parts.bursts:
        var = log_size.var / (1 + 0.5 * log_size.var * inlier * own * own / (1 + 3 * law.tail))
        louder = 0.5 * var * inlier * own * (z_sq * (1 + law.tail) / (1 + z_sq * law.tail) - 1)
        log_size = Normal(log_size.mean + log(1 + at_least(louder, -0.8)), var)
    score = miss.mean * precision
    doubt = (1 - inlier) * score * score  # not knowing whether to believe it adds variance
    return density, Lesson(size, inlier * score, inlier * (precision - doubt), log_size)


@inlined
def taught(x: Belief, step: Step, lesson: Lesson) -> tuple[Belief, Vector]:
    """After the step's shocks and its point. The gain says how far each part moved for a score."""
    cov = plus_diagonal(x.cov, lesson.size * step.drift, 0.0, lesson.size * step.shock)
    gain = with_point(cov)
    mean = plus(x.mean, lesson.score, gain)
    cov = plus_outer(cov, -lesson.precision, gain)
    return Belief(mean, cov, lesson.log_size, x.before, x.age), gain
