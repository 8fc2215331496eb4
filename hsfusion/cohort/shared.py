"""``fit_shared``: one fit for all the columns of a table, which may change together."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from .._crew import Crew
from .._progress import progress_bar
from ..diagnostics.convergence import LEAST_ESS, complaint
from ..filtering.problem import pose
from ..filtering.running import run_filter
from ..filtering.smoother import Site
from ..fitting import cautions
from ..inputs import doubts
from ..inputs.times import LONGEST_HOLE
from ..model import memory
from ..model.plan import Options, Plan, make_plan
from ..model.regression import likely_seasons
from ..posterior import Posterior
from .chain import Drawn, run_chain
from .changes import Together, gathered
from .posterior import SharedPosterior
from .sites import as_normal, without_common_noise
from .tables import read_request

DRAWS_A_SWEEP = 5  #: the chains are this much shorter than ``warmup`` and ``draws`` say
LONGER = 3  #: if they fail their check, they go on for so many times as long


def fit_shared(table: Any, **options: Any) -> SharedPosterior:
    """Fit the columns of a table together, and find the changes that they share.

    Each series keeps its own units, noise, gaps and changes. A shared change moves some of them at
    one place, each by an amount and in a direction of its own. The cohort learns how many such
    changes there are, how large, and how widely shared. See :doc:`/book/shared`.

    Parameters
    ----------
    table : table, dict of columns or two-dimensional array
        A column is a series, as for :func:`fit_many`. NaN is missing.
    **options
        Those of :func:`fit` for sequences, which apply to all columns. What they leave open is
        chosen for each series. The shared changes come from Markov chains, which make one sweep
        for every five of ``warmup`` and ``draws``, and go on for longer if they fail their check.
        ``stored_gb`` is for the whole cohort. ``sampler="gibbs"`` and a prior without a floor are
        refused.

    Returns
    -------
    SharedPosterior

    Warns
    -----
    UserWarning
        For each column that cannot be fitted, with its name and the cause. It is left out.
    ConvergenceWarning, ModelWarning
        As :func:`fit` does, with the columns' names.

    Examples
    --------
    >>> import numpy as np, hsfusion as hf
    >>> levels = np.outer(np.arange(80) >= 40, [4, -4, 0, 4])
    >>> shared = hf.fit_shared(np.random.default_rng(0).normal(levels), seed=0)
    >>> shared.changepoints()[["position", "carriers"]].to_numpy().tolist()
    [[40, 3]]
    """
    request = read_request("fit_shared", table, options, _refuse)
    frame, given, rng = request.frame, request.options, request.rng
    memory.thinning(frame.size, 0, given.chains, given.draws, given.stored_gb)  # or refuse it
    plans = {}
    for k, name in enumerate(frame.columns):
        try:
            with doubts.already_said():
                plan = make_plan(request.column(k), given)
            pose(plan, likely_seasons(plan))  # which refuses wild values, or too few
            plans[k] = plan._replace(stored_gb=given.stored_gb / frame.shape[1])
        except (TypeError, ValueError) as error:
            warnings.warn(f"Column {name!r}: left out. {error}", stacklevel=2)
    if len(plans) < 2:
        raise ValueError(
            f"fit_shared needs two series or more, and {len(plans)} of the table's "
            f"{frame.shape[1]} columns can be fitted. For one series, use fit."
        )

    with progress_bar(None, request.progress, time.monotonic(), " passes") as show:
        crew = Crew(None, show)
        together = _shared_changes(list(plans.values()), rng, crew)

        def fit_again(job: tuple[Plan, Generator]) -> Posterior:
            plan = job[0]._replace(shared=together.lanes)
            if together.wander[::2].any() and plan.drift is None:
                plan = plan._replace(drift=True)
            return Posterior(*run_filter(plan, job[1], crew.alone()))

        members = crew.map(fit_again, list(zip(plans.values(), rng.spawn(len(plans)), strict=True)))
    result = SharedPosterior(frame.columns[list(plans)], members, together)
    for caution in cautions(result, request.check):
        warnings.warn(caution, stacklevel=2)
    return result


def _refuse(options: Options, frame: pd.DataFrame) -> None:
    """Shared changes need the filter."""
    floor = options.prior is None or getattr(options.prior, "floor", None) is not None
    faults = {
        "graph. Use fit_many": options.graph is not None,
        'sampler="gibbs". Leave it out': options.sampler == "gibbs",
        'a prior without a floor. Leave prior out, or use hf.Horseshoe(floor="learned")': not floor,
    }
    for fault, found in faults.items():
        if found:
            raise ValueError(f"fit_shared does not go with {fault}.")
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"table has two columns named {name!r}. Give each a name of its own.")


def _shared_changes(plans: list[Plan], rng: Generator, crew: Crew) -> Together:
    """Fit each series alone, and run the chains on them all."""
    plan = plans[0]
    views, jumps = zip(*crew.map(lambda x: as_normal(x, crew.alone()), plans), strict=True)
    sites, common = without_common_noise(Site(*map(np.array, zip(*views, strict=True))))
    span = plan.data.span.clip(max=LONGEST_HOLE)
    span[plan.data.bounds[:-1]] = -1.0
    wanders = plan.drift is not False
    chains = [run_chain(sites, span, np.array(jumps), wanders, x) for x in rng.spawn(plan.chains)]

    def advance(chain: Iterator[Drawn], sweeps: int) -> list[Drawn]:
        drawn = []
        for _ in range(sweeps):
            drawn.append(next(chain))
            crew.tick()
        return drawn

    sweeps = max(plan.draws // DRAWS_A_SWEEP, 1)
    crew.map(partial(advance, sweeps=plan.warmup // DRAWS_A_SWEEP), chains)
    together = gathered(crew.map(partial(advance, sweeps=sweeps), chains), span.size, common)
    if complaint(together.diagnostics) and plan.chains * sweeps >= LONGER * LEAST_ESS:
        longer = crew.map(partial(advance, sweeps=LONGER * sweeps), chains)
        together = gathered(longer, span.size, common)
    return together
