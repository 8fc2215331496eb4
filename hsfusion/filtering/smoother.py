"""The levels given the changes, for one draw in each lane.

``follow`` runs the filter along known changes. What it notes is a normal state-space model.
``look_back`` gathers what the later points say of each state, and ``draw_levels`` then draws the
shocks from left to right. Each shock sees the state so far, so rounding errors do not pile up.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from .._compile import Bools, Floats, Ints, borrowing, inlined, kernel
from .._lanes import LANES, Lanes, at_least, at_most, exp, log, read, sqrt, write, zeros
from .beliefs import (
    Belief,
    Lesson,
    Normal,
    Vector,
    as_normal,
    between,
    changed,
    first_belief,
    first_slope,
    moved,
    plus,
    step_into,
    surprise,
    taught,
    turn_var,
    weighed,
)
from .counts import as_measured, as_rate
from .jumps import centred, jumped, matched
from .ladder import BEND, BURST, JUMP
from .laws import BURST_VAR, Law, Parts
from .messages import (
    AR,
    LEVEL,
    Message,
    before_step,
    blurred,
    dot,
    nothing,
    shifted,
    times,
    with_value,
)
from .series import FLAT, Series, value_at

#: Two more kinds of mark: a jump in a gap, of which no data tell; and a point that is only read.
UNSEEN, READ = 3, 4
MOST_ROUNDS, STILL = 8, 0.2  #: a log rate or a logit that moves less in a round has settled
POOL = 1024  #: normal numbers for each lane, from pairs of which a few draws make theirs
T = TypeVar("T", bound=tuple)


class Marks(NamedTuple):
    """Points of some draws. Draw ``d`` is in lane ``d % LANES``."""

    draw: Ints
    point: Ints
    kind: Ints
    scale: Floats  #: 1 for a change; for an unseen jump, its scale over the floor

    def only(self, kept: Bools | Ints | slice) -> "Marks":
        """Some of them."""
        return Marks._make(column[kept] for column in self)


def joined(tables: list[T]) -> T:
    """Named tuples of columns, one after the other."""
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


class Note(NamedTuple):
    """What the filter did at a point."""

    gain: Vector
    score: Lanes
    precision: Lanes
    forecast: Lanes
    jump: Normal  #: the prior of a jump or of the first level
    drift_var: Lanes
    slope_var: Lanes
    shock_var: Lanes
    log_size: Normal
    log_size_var: Lanes  #: of its change into this point


class Site(NamedTuple):
    """A point of a normal state-space model that acts as the filter did."""

    value: Lanes
    weight: Lanes  #: one over the variance of its white noise; 0 if it is missing or an outlier
    score: Lanes
    precision: Lanes
    size: Lanes  #: the variance against which jumps are measured
    drift_var: Lanes
    slope_var: Lanes
    shock_var: Lanes
    phi: Lanes


class Path(NamedTuple):
    """A point of a draw."""

    level: Lanes
    slope: Lanes
    jump: Lanes
    log_size: Lanes


class Work(NamedTuple):
    """Room for a note and a path at each point."""

    notes: Floats
    later: Floats  #: a message from this point and those after it, wherever a shock is drawn
    marked: Bools  #: the points at which some lane has a change, or a group starts
    path: Floats
    middle: Floats  #: the mean of the paths, which only counts need
    log_size: Floats  #: a draw of the noise's log variance
    fit: Floats  #: the log likelihood, given the marks
    normals: Floats = np.zeros((1, LANES))  #: from ``normal_pool``, if anything is to be drawn
    sites: Floats = zeros(Site, 0)  #: are filled if there is room


class Canvas(NamedTuple):
    """Where the draws go."""

    rows: Ints  #: for each lane and copy, its row of ``theta``, or -1
    theta: Floats  #: which has no columns if the marks' levels are enough
    order: Ints  #: the column of each point
    levels: Floats  #: and slopes: at each mark, in each copy
    paths: Floats  #: of the first copy, at each mark and at the point before
    averages: Floats  #: of the slope and of the noise's variance, in each lane


def normal_pool(rng: Generator) -> Floats:
    """Each lane's has exactly the mean 0 and the variance 1, so no error builds up in long sums."""
    half = rng.standard_normal((POOL // 2, LANES))
    return np.vstack([half, -half]) / np.sqrt(np.mean(half**2, axis=0))


def new_work(series: Series) -> Work:
    """The mean path starts at the points themselves."""
    n = series.y.size
    middle = zeros(Path, len(series.counts))
    middle[:, 0] = series.y[: len(middle), None]
    notes, later, path = (zeros(kind, n) for kind in (Note, Message, Path))
    return Work(
        notes, later, np.zeros(n, bool), path, middle, np.zeros((n, LANES)), zeros(Lanes, 1)
    )


def prepare(
    series: Series, laws: Floats, parts: Parts, marks: Marks, work: Work, rng: Generator
) -> None:
    """Leave the notes that ``paint`` reads, with a draw of the noise's size if that changes."""
    settle(series, laws, parts, marks, work, True, rng)
    if parts.changing:  # the filter's own guess at the size lags behind
        draw_sizes(series, work, rng)
        follow(series, laws, parts, marks, work, True, True)


@borrowing
def paint(
    series: Series,
    laws: Floats,
    parts: Parts,
    marks: Marks,
    work: Work,
    canvas: Canvas,
    centre: float,
    scale: float,
    rng: Generator,
) -> None:
    """Draw several copies of the levels of one sketch in each lane, in the user's units."""
    look_back(series, laws, parts, work)
    path, n = work.path, series.y.size
    for copy in range(canvas.rows.shape[1] - 1, -1, -1):
        draw_levels(series, laws, parts, work, path, 1.0, rng)
        _restore(work, parts, series.binomial, centre, scale)
        for k in range(marks.point.size):
            for field in range(2):
                canvas.levels[k, copy, field] = path[marks.point[k], field, marks.draw[k] % LANES]
        for first in range(0, canvas.theta.shape[1], 64):  # in pieces that stay in the cache
            for lane in range(LANES):
                row = canvas.rows[lane, copy]
                for t in range(first, min(first + 64, n) if row >= 0 else 0):
                    canvas.theta[row, canvas.order[t]] = path[t, 0, lane]
    for k in range(marks.point.size):
        for lag in range(2):
            for field in range(path.shape[1]):
                canvas.paths[k, lag, field] = path[
                    marks.point[k] - lag, field, marks.draw[k] % LANES
                ]
    slope = size = 0 * read(laws, 0)
    time = 0.0
    for t in range(n):
        own, time = read(path, t, Path), time + series.span[t]
        slope, size = slope + own.slope * series.span[t], size + exp(own.log_size)
    write(canvas.averages, 0, (slope / time, size / n))


@borrowing
def _restore(work: Work, parts: Parts, binomial: float, centre: float, scale: float) -> None:
    """Put the path's levels and jumps into the user's units."""
    for t in range(len(work.path)):
        own = read(work.path, t, Path)
        level, jump = centre + scale * own.level, scale * own.jump
        if parts.counts:
            mean = read(work.middle, t, Path)
            middle = centre + scale * mean.level
            before = as_rate(level - jump, middle - scale * mean.jump, binomial)
            level = as_rate(level, middle, binomial)
            jump = level - before
        write(work.path, t, Path(level, own.slope, jump, own.log_size))


def settle(
    series: Series,
    laws: Floats,
    parts: Parts,
    marks: Marks,
    work: Work,
    exact: bool,
    rng: Generator,
) -> None:
    """Follow the marks. Counts are taken as normal about the mean path, and that is found again
    until it stays put (Durbin and Koopman 1997)."""
    for _ in range(MOST_ROUNDS):
        follow(series, laws, parts, marks, work, False, exact)
        if not parts.counts:
            return
        before = work.middle[:, 0].copy()
        look_back(series, laws, parts, work)
        draw_levels(series, laws, parts, work, work.middle, 0.0, rng)
        if series.unit * np.abs(work.middle[:, 0] - before).max() < STILL:
            return


@kernel
def follow(
    series: Series, laws: Floats, parts: Parts, marks: Marks, out: Work, sized: bool, exact: bool
) -> None:
    """Filter each lane along its own marks, which are in the order of their points. If it is
    ``sized``, the noise has the size that was drawn. Unless y is ``exact``, a jump's prior is
    wide."""
    law, here = read(laws, 0, Law), np.zeros((READ + 1, LANES))
    steady, zero = exp(law.log_size), 0 * law.log_size
    changing, k, fit = parts.creep or parts.bursts, 0, zero
    for group in range(series.bounds.size - 1):
        start = series.bounds[group]
        step = step_into(law, series, start)
        x = first_belief(law, series, step, steady + step.least, Normal(zero, zero))
        fresh = zero + 1  # in the lanes whose next point is the first of a segment
        for t in range(start, series.bounds[group + 1]):
            y, step = value_at(series, t), step_into(law, series, t)
            size = steady + step.least
            if changing:
                size = exp(read(out.log_size, t) if sized else x.log_size.mean) + step.least
            out.marked[t] = t == start
            while k < marks.point.size and marks.point[k] == t:
                here[marks.kind[k], marks.draw[k] % LANES] = marks.scale[k]
                out.marked[t] |= marks.kind[k] != READ
                k += 1

            slope_var = turn_var(x, law, step) + law.kink * read(here, BEND)
            log_size_var = law.creep * min(step.span, 1.0) + BURST_VAR * read(here, BURST)
            jump = Normal(zero, zero)
            if t == start:
                slope_var = law.slope
                jump = Normal(y * series.flat, size * series.first_var[group])
                x = first_belief(law, series, step, size, jump)
            else:
                x = moved(changed(x, slope_var, log_size_var), step, size)
                if out.marked[t]:
                    seen, scale = read(here, JUMP), read(here, UNSEEN) * law.floor
                    miss = surprise(x, y)
                    if parts.counts:  # one count says little of the new level
                        jump = centred(
                            law, step, size, read(out.middle, t, Path).level - x.mean.level
                        )
                    elif exact:
                        jump = matched(x, law, step, size, miss)
                    else:
                        jump = centred(law, step, size, miss.mean)
                    unseen = size * at_most(scale * scale, FLAT)
                    jump = Normal(seen * jump.mean, seen * jump.var + unseen)
                    x, fresh = jumped(x, jump, seen), at_least(fresh, seen)
                    here[:] = 0.0

            lesson = Lesson(size, zero, zero, x.log_size)
            if series.w[t]:
                miss = surprise(x, y)
                if sized:
                    x = Belief(x.mean, x.cov, Normal(zero, zero), x.before, x.age)
                if parts.counts:
                    shift = read(out.middle, t, Path).level - x.mean.level
                    miss = as_measured(series, t, step, size, miss, shift)
                density, lesson = as_normal(x, step, size, miss)
                if parts.outliers or parts.tails or changing:
                    density, rough = weighed(x, law, parts, step, size, miss)
                    lesson = _either(rough, lesson, fresh)
                fit, fresh = fit + log(density + 1e-100), zero
            forecast = x.mean.level + x.mean.ar
            x, gain = taught(x, step, lesson)
            shock_var = lesson.size * step.shock
            if t == start:
                shock_var = shock_var + size * at_least(law.ar - step.shock, 0.0)
            taken = gain, lesson.score, lesson.precision, forecast
            shocks = jump, lesson.size * step.drift, slope_var, shock_var
            note = Note(*taken, *shocks, x.log_size, log_size_var)
            write(out.notes, t, note)
            if out.sites.size:
                precision = at_least(lesson.precision, 0.0)
                value = forecast + lesson.score / (precision + 1e-12)
                weight = precision / at_least(1 - precision * (gain.level + gain.ar), 1e-12)
                point = value, weight, lesson.score, precision, size * series.typical
                write(out.sites, t, Site(*point, note.drift_var, slope_var, shock_var, step.phi))
    write(out.fit, 0, fit)


@inlined
def _either(usual: Lesson, first: Lesson, fresh: Lanes) -> Lesson:
    """As in the filter, the first point after a jump is believed."""
    stale = 1 - fresh
    return Lesson(
        stale * usual.size + fresh * first.size,
        stale * usual.score + fresh * first.score,
        stale * usual.precision + fresh * first.precision,
        Normal(
            between(usual.log_size.mean, first.log_size.mean, fresh),
            between(usual.log_size.var, first.log_size.var, fresh),
        ),
    )


@kernel
def draw_sizes(series: Series, work: Work, rng: Generator) -> None:
    """The noise's log variance, from right to left."""
    for group in range(series.bounds.size - 1):
        log_size = 0 * read(work.normals, 0)
        step_var = 0 * log_size + 1e30
        for t in range(series.bounds[group + 1] - 1, series.bounds[group] - 1, -1):
            note = read(work.notes, t, Note)
            trust = note.log_size.var / (note.log_size.var + step_var + 1e-30)
            var, step_var = trust * step_var, note.log_size_var
            log_size = between(note.log_size.mean, log_size, trust)
            log_size = log_size + sqrt(var) * _normal(work, rng)
            write(work.log_size, t, log_size)


@kernel
def look_back(series: Series, laws: Floats, parts: Parts, work: Work) -> None:
    """Leave a message at each point that needs one."""
    law = read(laws, 0, Law)
    for group in range(series.bounds.size - 1):
        later = nothing(law.log_size)
        for t in range(series.bounds[group + 1] - 1, series.bounds[group] - 1, -1):
            note, step = read(work.notes, t, Note), step_into(law, series, t)
            precision = at_least(note.precision, 0.0)
            widening = 1 / at_least(1 - precision * (note.gain.level + note.gain.ar), 1e-14)
            pull = widening * (precision * note.forecast + note.score)
            later = with_value(later, widening * precision, pull)
            if _shaken(parts, work, t):
                write(work.later, t, later)
                later = _before_shocks(later, note, step.span)[0]
                later = shifted(later, Vector(note.jump.mean, 0.0, 0.0))
            later = before_step(later, step.span, step.phi)


@inlined
def _shaken(parts: Parts, work: Work, t: int) -> bool:
    return work.marked[t] or parts.drift or parts.correlated


@inlined
def _before_shocks(later: Message, note: Note, span: float) -> tuple[Message, ...]:
    """The message for the state before any shock, and after the turn, the jump and the drift."""
    drifted = blurred(later, AR, note.shock_var)
    jumped = blurred(drifted, LEVEL, note.drift_var)
    turned = blurred(jumped, LEVEL, note.jump.var)
    return blurred(turned, Vector(span, 1.0, 0.0), note.slope_var), turned, jumped, drifted


@kernel
def draw_levels(
    series: Series, laws: Floats, parts: Parts, work: Work, path: Floats, sd: float, rng: Generator
) -> None:
    """Fill a path with a draw if ``sd`` is 1, or with the mean if it is 0."""
    law = read(laws, 0, Law)
    zero = 0 * law.log_size
    for group in range(series.bounds.size - 1):
        start, x = series.bounds[group], Vector(zero, first_slope(law, series), zero)
        for t in range(start, series.bounds[group + 1]):
            span, jump = series.span[t] * (t > start), zero
            x = Vector(x.level + span * x.slope, x.slope, x.ar * step_into(law, series, t).phi)
            if _shaken(parts, work, t):
                note, later = read(work.notes, t, Note), read(work.later, t, Message)
                _, turned, jumped, drifted = _before_shocks(later, note, span)
                x = plus(x, note.jump.mean, LEVEL)
                if parts.trend or work.marked[t]:
                    turn = Vector(span, 1.0, 0.0)
                    bend = _shock(turned, x, turn, note.slope_var, sd * _normal(work, rng))
                    x = plus(x, bend, turn)
                if work.marked[t]:
                    jump = _shock(jumped, x, LEVEL, note.jump.var, sd * _normal(work, rng))
                    x, jump = plus(x, jump, LEVEL), jump + note.jump.mean
                if parts.drift:
                    drift = _shock(drifted, x, LEVEL, note.drift_var, sd * _normal(work, rng))
                    x = plus(x, drift, LEVEL)
                if parts.correlated:
                    x = plus(x, _shock(later, x, AR, note.shock_var, sd * _normal(work, rng)), AR)
            write(path, t, Path(x.level, x.slope, jump, read(work.log_size, t)))


@inlined
def _shock(later: Message, x: Vector, direction: Vector, var: Lanes, z: Lanes) -> Lanes:
    """One with this prior variance, which moves the state from ``x``, at this z-score."""
    row = times(later.matrix, direction)
    var = var / (1 + var * at_least(dot(direction, row), 0.0))
    mean = var * (dot(direction, later.vector) - dot(row, x))
    return mean + sqrt(var) * z


@inlined
def _normal(work: Work, rng: Generator) -> Lanes:
    """A standard normal number in each lane, for the price of one uniform number."""
    size = len(work.normals)
    one, other = divmod(int(rng.random() * size * size), size)
    return 0.6 * read(work.normals, one) + 0.8 * read(work.normals, other)
