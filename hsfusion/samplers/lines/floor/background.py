"""The sizes of the drift and of the correlated noise, updated with the levels integrated out.

sigma_sq is half the variance of the difference between two neighbours that no jump divides. The
data pin that down, whatever its source. Three numbers, the *background*, share it out: the logit of
the drift's share, the logit of the correlated noise's share of the rest, and atanh(phi).
A negative phi gets the variances of its absolute value, so that a point is never easier to predict
than sigma_sq says, and sigma's allowance for ties holds.

Where the noise has a size of its own, as counts do, the drift takes no share of that. Its variance
is then twice its odds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._compile import Floats, borrowing, kernel
from ...._records import Record, Records, dtype_of
from ....model.specification import Model
from ...global_scale import LANES, Lane
from ...metropolis import choose
from ...trace import Parameters
from ..linear import add_outer, cholesky, effect
from ..segments import Scalars
from .jump_prior import mu_at
from .kalman import Dynamics, Message, cross, observe, over
from .state import Chain

#: The places of the three numbers, and then of log(sigma_sq), which some moves take along.
DRIFT, CORRELATED, PHI, SIGMA = range(4)
#: Of their normal priors, which are wide.
PRIOR_MEAN, PRIOR_SD = (-3.0, 1.0, 0.7), (4.0, 2.0, 1.0)
FARTHEST = 6.0  #: the priors are cut off this many sd out, which keeps all arithmetic finite
REMEMBERED = 128  #: warm-up draws, which shape the proposals
AFRESH = 0.9  #: the share of moves that propose anywhere among those, once there are so many
WIDTH = 0.85  #: the scale of their Laplace law, in standard deviations
ALONE = 0.4  #: the share of the others on one number at any scale, which need nothing from warm-up


class Lanes:
    """Filters that run side by side, laid out so that the compiler can vectorise them."""

    jump_mean: Lane
    drift: Lane
    precision: Lane
    phi: Lane
    innovation: Lane
    stationary: Lane
    m: Lane
    u: Lane
    P: Lane
    C: Lane
    U: Lane
    det: Lane
    quad: Lane


class Constants(NamedTuple):
    """A copy of a cell, which the compiler can see that the lanes do not change."""

    first_var: float
    zeta: float
    y: float
    w: float
    noise_size: float
    jump_unit: float
    span: float
    shared_mean: float
    shared_var: float


UNUSED = 0.0, 0.0  #: the last two, which a sweep's point cells never set
LANES_DTYPE = dtype_of(Lanes)


@borrowing
def dynamics(model: Model, scalars: Scalars, background: Floats) -> Dynamics:
    """The variances that the three numbers stand for."""
    drift_odds = math.exp(background[DRIFT]) * model.drift
    correlated_odds = math.exp(background[CORRELATED]) * model.correlated
    phi = math.tanh(background[PHI]) * model.correlated
    noise = 1.0 / (1.0 + drift_odds)
    white = noise / (1.0 + correlated_odds)
    correlated = white * correlated_odds
    mu = mu_at(scalars.floor)
    return Dynamics(
        sigma_sq=scalars.sigma_sq,
        jump_mean=mu * math.sqrt(scalars.sigma_sq),
        jump_var=1.0 - mu**2,
        drift=2.0 * noise * drift_odds,
        precision=1.0 / white,
        phi=phi,
        innovation=correlated * (1.0 + abs(phi)),
        stationary=correlated / (1.0 - abs(phi)),
    )


@borrowing
def record_background(row: Parameters, scalars: Scalars, law: Dynamics) -> None:
    """Store the floor, and those parts of the background that the model has."""
    row.floor = scalars.floor
    if law.drift:
        row.drift = math.sqrt(scalars.sigma_sq * law.drift)
    if law.innovation:
        row.phi = law.phi
        row.correlated_share = law.stationary / (law.stationary + 1.0 / law.precision)


@borrowing
def log_prior(j: int, value: float) -> float:
    """Of one of the three numbers."""
    z = (value - PRIOR_MEAN[j]) / PRIOR_SD[j]
    return -0.5 * z * z if abs(z) < FARTHEST else -np.inf


@kernel
def update_background(model: Model, chain: Chain, warming_up: bool, rng: Generator) -> None:
    """Choose among the present background and many rivals, given the chain's point cells."""
    scalars = chain.scalars
    learned = scalars.remembered >= REMEMBERED
    # With both parts, a short series leaves long tails, which need a nearby move in every sweep.
    second = model.drift and model.correlated and (chain.period == 1 or not learned)
    hurried = warming_up and chain.period > 2  # few sweeps come here, and there is much to remember
    for turn in range(2 if second or hurried else 1):
        rivals = np.empty((LANES, SIGMA + 1))
        for k, j in np.ndindex(rivals.shape):
            rivals[k, j] = math.log(scalars.sigma_sq) if j == SIGMA else scalars.background[j]
        log_weight = np.zeros(LANES)
        if learned and not (second and turn) and rng.random() < AFRESH:
            _afresh(model, chain.past, rivals, log_weight, rng)
        else:
            _nearby(model, chain.past, rivals, rng)
        for k in range(LANES):
            log_weight[k] += _log_priors(model, rivals[k])
            for j in range(SIGMA + 1):  # one that the prior rules out must not upset the filter
                rivals[k, j] = rivals[k if log_weight[k] > -np.inf else 0, j]
        add_likelihoods(model, scalars, chain.cells, rivals, log_weight)

        chosen = rivals[choose(log_weight, LANES, rng)]
        for j in range(SIGMA):
            scalars.background[j] = chosen[j]
        scalars.sigma_sq *= math.exp(chosen[SIGMA] - rivals[0, SIGMA])
        if warming_up:
            for j in range(SIGMA + 1):
                chain.past[scalars.remembered % REMEMBERED, j] = chosen[j]
            scalars.remembered += 1


