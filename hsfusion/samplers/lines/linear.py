"""Regression on the columns of the linear part, with the levels integrated out.

The Kalman filter turns the data into independent prediction errors. It is linear, so it does the
same for each column, and least squares on the errors then gives the coefficients' posterior
(de Jong 1991).
"""

import math

import numpy as np

from ..._compile import Floats, borrowing, inlined
from ..._records import Records
from .floor.kalman import NO_MESSAGE, Dynamics, cross, observe, over
from .floor.state import Equations

#: Columns that are drawn together. More take turns, which bounds the time of a sweep. Harmonics
#: are nearly independent, so little is lost.
BLOCK = 24
SPARING = 4  #: where a draw costs more than a sweep, a whole turn takes this many sweeps


def new_equations() -> Equations:
    """Room for a block."""
    return Equations(np.zeros((BLOCK + 2, BLOCK + 2)), *np.zeros((4, BLOCK + 2)))


def stride(columns: int) -> int:
    """The sweeps from one costly draw of a block to the next."""
    return max(SPARING // math.ceil(columns / BLOCK or 1), 1)


@inlined
def block_of(columns: int, turn: int) -> tuple[int, int]:
    """The first column and the size of the block whose turn it is."""
    first = turn % math.ceil(columns / BLOCK) * BLOCK
    return first, min(BLOCK, columns - first)


@inlined
def add_outer(matrix: Floats, row: Floats, w: float, size: int) -> None:
    """Add one weighted row of a regression to its normal equations."""
    for j in range(size):
        weighted = w * row[j]
        for k in range(j + 1):
            matrix[j, k] += weighted * row[k]


@borrowing
def factorise(equations: Equations, x: Floats, line: Records, law: Dynamics, edge: int) -> None:
    """Add the cells to the equations, and replace the matrix by its Cholesky factor. ``x`` has a
    row for each cell, and the jump leads into cell ``edge``."""
    matrix, level, u, error, _ = equations
    size = x.shape[1]
    left = NO_MESSAGE
    jump = 0.0
    for c in range(len(line) - 1):
        cell = line[c]
        if cell.first_var:
            level[:] = u[:] = jump = 0.0
        elif c == edge:
            jump = cell.jump_unit
        ahead = cross(left, cell, cell.zeta, law)
        left, factor, _ = observe(ahead, cell, law)
        w = cell.w * law.precision / factor
        phi = over(law, cell.span).phi
        for j in range(size):
            error[j] = x[c, j]
        error[size] = jump
        for j in range(size + 1):
            error[j] -= level[j] + phi * u[j]
            level[j] += w * (ahead.P + ahead.C) * error[j]
            u[j] = phi * u[j] + w * (ahead.C + ahead.U) * error[j]
        error[size + 1] = cell.y - ahead.m - ahead.u
        add_outer(matrix, error, w, size + 2)
    cholesky(matrix, size + 2)


@borrowing
def cholesky(matrix: Floats, size: int) -> None:
    """Replace a lower triangle by its Cholesky factor."""
    for j in range(size):
        for k in range(j + 1):
            rest = matrix[j, k]
            for i in range(k):
                rest -= matrix[j, i] * matrix[k, i]
            if k < j:
                matrix[j, k] = rest / matrix[k, k]
            else:  # a jump may be just like some column
                matrix[j, j] = math.sqrt(max(rest, 1e-12 * matrix[j, j], 1e-100))


@borrowing
def solve(equations: Equations, size: int) -> None:
    """Turn ``step`` from independent terms into coefficients, by back-substitution."""
    step = equations.step
    for j in range(size - 1, -1, -1):
        for k in range(j + 1, size):
            step[j] -= equations.matrix[k, j] * step[k]
        step[j] /= equations.matrix[j, j]


@inlined
def effect(row: Floats, step: Floats) -> float:
    """What a step of the coefficients adds at one point."""
    total = 0.0
    for j in range(row.size):
        total += row[j] * step[j]
    return total
