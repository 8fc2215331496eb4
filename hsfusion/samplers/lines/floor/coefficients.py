"""Step 0 of a sweep: draw the coefficients of the linear part, and take that part off the data.

The other steps then know nothing of it. It is a layer that comes first, since it needs the line
and not the levels. See ``../linear``.
"""

import math

from numpy.random import Generator

from ...._compile import borrowing
from ...._records import Records
from ....model.specification import Linear
from ..linear import add_outer, block_of, effect, factorise, solve
from .edges import birth_or_death, pick_edge
from .jump_prior import jump_prior
from .kalman import Dynamics
from .pooling import sum_up
from .state import Chain, Regression


@borrowing
def update_coefficients(
    own: Regression | None,
    linear: Linear,
    chain: Chain,
    line: Records,
    law: Dynamics,
    sweep: int,
    rng: Generator,
) -> float:
    """Draw a block of them. Returns the change in the sum of squares within the cells."""
    if own is None:
        return 0.0
    points = chain.points
    matrix = own.equations.matrix
    step = own.equations.step
    pooled = len(line) <= points.y.size
    if pooled != bool(own.sums.size):  # the other kind of sweep draws them
        for j in range(own.sums.shape[1]):
            step[j] = chain.coefficients[j] - linear.guess[j]
        for i in range(points.y.size * (not pooled)):
            line[i].y -= effect(linear.x[i], step)
        return 0.0
    first, size = block_of(linear.guess.size, sweep // chain.period)
    x = (own.averages if pooled else linear.x)[:, first : first + size]
    matrix[:] = 0.0
    if pooled:
        _average_columns(own, line)

    # A jump and a covariate that steps can stand in for each other. So one edge's jump is a column
    # too, and is born or dies with the coefficients integrated out.
    edge, bonus = pick_edge(line, rng)
    cell = line[edge]
    zeta = cell.zeta
    cell.zeta = 0.0
    factorise(own.equations, x, line, law, edge)
    jump = 0.0
    if not cell.first_var:
        gap = matrix[size + 1, size] / matrix[size, size]
        spread = matrix[size, size] ** -2
        cell.zeta = birth_or_death(zeta, gap, spread, bonus, law, jump_prior(chain.scalars), rng)
        var = law.jump_var * cell.zeta**2
        gain = var / (var + spread)
        jump = gain * gap + (1.0 - gain) * law.jump_mean * cell.zeta
        jump += math.sqrt(law.sigma_sq * gain * spread) * rng.standard_normal()

    for j in range(size):
        step[j] = matrix[size + 1, j] - jump * matrix[size, j]
        step[j] += math.sqrt(law.sigma_sq) * rng.standard_normal()
    solve(own.equations, size)
    for c in range(len(line) - 1):
        line[c].y -= effect(x[c], step)
    if not pooled:
        for j in range(size):
            take_off(linear, chain, first + j, step[j])
        sum_up(chain)
        return 0.0

    # The points and their running sums stay as they were at the guess, which saves visiting them.
    change = 0.0
    for j in range(size):
        chain.coefficients[j] = linear.guess[j] + step[j]
        change += step[j] * (effect(own.within[j, :j], step) - own.within[size + 1, j]) * 2.0
        change += step[j] ** 2 * own.within[j, j]
    return change


@borrowing
def take_off(linear: Linear, chain: Chain, column: int, step: float) -> None:
    """Change one coefficient, and with it the values that the level is fitted to."""
    points = chain.points
    chain.coefficients[column] += step
    for i in range(points.y.size):
        points.y[i] -= step * linear.x[i, column]
    if column == linear.guess.size - 1:
        for i, rise in enumerate(linear.ramp):
            points.trend[i] += step * rise


@borrowing
def _average_columns(own: Regression, line: Records) -> None:
    """Start the equations with the variation within the cells, which no level affects."""
    matrix = own.equations.matrix
    size = own.sums.shape[1]
    for c in range(len(line) - 1):
        cell = line[c]
        row = own.averages[c]
        share = 1.0 / cell.w if cell.w > 0.0 else 0.0
        for j in range(size):
            row[j] = share * (own.sums[line[c + 1].start, j] - own.sums[cell.start, j])
        row[size + 1] = cell.y
        add_outer(matrix, row, -cell.w, size + 2)
    for j in range(size + 2):
        for k in range(j + 1):
            matrix[j, k] += own.products[j, k]
            own.within[j, k] = matrix[j, k]
