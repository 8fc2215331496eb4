"""``fit``: check the input, make the draws and build a Posterior."""

import time
import warnings
from typing import Any

from numpy.random import Generator

from ._checks import flag, spawner
from ._crew import Crew
from ._progress import progress_bar
from .diagnostics.cautions import ModelWarning
from .diagnostics.convergence import ConvergenceWarning
from .filtering.running import run_filter
from .model.plan import Options, Plan, make_plan
from .posterior import Posterior
from .priors import Prior
from .samplers.chains import run_chains


def fit(
    y: Any,
    *,
    graph: Any = None,
    groups: Any = None,
    weights: Any = None,
    noise: str | tuple[str, ...] | None = None,
    exposure: Any = None,
    trials: Any = None,
    prior: Prior | None = None,
    drift: bool | None = None,
    correlated: bool | None = None,
    season: Any = None,
    covariates: Any = None,
    slope: bool = False,
    times: Any = None,
    sampler: str = "collapsed",
    reduction: str = "tree",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    seed: Any = None,
    progress: bool | None = None,
    check: bool = True,
    stored_gb: float = 1.0,
) -> Posterior:
    r"""Recover a piecewise-constant signal from noisy values, with its uncertainty.

    The model is :math:`y_i = \theta_i + \varepsilon_i`, with noise of unknown size and a
    shrinkage prior on each :math:`\theta_i - \theta_{i-1}`. If the data ask for it, the level also
    drifts, a dated series has a season, or the noise is correlated, has outliers or changes its
    size. See :doc:`/book/quickstart`.

    Parameters
    ----------
    y : list, array, masked array, Series, DataArray or one-column table
        The values in order. NaN is missing. A Series' index labels the tables and the plot. If it
        holds dates, it also gives the ``times``.
    graph : igraph, networkx or libpysal graph, sparse matrix, (m, 2) array or "grid", optional
        Fuse along these edges, and not in the order of the points. Direction, edge weights,
        repeats and loops are not used, and each component is fitted separately. An array holds
        0-based positions in ``y``, or its labels if they cannot be positions. A Series is matched
        by name to networkx's nodes, libpysal's ids or igraph's ``name`` (or else ``_nx_name``,
        ``label`` or ``id``), and anything else by position. Results are in the order of ``y``.
        With ``"grid"``, ``y`` is an image whose pixels each fuse with their four neighbours; other
        values for each point may have its shape too, and results are flat, row by row.
        See :doc:`/book/graphs`.
    groups : array or Series, optional
        A label for each point, such as its chromosome. Levels fuse only within a group, in the
        order in which its points come; sigma and tau are shared. A group without data gets a
        band as wide as the spread of the others' data.
    weights : array or Series, optional
        A point's noise variance is ``sigma**2 / weight``, and weight 0 is missing. The prior
        measures jumps against the noise at the median weight, so only ratios of weights matter.
        Series are matched to a Series ``y`` by their index.
    noise : {"normal", "student", "changing", "poisson", "binomial"} or ("student", "changing")
        By default the data choose among normal, Student, changing and both of those, or on a graph
        between the first two, and the summary says which. Under a named prior, with either of the
        paper's methods, or with under 20 values, the default is normal. Counts are never assumed.

        With ``"student"``, stray points are outliers and not segments. The noise is then
        Student t with scale sigma, but for a few points that are Cauchy. Under a floor the degrees
        of freedom and the share of those points are learned, and any drift and correlated noise get
        the same tails. Otherwise they are 12, and 1% with scale 20 sigma. See :doc:`/book/drift`.

        With ``"changing"``, on sequences, the size of the noise is a second signal, which jumps
        and may drift. The drift, the correlated noise and the jumps all scale with it.
        ``("student", "changing")`` allows for outliers as well.
        ``"poisson"`` is for counts of events, and ``"binomial"`` for successes or 0/1 data. Levels
        are then rates or probabilities, and counts that scatter more than their law allows get
        wider bands. See :doc:`/book/counts`.
    exposure, trials : number, array or Series, optional
        What each Poisson or binomial count is out of, such as a time or a population. They are 1
        if left out, and take the place of ``weights``.
    prior : Horseshoe, StudentT or Laplace, optional
        The default needs no tuning and does not depend on the units of ``y``. It is
        ``Horseshoe(floor="learned")``, or ``Horseshoe()`` on a graph or with ``sampler="gibbs"``.
    drift : bool, optional
        Whether the level also wanders between its jumps, as under a trend or a random walk. By
        default the data decide, unless a prior is named: then there is no drift. The summary says
        what was chosen, which does not depend on ``seed``. After a close call, each reading gets a
        share of the draws. See :doc:`/book/drift` and :doc:`/book/evidence`.
    correlated : bool, optional
        Whether the noise has an autoregressive part, decided in the same way. Weights and
        outliers belong to the rest of the noise, and a changing size to all of it. This and
        ``drift`` need a sequence, and a prior with a floor.
    season : number, duration, list of those or False, optional
        The period of a pattern that repeats: in points, in the unit of numeric ``times``, or with
        dates as in ``"day"``, ``"2 weeks"``, ``"month"``, ``"year"``, ``"12h"`` or a pandas offset.
        By default a dated series gets a daily, weekly, monthly or yearly one if it shows that,
        unless a prior is named. Its swing may follow the level. See :doc:`/book/seasons`.
    covariates : array, Series, table or dict of columns, optional
        Known series that may move the data, matched as ``weights`` are. A known date or a holiday
        is a column of zeros and ones, and a column of labels gets one for each label but the
        first. :meth:`Posterior.parameters` has each effect, in the units of y for one of the
        covariate, or for counts on the log rate or the logit. They also work on graphs.
    slope : bool
        Whether the level is made of straight pieces, and may bend as well as jump. For counts they
        are straight in the log rate or the logit. Without it the default may still follow a trend,
        but lists no bends.
    times : array or Series of numbers or dates, or False, optional
        When each point was observed, in order. The drift and the chance of a jump grow with the
        time between two points, and points at one time share a level. By default a date, period or
        timedelta index says, unless a prior is named; with False only the order counts. A regular
        index of numbers, such as years, has its holes counted. If y has no index, or an unnamed one
        of whole numbers, the times label the results. This, ``season``, ``slope`` and a sequence's
        ``covariates`` need a prior with a floor.
    sampler : {"collapsed", "gibbs"}
        Under one prior, both have the same posterior. ``"gibbs"`` is the paper's. It takes no
        floor, and does not converge on long signals. A prior with a floor, which is the default
        on a sequence, needs neither: a filter sums over the changes. That is an
        approximation. See :doc:`/book/filter`.
    reduction : {"tree", "dfs"}
        For graphs. ``"tree"`` samples a spanning tree along with the signal. ``"dfs"`` is the
        paper's method: each chain fuses along a depth-first search from a random root, and the
        draws are pooled. Only it goes with ``sampler="gibbs"``.
    chains : int
        The number of Markov chains. They run on as many threads as ``NUMBA_NUM_THREADS`` allows.
        The filter has none, and only gives its draws this shape. At most about a thousand of them
        have changes of their own.
    draws : int
        The sweeps of each chain that count towards the result.
    warmup : int
        The sweeps that each chain makes first, and drops. The filter needs none.
    seed : int or numpy.random.Generator, optional
        A seed, or a generator's state, gives the same draws whatever the number of threads.
    progress : bool, optional
        Show a progress bar. By default a long fit shows one in a terminal or a notebook.
    check : bool
        Check that the draws can be trusted and that the model describes the data, and warn if not.
    stored_gb : float
        The gigabytes of ``theta`` to keep. Beyond that it is thinned, though to no fewer than 25
        draws a chain. Draws made of flat or straight pieces are held as those, so that bands and
        tables still use them all. A fit that needs over 8 GB in all (or twice ``stored_gb``, if
        that is more) is refused.

    Returns
    -------
    Posterior

    Warns
    -----
    ConvergenceWarning
        If R-hat is over 1.05, or an effective sample size under 100, or if the filter's search or
        weights have failed.
    ModelWarning
        For each of the result's :attr:`~Posterior.cautions`, such as lone spikes or a season.
    UserWarning
        If thinning leaves fewer than 400 draws, which makes bands and probabilities coarse.

    Examples
    --------
    >>> import numpy as np, hsfusion as hf
    >>> y = np.repeat([0.0, 3.0], 40) + np.random.default_rng(0).normal(0, 0.3, 80)
    >>> hf.fit(y, seed=0).changepoints()["position"].tolist()
    [40]
    """
    progress = None if progress is None else flag("progress", progress)
    check, rng = flag("check", check), spawner(seed)
    options = Options(
        graph=graph,
        groups=groups,
        weights=weights,
        noise=noise,
        exposure=exposure,
        trials=trials,
        prior=prior,
        drift=drift,
        correlated=correlated,
        season=season,
        covariates=covariates,
        slope=slope,
        times=times,
        sampler=sampler,
        reduction=reduction,
        chains=chains,
        draws=draws,
        warmup=warmup,
        stored_gb=stored_gb,
    )
    posterior = sample(make_plan(y, options), rng, progress)
    for caution in cautions(posterior, check):
        warnings.warn(caution, stacklevel=2)
    return posterior


def sample(
    plan: Plan, rng: Generator, progress: bool | None, threads: int | None = None
) -> Posterior:
    """Make the draws of a plan."""
    sweeps = plan.chains * (plan.warmup + plan.draws)
    total, unit = (None, " passes") if plan.filtered else (sweeps, " sweeps")
    with progress_bar(total, progress, time.monotonic(), unit) as show:
        if plan.filtered:
            return Posterior(*run_filter(plan, rng, Crew(threads, show)))
        return Posterior(*run_chains(plan, rng, Crew(threads, show)))


def cautions(result: Any, check: bool) -> list[Warning]:
    """The warnings that a fit has earned, of one series or of a cohort."""
    plan = result._plan
    found: list[Warning] = [UserWarning(plan.coarseness)] if plan.coarseness else []
    if check and (fault := result._complaint):
        fix = 'Use sampler="collapsed"' if plan.sampler == "gibbs" else "Raise draws and warmup"
        text = f"The chains have not converged: {fault}. {fix}."
        if plan.filtered:
            text = f"The probabilities and the bands may be off, since {fault}."
        found.append(ConvergenceWarning(text))
    if check:
        found += map(ModelWarning, result.cautions.values())
    return found