@borrowing
def _log_priors(model: Model, rival: Floats) -> float:
    """Of all four numbers. The model's ``sigma_shape`` brings in the data's factors of sigma."""
    sigma_sq = math.exp(rival[SIGMA])
    total = -model.sigma_shape * rival[SIGMA] - model.sigma_rate / sigma_sq
    for j in range(SIGMA):
        total += log_prior(j, rival[j])
    return total if 0.0 < sigma_sq <= model.sigma_ceiling else -np.inf


@borrowing
def _nearby(model: Model, past: Floats, rivals: Floats, rng: Generator) -> None:
    """A centre is drawn about the present background, and the rivals about the centre, by one
    symmetric law. The present one is then just one of the rivals, so choosing among them by their
    posterior density is exact."""
    first = DRIFT if model.drift else CORRELATED
    stop = PHI + 1 if model.correlated else CORRELATED
    alone = rng.random() < ALONE
    if alone:
        first += int((stop - first) * rng.random())
        stop = first + 1
    size = math.exp(-rng.random() * (3.0 if alone else 1.2))
    for k in range(LANES):
        one = past[int(len(past) * rng.random())]
        other = past[int(len(past) * rng.random())]
        for j in range(first, stop):
            step = size * (PRIOR_SD[j] * rng.standard_normal() if alone else one[j] - other[j])
            if k:
                rivals[k, j] += step
            else:  # to the centre
                rivals[1:, j] = rivals[0, j] - step


@kernel
def _afresh(model: Model, past: Floats, rivals: Floats, log_weight: Floats, rng: Generator) -> None:
    """The rivals are independent, with the mean and correlations of the past and wider tails. Each
    is weighed by its posterior density over the proposal's, and so is the present one."""
    free = model.drift, model.correlated, model.correlated, not model.changing
    size = 1 + len(free)

    # Factorise the moments of 1 and the past's distances from the present. The factor turns 1 and
    # some uncorrelated terms into such a distance.
    factor = np.zeros((size, size))
    terms = np.ones(size)
    for row in past:
        for j in range(SIGMA + 1):
            terms[1 + j] = (row[j] - rivals[0, j]) * free[j]
        add_outer(factor, terms, 1.0 / len(past), size)
    cholesky(factor, size)
    for k in range(LANES):  # the first is the present, at distance 0, and its terms are solved for
        for j in range(1, size):
            if free[j - 1]:
                distance = effect(factor[j, :j], terms)
                terms[j] = rng.laplace(0.0, WIDTH) if k else -distance / factor[j, j]
                rivals[k, j - 1] += (distance + factor[j, j] * terms[j]) * (k > 0)
                log_weight[k] += abs(terms[j]) / WIDTH


@kernel
def add_likelihoods(
    model: Model, scalars: Scalars, line: Records, rivals: Floats, log_density: Floats
) -> None:
    """Add the log likelihood of each of ``LANES`` rivals to its density, but for the factors of
    sigma."""
    room = np.zeros(1, LANES_DTYPE)
    lanes = room[0]
    laws = []  # beside a comprehension, numba drops the writes to the lanes
    for k in range(LANES):
        laws.append(dynamics(model, scalars, rivals[k]))
        lanes.jump_mean[k] = mu_at(scalars.floor) * math.exp(0.5 * rivals[k, SIGMA])
        lanes.det[k] = 1.0
    sigma_sq, _, jump_var = laws[0][:3]  # all share the last, and the filter ignores the first
    span = 0.0
    seen = 0
    for own in line[:-1]:
        if own.span != span:
            span = own.span
            for k in range(LANES):
                law = over(laws[k], span)
                lanes.drift[k] = law.drift
                lanes.precision[k] = law.precision
                lanes.phi[k] = law.phi
                lanes.innovation[k] = law.innovation
                lanes.stationary[k] = law.stationary
        cell: Record = Constants(
            own.first_var, own.zeta, own.y, own.w, own.noise_size, own.jump_unit, 1.0, *UNUSED
        )
        seen += cell.w > 0.0
        large = False
        for k in range(LANES):
            law = Dynamics(
                sigma_sq,
                lanes.jump_mean[k],
                jump_var,
                lanes.drift[k],
                lanes.precision[k],
                lanes.phi[k],
                lanes.innovation[k],
                lanes.stationary[k],
            )
            left = Message(lanes.m[k], lanes.u[k], lanes.P[k], lanes.C[k], lanes.U[k])
            left, factor, term = observe(cross(left, cell, cell.zeta, law), cell, law)
            lanes.m[k], lanes.u[k], lanes.P[k], lanes.C[k], lanes.U[k] = left
            lanes.det[k] *= factor
            lanes.quad[k] += term
            large |= lanes.det[k] > 1e150
        if large:  # logarithms are slow, so take them only to avoid overflow
            for k in range(LANES):
                log_density[k] -= 0.5 * math.log(lanes.det[k])
                lanes.det[k] = 1.0
    for k in range(LANES):
        lanes = room[0]  # numba frees an array after its last use, even if its records live on
        log_det = math.log(lanes.det[k]) - seen * math.log(lanes.precision[k])
        log_density[k] -= 0.5 * (log_det + lanes.quad[k] * math.exp(-rivals[k, SIGMA]))
