"""Where the chains under a floor start, and what guides their moves.

Nothing here changes the posterior.
"""

import math
from copy import deepcopy
from functools import reduce

import numpy as np
from numpy.random import Generator

from ...._compile import Floats, Ints
from ...._records import Record, Records, records
from ....model.readings import plain_jumps, suggested_jumps
from ....model.specification import NO_STEPS, NONE, Model, Pilot
from ..candidates import doubtful_blocks, doubtful_runs, rates, tamed
from ..cells import Pool, log_exposure, new_pool, running
from ..layers import start_layers
from ..linear import BLOCK, new_equations, stride
from ..outliers import without_lone
from ..segments import copied, starting_at
from .background import CORRELATED, PHI, PRIOR_MEAN, REMEMBERED, SIGMA
from .kalman import NormalCell
from .pairs import find_pairs, listed
from .pooling import sum_up
from .state import Chain, Points, Regression, State

ANYWHERE = 8.0  #: edges that a pooled sweep picks with no regard to the data
LONGEST_PERIOD = 100  #: sweeps from one that visits every point to the next
#: Under outliers, pooling costs effective draws. So up to this many points, where
#: time matters less, there is none, and then the period grows with the length.
SHORT = 2000
NEARLY_WHITE = 0.3  #: correlated noise with an atanh(phi) under this is much like white noise
NO_POOL = Pool(*np.zeros((4, 0)))
NO_SUMS = np.empty((0, 0))


def start(model: Model, rngs: list[Generator], *pilots: Pilot) -> list[State]:
    """A state for each chain.

    The chains take turns among the starts, so that they disagree if two readings are stable. With
    a background those are where its pilots ended. Otherwise they are as in :func:`scattered`.
    """
    flat = not (model.drift or model.correlated)
    if flat:
        blocks, runs = find_pairs(model)
    else:  # the suggested steps follow the background, but those that every pilot has do not
        sure = reduce(
            np.intersect1d, [x.segments.start[x.segments.zeta != 0] for x in pilots] or [NO_STEPS]
        )
        blocks, runs = find_pairs(model._replace(steps=sure), pilots)
    pairs = listed(blocks, runs, model.y.size)
    plain = without_lone(model, runs)
    weighed = model.student or model.heavy_shocks or model.changing
    pooling = _pooling(model, blocks, runs, pilots) if flat else {}
    columns = model.linear.guess.size
    sums = ()
    if pooling and columns and (weighed or model.trend.size or columns > BLOCK):
        pooling["period"] = min(pooling["period"], stride(columns))
    elif columns and pooling.get("period", 1) > 1:
        sums = _column_sums(model)
    points = points_of(model)
    states = []
    for number, (rng, layers) in enumerate(zip(rngs, start_layers(model, rngs), strict=True)):
        if flat or not pilots:
            segments, scalars = scattered(plain, number, rng)
        else:
            pilot = pilots[number % len(pilots)]
            segments, scalars = copied(pilot.segments, pilot.scalars, model.y.size)
        if model.changing:
            scalars.sigma_sq = 1.0
        chain = new_chain(points, segments, scalars, pairs, rng)._replace(**pooling)
        if columns:
            guess = model.linear.guess.copy()
            chain = chain._replace(coefficients=guess, regression=_regression(*sums))
        if layers or model.trend.size or (columns and not sums):  # they change the points
            chain = chain._replace(points=points_of(model), pool=deepcopy(chain.pool))
        if model.student:  # the start left the outliers out, and they would unsettle it
            chain.points.tail[plain.w != model.w] = 1e-4
            sum_up(chain)
        if model.student and not flat and abs(scalars.background[PHI]) < NEARLY_WHITE:
            # Only the white noise has heavy tails, and it would be slow to win its share back.
            scalars.background[CORRELATED:] = -1.5, PRIOR_MEAN[PHI]
        states.append(State(chain, layers))
    return states


