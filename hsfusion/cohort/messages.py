"""What the points on each side of an edge say of a jump there, for one series of a cohort.

From the left that is the filter's normal belief about the state. From the right it is a likelihood
of the state. The formulas are the filter's own, on single numbers.
"""

from typing import NamedTuple

from .._compile import Floats, inlined
from ..filtering.beliefs import (
    Matrix,
    Vector,
    carried,
    plus,
    plus_diagonal,
    plus_outer,
    with_point,
)
from ..filtering.messages import AR, LEVEL, Message, before_step, blurred, rows, shifted, with_value
from ..filtering.smoother import Site

VAGUE = 1e8  #: the variance of a group's first level
NOTHING = Message(Vector(0.0, 0.0, 0.0), Matrix(0.0, 0.0, 0.0, 0.0, 0.0, 0.0))


class Cohort(NamedTuple):
    """The series' models, with a row for each, and what the chain adds to them."""

    sites: Site
    span: Floats  #: the time from the point before, or -1 at the start of a group
    own: Floats  #: the variance of each series' own jump into each point, or 0
    carried: Floats  #: and of its jump at a shared change
    wander: Floats  #: the variances of a walk's step and of a slope, which all series have


@inlined
def _shocks(cohort: Cohort, k: int, t: int) -> Vector:
    """Their variances, on the way into a point."""
    sites, span = cohort.sites, cohort.span[t]
    size = sites.size[k, t]
    if span < 0:
        slope = sites.slope_var[k, t] + size * cohort.wander[1]
        return Vector(VAGUE, slope, sites.shock_var[k, t])
    added = cohort.own[k, t] + cohort.carried[k, t] + span * cohort.wander[0]
    return Vector(
        sites.drift_var[k, t] + size * added, sites.slope_var[k, t], sites.shock_var[k, t]
    )


@inlined
def forecast(cohort: Cohort, k: int, t: int, left: Message) -> Message:
    """The belief about point ``t``, from that about the point before."""
    if cohort.span[t] < 0:
        left = NOTHING
    mean, cov = carried(left.vector, left.matrix, cohort.span[t], cohort.sites.phi[k, t])
    shocks = _shocks(cohort, k, t)
    return Message(mean, plus_diagonal(cov, shocks.level, shocks.slope, shocks.ar))


@inlined
def observed(cohort: Cohort, k: int, t: int, ahead: Message) -> tuple[Message, float, float]:
    """The belief after the point, the point's factor in the likelihood's determinant, and its
    squared z-score."""
    mean, cov = ahead
    gain, weight = with_point(cov), cohort.sites.weight[k, t]
    miss = cohort.sites.value[k, t] - mean.level - mean.ar
    widening = 1 + weight * max(gain.level + gain.ar, 0.0)
    precision = weight / widening
    after = Message(plus(mean, precision * miss, gain), plus_outer(cov, -precision, gain))
    return after, widening, precision * miss * miss


@inlined
def with_site(cohort: Cohort, k: int, t: int, right: Message) -> Message:
    """The likelihood with point ``t`` among the later ones."""
    weight = cohort.sites.weight[k, t]
    return with_value(right, weight, weight * cohort.sites.value[k, t])


@inlined
def passed_back(cohort: Cohort, k: int, t: int, right: Message) -> Message:
    """The likelihood for the point before ``t``, from that for ``t``."""
    if cohort.span[t] < 0:
        return NOTHING
    shocks = _shocks(cohort, k, t)
    if shocks.level > 0:  # most points have none of these shocks, and each costs a division
        right = blurred(right, LEVEL, shocks.level)
    if shocks.ar > 0:
        right = blurred(right, AR, shocks.ar)
    if shocks.slope > 0:
        right = blurred(right, Vector(0.0, 1.0, 0.0), shocks.slope)
    return before_step(right, cohort.span[t], cohort.sites.phi[k, t])


@inlined
def evidence(ahead: Message, right: Message) -> tuple[float, float]:
    """The gradient and the curvature of the log likelihood for one more jump into a point."""
    mean, cov = ahead
    right = shifted(right, mean)
    for part in range(3):  # integrate out the forecast's error, one part of the state at a time
        row = rows(cov)[part]
        if row[part] > 1e-30:
            right = blurred(right, row, 1 / row[part])
            cov = plus_outer(cov, -1 / row[part], row)
    return right.vector.level, max(right.matrix.level, 1e-12)
