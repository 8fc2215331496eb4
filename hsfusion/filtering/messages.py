"""What later points say of a state: a normal likelihood, held as the gradient of its logarithm at
zero and its curvature. The formulas serve for lanes and for single numbers."""

from typing import NamedTuple

from .._compile import inlined
from .._lanes import Lanes
from .beliefs import Matrix, Vector, plus, plus_outer

LEVEL, AR = Vector(1.0, 0.0, 0.0), Vector(0.0, 0.0, 1.0)  #: the directions of two shocks
SHOWN = Vector(1.0, 0.0, 1.0)  #: what a point shows of the state


class Message(NamedTuple):
    """A gradient and a curvature."""

    vector: Vector
    matrix: Matrix


@inlined
def dot(x: Vector, y: Vector) -> Lanes:
    """Their inner product."""
    return x.level * y.level + x.slope * y.slope + x.ar * y.ar


@inlined
def rows(m: Matrix) -> tuple[Vector, Vector, Vector]:
    """Those of a symmetric matrix."""
    return (
        Vector(m.level, m.level_slope, m.level_ar),
        Vector(m.level_slope, m.slope, m.slope_ar),
        Vector(m.level_ar, m.slope_ar, m.ar),
    )


@inlined
def times(m: Matrix, x: Vector) -> Vector:
    """Their product."""
    level, slope, ar = rows(m)
    return Vector(dot(level, x), dot(slope, x), dot(ar, x))


@inlined
def nothing(like: Lanes) -> Message:
    """That of no point."""
    zero = 0 * like
    return Message(Vector(zero, zero, zero), Matrix(zero, zero, zero, zero, zero, zero))


@inlined
def with_value(later: Message, weight: Lanes, weighted: Lanes) -> Message:
    """With one more point, given its weight and its value times that."""
    return Message(plus(later.vector, weighted, SHOWN), plus_outer(later.matrix, weight, SHOWN))


@inlined
def shifted(later: Message, by: Vector) -> Message:
    """For the state before a known move."""
    return Message(plus(later.vector, -1.0, times(later.matrix, by)), later.matrix)


@inlined
def blurred(later: Message, direction: Vector, var: Lanes) -> Message:
    """For the state before a shock in this direction."""
    row = times(later.matrix, direction)
    share = var / (1 + var * dot(direction, row))
    vector = plus(later.vector, -share * dot(direction, later.vector), row)
    return Message(vector, plus_outer(later.matrix, -share, row))


@inlined
def before_step(later: Message, span: float, phi: Lanes) -> Message:
    """For the state one step earlier."""
    x, m = later
    level_slope = m.level_slope + span * m.level
    matrix = Matrix(
        m.level,
        m.slope + span * (m.level_slope + level_slope),
        phi * phi * m.ar,
        level_slope,
        phi * m.level_ar,
        phi * (m.slope_ar + span * m.level_ar),
    )
    return Message(Vector(x.level, x.slope + span * x.level, phi * x.ar), matrix)
