"""How often a pooled sweep picks each edge: often where a jump is likely. See ``cells``.

Nothing here changes the posterior, only where the effort goes.
"""

import math

import numpy as np

from ..._compile import Floats, Ints
from ...model.readings import about_steps
from ...model.specification import Model, Signal
from .cells import running

#: Edges picked about a jump, by how far they reach. The place of a jump of one sigma is unsure by
#: about four points, and now and then by twenty.
PICKS = {0: 1.0, 4: 2.5, 20: 2.5}
SHARP = 2.5  #: a jump of this many sigma is so sure of its place that it gets half of those picks
ALWAYS = 5.0  #: the highest rate, at which an edge is picked in over 99% of sweeps
LONE = 30.0  #: the rate beside a lone stray point, over an edge's chance of a jump
TAME = 4.0  #: a point more standard deviations out than this is as well explained as an outlier
NEARLY = 4.0  #: a run whose squared z-score falls short by no more than this is always tried
BESIDE = 4  #: under Student noise, so many edges on each side of a step are always picked
AMPLE = 11.0  #: a block whose squared z-score has this much to spare is always tried
BEYOND_DOUBT = 40.0  #: a block whose squared z-score has this much to spare never goes


def rates(n: int, position: Ints, size: Floats, draws: float, anywhere: float) -> Floats:
    """Each edge's rate, from the jumps of some draws, with their sizes in units of the noise.

    About ``anywhere`` more edges are picked with no regard to the data.
    """
    changes = np.zeros(n + 1)
    for width, picks in PICKS.items():
        reach = np.minimum(np.ceil(width / (size**2 + 1e-12) + width / 10), n).astype(int)
        first = np.maximum(position - reach, 0)
        stop = np.minimum(position + reach + 1, n)
        height = picks / draws / (stop - first) / (1 + (size / SHARP) ** 2 * (width > 0))
        np.add.at(changes, first, height)
        np.subtract.at(changes, stop, height)
    return np.clip(np.cumsum(changes[:n]) + anywhere / n, anywhere / n, ALWAYS)


def doubtful_blocks(model: Signal, blocks: Ints, rate: Floats) -> Ints:
    """The (start, stop) of the blocks that may well come or go: those that stand out from the
    suggested steps by nearly enough to pay for two jumps, and the segments that barely do.

    Raises the ``rate`` at their ends. A weak block may be picked seldom and still appear as often,
    since its odds rise to match, so its rate goes as the root of its odds.
    """
    n = model.y.size
    mass = running(model.w)
    price = _price(model)

    def z_sq(y: Floats, inner: Ints, outer: Ints) -> Floats:
        ends = np.array([inner, outer])
        inside, whole = np.diff(mass[ends])[..., 0]
        own, total = np.diff(running(model.w * y)[ends])[..., 0]
        return (own * whole - total * inside) ** 2 / (inside * (whole - inside) * whole + 1e-300)

    flanks = np.clip(blocks + np.diff(blocks) * [-2, 2] + [-8, 8], 0, n)
    spare = z_sq(about_steps(model).y, blocks, flanks) - price
    cuts = np.union1d(model.bounds, model.steps)
    triples = cuts[np.arange(cuts.size - 3)[:, None] + np.arange(4)]  # three segments in a row
    triples = triples[np.isin(triples[:, 1:3], model.steps).all(axis=1)]
    weak = triples[z_sq(model.y, triples[:, 1:3], triples[:, ::3]) < price + BEYOND_DOUBT, 1:3]

    wanted = ALWAYS * np.exp(np.minimum(spare - AMPLE, 0.0) / 4) * (spare > 0)
    np.maximum.at(rate, blocks.ravel(), np.repeat(wanted, 2))
    rate[weak] = ALWAYS
    return np.unique(np.vstack([weak, blocks[spare > 0]]), axis=0)


def doubtful_runs(model: Model, runs: Ints, rate: Floats) -> Ints:
    """The same for runs of stray points, which may be segments or outliers. Such a run is tried
    only if all its edges are picked. So are those near a step, which may lie beyond an outlier."""
    n = rate.size
    lone = np.diff(runs)[:, 0] == 1
    rate[runs[lone].clip(max=n - 1)] += LONE * (model.steps.size + 1) / n
    sums = np.column_stack([model.w, model.w * about_steps(model).y])
    mass, total = np.diff(running(sums)[runs], axis=1)[:, 0].T
    doubtful = total**2 > (_price(model) - NEARLY) * mass
    doubtful = (doubtful & ~lone) | np.isin(runs, model.steps).any(axis=1)
    beside = model.steps[:, None] + [-BESIDE, BESIDE]
    for first, last in np.vstack([runs[doubtful], beside.clip(0)]):
        rate[first : last + 1] = ALWAYS
    return runs[lone | doubtful]


def tamed(model: Model) -> Model:
    """Under Student noise, with each point cut down to what it can say for a block."""
    if not model.student:
        return model
    residual = about_steps(model).y
    reach = TAME / np.sqrt(model.w + 1e-300)
    return model._replace(y=model.y - residual + residual.clip(-reach, reach))


def _price(model: Signal) -> float:
    """Of two jumps, as a squared z-score."""
    return 4 * math.log(model.y.size / (model.steps.size + 4)) - 8