def scattered(model: Model, number: int, rng: Generator) -> tuple[Records, Record]:
    """The segments and scalars of a start. Even numbers get the steps that the data suggest, and
    odd ones the plain jumps alone."""
    prior = model.shrinkage
    sigma_sq = min(1.0, model.sigma_ceiling)
    steps, sizes = plain_jumps(model) if number % 2 else suggested_jumps(model)
    sizes = sizes / math.sqrt(sigma_sq) / _jump_unit(model)[steps]
    floor = prior.floor
    # A background will take the place of the smaller steps.
    kept = abs(sizes) > 0.5 * floor * (model.drift or model.correlated)
    if prior.floor_spread and not (model.drift or model.correlated):
        floor = math.exp(-0.5 * rng.random()) * abs(sizes[kept]).min(initial=floor)
    segments, scalars = starting_at(model, steps[kept], sizes[kept], floor, rng)
    scalars.sigma_sq = sigma_sq
    scalars.background[:] = PRIOR_MEAN + rng.standard_normal(3)
    return segments, scalars


def points_of(model: Model) -> Points:
    """The data, before any layer has weighed them."""
    n = model.y.size
    return Points(
        y=model.y.copy(),
        w=model.w * model.noise_size,
        tail=np.ones(n),
        shock_tail=np.ones(n),
        precision=np.ones(n) / model.noise_size,
        jump_unit=_jump_unit(model),
        trend=model.trend.copy(),
        span=model.span * np.ones(n),
        log_exposure=log_exposure(model),
        level=np.zeros(n),
        u=np.zeros(n),
        shock_sq=np.zeros(n),
    )


def _jump_unit(model: Model) -> Floats:
    return np.ones(model.y.size) * np.sqrt(model.noise_size)


def new_chain(
    points: Points, segments: Records, scalars: Record, pairs: Records, rng: Generator
) -> Chain:
    """A chain whose every sweep visits every point."""
    n = points.y.size
    scalars.remembered = 0
    return Chain(
        scalars=scalars,
        segments=segments,
        points=points._replace(level=np.zeros(n), u=np.zeros(n), shock_sq=np.zeros(n)),
        coefficients=NONE,
        regression=None,
        period=1,
        pool=NO_POOL,
        sum_sq=np.array([np.sum(points.w * points.precision * points.y**2)]),
        pairs=pairs.copy(),
        pooled_pairs=pairs,
        past=np.append(scalars.background, 0.0) + rng.standard_normal((REMEMBERED, SIGMA + 1)),
        cells=records(NormalCell, n + 1),
        cuts=np.empty(n + 1, np.int64),
        log_odds=np.empty(n),
    )


def _regression(sums: Floats = NO_SUMS, products: Floats = NO_SUMS) -> Regression:
    averages = np.zeros((len(sums), len(products)))
    return Regression(new_equations(), sums, products, averages, products.copy())


def _column_sums(model: Model) -> tuple:
    """The ``sums`` and ``products`` of a regression."""
    rows = np.column_stack([model.linear.x, np.zeros(model.y.size), model.y])
    weighted = rows * model.w[:, None]
    return running(weighted[:, :-2]), weighted.T @ rows


def _pooling(model: Model, blocks: Ints, runs: Ints, pilots: tuple[Pilot, ...]) -> dict:
    """The fields of a chain that pools, or none if pooling would lose digits or would not pay."""
    y = model.y
    w = model.w
    n = y.size
    if np.sum(w * y * y) > 1e10 * n or w[w > 0].min() < 1e-9 * w.mean():
        return {}
    if pilots:
        steps = pilots[0].jumps.start
        sizes = pilots[0].jumps.jump / math.sqrt(pilots[0].scalars.sigma_sq)
    else:
        steps, sizes = suggested_jumps(model)
    draws = pilots[0].draws if pilots else 1
    sizes = sizes / _jump_unit(model)[steps]
    rate = rates(n, steps, sizes, draws, ANYWHERE)
    blocks = doubtful_blocks(tamed(model), blocks, rate)
    runs = doubtful_runs(tamed(model), runs, rate) if model.student else runs
    cells = np.minimum(rate, 1).sum() + model.bounds.size
    longest = min(LONGEST_PERIOD, (n / SHORT) ** 2 if model.student else n)
    period = int(min(n / cells, longest))
    if period < 2:
        return {}
    return {
        "period": period,
        "pool": new_pool(w, w * y, rate, log_exposure(model)),
        "pooled_pairs": listed(blocks, runs, n, always=True),
    }
