"""The cells of normal data: each has its points' average, and their weights' sum. See ``cells``."""

from ...._compile import borrowing
from ...._records import Records
from .state import Chain, Points


@borrowing
def point_cells(chain: Chain) -> None:
    """Make each point a cell, and place the jumps."""
    points = chain.points
    line = chain.cells
    for i in range(points.y.size):
        cell = line[i]
        cell.start = i
        cell.zeta = cell.first_var = 0.0
        cell.bonus = points.log_exposure[i]
        cell.span = points.span[i]
        cell.y = points.y[i]
        cell.w = points.w[i] * points.tail[i] * points.precision[i]
        cell.noise_size = 1.0 / (points.precision[i] * points.shock_tail[i])
        cell.jump_unit = points.jump_unit[i]
    line[-1].start = points.y.size
    for segment in chain.segments[: chain.scalars.segments + 1]:
        line[segment.start].zeta = segment.zeta
        line[segment.start].first_var = segment.first_var


@borrowing
def average_cells(line: Records, points: Points, sum_sq: float) -> float:
    """Turn pooled sums into averages. Returns the part of the data's ``sum_sq`` that lies within
    the cells, which sigma must still see."""
    for c, cell in enumerate(line[:-1]):
        i = cell.start
        cell.y = cell.y / cell.w if cell.w > 0.0 else 0.0
        if line[c + 1].start == i + 1:  # an outlier's weight would be lost among the sums
            cell.y = points.y[i]
            cell.w = points.w[i] * points.tail[i] * points.precision[i]
        cell.jump_unit = points.jump_unit[i]
        cell.span = points.span[i]
        sum_sq -= cell.w * cell.y**2
    return max(sum_sq, 0.0)


@borrowing
def sum_up(chain: Chain) -> None:
    """Renew the running sums, if the chain has any, after a change of the points."""
    points = chain.points
    pool = chain.pool
    mass = total = sum_sq = 0.0
    for i in range(pool.w.size - 1):
        w = points.w[i] * points.tail[i] * points.precision[i]
        mass += w
        total += w * points.y[i]
        sum_sq += w * points.y[i] ** 2
        pool.w[i + 1] = mass
        pool.y[i + 1] = total
    chain.sum_sq[0] = sum_sq
