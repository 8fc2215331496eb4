"""A move of one level between its own observation and its neighbours in the tree.

The variances of its edges and its Student weight are integrated out, so several jumps can appear
at once, and a jump can turn into an outlier.
"""

import math

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, kernel
from ..local_scales import draw_step, log_step_density
from ..metropolis import accept
from ..specification import Model
from ..student import parts
from .forest import Tree

#: The move is tried where an observation is this many standard deviations from a neighbour's level.
#: That changes only the effort.
STRAY_Z = 2.5


@kernel
def move_spikes(model: Model, values: Floats, tree: Tree, anchor: Floats, rng: Generator) -> None:
    """Metropolis, proposing half the time near the observation and half near a neighbour.

    ``values`` are the data less any offset, and ``anchor`` is each level's prior precision
    about zero.
    """
    (_, first, neighbour, edge), forest, _, nu, theta, scales = tree
    sigma_sq = scales.sigma_sq
    step = math.sqrt(scales.tau_sq * sigma_sq)
    joined = np.empty(theta.size, np.int64)
    for u, y in enumerate(values):
        count = 0
        farthest = 0.0
        for j in range(first[u], first[u + 1]):
            if forest.slot[edge[j]] < forest.size:
                joined[count] = j
                count += 1
                farthest = max(farthest, abs(y - theta[neighbour[j]]))
        if model.w[u] * farthest**2 <= STRAY_Z**2 * sigma_sq:
            continue
        noise = math.sqrt(sigma_sq / model.w[u])
        if rng.random() < 0.5:
            new = y + noise * rng.standard_normal()
        else:
            j = joined[int(count * rng.random())]
            new = theta[neighbour[j]] + step * draw_step(nu[edge[j]], scales, rng)

        log_ratio = 0.0
        for sign, level in ((1.0, new), (-1.0, theta[u])):
            z_sq = ((y - level) / noise) ** 2
            target = math.log(sum(parts(z_sq))) if model.student else -0.5 * z_sq
            target -= 0.5 * anchor[u] * level**2 / sigma_sq
            proposal = -0.5 * z_sq - math.log(math.sqrt(2 * math.pi) * noise / (step * count))
            for k in range(count):
                j = joined[k]
                gap = (level - theta[neighbour[j]]) / step
                term = log_step_density(gap**2, nu[edge[j]], scales)
                target += term
                proposal = np.logaddexp(proposal, term)
            log_ratio += sign * (target - proposal)
        if accept(log_ratio, rng):
            theta[u] = new
