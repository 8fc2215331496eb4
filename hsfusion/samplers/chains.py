"""A fit by Markov chains, from its plan to its draws."""

import math
import time
from types import ModuleType

import numpy as np
from numpy.random import Generator

from .._adjacency import depth_first
from .._compile import Floats, Ints
from .._crew import Crew
from ..inputs.observations import Observations
from ..model.design import Effects, make_design
from ..model.draws import Draws, within_data
from ..model.levels import Dense
from ..model.plan import Plan
from ..model.units import FLAT, Units
from . import gibbs
from .building import count_model, normal_model
from .lines import sweep as line
from .specification import Model, Signal
from .trace import Trace, new_trace
from .trees import counts as tree_counts
from .trees import sweep as tree

CALL_SECONDS = 0.05  #: compiled code cannot be interrupted, so it returns to Python this often
FIRST_CALL = 20_000  #: points times sweeps, which take less time than that


def run_chains(plan: Plan, rng: Generator, crew: Crew) -> tuple[Plan, Draws, Effects]:
    """The chains share no state, so threads cannot change a draw. The plan comes back with the
    noise that the data chose."""
    data, rngs = plan.data, rng.spawn(plan.chains)
    design = None if data.covariates.empty else make_design(data, [])
    model, units = count_model(plan, design) if plan.counts else normal_model(plan, design)
    if isinstance(model, Model) and model.student:
        plan = plan._replace(noise=("student",))
    layouts = [_reduced(data, model, x) if plan.dfs else (model, data.order) for x in rngs]
    sampler = _sampler(plan, layouts[0][0])
    if plan.dfs:
        states = [sampler.start(own, [x])[0] for (own, _), x in zip(layouts, rngs, strict=True)]
    else:
        states = sampler.start(model, rngs)
    theta = np.empty((plan.chains, -(-plan.draws // plan.thin), data.y.size))
    traces = [new_trace(plan.draws, own, plan.thin, model.linear.guess.size) for own in theta]

    def run_chain(k: int) -> None:
        sweep, stride = -plan.warmup, 1 + FIRST_CALL // data.y.size
        while sweep < plan.draws:
            began, stop = time.perf_counter(), min(sweep + stride, plan.draws)
            sampler.advance(layouts[k][0], states[k], traces[k], sweep, stop, rngs[k])
            crew.tick(stop - sweep)
            speed_up = CALL_SECONDS / (time.perf_counter() - began + 1e-9)
            sweep, stride = stop, math.ceil(stride * min(speed_up, 16))
        states[k] = None  # which frees its memory

    # No sweep: this compiles, here on the thread that Ctrl-C reaches.
    sampler.advance(layouts[0][0], states[0], traces[0], 0, 0, rngs[0])
    crew.map(run_chain, range(plan.chains))

    drawn = units.scale * np.array([x.coefficients for x in traces])
    effects = Effects([], *design.effects(drawn)) if design else Effects([], {}, {})
    return plan, _gathered(theta, traces, layouts, units), effects


def _sampler(plan: Plan, model: Signal) -> ModuleType:
    if plan.counts:
        return tree_counts
    if plan.sampler == "gibbs":
        return gibbs
    return tree if len(model.links) else line


def _reduced(data: Observations, model: Signal, rng: Generator) -> tuple[Signal, Ints]:
    """The paper's reduction: the model on a depth-first chain from a random root of each
    component, and that chain."""
    roots = data.order[data.bounds[:-1] + rng.integers(np.diff(data.bounds))]
    order = depth_first(data.links, data.y.size, roots)[0]
    place = np.argsort(data.order)[order]
    return model._replace(y=model.y[place], w=model.w[place], links=model.links[:0]), order


def _gathered(
    theta: Floats, traces: list[Trace], layouts: list[tuple[Signal, Ints]], units: Units
) -> Draws:
    """The chains' draws in the user's order and units."""
    mean, variance, centre = np.empty((3, len(traces), theta.shape[2]))
    for k, (trace, (model, order)) in enumerate(zip(traces, layouts, strict=True)):
        mean[k, order] = trace.mean
        variance[k, order] = trace.sum_sq / trace.sigma.size
        centre[k, order] = _centre(model, trace.mean - trace.beyond / trace.sigma.size)
        if (np.diff(order) < 0).any():
            for draw in trace.theta:
                draw[order] = draw.copy()
    theta *= units.scale
    theta += units.centre
    sd = abs(units.scale) * np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
    sigma = units.noise * np.array([x.sigma for x in traces])
    parameters = {"sigma": sigma, "tau": np.array([x.tau for x in traces])}
    level = units.centre + units.scale * centre.mean(axis=0)
    return Draws(Dense(theta), level, sd, parameters, float(np.median(sigma)))


def _centre(model: Signal, mean: Floats) -> Floats:
    """The mean of each level, or beyond the data the centre of its Cauchy tails."""
    if len(model.links):
        return mean
    source, sizes = within_data(model.w, model.bounds), np.diff(model.bounds)
    anchored = np.repeat(model.first_var != FLAT, sizes)
    source[anchored] = np.minimum(source, np.arange(mean.size))[anchored]
    observed = np.repeat(np.add.reduceat(model.w, model.bounds[:-1]), sizes)
    return np.where(observed, mean[source], 0.0)
