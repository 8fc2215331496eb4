"""From the chosen models to a fit's draws.

About a thousand sketches are enough to vote on the changes. If more draws are kept, each sketch
gets its levels drawn several times.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Bools, Floats, Ints
from .._crew import Crew
from .._lanes import LANES
from ..inputs.times import LONGEST_HOLE
from ..model.design import Effects
from ..model.draws import Draws, Jumps, within_data
from ..model.levels import Dense, Levels, Stairs, moments
from ..model.memory import MOST_DRAWS
from ..model.plan import Plan
from .blocks import among_points
from .candidates import Candidate, Choice
from .ladder import BEND, BURST, JUMP
from .laws import Law
from .search import Sample
from .sketches import sketch, without_strays
from .smoother import (
    READ,
    UNSEEN,
    Canvas,
    Marks,
    Path,
    joined,
    new_work,
    normal_pool,
    paint,
    prepare,
)

JOB = 16 * LANES  #: sketches that one thread paints at a time


class Layout(NamedTuple):
    """Which draws come from which sketch, and which sketches from which model."""

    model: Ints  #: of each sketch
    sketch: Ints  #: of each draw, as (chains, draws)
    rows: Ints  #: for each sketch and copy, its place among the draws that are kept, or -1


def lay_out(plan: Plan, shares: Floats, rng: Generator) -> Layout:
    """The first sketch is the likeliest model's, and the rest come in random order."""
    thin = 1 if plan.as_steps else plan.thin
    kept = -(-plan.draws // thin)
    copies = min(-(-plan.chains * kept // MOST_DRAWS), kept)
    each = -(-kept // copies)
    count, chains = plan.chains * each, np.arange(plan.chains)[:, None]
    model = np.searchsorted(shares.cumsum()[:-1], np.arange(count) / count, "right")
    rng.shuffle(model[1:])
    within = np.arange(each * copies)
    rows = np.where(within < kept, chains * kept + within, -1).reshape(count, copies)
    return Layout(model, chains * each + np.arange(plan.draws) // (thin * copies), rows)


class Table(NamedTuple):
    """The sketches at their marks, in the user's units."""

    sketch: Ints
    position: Ints
    kind: Ints
    levels: Floats  #: a column for each copy
    rises: Floats  #: likewise, their slopes in a typical step
    jump: Floats
    slope: Floats
    bend: Floats
    noise: Floats  #: its standard deviation
    louder: Floats  #: and the rise in that


class Painter:
    """Draws all that one model contributes."""

    def __init__(
        self, plan: Plan, candidate: Candidate, sample: Sample, numbers: Ints, rng: Generator
    ) -> None:
        self.plan, self.candidate, self.sample = plan, candidate, sample
        self.numbers, self.rng = numbers, rng  #: those of its sketches
        self.law: Law = candidate.peak.space.law(sample.sets)
        lanes, found = np.arange(numbers.size + LANES) % LANES, candidate.coefficients
        self.coefficients = found.draws(lanes, rng) if found else np.empty((0, lanes.size))
        self.averages = np.empty((2, lanes.size))  #: of each sketch's slope, and noise variance

    def jobs(self, crew: Crew) -> list[Callable]:
        """Draw the changes, and share out the rest of the work."""
        marks = sketch(self.candidate, self.law, self.numbers.size, self.rng, crew.tick)
        marks = marks.only(np.lexsort((marks.point, marks.draw // LANES)))
        parts = np.split(np.arange(marks.draw.size), np.flatnonzero(np.diff(marks.draw // JOB)) + 1)
        return [partial(self.paint, marks.only(own), self.rng.spawn(1)[0]) for own in parts]

    def paint(self, marks: Marks, rng: Generator, rows: Ints, theta: Floats, crew: Crew) -> Table:
        """Draw the levels of these sketches, and put them into ``theta`` if that has room."""
        (series, units, design, x, _, starts), parts = self.candidate.problem, self.candidate.parts
        laws, work = np.array(self.law), new_work(series)._replace(normals=normal_pool(rng))
        rows = np.vstack([rows[self.numbers], np.full((LANES, rows.shape[1]), -1)])

        def painted(own: Marks) -> tuple[Marks, Canvas]:
            """One sketch in each lane."""
            lanes = slice(first := own.draw[0] // LANES * LANES, first + LANES)
            given = series._replace(offset=x @ self.coefficients[:, lanes]) if design else series
            levels = np.empty((own.draw.size, rows.shape[1], 2))
            paths = np.empty((own.draw.size, 2, len(Path._fields)))
            order, averages = self.plan.data.order, np.empty((2, LANES))
            canvas = Canvas(rows[lanes], theta, order, levels, paths, averages)
            prepare(given, laws, parts, own, work, rng)
            paint(given, laws, parts, own, work, canvas, units.centre, units.scale, rng)
            self.averages[:, lanes] = averages
            crew.tick()
            return own, canvas

        batches = []
        firsts = np.flatnonzero(np.diff(marks.draw // LANES, prepend=-1))
        for batch in map(slice, firsts, [*firsts[1:], None]):
            own, canvas = painted(marks.only(batch))
            mended = without_strays(own, work.fit.ravel())
            batches.append(painted(mended) if mended else (own, canvas))
        marks = joined([own for own, _ in batches])
        levels = np.concatenate([canvas.levels for _, canvas in batches])
        paths = np.concatenate([canvas.paths for _, canvas in batches])

        here, before = Path(*paths[:, 0].T), Path(*paths[:, 1].T)
        per_step = units.scale / self.plan.data.clock.unit
        share = (self.law.white + self.law.ar)[marks.draw % LANES]
        noise, earlier = (
            units.noise * np.sqrt(share * (np.exp(path.log_size) + series.least[marks.point]))
            for path in (here, before)
        )
        position, rises = marks.point, units.scale * levels[..., 1]
        levels = levels[..., 0]
        if starts is not None:
            position, early = among_points(starts, self.plan.data.y.size, marks, rng)
            levels = levels - rises * early[:, None]
        return Table(
            sketch=self.numbers[marks.draw],
            position=position,
            kind=marks.kind,
            levels=levels,
            rises=rises,
            jump=here.jump,
            slope=per_step * here.slope,
            bend=per_step * (here.slope - before.slope),
            noise=noise,
            louder=noise - earlier,
        )

    def scalars(self, sketches: Ints) -> dict[str, Floats]:
        """For draws from these sketches, what ``Posterior.parameters`` lists. The parameters come
        from the normal approximation, since the lanes hold too few sets for an interval."""
        parts, (series, units, *_) = self.candidate.parts, self.candidate.problem
        own = np.searchsorted(self.numbers, sketches)
        z = self.rng.standard_normal((self.sample.mean.size, own.size))
        law = self.candidate.peak.space.law(self.sample.mean[:, None] + self.sample.root @ z)
        slope, size = self.averages[:, own]
        size = (size if parts.changing else np.exp(law.log_size)) + series.least.mean()
        white = law.white + law.excess
        neighbours = white + law.ar * (1 - abs(law.phi)) + law.drift / 2
        found = {
            "unit": units.noise * np.sqrt(size * neighbours),
            "sigma": units.noise * np.sqrt(size * (white + law.ar)),
            "tau": law.floor * np.tan(np.pi / 2 / law.gap),
            "floor": law.floor,
        }
        if parts.counts:
            found["unit"] = found["sigma"] = self._dispersion(own.size) ** 0.5
        if given := getattr(self.plan.prior, "tau", None):
            found["tau"] = np.full(own.size, given)
        if parts.drift:
            found["drift"] = abs(units.scale) * np.sqrt(size * law.drift)
        if parts.correlated:
            found |= {"phi": law.phi, "correlated_share": law.ar / (law.ar + white)}
        found |= {name: x[0, own] for name, x in self.effects()[0].items()}
        if (parts.trend or parts.bends) and not self.plan.slope:
            found["slope"] = slope * units.scale / self.plan.data.clock.unit
        return found

    def _dispersion(self, count: int) -> Floats:
        """Draws of it at the average count. The data tell it far better than its two parts, so it
        gets a log-normal law of its own, from the lanes."""
        law, data, binomial = self.law, self.plan.data, self.plan.binomial
        hits, out_of = np.nanmean(data.y), data.w[data.seen].mean()
        information = self.candidate.problem.units.scale**2 * hits * (1 - binomial * hits / out_of)
        excess = law.clumps + np.exp(law.log_size) * (law.excess + law.ar) * information
        lanes = np.log1p(excess * (1 - binomial / out_of))
        return self.rng.lognormal(lanes.mean(), lanes.std(), count).clip(1.0)

    def effects(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """As ``Design.effects`` gives them, for each sketch."""
        _, units, design, _, guess, _ = self.candidate.problem
        drawn = units.scale * (guess + self.coefficients.T[None, : self.numbers.size])
        return design.effects(drawn) if design else ({}, {})


def draw(
    plan: Plan, choice: Choice, samples: list[Sample], rng: Generator, crew: Crew
) -> tuple[Draws, Effects]:
    """All the draws of a fit."""
    layout, order = lay_out(plan, choice.shares, rng), plan.data.order
    painters = [
        Painter(plan, choice.candidates[k], samples[k], np.flatnonzero(layout.model == k), own)
        for k, own in zip(np.unique(layout.model), rng.spawn(len(samples)), strict=False)
    ]
    theta = np.empty((layout.rows.max() + 1, 0 if plan.as_steps else order.size))
    jobs = [job for own in crew.map(lambda x: x.jobs(crew), painters) for job in own]
    table = joined(crew.map(lambda job: job(layout.rows, theta, crew), jobs))
    ranked = np.lexsort((table.position, table.sketch))
    table = Table._make(column[ranked] for column in table)

    scalars: dict[str, Floats] = {}
    parts: dict[str, Floats] = {}
    lanes = np.empty_like(layout.model)
    for painter in painters:
        lanes[painter.numbers] = np.arange(painter.numbers.size) % LANES
        own = np.isin(layout.sketch, painter.numbers)
        for name, x in painter.scalars(layout.sketch[own]).items():
            if painter is painters[0] or name in scalars:
                scalars.setdefault(name, np.full(own.shape, np.nan))[own] = x
        for name, x in painter.effects()[1].items():
            parts[name] = parts.get(name, 0.0) + x * painter.numbers.size / layout.model.size

    def starts(kind: list[int]) -> Ints:
        """The rows at which a signal takes a new value, each place once."""
        rows = np.flatnonzero(np.isin(table.kind, kind) | np.isin(table.position, plan.data.bounds))
        return rows[np.diff(table.sketch[rows] * order.size + table.position[rows], prepend=-1) > 0]

    def stairs(values: Floats, kind: int) -> Stairs:
        rows = starts([kind, READ])
        return Stairs(plan.chains, table.position[rows], values[rows], order)

    def jumps(size: Floats, level: Floats, kinds: list[int], drifting: Bools) -> Jumps:
        own = np.isin(table.kind, kinds) & (size != 0)
        return Jumps(table.sketch[own], table.position[own], size[own], level[own], drifting)

    models = [x.parts for x in choice.candidates]
    bent = any(x.bends for x in models)
    levels: Levels = Dense(theta.reshape(plan.chains, len(theta) // plan.chains, theta.shape[1]))
    if plan.as_steps:
        rows = starts([JUMP, UNSEEN, BEND])
        draw = layout.rows[table.sketch[rows]].ravel()
        kept = np.argsort(draw, kind="stable")[np.count_nonzero(draw < 0) :]
        position = np.repeat(table.position[rows], layout.rows.shape[1])
        values, rises = (x[rows].ravel()[kept] for x in (table.levels, table.rises))
        time = plan.data.span.clip(max=LONGEST_HOLE).cumsum()
        levels = Stairs(plan.chains, position[kept], values, order, rises if bent else None, time)
    mean, sd = moments(levels)
    if plan.prior.first_variance is None and not (bent or any(x.trend for x in models)):
        mean[order] = mean[order][within_data(plan.data.w[order], plan.data.bounds)]

    never = np.zeros(layout.model.size, bool)
    noise = noise_jumps = slope = bends = None
    if plan.changing:
        noise = stairs(table.noise, BURST)
        noise_jumps = jumps(table.louder, table.noise, [BURST], never | plan.gradual)
    if models[0].trend or models[0].bends:
        slope = stairs(table.slope, BEND)
    if plan.slope:
        bends = jumps(table.bend, table.slope, [BEND], never)
    drifting = ~np.array([x.flat for x in models])[layout.model]
    steps = jumps(table.jump, table.levels[:, 0], [JUMP, UNSEEN], drifting)
    unit = float(np.median(scalars.pop("unit")))
    others = steps, noise, noise_jumps, slope, bends, lanes
    seasons = max((x.seasons for x in choice.candidates), key=len)
    effects = Effects(seasons, {}, dict(sorted(parts.items(), reverse=True)))
    return Draws(levels, mean, sd, scalars, unit, *others), effects
