"""``fit_many``: one fit for each column of a table, in parallel."""

import time
import warnings
from collections.abc import Hashable, Iterator
from numbers import Integral
from typing import Any

from numpy.random import Generator

from .._checks import count
from .._progress import progress_bar
from ..filtering.problem import pose
from ..fitting import cautions, sample
from ..inputs import doubts
from ..model.plan import Options, make_plan
from ..model.regression import likely_seasons
from ..posterior import Posterior
from .tables import read_request


def fit_many(
    table: Any, *, n_jobs: int | None = None, **options: Any
) -> Iterator[tuple[Hashable, Posterior]]:
    """Fit each column of a table as a signal of its own, on all cores or on a cluster.

    The work goes through joblib, so ``joblib.parallel_config`` chooses where it runs; the results
    are the same everywhere. At most two results for each worker are held at a time: keep what
    you need of each, and memory stays bounded. See :doc:`/book/performance`.

    Parameters
    ----------
    table : table, dict of columns or two-dimensional array
        A column is a signal. The table may come from pandas, polars or xarray. Without a graph,
        a DataArray is fitted along its dimension of dates, if it has one.
    n_jobs : int, optional
        The most fits that run at once, on a core each, even on a cluster. By default it is that of
        ``joblib.parallel_config``, or else one for each core, which -1 also asks for. As in
        joblib, -2 is all cores but one, and so on.
    **options
        Those of :func:`fit`, shared by all columns. If ``seed`` is a number, column ``k`` has the
        seed ``numpy.random.default_rng(seed).spawn(k + 1)[k]``.

    Yields
    ------
    name, Posterior
        In the order of the columns.

    Warns
    -----
    UserWarning
        For each column that cannot be fitted, with its name and the cause. It is left out.
    ConvergenceWarning, ModelWarning
        As :func:`fit` does, with the column's name.

    Examples
    --------
    >>> import hsfusion as hf
    >>> table = {name: hf.simulation.simulate(name, seed=0).y for name in ("flat", "even")}
    >>> {name: len(post.segments()) for name, post in hf.fit_many(table, seed=0, n_jobs=1)}
    {'flat': 1, 'even': 10}
    """
    import joblib

    request = read_request("fit_many", table, options)
    frame = request.frame
    rngs = request.rng.spawn(frame.shape[1])
    backend, configured = joblib.parallel.get_active_backend()
    if n_jobs is None:
        n_jobs = configured or -1
    elif not (isinstance(n_jobs, Integral) and n_jobs < 0):
        count("n_jobs", n_jobs, 1)
    if n_jobs < -1:
        n_jobs = max(backend.effective_n_jobs(-1) + 1 + n_jobs, 1)
    offered = max(backend.effective_n_jobs(n_jobs), 1)
    workers = min(offered, len(rngs))
    # Dask takes no notice of n_jobs and runs all that it is handed, so it is handed no more.
    at_a_time = n_jobs if 0 < n_jobs < offered else 2 * workers
    parallel = joblib.Parallel(workers, batch_size=1, max_nbytes=None)

    def task(k: int) -> Any:
        return joblib.delayed(_fit_one)(request.column(k), request.options, rngs[k], request.check)

    def results() -> Iterator[tuple[Hashable, Posterior]]:
        with progress_bar(len(rngs), request.progress, time.monotonic(), " signals") as show:
            # joblib would run ahead of a slow reader without limit, so it gets a batch at a time.
            for first in range(0, len(rngs), at_a_time):
                batch = range(first, min(first + at_a_time, len(rngs)))
                done = parallel(task(k) for k in batch)
                show(batch.stop)
                for name in frame.columns[first : batch.stop]:
                    posterior, messages = done.pop(0)
                    for message in messages:
                        warnings.warn(f"Column {name!r}: {message}", type(message), stacklevel=2)
                    if posterior is not None:
                        yield name, posterior

    return results()


def _fit_one(
    y: Any, options: Options, rng: Generator, check: bool
) -> tuple[Posterior | None, list[Warning]]:
    """A worker's warnings would be lost, so they travel back with the result."""
    try:
        with doubts.already_said():
            plan = make_plan(y, options)
        pose(plan, likely_seasons(plan))  # which refuses wild values, or too few
    except (TypeError, ValueError) as error:
        return None, [UserWarning(f"left out. {error}")]
    posterior = sample(plan, rng, progress=False, threads=1)
    return posterior, cautions(posterior, check)
