"""``fit``: check the input, run the chains and build a Posterior."""

import math
import warnings
from typing import Any

from . import observations
from ._checks import count, flag, generator, one_of
from .diagnostics import ConvergenceWarning, complaint
from .posterior import Posterior
from .priors import Horseshoe, Prior
from .samplers.chains import SAMPLERS, run_chains
from .scaling import build_model

STORED_BYTES = 1e9  #: theta is thinned to this size,
FEWEST_KEPT = 25  #: but not below this many draws a chain
MOST_BYTES = 8e9  #: a fit that needs more is refused


def fit(
    y: Any,
    *,
    groups: Any = None,
    weights: Any = None,
    noise: str = "normal",
    prior: Prior = Horseshoe(),  # noqa: B008 (immutable)
    sampler: str = "collapsed",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    seed: Any = None,
    progress: bool | None = None,
    check: bool = True,
) -> Posterior:
    r"""Recover a piecewise-constant signal from noisy values, with its uncertainty.

    The model is :math:`y_i = \theta_i + \varepsilon_i`, with independent noise of unknown size
    and a shrinkage prior on each :math:`\theta_i - \theta_{i-1}`. See :doc:`/book/quickstart`.

    Parameters
    ----------
    y : list, array, masked array, Series or one-column table
        The values in order. NaN is missing. A Series' index labels the tables and the plot; the
        model uses the order of the points and not their spacing.
    groups : array or Series, optional
        A label for each point, such as its chromosome. Levels fuse only within a group, in the
        order in which its points come; sigma and tau are shared. A group without data gets a
        band as wide as the spread of the others' data.
    weights : array or Series, optional
        A point's noise variance is ``sigma**2 / weight``, and weight 0 is missing. The prior
        measures jumps against the noise at the median weight, so only ratios of weights matter.
        Series are matched to a Series ``y`` by their index.
    noise : {"normal", "student"}
        With ``"student"``, stray points are outliers and not segments. The noise is then
        Student t with 12 degrees of freedom and scale sigma, but for 1% of points that are Cauchy
        with scale 20 sigma. See :doc:`/book/your-data`.
    prior : Horseshoe, StudentT or Laplace
        The default needs no tuning and does not depend on the units of ``y``.
    sampler : {"collapsed", "gibbs"}
        Both have the same posterior. ``"gibbs"`` is the paper's, and does not converge on long
        signals.
    chains, draws, warmup : int
        Each chain makes ``warmup`` sweeps that are dropped and then ``draws`` that are kept.
        Chains run on threads, as many as ``NUMBA_NUM_THREADS`` allows.
    seed : int or numpy.random.Generator, optional
        A seed gives the same draws whatever the number of threads.
    progress : bool, optional
        Show a progress bar. By default a long fit shows one in a terminal or a notebook.
    check : bool
        Check convergence, and warn. Turn it off for many small fits, where it is half the time.

    Returns
    -------
    Posterior

    Warns
    -----
    ConvergenceWarning
        If R-hat is over 1.05, or an effective sample size under 100.

    Examples
    --------
    >>> import numpy as np, hsfusion as hf
    >>> y = np.repeat([0.0, 3.0], 40) + np.random.default_rng(0).normal(0, 0.3, 80)
    >>> hf.fit(y, seed=0).changepoints()["position"].tolist()
    [40]
    """
    if not isinstance(prior, Prior):
        raise TypeError(
            f"prior must be one such as hf.Horseshoe() or hf.Horseshoe.paper(), not {prior!r}."
        )
    one_of("sampler", sampler, SAMPLERS)
    student = one_of("noise", noise, ("normal", "student")) == "student"
    if student and sampler == "gibbs":
        raise ValueError(
            'noise="student" does not go with sampler="gibbs". Use the default sampler.'
        )
    chains, draws = count("chains", chains, 1), count("draws", draws, 1)
    warmup = count("warmup", warmup, 0)
    progress = None if progress is None else flag("progress", progress)
    flag("check", check)
    rng = generator(seed)
    data = observations.read(y, weights, groups)
    thin = _thinning(data.y.size, chains, draws)
    model, units = build_model(data, prior, student)

    result = run_chains(model, sampler, rng.spawn(chains), draws, warmup, thin, progress)
    units.restore(result)
    posterior = Posterior(data, result, prior, sampler, student)
    if check and (fault := complaint(posterior.diagnostics())):
        fix = 'Use sampler="collapsed"' if sampler == "gibbs" else "Raise draws and warmup"
        message = f"The chains have not converged: {fault}. {fix}."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return posterior


def _thinning(n: int, chains: int, draws: int) -> int:
    """The stride at which theta is stored. Refuses a fit that cannot be held in memory."""
    kept = min(draws, max(FEWEST_KEPT, int(STORED_BYTES) // (8 * chains * n)))
    needed = 8 * chains * ((kept + 8) * n + 2 * draws + 1000)
    if needed > MOST_BYTES:
        raise ValueError(
            f"{chains:,} chains of {draws:,} draws on {n:,} points need {needed // 10**9:,} GB, "
            f"over the limit of {MOST_BYTES / 1e9:.0f} GB. Use fewer chains or draws, or fit y "
            "in parts."
        )
    return math.ceil(draws / kept)
