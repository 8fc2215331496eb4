"""A fit by the filter, from its plan to its draws."""

import math

from numpy.random import Generator

from .._crew import Crew
from ..model import memory
from ..model.design import Effects
from ..model.draws import Draws
from ..model.plan import Plan
from .candidates import BULK, Choice, as_steps, choose
from .drawing import draw
from .report import Reading, Report
from .search import Sample, sample

SPIKY = 0.3  #: expected outliers, from which the noise is called Student
THREADED = 300  #: points; with fewer, threads only wait for each other


def run_filter(plan: Plan, rng: Generator, crew: Crew) -> tuple[Plan, Draws, Effects, Report]:
    """The plan comes back with what the data chose."""
    if plan.data.y.size < THREADED:
        crew.threads = 1
    choice = choose(plan, crew)
    samples = crew.map(sample, [x.peak for x in choice.candidates])
    plan = _settled(plan, choice)
    work = memory.BYTES_A_POINT * choice.candidates[0].problem.series.y.size
    crew.threads = min(crew.threads, max(1, int(plan.stored_gb * 1e9 // work)))
    return plan, *draw(plan, choice, samples, rng, crew), _report(choice, samples)


def _settled(plan: Plan, choice: Choice) -> Plan:
    leader, n = choice.candidates[0], plan.data.y.size
    parts, point = leader.parts, leader.peak.point
    jumps = math.ceil(max(x.peak.jumps for x in choice.candidates))
    steps = as_steps(plan, choice.candidates)
    bulk = BULK if plan.shared is None else 1  # a cohort holds few series' sketches at a time
    thin = memory.thinning(
        n, 0, plan.chains, plan.draws, plan.stored_gb, bulk * jumps * (not steps)
    )
    student = plan.student or parts.tails or point.get("outliers", -math.inf) > math.log(SPIKY)
    noise = ("student",) * bool(student) + ("changing",) * parts.changing
    return plan._replace(
        noise=plan.noise if plan.counts else noise or ("normal",),
        gradual=parts.creep,
        heavy_shocks=parts.tails and (parts.drift or parts.correlated),
        as_steps=steps,
        thin=thin,
    )


def _report(choice: Choice, samples: list[Sample]) -> Report:
    shares = choice.shares
    pairs = zip(choice.candidates, shares.tolist(), strict=True)
    readings = [Reading(x.parts, len(x.seasons), share) for x, share in pairs]
    left = [x.higher for x in samples]
    return Report(readings, float(shares @ left), float(shares @ [x.effective for x in samples]))
