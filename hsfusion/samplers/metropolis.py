"""The moves on one variance, and the draw among rivals, that lines and trees both use."""

import math

from numpy.random import Generator

from .._compile import Floats, inlined
from .._records import Record
from .local_scales import LOST, log_excess, log_mixture, propose_variance

# These decide where effort goes. No test changes under the move that it guards, so any values
# leave the posterior exact.
EVIDENT = 6.0  #: the squared z-score from which a gap earns proposals of its own size
WORTH_MOVING = 0.1  #: the variance from which a jump is offered its neighbour's place


@inlined
def accept(log_ratio: float, rng: Generator) -> bool:
    """True with probability ``min(1, exp(log_ratio))``."""
    return log_ratio > -rng.standard_exponential()


@inlined
def update_variance(
    v: float, jump_sq: float, spread: float, scales: Record, rng: Generator
) -> float:
    """An independence proposal against N(jump; 0, spread + v), with the jump in units of sigma."""
    evident = jump_sq >= EVIDENT * spread
    new = propose_variance(evident and rng.random() < 0.5, jump_sq, scales, rng)
    ratio = (spread + v) / (spread + new)
    log_ratio = 0.5 * (math.log(ratio) + jump_sq / (spread + v) * (1.0 - ratio))
    if evident:
        log_ratio += log_mixture(log_excess(v, jump_sq, scales))
        log_ratio -= log_mixture(log_excess(new, jump_sq, scales))
    return new if accept(log_ratio, rng) else v


@inlined
def choose(log_odds: Floats, count: int, rng: Generator) -> int:
    """One of the first ``count`` indices, drawn by its log odds. Overwrites them."""
    best = -math.inf
    for k in range(count):
        best = max(best, log_odds[k])
    total = 0.0
    for k in range(count):  # each entry becomes the sum of the odds so far
        lag = best - log_odds[k]
        total += 0.0 if lag > LOST else math.exp(-lag) if lag > 0.0 else 1.0
        log_odds[k] = total
    target = total * rng.random()
    for k in range(count - 1):
        if log_odds[k] > target:
            return k
    return count - 1
