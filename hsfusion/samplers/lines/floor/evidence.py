"""How well a model explains the data, with the jumps summed out.

Given the time of the last jump, the level and u are nearly Gaussian. So the filter carries one
weighted message for each such time. Every point starts a few new ones, for jumps of different
sizes, and older ones of like age are merged. Jumps are taken as normal about zero, which favours no
model.
"""

import math

import numpy as np

from ...._compile import borrowing, inlined
from ...._records import Records, records
from ....model.specification import NO_STEPS, Model, Pilot, Returns
from ...trace import short_run
from ..segments import copied
from .background import update_background
from .kalman import Dynamics, Message, cross, observe
from .pairs import Pair, find_pairs, listed
from .pooling import point_cells
from .scales import log_hyperprior
from .starts import new_chain, points_of, scattered
from .state import Chain, State
from .sweep import advance

WARMUP, DRAWS = 30, 20  #: of a pilot, which needs only rough values of a few parameters
SETTLING = 10  #: updates of a pilot's background before its first sweep, lest jumps take its place
RAMP = 6  #: so many jumps in a row, all one way, are climbing a slope
MOST = 80  #: messages; their number grows as the logarithm of the length
NO_RETURNS = Returns(0.0, 0.0, 0.0, 0.0)


class Component:
    """One message of the mixture, with the fields of ``Message``."""

    m: float
    u: float
    P: float
    C: float
    U: float
    weight: float
    span: float  #: how many times of the last jump it stands for
    cost: float  #: the last point's term in the quadratic form


def pairs(model: Model) -> Records:
    """The blocks that a pilot tries. It ignores the suggested steps, which may be background."""
    return listed(*find_pairs(model._replace(steps=NO_STEPS)), model.y.size)


def pilot(model: Model, number: int, blocks: Records, after: Pilot | None = None) -> Pilot:
    """Run a short chain with no layers, and weigh the model at the parameters that it finds.

    The number sets its seed, and its start unless it goes on ``after`` another. So the result
    depends on the data alone.
    """
    rng = np.random.default_rng(number)
    chain = _chain(model, number, rng, blocks, after)
    for _ in range(SETTLING * (model.drift or model.correlated)):
        update_background(model, chain, False, rng)
    draws, jumps = short_run(advance, model, State(chain, ()), WARMUP, DRAWS, rng)

    noise = (draws.sigma / draws.unit) ** 2
    share = np.nan_to_num(draws.correlated_share)
    columns = [draws.unit, draws.tau, draws.floor, draws.drift / draws.unit, draws.phi]
    columns += [noise * (1 - share), noise * share * (1 - draws.phi**2)]
    unit, tau, floor, drift, phi, white, innovation = np.median(np.nan_to_num(columns), axis=1)
    law = Dynamics(
        unit**2, 0.0, 1.0, drift**2, 1 / white, phi, innovation, innovation / (1 - phi**2)
    )
    total = log_likelihood(model, chain.cells, law, tau, floor, NO_RETURNS)
    total += log_hyperprior(model.shrinkage, tau, floor)
    ramp = abs(np.convolve(np.sign(chain.cells.zeta), np.ones(RAMP))).max() == RAMP
    persistence = (law.drift + phi * innovation) / (law.drift + innovation + white)
    return Pilot(
        total,
        ramp,
        float(phi),
        persistence,
        *copied(chain.segments, chain.scalars, model.y.size),
        jumps,
        DRAWS,
    )


def weigh_returns(model: Model, sigma_sq: float, returns: Returns) -> float:
    """The log likelihood of levels that keep returning, under independent normal noise."""
    law = Dynamics(sigma_sq, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0)
    line = _chain(model, 0, np.random.default_rng(0), records(Pair, 0), None).cells
    return log_likelihood(model, line, law, 0.0, 0.0, returns)


def log_likelihood(
    model: Model, line: Records, law: Dynamics, tau: float, floor: float, returns: Returns
) -> float:
    """Includes the prior of sigma_sq, and leaves out the factors that all models share.

    The jumps follow ``returns`` if that has any, and otherwise ``tau`` and ``floor``.
    """
    has_data = np.add.reduceat(model.w, model.bounds[:-1]) > 0
    return (
        _filter(line, law, tau, floor, returns, records(Component, MOST))
        + np.count_nonzero(model.w) * math.log(law.precision) / 2
        + np.log(model.first_var[has_data]).sum() / 2
        - model.sigma_shape * math.log(law.sigma_sq)
        - model.sigma_rate / law.sigma_sq
    )


