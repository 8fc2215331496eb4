"""Whether the noise changes its size, and whether it has outliers, decided from the data.

Both are read from the differences between neighbours, which show them whatever the level does.
These rules serve graphs, cohorts and the cautions. The filter decides by its evidence.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import betaln, logsumexp, ndtri

from .._compile import Bools, Floats, Ints, kernel
from . import readings
from .specification import Model

BLOCK = 5  #: differences that share a size in the search, or more if that would give
MOST_BLOCKS = 4000  #: more blocks than this
SPACING = 0.5  #: between the log variances that are tried
FINE = SPACING / 16  #: the log of a squared difference is rounded to this
STRAY = 0.005  #: the density of that log where a jump or a spike has made it large
#: The square of a difference shares a point with each neighbour's, and has correlation 1/4 with it.
OVERLAP = 1.5
#: The laws of the size that are tried: how often it jumps in all, and its chance of moving one
#: place from each block to the next.
STEPWISE = (1.0, 0.0), (4.0, 0.0)
GRADUAL = (0.3, 0.01), (0.3, 0.05), (0.3, 0.2), (0.3, 0.6)
CLEAR = 2.0  #: the log Bayes factor that a changing size needs, and then a gradual one
SHOCK_DF = 4  #: of the Student t law that heavy-tailed shocks get
#: A tie counts as this share of the squared differences around it. If those are one unit of
#: rounding, that gives the variance of rounding.
TIE = 1 / 6
FINEST = 1e-8  #: the least variance, over the rough noise's, which keeps running sums accurate
FALSE_ALARM = 0.02  #: bounds the chance that normal noise is taken to have a spike


class Size(NamedTuple):
    """What the differences say of the noise's size."""

    changes: bool
    gradual: bool
    heavy: bool  #: whether, given that size, they have heavy tails and not just a few strays
    variance: Floats  #: a guess for each point, in case it does change
    least: Floats  #: what each point adds to its squared residual


