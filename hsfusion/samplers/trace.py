"""Where a chain of any sampler writes its draws."""

import math
from typing import NamedTuple

import numpy as np

from .._compile import Floats, borrowing


class Trace(NamedTuple):
    """One chain's output. ``theta`` has every ``thin``-th draw, and the rest see them all."""

    sigma: Floats
    tau: Floats
    coefficients: Floats  #: of the covariates, a row for each draw
    theta: Floats
    thin: int
    mean: Floats
    sum_sq: Floats
    beyond: Floats  #: on a graph, the sum over draws of each level's walk beyond the last data


def new_trace(draws: int, theta: Floats, thin: int = 1, columns: int = 0) -> Trace:
    """Whose levels go into ``theta``."""
    sigma, tau = np.zeros((2, draws))
    mean, sum_sq, beyond = np.zeros((3, theta.shape[1]))
    return Trace(sigma, tau, np.zeros((draws, columns)), theta, thin, mean, sum_sq, beyond)


@borrowing
def record(trace: Trace, draw: int, theta: Floats, sigma_sq: float, tau_sq: float) -> None:
    """Store draw number ``draw``, and update the running moments by Welford's recurrence."""
    trace.sigma[draw] = math.sqrt(sigma_sq)
    trace.tau[draw] = math.sqrt(tau_sq)
    mean = trace.mean
    share = 1.0 / (draw + 1)
    for i in range(mean.size):
        deviation = theta[i] - mean[i]
        mean[i] += deviation * share
        trace.sum_sq[i] += deviation * (theta[i] - mean[i])
    if draw % trace.thin == 0:
        kept = trace.theta[draw // trace.thin]
        for i in range(mean.size):
            kept[i] = theta[i]


@borrowing
def record_coefficients(trace: Trace, draw: int, coefficients: Floats) -> None:
    """Store those of the linear part."""
    for j in range(trace.coefficients.shape[1]):
        trace.coefficients[draw, j] = coefficients[j]