def _chain(
    model: Model, number: int, rng: np.random.Generator, blocks: Records, after: Pilot | None
) -> Chain:
    """At its start, with its cells filled in."""
    n = model.y.size
    start = copied(after.segments, after.scalars, n) if after else scattered(model, number, rng)
    chain = new_chain(points_of(model), *start, blocks, rng)
    point_cells(chain)
    return chain


@borrowing
def _filter(
    line: Records, law: Dynamics, tau: float, floor: float, returns: Returns, mixture: Records
) -> float:
    """The sum of the log densities of the prediction errors."""
    total = 0.0
    count = 0
    for cell in line[:-1]:
        if cell.first_var:
            count = 1
            mixture[0].weight = mixture[0].span = 1.0
        else:
            count = _thin_out(mixture[:count], law.sigma_sq)
            whole = mixture[count]
            mixture[count] = mixture[0]
            for old in mixture[1:count]:
                _absorb(whole, old, law.sigma_sq)
            if returns.chance:
                whole.m = returns.intercept + returns.slope * whole.m
                whole.P = returns.slope**2 * whole.P + returns.variance / law.sigma_sq
                whole.weight = chance = returns.chance
                whole.span = 1.0
            else:
                surprise = abs(cell.y - whole.m - whole.u) * (cell.w > 0) / math.sqrt(law.sigma_sq)
                own = tau * math.exp(cell.bonus)
                chance = _branch(mixture[count : count + 3], surprise, own, floor, cell.jump_unit)
            for old in mixture[:count]:
                old.weight *= 1.0 - chance
            count += 1 if returns.chance else 3

        least = np.inf
        for one in mixture[:count]:
            left = cross(Message(one.m, one.u, one.P, one.C, one.U), cell, 0.0, law)
            left, factor, term = observe(left, cell, law)
            one.m, one.u, one.P, one.C, one.U = left
            one.weight /= math.sqrt(factor)
            one.cost = term / law.sigma_sq
            least = min(least, one.cost)
        mass = 0.0
        for one in mixture[:count]:
            one.weight *= math.exp(0.5 * max(least - one.cost, -200.0))
            mass += one.weight
        for one in mixture[:count]:
            one.weight = max(one.weight / mass, 1e-100)
        total += math.log(mass) - 0.5 * least
    return total


@borrowing
def _branch(new: Records, surprise: float, tau: float, floor: float, unit: float) -> float:
    """Split the first component among three classes of jumps, of which the last is large enough
    for the next point's surprise. Returns the chance of any jump."""
    limits = floor, 2.5 * floor, max(8.0 * floor, 0.4 * surprise / unit), np.inf
    typical = 1.5, 1.7, 2.5  # a scale of each class, over the least
    new[1] = new[2] = new[0]
    for j in range(3):
        new[j].P += (limits[j] * typical[j] * unit) ** 2
        new[j].weight = (math.atan(tau / limits[j]) - math.atan(tau / limits[j + 1])) / (
            math.pi / 2
        )
        new[j].span = 1 / 3
    return new[0].weight + new[1].weight + new[2].weight


@borrowing
def _thin_out(mixture: Records, sigma_sq: float) -> int:
    """Merge neighbouring components whose times span less than their age. Returns those left."""
    age = 0.0
    for one in mixture[1:]:
        age += one.span
    last = 0
    for one in mixture[1:]:
        age -= one.span
        if mixture[last].span + one.span < max(age, 1.1):
            _absorb(mixture[last], one, sigma_sq)
        else:
            last += 1
            mixture[last] = one
    return last + 1


@inlined
def _absorb(one: Component, other: Component, sigma_sq: float) -> None:
    """Replace one component by the Gaussian with the moments of its mixture with another."""
    one.weight += other.weight
    one.span += other.span
    share = other.weight / one.weight
    rest = 1.0 - share
    dm = other.m - one.m
    du = other.u - one.u
    one.m += share * dm
    one.u += share * du
    apart = rest / sigma_sq
    one.P = rest * one.P + share * (other.P + apart * dm * dm)
    one.C = rest * one.C + share * (other.C + apart * dm * du)
    one.U = rest * one.U + share * (other.U + apart * du * du)
