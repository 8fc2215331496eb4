"""What would the default allow for, that the user's options rule out?

The model's own code is asked, so a fit without those options does allow for what is found here.
"""

import numpy as np

from ..filtering.candidates import choose
from ..filtering.crew import Crew
from ..model.building import build, with_noise
from ..model.plan import Options, Plan, make_plan
from ..model.readings import about_steps, segment
from ..model.units import build_model
from ..samplers.lines.floor import evidence

DEFAULT = make_plan([0, 1], Options()).prior  #: that of any sequence
PENALTY = 4.0  #: for a step, over log(n): twice Schwarz's, which leaves more of a wander to see
SUSPICIOUS = 2.5  #: each score of ``_wanders`` passes this for a few clean series in a hundred


def noise(plan: Plan) -> tuple[bool, float]:
    """Whether the noise has outliers, and its largest variance over its smallest. On a graph that
    is read along a depth-first chain."""
    model = with_noise(build_model(plan.data, DEFAULT, False)[0], plan._replace(any_noise=True))
    return model.student, model.noise_size.max() / model.noise_size.min()


def parts(plan: Plan) -> tuple[bool, bool]:
    """Whether the level of a sequence drifts, and whether its noise is correlated."""
    plan = plan._replace(prior=DEFAULT, drift=None, correlated=None, any_noise=True, seasons=[])
    if plan.counts:
        choice = build(plan, evidence).choice
        return choice.parts if choice else (False, False)
    if not _wanders(plan):
        return False, False
    found = choose(plan._replace(default=True, slope=False), Crew(1)).candidates[0].parts
    return not found.flat, found.correlated


def _wanders(plan: Plan) -> bool:
    """A screen that spares clean steps the default's search. Are the residuals about the steps
    correlated, or does their running sum stray too far (Kwiatkowski et al. 1992)?"""
    model, _ = build_model(plan.data, DEFAULT, False)
    steps = segment(model, PENALTY * np.log(model.y.size))
    z = about_steps(model._replace(steps=steps)).y * model.w**0.5
    z /= z.std() + 1e-9
    length = np.diff(np.union1d(model.bounds, steps))
    # Fitting a level lowers the sum of lagged products by about one.
    lagged = abs(z[1:] @ z[:-1] + length.size) / z.size**0.5
    straying = 6 * np.sum(z.cumsum() ** 2) / np.dot(length, length)
    return max(lagged, straying) > SUSPICIOUS
