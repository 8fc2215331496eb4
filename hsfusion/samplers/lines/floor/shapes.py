"""Pooled cells under drift or correlated noise.

The points of a cell then share no level. But a pooled sweep may hold the *shapes* of the level and
of u within each cell, and move each as a whole (Goodman and Sokal 1989). With the shapes taken off
the data, the cells are a short sequence under the same filter. The sweeps that visit every point
renew the shapes. No layer may weigh the points.
"""

from ...._compile import borrowing
from ...._records import Records
from .kalman import Dynamics, over
from .state import Chain


@borrowing
def take_shapes(line: Records, chain: Chain, typical: Dynamics) -> None:
    """Fill in the cells from the levels and u that were last drawn.

    A shape starts where the last one would lead with no jump and no shock. So what is left of the
    level and of u crosses each cell's edge by the usual law.
    """
    points = chain.points
    level = u = 0.0  # the shapes at the point before
    for c, cell in enumerate(line[:-1]):
        first = cell.start
        cell.span = points.span[first]
        cell.jump_unit = points.jump_unit[first]
        cell.noise_size = 1.0
        if cell.first_var:
            level = u = 0.0
        own_level = points.level[first] - level
        own_u = points.u[first] - over(typical, cell.span).phi * u
        mass = total = u_mass = u_total = 0.0
        for i in range(first, line[c + 1].start):
            level = points.level[i] - own_level
            u = points.u[i] - own_u
            chain.shapes[i, 0] = level
            chain.shapes[i, 1] = u
            w = points.w[i]
            mass += w
            total += w * (points.y[i] - level - u)
            if typical.innovation and i > first:
                # Raising u as a whole raises each innovation in the cell by 1 - phi times as much.
                law = over(typical, points.span[i])
                pull = (1.0 - law.phi) / law.innovation
                u_mass += pull * (1.0 - law.phi)
                u_total += pull * (law.phi * chain.shapes[i - 1, 1] - u)
        cell.w = mass
        cell.y = total / mass if mass else 0.0
        cell.u_w = u_mass
        cell.u_y = u_total / u_mass if u_mass else 0.0


@borrowing
def add_shapes(line: Records, chain: Chain) -> None:
    """Turn each cell's draw into its points'. It lies at the cell's number, so work backwards."""
    points = chain.points
    for c in range(len(line) - 2, -1, -1):
        level = points.level[c]
        u = points.u[c]
        for i in range(line[c].start, line[c + 1].start):
            points.level[i] = level + chain.shapes[i, 0]
            points.u[i] = u + chain.shapes[i, 1]
