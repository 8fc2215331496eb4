"""The step function nearest to a curve, with a penalty on each step.

Minimise ``sum(w * (x - fit)**2) + penalty * steps``. Neighbours that hardly differ are first
pooled, and functional pruning (Maidstone et al. 2017) solves the pooled problem exactly. Both are
needed for time near linear: pruning is slow on smooth stretches, and pooling does little on
rough ones.
"""

import math

import numpy as np

from ._compile import Floats, Ints, kernel
from ._records import Records, dtype_of

#: A pool closes once its sum of squares passes this, in units of the noise variance. That is so far
#: below any penalty for a step that no step worth finding is lost inside a pool.
POOLING = 0.02


class Piece:
    """One parabola of the best cost so far, as a function of the last level."""

    upper: float  #: it holds for levels up to this
    start: int  #: of the last segment, which has the following weight, average and least cost
    mass: float
    level: float
    cost: float


PIECE = dtype_of(Piece)


def project(
    x: Floats, w: Floats, penalty: float, bounds: Ints | None = None
) -> tuple[Ints, Floats]:
    """The first point of each segment but the first, and the step there. The noise is 1."""
    order = np.arange(x.size)
    bounds = np.array([0, x.size]) if bounds is None else bounds
    _, positions, sizes = project_rows(x[None], np.arange(1), order, w, bounds, 1.0, penalty)
    return positions.astype(np.int64), sizes


@kernel
def project_rows(
    curves: Floats, rows: Ints, order: Ints, w: Floats, bounds: Ints, sigma: float, penalty: float
) -> Floats:
    """The (row, position, size) of the steps in some rows of ``curves[:, order] / sigma``, with
    each group projected alone."""
    found: list[float] = []  # three numbers a step
    x = np.empty(order.size)
    scale = 1.0 / sigma
    for row in range(rows.size):
        curve = curves[rows[row]]
        for g in range(bounds.size - 1):
            lo = bounds[g]
            hi = bounds[g + 1]
            origin = curve[order[lo]]
            for i in range(lo, hi):
                x[i] = (curve[order[i]] - origin) * scale
            starts, means, masses = pool(x[lo:hi], w[lo:hi], POOLING)
            cuts = partition(means, masses, penalty)
            before = 0.0
            for k in range(cuts.size - 1):
                total = mass = 0.0
                for j in range(cuts[k], cuts[k + 1]):
                    total += means[j] * masses[j]
                    mass += masses[j]
                if k:
                    position = _place_in_gap(x, w, lo + starts[cuts[k]])
                    found.extend((float(row), float(position), total / mass - before))
                before = total / mass
    return np.array(found).reshape(-1, 3).T


@kernel
def pool(x: Floats, w: Floats, tolerance: float) -> tuple[Ints, Floats, Floats]:
    """Starts, means and weights of runs that stay close to their first observed value."""
    starts = np.empty(x.size, np.int64)
    means = np.empty(x.size)
    masses = np.empty(x.size)
    pools = 0
    anchor = mass = total = sum_sq = 0.0
    for i in range(x.size):
        if w[i] == 0.0:
            continue
        sum_sq += w[i] * (x[i] - anchor) ** 2
        if pools == 0 or sum_sq > tolerance:
            starts[pools] = i
            pools += 1
            anchor = x[i]
            mass = total = sum_sq = 0.0
        mass += w[i]
        total += w[i] * (x[i] - anchor)
        means[pools - 1] = anchor + total / mass
        masses[pools - 1] = mass
    return starts[:pools], means[:pools], masses[:pools]


@kernel
def partition(x: Floats, w: Floats, penalty: float) -> Ints:
    """The optimal cuts, with 0 and ``x.size`` at the ends."""
    last_start = np.zeros(x.size + 1, np.int64)  # of the best fit to so many points
    pieces = np.empty(16, PIECE)
    spare = np.empty(16, PIECE)
    size = _put(pieces, 0, np.inf, 0, 0.0, 0.0, 0.0)
    for i in range(x.size):
        best = np.inf
        for k in range(size):  # point i joins the last segment of each piece
            piece = pieces[k]
            error = x[i] - piece.level
            share = w[i] / (piece.mass + w[i])
            piece.cost += share * piece.mass * error * error
            piece.level += share * error
            piece.mass += w[i]
            if piece.cost < best:
                best = piece.cost
                last_start[i + 1] = piece.start
        if 2 * size + 1 > spare.size:
            spare = np.empty(4 * size, PIECE)
        size = _cap(pieces, size, spare, i + 1, best + penalty)
        pieces, spare = spare, pieces
    cuts = [x.size]
    while cuts[-1] > 0:
        cuts.append(last_start[cuts[-1]])
    return np.array(cuts[::-1])


@kernel
def _cap(pieces: Records, size: int, out: Records, i: int, ceiling: float) -> int:
    """Hand every level that costs more than ``ceiling`` to a new segment starting at ``i``."""
    kept = 0
    lower = covered = -np.inf
    for k in range(size):
        piece = pieces[k]
        if piece.cost < ceiling:
            reach = math.sqrt((ceiling - piece.cost) / piece.mass)
            left = max(lower, piece.level - reach)
            right = min(piece.upper, piece.level + reach)
            if left <= right:
                if left > covered:
                    kept = _put(out, kept, left, i, ceiling, 0.0, 0.0)
                kept = _put(out, kept, right, piece.start, piece.cost, piece.mass, piece.level)
                covered = right
        lower = piece.upper
    return _put(out, kept, np.inf, i, ceiling, 0.0, 0.0)


@kernel
def _put(
    pieces: Records, k: int, upper: float, start: int, cost: float, mass: float, level: float
) -> int:
    """Write piece ``k``, and return the number of pieces."""
    piece = pieces[k]
    piece.upper = upper
    piece.start = start
    piece.cost = cost
    piece.mass = mass
    piece.level = level
    return k + 1


@kernel
def _place_in_gap(x: Floats, w: Floats, position: int) -> int:
    """Move a step that follows missing points back to where the curve is half way over."""
    before = position - 1
    while w[before] == 0.0:
        before -= 1
    for i in range(before + 1, position):
        if abs(x[i] - x[position]) < abs(x[i] - x[before]):
            return i
    return position