def read_size(model: Model) -> Size:
    """Let the log variance be a hidden Markov chain on a grid, and weigh a few laws for it."""
    after, rise, variance = readings.neighbours(model)
    squares = rise**2 / variance
    least = np.where(model.w > 0, FINEST, 0.0)
    least[after] += _for_ties(squares)
    # Log squares and log variances both have a place on one fine scale.
    place = np.rint(np.log(squares + least[after]) / FINE).astype(np.int64)
    lowest = place.min()
    place -= lowest
    width = max(BLOCK, place.size // MOST_BLOCKS)
    block = np.minimum(np.arange(place.size) // width, max(place.size // width - 1, 0))

    # The grid passes through the best constant, or a changing size would gain by finding that.
    constant = _at_each_variance(place, heavy=False)
    stride = round(SPACING / FINE)
    grid = np.arange(np.argmax(constant) % stride, constant.size, stride)
    fit = _by_block(place + place.max(), block, grid, _log_density(place.max(), heavy=False))
    likeliest = np.argmax(fit, axis=1)
    used = slice(likeliest.min(), likeliest.max() + 1)
    fit = fit[:, used] - fit.max(axis=1, keepdims=True)

    one_size = logsumexp(fit.sum(axis=0)) - math.log(fit.shape[1])
    stepwise, steps = _weigh(fit, STEPWISE)
    smooth, curve = _weigh(fit, GRADUAL)
    changes = max(smooth, stepwise) > one_size + CLEAR
    stepwise += _between_grid(place, grid[used][steps][block]) if smooth > stepwise else 0.0
    gradual = smooth > max(stepwise, one_size) + CLEAR
    path = grid[used][curve if gradual else steps]
    scaled = place - path[block] * changes
    student, normal = (_at_each_variance(scaled, heavy).max() for heavy in (True, False))

    # A border may lie anywhere within a block, so each takes the size of a louder neighbour.
    path = sliding_window_view(np.pad(path, 1, "edge"), 3).max(axis=1)
    own = block[np.searchsorted(after, np.arange(model.y.size)).clip(max=after.size - 1)]
    guess = np.exp((path[own] + lowest) * FINE)
    return Size(bool(changes), bool(gradual), bool(student > normal + CLEAR), guess, least)


def has_spikes(model: Model) -> bool:
    """Whether some point lies far above all its neighbours, or far below them."""
    seen = np.flatnonzero(model.w)
    links = model.links[model.w[model.links].all(axis=1)]
    if not len(model.links):
        after = readings.neighbours(model)[0]
        links = np.column_stack([seen[np.searchsorted(seen, after) - 1], after])
    own = links.ravel()
    other = links[:, ::-1].ravel()
    degree = np.bincount(own)[own]
    spread = np.sqrt(1 / model.w[own] + 1 / (degree * model.w[other]))  # about their average
    z = (model.y[own] - model.y[other]) / spread
    far: Bools = np.abs(z) > -ndtri(FALSE_ALARM / (2 * seen.size))
    return bool(np.any(np.abs(np.bincount(own, np.sign(z) * far))[own] == degree))


def _log_density(farthest: int, heavy: bool) -> Floats:
    """Of a difference whose place lies from ``-farthest`` to ``farthest`` above the variance's."""
    above = np.arange(-farthest, farthest + 1) * FINE
    body = (above - np.exp(above) - math.log(2 * math.pi)) / 2
    if heavy:
        body = (
            above - math.log(SHOCK_DF) - (SHOCK_DF + 1) * np.log1p(np.exp(above) / SHOCK_DF)
        ) / 2
        body -= betaln(0.5, SHOCK_DF / 2)
    return np.logaddexp(body, np.where(above > 0, math.log(STRAY), -np.inf)) / OVERLAP


def _at_each_variance(place: Ints, heavy: bool) -> Floats:
    """The log likelihood of all the differences, from the lowest of their places to the highest."""
    counts = np.bincount(place - place.min())
    return np.correlate(_log_density(counts.size - 1, heavy), counts)[::-1]


def _between_grid(place: Ints, path: Ints) -> float:
    """What the sizes on a path gain, beyond Schwarz's penalty, if they may leave the grid. Else a
    long stretch between two of its variances would seem to creep from one to the other and back."""
    gain = 0.0
    for size in np.unique(path):
        own = place[path == size]
        fit = _at_each_variance(np.append(own, size), heavy=False)
        gain += max(fit.max() - fit[size - min(size, own.min())] - math.log(own.size) / 2, 0.0)
    return gain


def _weigh(fit: Floats, laws: tuple[tuple[float, float], ...]) -> tuple[float, Ints]:
    """The log evidence for these laws together, and each block's likeliest state under the best."""
    likelihood = np.exp(fit) + 1e-200
    runs = [_smooth(likelihood, jumps / (len(fit) + jumps), move) for jumps, move in laws]
    totals = [total for total, _ in runs]
    return logsumexp(totals) - math.log(len(laws)), runs[np.argmax(totals)][1].argmax(axis=1)


def _for_ties(squares: Floats) -> Floats:
    """Tied values, such as zeros or a cap, say that the noise was hidden and not that there was
    none. A step with ties on both sides is a clean jump, and says nothing of the noise."""
    moved = np.pad(squares > 0, 1)
    noisy = np.flatnonzero(moved[1:-1] & (moved[:-2] | moved[2:]))
    if not noisy.size or squares.all():
        return np.where(squares, 0.0, 1.0)
    around = readings.running_median(squares[noisy], "symmetric")
    return TIE * np.interp(np.arange(squares.size), noisy, around) * (squares == 0)


@kernel
def _by_block(place: Ints, block: Ints, grid: Ints, table: Floats) -> Floats:
    """Each block's log likelihood at each variance."""
    fit = np.zeros((block[-1] + 1, grid.size))
    for i in range(place.size):
        for k in range(grid.size):
            fit[block[i], k] += table[place[i] - grid[k]]
    return fit


@kernel
def _smooth(likelihood: Floats, jump: float, move: float) -> tuple[float, Floats]:
    """The forward and backward passes. Returns the log evidence, and each block's posterior up to
    a factor. The chain is symmetric, so both passes are alike."""
    blocks, states = likelihood.shape
    posterior = likelihood.copy()
    for backward in range(2):
        total = 0.0
        known = np.full(states, 1.0 / states)
        for step in range(blocks):
            b = blocks - 1 - step if backward else step
            before = known[0]
            mass = 0.0
            for k in range(states):
                own = known[k]
                near = (before + known[min(k + 1, states - 1)]) / 2
                forecast = (1.0 - jump) * (own + move * (near - own)) + jump / states
                posterior[b, k] *= forecast
                known[k] = forecast * likelihood[b, k]
                mass += known[k]
                before = own
            total += math.log(mass)
            for k in range(states):
                known[k] /= mass
    return total, posterior
