"""Does each covariate keep one effect?

A fit takes a change of effect for noise or for a movement of the level. So what the fitted effects
leave is regressed on each covariate, and on a copy of it that fades.
"""

import numpy as np

from .._compile import Floats
from ..model.design import from_origin
from ..model.plan import Plan
from ..model.regression import with_covariance

SPEEDS = 1.5, 4.0, 12.0  #: the copy falls by a factor of e so many times
SIGNIFICANT = 5.0  #: a z score, which is high since the regression's noise is only roughly right
MATTERS = 0.5  #: the share of the effect by which it must change
POINTS = 10  #: for each covariate, at least


def unsteady(plan: Plan, effects: dict[str, Floats]) -> str | None:
    """A caution about the first whose effect changes. The plan's y is without those ``effects``."""
    data, names = plan.data, list(plan.data.covariates)
    seen = data.seen[data.order]
    if not 0 < POINTS * len(names) <= seen.sum():
        return None
    x = from_origin(data) * seen[:, None]
    size = abs(x).max(axis=0)
    x /= size
    fitted = size * [np.nanmean(effects[name]) for name in names]
    spent = np.cumsum(x * x, axis=0) / np.sum(x * x, axis=0)
    moves = np.diff(x[seen], axis=0)
    switches = np.count_nonzero(moves, axis=0)
    for speed in SPEEDS if switches.min() <= 2 else SPEEDS[:1]:
        fading = x * np.expm1(speed * (1 - spent)) / np.expm1(speed)
        columns = np.column_stack([x, fading, data.span.cumsum() / data.span.sum()])
        guess, covariance = with_covariance(data, columns, plan.counts, plan.binomial)
        shift, fall = guess.coefficients[:-1].reshape(2, -1)
        early, late = abs(fitted + shift + fall), abs(fitted + shift)
        clear = fall**2 > SIGNIFICANT**2 * np.diag(covariance)[len(names) : -1]
        # After a lone switch, anything but a fall back to the start is the level's own movement.
        for j in np.flatnonzero(clear & (abs(fall) > MATTERS * np.maximum(early, late))):
            start = f"The effect of {names[j]!r} is not constant"
            if switches[j] > 2:
                y = data.y[data.order][seen] / (data.w[data.order][seen] if plan.counts else 1.0)
                turn = abs(np.cumsum(moves[:, j] * np.diff(y))).argmax() + 1
                return (
                    f"{start}, so its estimate is only an average. Give it as two covariates: one "
                    f"that is 0 before position {data.order[seen][turn]}, and one from there on."
                )
            if switches[j] == 2 or early[j] > late[j]:
                return (
                    f"{start} while it lasts, so no one number describes it. Leave it out, and "
                    "read post.difference(first, last), with first just before it begins."
                )
    return None
