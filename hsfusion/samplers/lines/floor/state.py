"""What a chain under a floor holds between sweeps."""

from typing import NamedTuple

from ...._compile import Floats, Ints
from ...._records import Record, Records
from ..cells import Pool


class Points(NamedTuple):
    """Where the level and the layers meet. The layers set the first seven, and the level the last
    three.

    The white noise of a point has a variance proportional to ``1 / (w * tail * precision)``.
    """

    y: Floats
    w: Floats  #: the user's weight; 0 is missing
    tail: Floats  #: the Student weight
    shock_tail: Floats  #: the same for the drift's step and u's innovation
    precision: Floats  #: one over the variance of noise that changes its size
    jump_unit: Floats  #: a fixed guess at that noise's sd, against which jumps are measured
    trend: Floats  #: the part of theta that slopes give, which has been taken off y; or empty
    span: Floats
    log_exposure: Floats
    level: Floats
    u: Floats  #: the correlated noise
    #: The squares of the drift's step and u's innovation, standardised at precision 1.
    shock_sq: Floats


class Equations(NamedTuple):
    """The normal equations of ``linear``. Their rows are a block's columns, then a jump, and then
    the data."""

    matrix: Floats  #: only its lower triangle is used
    level: Floats  #: the filter's means, for each row
    u: Floats
    error: Floats
    step: Floats  #: the change that is drawn for each coefficient


class Regression(NamedTuple):
    """Room to draw the coefficients of the linear part. The last four serve pooled sweeps, and are
    empty unless the weights are fixed and the columns are one block."""

    equations: Equations
    sums: Floats  #: running sums of the columns times the weights
    products: Floats  #: the normal equations without any level
    averages: Floats  #: of the columns in each cell
    within: Floats  #: the part of the products that lies within the cells


class Chain(NamedTuple):
    """The level's state, what guides its moves, and room to work in."""

    scalars: Record
    segments: Records
    points: Points
    coefficients: Floats  #: of the linear part
    regression: Regression | None  #: without one, its code is not even compiled

    period: int  #: one sweep in so many visits every point, and the others pool them into cells
    pool: Pool
    sum_sq: Floats  #: one number: the weighted sum of squares of all the data
    pairs: Records  #: the blocks that a sweep on every point tries
    pooled_pairs: Records  #: those that a pooled sweep tries
    past: Floats  #: the background's last values in warm-up, which shape its proposals

    cells: Records
    cuts: Ints
    log_odds: Floats


class State(NamedTuple):
    """The level, and the state of each layer that the model has."""

    chain: Chain
    layers: tuple
