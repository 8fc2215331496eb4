"""From a plan to the model that the chains run on."""

from typing import NamedTuple

from .changing import with_noise_size
from .choice import Choice, Evidence, complete
from .counts import build_counts
from .plan import Plan
from .specification import Pilot, Signal
from .units import Units, build_model


class Built(NamedTuple):
    """A model with all that the plan left to the data settled."""

    model: Signal
    units: Units
    choice: Choice | None  #: if there was one to make
    pilots: tuple[Pilot, ...] = ()  #: those that its chains can learn from


def build(plan: Plan, evidence: Evidence) -> Built:
    """Scale the data, and choose the parts that the user did not."""
    if plan.counts:
        return Built(*build_counts(plan.data, plan.prior, plan.binomial, plan.drift, evidence))
    model, units = build_model(plan.data, plan.prior, plan.student)
    if not model.shrinkage.floor:
        return Built(model, units, None)
    if plan.changing:
        model = with_noise_size(model)
    capped = plan.prior.sigma_prior is None and not plan.changing
    model, choice, pilots = complete(model, plan.drift, plan.correlated, capped, evidence)
    # The pilots had to take the guess at the noise's size as known.
    return Built(model._replace(changing=plan.changing), units, choice, pilots)
