"""The result of any sampler, gathered from its chains' traces."""

from typing import NamedTuple

import numpy as np

from .._compile import Bools, Floats, Ints
from .._records import Records, records
from ..model.memory import MOST_DRAWS
from ..model.plan import Plan
from ..model.specification import FLAT, Layout, Model, Signal
from ..model.units import Units
from .levels import Dense, Levels, Stairs, moments
from .trace import BEND, LEVEL, NOISE, Row, Trace, new_trace


class Jumps(NamedTuple):
    """The jumps of some draws, with the points numbered as the sampler has them."""

    draw: Ints
    position: Ints
    size: Floats
    level: Floats  #: after the jump
    drifting: Bools  #: for each draw, whether it also drifts


class Draws(NamedTuple):
    """In the user's units and order. ``mean`` and ``sd`` use every draw, however it is stored."""

    levels: Levels
    mean: Floats
    sd: Floats
    parameters: dict[str, Floats]  #: of the likeliest reading, as (chains, draws); NaN in others
    unit: float  #: the noise as two neighbours show it, at weight 1
    jumps: Jumps | None  #: if the prior has a floor
    noise: Stairs | None  #: its standard deviation, if that changes
    noise_jumps: Jumps | None
    slope: Stairs | None  #: if the level may bend
    bends: Jumps | None
    coefficients: Floats  #: of the linear part's orthogonal columns, as (chains, draws, columns)


class Store:
    """Keeps what the chains record: every draw ``as_steps``, or every ``thin``-th as an array.

    Each chain has places of its own here, so threads may share a store.
    """

    def __init__(self, plan: Plan, columns: int) -> None:
        chains = plan.chains
        self.as_steps = plan.as_steps
        self.step = plan.data.clock.unit
        self.draws = draws = plan.draws
        self.n = plan.data.y.size
        self.thin = 1 if plan.as_steps else plan.thin
        #: The jumps of every so many draws vote on the changes. Only those keep their noise.
        self.stride = self.thin * -(-chains * draws // (self.thin * MOST_DRAWS))
        width = 0 if plan.as_steps else self.n
        self.theta = np.empty((chains, -(-draws // self.thin), width))
        self.mean, self.sum_sq, self.centre = np.empty((3, chains, width))
        self.coefficients = np.empty((chains, draws, columns))
        self.parameters: list[Records] = [None] * chains
        self.rows: list[list[Records]] = [[] for _ in range(chains)]

    def trace(self, chain: int) -> Trace:
        """For a chain to write in."""
        return new_trace(
            self.draws, self.n, self.theta[chain], self.thin, self.coefficients.shape[2]
        )

    def add(self, chain: int, rows: Records) -> None:
        """Take some of a chain's segments."""
        wanted = (self.as_steps & (rows.signal == LEVEL)) | (rows.draw % self.stride == 0)
        self.rows[chain].append(rows[wanted])

    def finish(self, chain: int, trace: Trace, layout: Layout) -> None:
        """Take the rest of a chain's trace, and put its points in the user's order."""
        self.parameters[chain] = trace.parameters
        self.coefficients[chain] = trace.coefficients
        if self.as_steps:
            return
        model, order = layout
        self.mean[chain, order] = trace.mean
        self.sum_sq[chain, order] = trace.sum_sq
        self.centre[chain, order] = _centre(model, trace.mean - trace.beyond / self.draws)
        if (np.diff(order) < 0).any():
            for draw in trace.theta:
                draw[order] = draw.copy()

    def result(self, layout: Layout, units: Units) -> Draws:
        """Of all chains."""
        model, order = layout
        chains = len(self.rows)
        rows = np.concatenate([part for own in self.rows for part in own]).view(np.recarray)
        self.rows.clear()
        own = rows.signal == LEVEL
        levels: Levels = Dense(self.theta)
        if self.as_steps:
            levels = Stairs(chains, rows.start[own], rows.level[own], order)
            mean, sd = moments(levels)
            mean[order] = _centre(model, mean[order])
        else:
            mean = self.centre.mean(axis=0)
            sd = np.sqrt(self.sum_sq.mean(axis=0) / self.draws + self.mean.var(axis=0))
        units.restore(levels.values)

        table: Records = np.stack(self.parameters)
        drifting = ~np.isnan(table["drift"][:, :: self.stride].ravel())
        jumps = None
        if own.any():
            jumps = _jumps(rows[own & (rows.draw % self.stride == 0)], drifting)
            jumps = jumps._replace(size=units.scale * jumps.size, level=units.restore(jumps.level))
        others: list = []
        for signal, unit in (NOISE, units.noise), (BEND, units.scale / self.step):
            part = rows[rows.signal == signal]
            part.jump *= unit
            part.level *= unit
            stairs = Stairs(chains, part.start, part.level, order) if part.size else None
            others += stairs, stairs and _jumps(part, np.zeros_like(drifting))

        factors = {"sigma": units.noise, "unit": units.noise, "drift": abs(units.scale)}
        parameters = {
            name: table[name] * factors.get(name, 1.0)
            for name in table.dtype.names
            if not np.isnan(table[name][0, 0])
        }
        unit = float(np.median(parameters.pop("unit")))
        mean = units.restore(mean)
        sd *= abs(units.scale)
        coefficients = units.scale * self.coefficients
        return Draws._make([levels, mean, sd, parameters, unit, jumps, *others, coefficients])


def steady_noise(sigma: Floats, order: Ints) -> tuple[Stairs, Jumps]:
    """Noise of one size, in the form that changing noise has."""
    rows = records(Row, sigma.size)
    stairs = Stairs(len(sigma), rows.start, sigma.ravel(), order)
    return stairs, _jumps(rows, np.zeros(rows.size, bool))


def _jumps(rows: Records, drifting: Bools) -> Jumps:
    draw = np.cumsum(rows.start == 0) - 1
    real = rows.jump != 0
    return Jumps(draw[real], rows.start[real], rows.jump[real], rows.level[real], drifting)


def within_data(w: Floats, bounds: Ints) -> Ints:
    """Each point itself, or if it lies beyond its group's data the nearest that was observed.

    Out there a level is a walk with Cauchy tails, whose average never settles. It is symmetric
    about the level where it leaves the data, so that one's mean is its centre.
    """
    point, sizes = np.arange(w.size), np.diff(bounds)
    first = np.minimum.reduceat(np.where(w > 0, point, w.size), bounds[:-1])
    last = np.maximum.reduceat(np.where(w > 0, point, -1), bounds[:-1])
    first, last = np.where(last < 0, bounds[:-1], [first, last])
    return np.clip(point, np.repeat(first, sizes), np.repeat(last, sizes))


def _centre(model: Signal, mean: Floats) -> Floats:
    slopes = model.linear.ramp.size or (isinstance(model, Model) and model.slope.size)
    if len(model.links) or slopes:
        return mean
    source, sizes = within_data(model.w, model.bounds), np.diff(model.bounds)
    anchored = np.repeat(model.first_var != FLAT, sizes)
    source[anchored] = np.minimum(source, np.arange(mean.size))[anchored]
    return np.where(
        np.repeat(np.add.reduceat(model.w, model.bounds[:-1]), sizes), mean[source], 0.0
    )
