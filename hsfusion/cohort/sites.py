"""Each series of a cohort as a normal state-space model, from its fit alone.

Outliers, changing noise, bends and counts all become a variance at each point. Those are averaged
over a draw of the changes in each lane, and then held fixed.
"""

import numpy as np

from .._compile import Floats
from .._crew import Crew
from .._lanes import LANES, zeros
from ..filtering.candidates import choose
from ..filtering.ladder import JUMP
from ..filtering.problem import pose
from ..filtering.sketches import sketch
from ..filtering.smoother import Site, new_work, settle
from ..model.plan import Plan

WIDEST = 1e3  #: a larger step, over the noise, is cut down to this, lest the chain lose its digits
WILD = 3.5  #: a larger z-score is cut down to this
COMMON = 0.1  #: a smaller share of common noise seldom makes a false change


def as_normal(plan: Plan, crew: Crew) -> tuple[Site, Floats]:
    """The sites of one series, and the variance of its jump at each point in one draw.

    After a close call it takes the simplest model, since faint shared changes pass for drift.
    """
    candidate = min(choose(plan, crew).candidates, key=lambda x: x.parts.cost)
    problem, peak, rng = candidate.problem, candidate.peak, np.random.default_rng(0)
    law = peak.law
    marks = sketch(candidate, law, LANES, rng, crew.tick)
    marks = marks.only(np.argsort(marks.point))
    if problem.starts is not None:  # the fit took blocks, but the cohort needs every point
        marks = marks._replace(point=problem.starts[marks.point])
        problem = pose(plan, candidate.seasons)
    series = problem.series
    if candidate.coefficients:
        shift = candidate.problem.guess + candidate.coefficients.mean - problem.guess
        series = series._replace(y=series.y - problem.x @ shift)
    work = new_work(series)._replace(sites=zeros(Site, series.y.size))
    settle(series, np.array(law), peak.parts, marks, work, True, rng)

    lanes = Site(*work.sites.transpose(1, 0, 2))
    sites = Site(*work.sites.mean(axis=2).T)
    seen = sites.weight > 0
    value = np.sum(lanes.value * lanes.weight, axis=1)[seen] / (LANES * sites.weight[seen])
    value -= series.rise * bool(law.slope[0]) * series.span.cumsum()[seen]
    sites.value[seen] = np.diff(value, prepend=value[0]).clip(-WIDEST, WIDEST).cumsum()

    jumps = np.zeros(series.y.size)
    own = marks.point[(marks.draw == 0) & (marks.kind == JUMP)]
    jumps[own] = max(np.ptp(sites.value[seen]), 4.0) ** 2
    return sites, jumps


def without_common_noise(sites: Site) -> tuple[Site, float]:
    """A jolt to all the series would pass for two shared changes. So take out the first principal
    component of their surprises, if it passes the bound of Marchenko and Pastur (1967) for
    independent ones. Its share of the noise's variance comes back too, or 0."""
    series, n = sites.value.shape
    z = np.clip(sites.score / np.sqrt(sites.precision + 1e-12), -WILD, WILD)
    z -= z.mean(axis=1, keepdims=True)
    length = np.linalg.norm(z, axis=1, keepdims=True).clip(1.0)  # or there is no noise at all
    loadings, sizes, factors = np.linalg.svd(z / length, full_matrices=False)
    share = (sizes[0] ** 2 - 1) / (series - 1)
    if share < COMMON or sizes[0] < 1 + np.sqrt(series / n) + 2 / np.sqrt(n):
        return sites, 0.0
    common = length * sizes[0] * np.outer(loadings[:, 0], factors[0])
    noise = common * np.sqrt(sites.precision) / np.where(sites.weight > 0, sites.weight, np.inf)
    return sites._replace(value=sites.value - noise), float(share)
