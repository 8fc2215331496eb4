"""The filter that sums over the changes, and the draws of the changes that it leaves.

The numbered steps are those of the book's chapter "Summing over the changes". A hypothesis says
when the last change was. Old ones are merged by a schedule that ignores the data, so that the
likelihood is smooth in the parameters. Each lane has parameters of its own.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Bools, Floats, Ints, borrowing, inlined, kernel
from .._lanes import LANES, Lanes, at_least, exp, log, read, write, zeros
from .beliefs import (
    Belief,
    Normal,
    as_normal,
    between,
    changed,
    first_belief,
    merged,
    moved,
    step_into,
    surprise,
    taught,
    turn_var,
    weighed,
)
from .counts import counted, vague_jump
from .jumps import hazards, jumped, matched, slab, usual_sq, within
from .laws import BURST_VAR, Law, Parts
from .series import Series, value_at

JUMP, BEND, BURST = range(3)  #: the kinds of change; each has a ladder of hypotheses
END = -1  #: in place of a ladder: a draw stands at the end of a group
#: A recent change that is still in doubt may not be followed by one of another kind. Pooled with
#: its absence it would widen the newborn's belief, which could then follow a change that no draw
#: would have. So the next waits until hardly any doubt is left. Only a jump after a burst is let
#: through once that has some weight, since doubt about the noise does the level little harm.
RECENT, SHOWN, DOUBTED = 16, 0.1, 0.02
# These change the effort, and hardly the answer.
DEAD = 1e-20  #: a hypothesis with less weight in every lane is dropped
FAINT = 2e-3  #: over ``fine``; one with less bears no newborn
SCORES = 400  #: a long series' log densities are summed into so many blocks
LOST = -1e3  #: the log density under parameters so extreme that the filter has lost its digits
STRETCH = 2**19  #: points times hypotheses in one call, which bounds its time and its memory


class Ladders(NamedTuple):
    """The hypotheses. Slot ``k * rungs + r`` is rung ``r`` of the ladder for ``kinds[k]``."""

    beliefs: Floats
    weights: Floats
    alive: Bools
    kinds: Ints
    rungs: int
    fine: int  #: the hypotheses for each doubling of the age
    born: Ints  #: when each hypothesis was born, counted from the start of the group


class Trail(NamedTuple):
    """What the forward pass leaves for the backward one. Both are empty if no draws are wanted."""

    younger: Floats  #: by time of birth and ladder: the share that a hypothesis had when merged
    parents: Floats  #: by time in this stretch, ladder and slot: the shares in the newborn


class Changes(NamedTuple):
    """Those of many draws."""

    draw: Ints
    point: Ints  #: the first after the change
    kind: Ints


@inlined
def twos(t: int) -> int:
    """How often 2 divides ``t``."""
    count = 0
    while not (t >> count) & 1:
        count += 1
    return count


@inlined
def rung(born: int, fine: int) -> int:
    """Where a hypothesis lives. It is merged ``fine * 2 ** (twos(born) + 1)`` points later."""
    return 1 + fine * twos(born) + (born >> (twos(born) + 1)) % fine if born else 0


@borrowing
def forward(
    series: Series,
    laws: Floats,
    parts: Parts,
    ladders: Ladders,
    first: int,
    stop: int,
    scores: Floats,
    trail: Trail,
) -> None:
    """Take the hypotheses through these points, and add their log densities to ``scores``."""
    beliefs, weights, alive, kinds, rungs, fine, _ = ladders
    law, slots, keep = read(laws, 0, Law), alive.size, trail.parents.size > 0
    steady, zero = exp(law.log_size), 0 * law.log_size
    group = 0
    for t in range(first, stop):
        while t >= series.bounds[group + 1]:
            group += 1
        age = t - series.bounds[group]
        row = (t - first) * kinds.size * slots
        y, step = value_at(series, t), step_into(law, series, t)
        size = steady + step.least
        sparse = parts.counts and series.counts[t].sparse
        if age == 0:
            for j in range(slots):
                alive[j] = False
                write(weights, j, 0.0)
            level = Normal(y * series.flat, size * series.first_var[group])
            if sparse:  # under a flat prior, a few zeros would show a rate of next to nothing
                x = first_belief(law, series, step, size, Normal(zero, zero))
                level = vague_jump(x, series, t, usual_sq(law, step, size), surprise(x, y))
            x, born, total = first_belief(law, series, step, size, level), zero, zero
        else:
            # 1. Make room for the newborn: merge the hypothesis on its rung into an older one.
            _merge(ladders, age, t, trail)

            # 2. Bear a bend and a burst, which do not show at once.
            for k in range(1, kinds.size):
                _bear(ladders, k, age, laws, step.span, trail, row + k * slots)

            # 3. Move each hypothesis on. Pool the parts that jump, and weigh the rest by the point.
            bends = rungs * (1 + parts.bends)
            bent = _sure_of_recent(ladders, rungs, bends, age)
            x, born, total = read(beliefs, 0, Belief), zero, zero
            for j in range(slots):
                share = zero
                if alive[j]:
                    own, weight = read(beliefs, j, Belief), read(weights, j)
                    if parts.creep or parts.bursts:
                        size = exp(own.log_size.mean) + step.least
                    own = changed(own, turn_var(own, law, step), law.creep * min(step.span, 1.0))
                    own = moved(own, step, size)
                    miss = surprise(own, y)

                    new, going_on, undoing = hazards(own, law)
                    chance = within(new + (going_on + undoing) * (not sparse), step.span)
                    if j >= rungs and age - ladders.born[j] < RECENT:
                        chance = chance * (bent if j < bends else _over(weight, SHOWN))
                    chance = between(chance, 1.0, step.shared)
                    if _passes(weights, j, FAINT / fine):
                        var = miss.var + size * step.total
                        share = weight * chance
                        if not sparse:
                            share = share * slab(own, law, step, size, miss.mean, var)
                        x, born = merged(x, born, own, share), born + share

                    if parts.counts:
                        density, lesson = counted(own, series, t, step, size, miss)
                    else:
                        density, lesson = weighed(own, law, parts, step, size, miss)
                    weight = weight * (1 - chance) * density
                    write(beliefs, j, taught(own, step, lesson)[0])
                    write(weights, j, weight)
                    total = total + weight
                if keep:
                    write(trail.parents, row + j, share)

            # 4. The pool jumps, and becomes the newborn.
            size = exp(x.log_size.mean) + step.least
            if sparse:
                jump = vague_jump(x, series, t, usual_sq(law, step, size), surprise(x, y))
            else:
                jump = matched(x, law, step, size, surprise(x, y))
            x = jumped(x, jump, 1.0)
        density, lesson = as_normal(x, step, size, surprise(x, y))
        if sparse:
            density, lesson = counted(x, series, t, step, size, surprise(x, y))
            born = born * density
        if age == 0:
            born = zero + 1 if series.flat else density
        write(beliefs, rung(age, fine), taught(x, step, lesson)[0])
        write(weights, rung(age, fine), born)
        alive[rung(age, fine)], ladders.born[rung(age, fine)] = True, age

        # 5. The sum of the weights is the point's density.
        total = total + born
        block = t * len(scores) // series.y.size
        write(scores, block, read(scores, block) + log(total))
        _normalise(ladders, 1 / total, t % 4 == 0)
        if keep and t + 1 == series.bounds[group + 1]:  # no hypothesis is born in the next row
            for j in range(slots):
                write(trail.parents, row + kinds.size * slots + j, read(weights, j))


@inlined
def _sure_of_recent(ladders: Ladders, first: int, stop: int, age: int) -> Lanes:
    """Near 1 if the recent hypotheses in these slots have nearly all the weight, or else 0."""
    doubt = 1 + 0 * read(ladders.weights, 0)
    for j in range(first, stop):
        if ladders.alive[j] and age - ladders.born[j] < RECENT:
            doubt = doubt - read(ladders.weights, j)
    return 1 - _over(doubt, DOUBTED)


@inlined
def _over(weight: Lanes, bar: float) -> Lanes:
    """Rises smoothly from 0 to 1 as a weight passes the bar."""
    ratio = weight * weight * (1 / bar**2)
    return ratio * ratio / (1 + ratio * ratio)


@borrowing
def _merge(ladders: Ladders, age: int, t: int, trail: Trail) -> None:
    beliefs, weights, alive, kinds, rungs, fine, _ = ladders
    life = fine * (2 << twos(age))
    for k in range(kinds.size if life < age else 0):
        young = k * rungs + rung(age, fine)
        old = k * rungs + rung(age - life - (1 << twos(age)), fine)
        own, other = read(weights, young), read(weights, old)
        if alive[young]:
            both = merged(read(beliefs, old, Belief), other, read(beliefs, young, Belief), own)
            write(beliefs, old, both)
            write(weights, old, other + own)
            write(weights, young, 0.0)
            alive[old], alive[young] = True, False
        if trail.younger.size:
            write(trail.younger, (t - life) * kinds.size + k, own / (other + own + 1e-250))


@borrowing
def _bear(
    ladders: Ladders, k: int, age: int, laws: Floats, span: float, trail: Trail, row: int
) -> None:
    beliefs, weights, alive, kinds, rungs, fine, born = ladders
    law, bends = read(laws, 0, Law), kinds[k] == BEND
    chance = within(law.bend if bends else law.burst, span)
    x, total = read(beliefs, 0, Belief), 0 * chance
    sure = total
    for j in range(alive.size):
        if j % rungs == 0:
            sure = _sure_of_recent(ladders, j + 1, j + rungs, age)
        weight = 0 * chance
        if alive[j] and _passes(weights, j, FAINT / fine):
            weight = read(weights, j)
            if j and age - born[j] < RECENT:
                weight = weight * sure
            x, total = merged(x, total, read(beliefs, j, Belief), weight), total + weight
            write(weights, j, read(weights, j) - weight * chance)
        if trail.parents.size:
            write(trail.parents, row + j, weight)
    slot = k * rungs + rung(age, fine)
    write(beliefs, slot, changed(x, law.kink * bends, BURST_VAR * (not bends)))
    write(weights, slot, total * chance)
    alive[slot], born[slot] = True, age


@inlined
def _normalise(ladders: Ladders, scale: Lanes, prune: bool) -> None:
    for j in range(ladders.alive.size):
        if ladders.alive[j]:
            write(ladders.weights, j, at_least(read(ladders.weights, j) * scale, 1e-100))
            if prune and not _passes(ladders.weights, j, DEAD):
                ladders.alive[j] = False
                write(ladders.weights, j, 0.0)


@inlined
def _passes(weights: Floats, j: int, least: float) -> bool:
    for lane in range(LANES):  # noqa: SIM110
        if weights[j, lane] > least:
            return True
    return False


@kernel
def backward(
    bounds: Ints, ladders: Ladders, trail: Trail, first: int, places: Ints, rng: Generator
) -> Ints:
    """Take each draw back to before the point ``first``, and list the changes on its way.

    ``places`` has a row for each draw: its lane, its point, and the ladder of the change there.
    """
    found = [0][:0]  # three numbers a change
    fine = ladders.fine
    for draw in range(len(places)):
        (lane, t, k), group = places[draw], bounds.size - 1
        while t >= first:
            # 1. Pick the hypothesis that bore this change, or that ended the group.
            shares = trail.parents[t - first + (k == END), max(k, 0), :, lane]
            k, place = divmod(pick(shares, rng), ladders.rungs)
            while bounds[group] > t:
                group -= 1
            start = bounds[group]
            age = t - start
            born, top = 0, int(math.log2(age + 1)) + 1
            if place:
                top, turn = divmod(place - 1, fine)
                born = age - (age - (1 << top) - turn * (2 << top)) % (fine * (2 << top))
            # 2. Undo its merges, the latest first.
            for power in range(top - 1, -1, -1):
                child = born + (1 << power)
                joined = child + fine * (2 << power) <= age
                if joined and rng.random() < trail.younger[start + child, k, lane]:
                    born = child
            # 3. That is the change before.
            if born > 0:
                t = start + born
                found.extend((draw, t, ladders.kinds[k]))
            else:
                t, k = start - 1, END
        places[draw, 1], places[draw, 2] = t, k
    return np.array(found).reshape(-1, 3)


@inlined
def pick(shares: Floats, rng: Generator) -> int:
    """An index, in proportion to the shares."""
    total = 0.0
    for share in shares:
        total += share
    left = rng.random() * total
    for j in range(shares.size):
        left -= shares[j]
        if left < 0:
            return j
    return 0


def _new_ladders(series: Series, parts: Parts, fine: int) -> Ladders:
    kinds = np.flatnonzero([True, parts.bends, parts.bursts])
    rungs = 1 + fine * int(np.diff(series.bounds).max()).bit_length()
    slots = kinds.size * rungs
    return Ladders(
        zeros(Belief, slots),
        np.zeros((slots, LANES)),
        np.zeros(slots, bool),
        kinds,
        rungs,
        fine,
        np.full(slots, -RECENT),
    )


def _stretches(series: Series, ladders: Ladders) -> list[tuple[int, int]]:
    n, width = series.y.size, 1 + STRETCH // (ladders.kinds.size * ladders.alive.size)
    return [(first, min(first + width, n)) for first in range(0, n, width)]


def log_densities(
    series: Series, law: Law, parts: Parts, fine: int, tick: Callable[[], None]
) -> Floats:
    """Of each point, or block of points, given those before: a column for each lane. ``tick`` is
    called now and then."""
    ladders, laws = _new_ladders(series, parts, fine), np.array(law)
    scores = np.zeros((min(series.y.size, SCORES), LANES))
    none = Trail(np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)))
    for first, stop in _stretches(series, ladders):
        forward(series, laws, parts, ladders, first, stop, scores, none)
        tick()
    return np.nan_to_num(scores, nan=LOST)


def draw_changes(
    series: Series,
    law: Law,
    parts: Parts,
    fine: int,
    count: int,
    rng: Generator,
    tick: Callable[[], None],
) -> Changes:
    """Independent draws, of which number ``d`` has the parameters of lane ``d % LANES``.

    Only one stretch's parents are held at a time, so the others are filtered again on the way back.
    """
    ladders, laws = _new_ladders(series, parts, fine), np.array(law)
    stretches, n = _stretches(series, ladders), series.y.size
    rows = ladders.kinds.size
    parents = np.empty((stretches[0][1] + 1, rows, ladders.alive.size, LANES))
    trail, scores = Trail(np.empty((n, rows, LANES)), parents), np.zeros((1, LANES))
    saved = []
    for first, stop in stretches:
        saved.append(deepcopy(ladders))
        forward(series, laws, parts, ladders, first, stop, scores, trail)
        tick()

    places = np.column_stack([np.arange(count) % LANES, np.full((count, 2), [n - 1, END])])
    found = []
    for first, stop in reversed(stretches):
        ladders = saved.pop()
        if stop < n and places[:, 1].max() >= first:
            forward(series, laws, parts, ladders, first, stop, scores, trail)
            tick()
        found.append(backward(series.bounds, ladders, trail, first, places, rng))
    return Changes(*np.concatenate(found).T)
