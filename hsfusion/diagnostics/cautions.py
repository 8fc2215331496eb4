"""Does the model describe the data? What to look for, in what order, and what to tell the user.

The first step that finds something ends the search, since its fault would mislead the later ones:

1. Must the data be prepared, or given another law? They may be copies, totals, counts or mostly
   zeros, or have a season, or an effect that changes. On a graph they may have a slope, or noise
   that is correlated or unequal.
2. Does the default allow for something that the user's options rule out?
3. Is something left that no option allows for?

The advice of step 2 only ever frees the model, and that of step 3 names no option of ``fit``. So
it cannot lead in a circle.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._compile import Floats, Ints
from .._crew import Crew
from ..filtering.candidates import choose
from ..filtering.laws import Parts
from ..model.counts import neighbours
from ..model.plan import Options, Plan, make_plan
from ..model.rough_noise import rough_noise
from . import effects, misfits, season

FALSE_SPIKE = 0.02  #: bounds the chance that normal noise is taken to have a spike
EXACT = 0.01  #: of the least step in the data; smaller residuals are no noise
PATCHY = 0.1  #: neighbours' residuals have sizes so correlated if half the noise is twice as large
STRONG = 0.2  #: a weaker correlation on a graph hardly changes the bands
SKEWED = 2.0  #: one tail over the other; exponential noise has 3.6
BRIEF = 3  #: points, in a segment that may be no more than a burst of noise
COMMON = 0.1  #: a lone point at a level that this share of the points hold is a visit, not a spike
MANY = 5  #: brief segments
JUMP = 2.0  #: the level moves by more standard deviations than this into a brief segment

CHANGING = (
    "The noise is much larger in one part of the data than in another, so changes there may be "
    "false."
)

Cautions = dict[str, str]


class ModelWarning(UserWarning):
    """The model does not describe the data, so changes may be false, missed or given too high a
    probability. The message says what was seen and what to do, as ``Posterior.cautions`` does.
    """


def find(
    plan: Plan,
    y: Floats,
    mean: Floats,
    w: Floats,
    labels: Callable[[], Ints],
    taken: tuple[pd.DataFrame, dict[str, Floats]] | None = None,
) -> Cautions:
    """The cautions that a fit has earned, by name.

    If the model is right, ``(y - mean) * sqrt(w)`` is about standard normal. ``labels`` gives each
    point's segment, which takes time, so it is called only if there is a reason. Covariates
    have been ``taken`` off the data, with those draws of their effects.
    """
    data = plan.data
    graph = data.edges is not None
    links = data.links[data.seen[data.links].all(axis=1)]
    if not graph:  # neighbours reach across gaps
        links = data.order[neighbours(data)]
    rise = np.diff(y[links]).ravel()
    if rise.size < misfits.FEWEST or not rise.any():
        return {}
    apart = np.nan * y
    np.fmin.at(apart, links, abs(rise)[:, None])

    # 1. The data.
    clash = _without(plan, correlated=plan.correlated, weights=np.any(data.w != 1))
    if not plan.counts and misfits.zero_or_amount(y[links]):
        return {
            "zeros": "Many values are exactly zero and the rest are amounts, which no one noise "
            f'describes. For changes in how often, fit y > 0 with noise="binomial"{clash}. For '
            "changes in how much, set the zeros to NaN."
        }
    if not graph and misfits.repeated(rise):
        return {
            "repeated": "Many values are exact copies of the one before, so each new value can "
            "pass for a change. If rows were repeated or gaps were filled, set the copies to NaN."
        }
    if not graph and 0 <= rise.min() < np.median(rise) and misfits.skew(rise) > SKEWED:
        return {
            "totals": "The values never fall, like a running total, so a large rise can pass for a "
            "change, and a change of rate is missed. Fit their differences."
        }
    found = {}
    if not plan.counts and misfits.like_counts(y[links], rise, apart):
        law = "binomial" if np.nanmax(y) == 1 else "poisson"
        found["counts"] = (
            "The values look like counts, for which normal noise is a poor model, so changes may "
            f'be false or missed. Pass noise="{law}"{clash}.'
        )
    if not graph and (missed := season.missed(plan, y)):
        found["season"] = f"{missed}{_without(plan)}."
    if taken and not graph:
        with_covariates = plan._replace(data=data._replace(covariates=taken[0]))
        if unsteady := effects.unsteady(with_covariates, taken[1]):
            found["effect"] = unsteady
    unit = np.median(w[links]) ** -0.5
    if graph and misfits.sloping(y / unit, mean / unit, w * unit**2, links, plan.dfs):
        found["slope"] = (
            "The level slopes smoothly across the graph, so some borders between regions are "
            "arbitrary. No option allows for a slope on a graph: subtract a fitted trend and fit "
            "again, or read the mean and not the regions."
        )
    if found:
        return found
    z = (y - mean) * w**0.5
    correlation = graph and misfits.correlation(STRONG, *z[links.T])
    loudness = abs(z[links.T]) ** 0.5  # the root tames any outliers
    if graph and not plan.counts and misfits.correlation(PATCHY + correlation**2, *loudness) > 0:
        return {"changing": f"{CHANGING} Pass weights, each 1 over its point's noise variance."}
    if correlation:
        return {
            "correlated": f"The residuals of neighbours have correlation {correlation:.2f}, so the "
            "bands and probabilities are not to be trusted. No option allows for that on a graph: "
            "subtract the pattern, or fit averages over groups of neighbours."
        }

    # 2. The options. No part that they rule out could better a fit that leaves no noise.
    if np.nanmax(abs(y - mean)) < EXACT * abs(rise[rise != 0]).min():
        return {}
    if found := _ruled_out(plan, y, mean, w, apart):
        return found

    # 3. What is left. Skew counts only if the segments show the harm.
    if misfits.two_modes(rise, apart):
        return {
            "modes": "The values keep flipping between two bands, too fast for those to be levels. "
            "No option allows for noise with two modes: fit one band at a time, with the other set "
            "to NaN. If the values are angles, unwrap them instead."
        }
    skewed = not plan.counts and misfits.skew(z) > SKEWED
    if not skewed and np.sum(abs(np.diff(mean[links])) > JUMP * unit) <= MANY:
        return {}
    sizes = np.bincount(labels())
    brief = np.sum(sizes <= BRIEF)
    fix = f"No option allows for that; min_size={BRIEF + 1} leaves them out of the tables."
    if skewed and brief:
        if np.nanmin([y, mean]) > 0 and misfits.skew(np.log(y / mean)) < SKEWED**0.5:
            fix = "Fit the logarithm of the values."
        found["skew"] = (
            "The noise is strongly skewed, and the briefest segments may be no more than its long "
            f"tail. {fix}"
        )
    elif brief > max(MANY, sizes.size / 2):
        found["brief"] = (
            f"{brief:,} of the {sizes.size:,} segments have at most {BRIEF} points, so they may be "
            f"noise of a kind that the model lacks. {fix}"
        )
    return found


def _ruled_out(plan: Plan, y: Floats, mean: Floats, w: Floats, apart: Floats) -> Cautions:
    """What the default would allow for. All get the same advice, as half a cure can do harm."""
    data = plan.data
    sequence = data.edges is None
    points = data.order[data.seen[data.order]]
    # A fit that lacks a part misjudges the noise, so measure that afresh.
    w = w / rough_noise(y[points], w[points], 0 * points, apart[points] == 0)[0] ** 2

    drift, correlated = plan.drift is False, plan.correlated is False
    parts = Parts()
    if sequence and (drift or correlated) and misfits.wanders(y[points], w[points]):
        parts = _default_parts(plan)
    drift, correlated = drift and not parts.flat, correlated and parts.correlated

    held = not (plan.counts or plan.any_noise)
    changing = held and sequence and not plan.changing and misfits.louder(y[points], w[points])
    farthest = np.nanargmax(apart**2 * w)
    unit = w[farthest] ** -0.5
    # A point less the average of two neighbours has 1.5 times its variance.
    far = apart[farthest] > -unit * 1.5**0.5 * ndtri(FALSE_SPIKE / (2 * y.size))
    stray = np.mean(abs(mean - y[farthest]) < JUMP * unit) < COMMON
    spikes = held and far and stray and not (plan.student or changing)

    held_back = _without(plan, drift=drift, correlated=correlated, noise=changing or spikes)
    fix = f"The default allows for that: fit again{held_back}."
    if not (drift or correlated or changing or plan.changing or plan.sampler == "gibbs"):
        fix = 'Pass noise="student".'
    found = {
        "drift": drift
        and "The level moves gradually, as under a trend, a slow wave or a random walk, and the "
        "model was not allowed drift, so many changes may be false.",
        "correlated": correlated
        and "The noise of neighbouring points is correlated, and the model was not allowed that, "
        "so changes may be false and bands too narrow.",
        "changing": changing and CHANGING,
        "outliers": spikes
        and f"Lone points lie far from their neighbours, the farthest at position {farthest}, and "
        "spikes can pass for changes.",
    }
    return {name: f"{seen} {fix}" for name, seen in found.items() if seen}


def _default_parts(plan: Plan) -> Parts:
    """Those that the default would choose, so that a fit without the options does have them."""
    free = plan._replace(
        prior=make_plan([0, 1], Options()).prior,
        default=True,
        drift=None,
        correlated=None,
        any_noise=not plan.counts,
        seasons=[],
        slope=False,
    )
    return choose(free, Crew(1)).candidates[0].parts


def _without(plan: Plan, **options: object) -> str:
    """Those of the options that are true, and any that rule out the default prior or sampler."""
    named = dict(
        prior=not plan.default, sampler=plan.sampler == "gibbs", reduction=plan.dfs, **options
    )
    names = " or ".join(filter(named.get, named))
    return names and f" without {names}"
