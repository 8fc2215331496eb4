"""A step signal under a floor, as a chain holds it: a few scalars, and a list of segments."""

import math
from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, Ints, borrowing
from ..._records import Record, Records, records
from ...model.specification import FIXED, FLAT, Signal


class Scalars:
    """What the whole signal shares."""

    sigma_sq: float
    tau: float
    floor: float
    background: Annotated[Floats, 3]  #: the sizes of any drift and correlation; see ``background``
    remembered: int  #: the background's updates in warm-up so far
    segments: int  #: how many there are


class Segment:
    """A run of points that no jump divides. The list ends with one that starts beyond the data."""

    start: int
    first_var: float  #: the prior variance of the level if a group starts here, and otherwise 0
    zeta: float  #: the signed scale of the jump into it, or 0 if a group starts here
    jump: float  #: in the unit of its first point, if the noise changes
    level: float


def starting_at(
    model: Signal, steps: Ints, sizes: Floats, floor: float, rng: Generator
) -> tuple[Records, Record]:
    """Segments with jumps of about these sizes, in units of sigma, and scalars to suit them."""
    n = model.y.size
    starts = np.union1d(model.bounds, steps)
    segments = records(Segment, n + 1)
    segments.start[: starts.size] = starts
    segments.zeta[np.searchsorted(starts, steps)] = np.copysign(
        np.maximum(abs(sizes), floor), sizes
    )
    segments.first_var[np.searchsorted(starts, model.bounds)] = np.append(model.first_var, FLAT)

    scalars = records(Scalars, 1)[0]
    scalars.segments = starts.size - 1
    scalars.floor = floor
    scalars.tau = floor * (steps.size + 1) / n * math.exp(0.5 * rng.standard_normal())
    if model.shrinkage.tau_prior == FIXED:
        scalars.tau = model.shrinkage.tau_scale
    return segments, scalars


def copied(segments: Records, scalars: Record, n: int) -> tuple[Records, Record]:
    """For another chain to start from."""
    copy = records(Segment, n + 1)
    copy[: scalars.segments + 1] = segments[: scalars.segments + 1]
    return copy, scalars.copy()


@borrowing
def begin_segment(segment: Segment, cell: Record, jump: float, level: float) -> None:
    """Make this the segment that starts at a cell."""
    segment.start = cell.start
    segment.first_var = cell.first_var
    segment.zeta = cell.zeta
    segment.jump = jump
    segment.level = level


@borrowing
def spell_out(segments: Records, count: int, level: Floats) -> None:
    """Give each point the level of its segment."""
    for k in range(count):
        level[segments[k].start : segments[k + 1].start] = segments[k].level


@borrowing
def list_segments(line: Records, segments: Records, scalars: Record) -> None:
    """From the scales of some cells. A segment's jump and level are right only if each cell's ``y``
    is its step, as for bends. The next sweep of a level draws them afresh."""
    count = 0
    level = 0.0
    for cell in line:
        if cell.zeta or cell.first_var:
            level = cell.y + (0.0 if cell.first_var else level)
            begin_segment(segments[count], cell, cell.y, level)
            count += 1
    scalars.segments = count - 1
