"""A first guess at the linear part. The rest of the model is chosen on what that leaves.

Plain least squares would take every step or wander of the level for an effect. So here the level is
a random walk that may jump, under which the differences between neighbours have a tridiagonal
covariance. The fit then draws the coefficients afresh.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve_banded, cholesky_banded

from .._compile import Floats
from ..inputs.observations import Observations
from . import seasons
from .counts import stabilised, without_offset
from .design import Design, make_design
from .plan import Plan

FEWEST = 10  #: observed points, for a season that was not asked for
#: A season is tried unasked if its power has a smaller chance without it than the first number, or
#: than the second over its squared number of cycles. Few cycles cannot show much.
SUSPECT, LENIENT = 1e-3, 0.7
WASTE = 40.0  #: over the points, that chance is no larger: a long series is slow to fit twice
SWING = 3.5  #: the z score from which a swing that follows the level is tried
MOST_TURNS = 20  #: of finding the level and the swing, each from the other
WINDOW = 15  #: the fewest points whose median is a rough level
ROUNDS = 6  #: of reweighting, at most
DRIFTS = 10.0 ** np.arange(-6, 3)  #: the walk's variances that are tried, over the noise's
JUMP = 3.0  #: times the third quartile: a larger difference is a jump, as noise is once in 2000


class Guess(NamedTuple):
    """The estimates."""

    coefficients: Floats
    working_w: Floats  #: for counts, the precision of each point's log rate or logit


def likely_seasons(plan: Plan) -> list[seasons.Season]:
    """Those that were named, or else those of the calendar's that the data suggest."""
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
    if plan.seasons is not None:
        return seasons.shaped(candidates, data, y, [math.inf] * len(candidates))
    alarms = [max(SUSPECT, min(LENIENT / x.turns**2, WASTE / y.size)) for x in candidates]
    return seasons.shaped(candidates, data, y, alarms)


def guessed(plan: Plan, cycles: list[seasons.Season]) -> tuple[Design, Floats]:
    """The columns of these seasons and of the covariates, and a guess at their coefficients."""
    data, poisson = plan.data, "poisson" in plan.noise
    # Centred where the events are, a season tells little about the level.
    events = (np.nan_to_num(data.y) + 1e-9 * data.w)[data.order]
    design = make_design(data, cycles, events if poisson else None)
    x = design.x
    if plan.slope:  # the level has one, but a guess that left it out would take part for a season
        x = np.column_stack([x, data.span.cumsum() / data.span.sum()])
    guess = regress(data, x, plan.counts, plan.binomial).coefficients[: design.x.shape[1]]
    if cycles and poisson:  # the level is the rate's average over a cycle
        season = design.effects(guess[None, None])[1]["season"][data.seen[data.order]]
        design = design._replace(constant=-math.log(np.exp(season).mean()))
    return design, guess


def growing(data: Observations, design: Design, guess: Floats) -> list[seasons.Season]:
    """The seasons, each with a gain if its swing seems to follow the level.

    The level is a running median of what the season leaves, which stays sharp at a jump. It has the
    longer seasons in it. The gain is a straight line in that level.
    """
    seen = np.flatnonzero(data.seen[data.order])
    own = np.linalg.solve(design.mixing, guess)[: design.season.size]
    columns = design.mixing[:, : own.size] * own
    rest = data.y[data.order] - design.x @ guess
    slow = rest + design.x @ columns.sum(axis=1)
    found = []
    for k, season in enumerate(design.seasons):
        part = swing = design.x @ columns[:, design.season == k].sum(axis=1)
        alone = data._replace(y=rest[np.argsort(data.order)])
        window = max(round(seen.size / season.turns), WINDOW) | 1
        for _ in range(MOST_TURNS):
            level = pd.Series((slow - swing)[seen]).rolling(window, 1, center=True).median()
            level = np.interp(np.arange(part.size), seen, level - level.mean())
            level /= abs(level).max() or 1.0
            fit, covariance = with_covariance(alone, np.column_stack([part, part * level]))
            usual, growth = fit.coefficients
            if not growth**2 > SWING**2 * covariance[1, 1]:
                gain, swing = None, part
                break
            gain = 1 + usual + growth * level
            moved, swing = part * gain - swing, part * gain
            if abs(moved).max() < np.median(abs(np.diff((slow - swing)[seen]))) / 2:
                break
        found.append(season._replace(gain=gain))
        rest, slow = rest + part - swing, slow - swing
    return found


def regress(data: Observations, x: Floats, counts: bool = False, binomial: bool = False) -> Guess:
    """By iteratively reweighted generalised least squares."""
    return with_covariance(data, x, counts, binomial)[0]


def with_covariance(
    data: Observations, x: Floats, counts: bool = False, binomial: bool = False
) -> tuple[Guess, Floats]:
    """The same, with the covariance of the coefficients."""
    seen = np.flatnonzero(data.seen[data.order])
    y = values = data.y[data.order][seen]
    w = exposure = data.w[data.order][seen]
    rises = np.diff(x[seen], axis=0)
    span = np.diff(data.span.cumsum()[seen])
    border = np.diff(data.group_number[seen]) > 0
    count = int(np.sum(~border))
    coefficients = np.zeros(x.shape[1])
    if counts:
        rate = (values / exposure + (values.sum() + 0.5) / (exposure.sum() + 1)) / 2
        link = np.log(rate / (1 - rate * binomial))
    for turn in range(ROUNDS):
        if counts:
            rate = 1 / (binomial + np.exp(-link.clip(-30, 30)))
            w = exposure * rate * (1 - rate * binomial)
            y = link + (values - exposure * rate) / w
        noise = 1 / w
        rise = np.diff(y)
        rest = rise - rises @ coefficients
        z_sq = (rest - np.median(rest)) ** 2 / (noise[1:] + noise[:-1])
        scale = np.quantile(z_sq[~border], 0.75) + 1e-24 * z_sq.max() + 1e-300
        jump = (z_sq > JUMP**2 * scale) * (not counts) * z_sq / scale + 1e30 * border
        bands = np.array([(1 + jump) * (noise[1:] + noise[:-1]), -noise[1:]])
        walk = np.outer([1, 0], span * np.median(noise))
        factors = [(cholesky_banded(bands + x * walk, lower=True), True) for x in DRIFTS]
        factor = min(factors, key=lambda x: _deviance(x, rest, count))

        solved = cho_solve_banded(factor, rises)
        covariance = np.linalg.pinv(rises.T @ solved + counts * np.eye(x.shape[1]), hermitian=True)
        step = covariance @ (rise @ solved) - coefficients
        coefficients += step
        rest = rise - rises @ coefficients
        pull = cho_solve_banded(factor, rest)
        link = y + noise * np.diff(pull, prepend=0, append=0)
        covariance *= rest @ pull / count
        if turn and not counts and (step**2 < np.diag(covariance) + 1e-300).all():
            break
    working_w = np.zeros(data.y.size)
    working_w[seen] = w
    return Guess(coefficients, working_w), covariance


def _deviance(factor: tuple, rest: Floats, count: int) -> float:
    """At the likeliest size of the noise."""
    sum_sq = rest @ cho_solve_banded(factor, rest) + 1e-300
    return 2 * np.log(factor[0][0]).sum() + count * np.log(sum_sq)
