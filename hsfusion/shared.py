"""``fit_shared``: one fit for all the columns of a table, which may change together."""

import math
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ._compile import Floats
from ._progress import progress_bar
from .changes.shared import counted
from .diagnostics.cautions import ModelWarning
from .diagnostics.convergence import ConvergenceWarning
from .fitting import settled
from .inputs import doubts
from .model import memory
from .model.building import Built, build
from .model.plan import Options, Plan, as_typed, make_plan
from .posterior import Posterior
from .samplers.lines.floor import evidence
from .samplers.lines.together import run_together
from .shared_posterior import SharedPosterior
from .tables import read_request

#: A short chain finds the shared jumps, so that a series need not take them for drift.
PILOT: dict[str, Any] = {"chains": 1, "warmup": 240, "draws": 40, "thin": 4}
#: The cohort keeps the pilot's walks if their step's variance, times the squared points and the
#: root of the series, is over this. Slower ones cannot be told from a few faint shared changes.
WANDER = 700.0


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
        chosen for each series; after a close call it gets one reading, without drift if it can.
        ``stored_gb`` is for the whole cohort. Counts, ``sampler="gibbs"`` and a prior without a
        floor are refused.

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
    frame = request.frame
    given = request.options
    n, series = frame.shape
    thin = memory.cohort_thinning(n, series, given.chains, given.draws, given.stored_gb)
    began = time.monotonic()

    plans = {}
    builts = []
    for k, name in enumerate(frame.columns):
        try:
            with doubts.already_said():
                plan = make_plan(request.column(k), given)._replace(thin=thin)
            builts.append(_built(plan, np.zeros(n)))
            plans[k] = plan
        except (TypeError, ValueError) as error:
            warnings.warn(f"Column {name!r}: left out. {error}", stacklevel=2)
    if len(plans) < 2:
        raise ValueError(
            f"fit_shared needs two series or more, and {len(plans)} of the table's "
            f"{series} columns can be fitted. For one series, use fit."
        )

    builts, shift, wanders = _pilot(list(plans.values()), builts)
    final = [settled(*pair) for pair in zip(plans.values(), builts, strict=True)]
    thin = max(plan.thin for plan in final)  # so that the same draws vote in every series
    final = [plan._replace(thin=thin) for plan in final]
    with progress_bar(given.chains * (given.warmup + given.draws), request.progress, began) as show:
        drawn = run_together(final, builts, shift, wanders, request.rng, show)
    members = [
        Posterior(plan, draws, built.effects(draws.coefficients), built.choice)
        for plan, draws, built in zip(final, drawn.series, builts, strict=True)
    ]
    result = SharedPosterior(frame.columns[list(plans)], members, drawn)
    for caution in _cautions(result, final[0], request.check):
        warnings.warn(caution, stacklevel=2)
    return result


def _refuse(options: Options, frame: pd.DataFrame) -> None:
    """The layer of shared changes needs a chain under a floor."""
    floor = options.prior is None or getattr(options.prior, "floor", None) is not None
    faults = {
        "graph. Use fit_many": options.graph is not None,
        'sampler="gibbs". Leave it out': options.sampler == "gibbs",
        'a prior without a floor. Leave prior out, or use hf.Horseshoe(floor="learned")': not floor,
        f"{as_typed(options.noise or ('normal',))}. Fit the square roots of the rates under the "
        "default noise, or use fit_many": options.weighed_by != "weights",
    }
    for fault, found in faults.items():
        if found:
            raise ValueError(f"fit_shared does not go with {fault}.")
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"table has two columns named {name!r}. Give each a name of its own.")


def _built(plan: Plan, shift: Floats) -> Built:
    """One reading of a series less ``shift``, which goes into the model's trend. A drift of its own
    must be a clear choice, since the cohort can show a fainter one."""
    data = plan.data
    plan = plan._replace(data=data._replace(y=data.y - shift[np.argsort(data.order)]))
    built = build(plan, evidence)
    if built.model.drift and not all(x.model.drift for x in built.readings):
        built = build(plan._replace(drift=False), evidence)
    model = built.readings[0].model
    trend = shift / built.units.scale + (model.trend if model.trend.size else 0.0)
    reading = built.readings[0]._replace(model=model._replace(trend=trend), share=1.0)
    choice = built.choice and built.choice._replace(unused=tuple(built.choice.leads)[1:])
    return built._replace(readings=[reading], choice=choice)


def _pilot(plans: list[Plan], builts: list[Built]) -> tuple[list[Built], Floats, bool]:
    """Each series' model, chosen again without the jumps that it is found to share; the sums of
    those jumps, in the model's units; and whether the cohort clearly wanders."""
    brief = [plan._replace(**PILOT) for plan in plans]
    shift = np.zeros((len(plans), plans[0].data.y.size))
    free = plans[0].drift is not False
    pilot = run_together(brief, builts, shift, free, np.random.default_rng(0), lambda _: None)
    moves = counted(pilot.moves, pilot.own.ravel(), *shift.shape)
    np.add.at(shift, (moves.series, moves.position), moves.jump / pilot.own.size)
    shift = shift.cumsum(axis=1)
    builts = builts.copy()
    for k in np.flatnonzero(shift.any(axis=1)):
        shift[k] *= builts[k].units.scale
        builts[k] = _built(plans[k], shift[k])
        shift[k] /= builts[k].units.scale
    span = plans[0].data.span
    wander = np.mean(pilot.drift**2) * span.size * span.sum() * math.sqrt(len(plans))
    return builts, shift, bool(wander > WANDER)


def _cautions(result: SharedPosterior, plan: Plan, check: bool) -> list[Warning]:
    found: list[Warning] = [UserWarning(plan.coarseness)] if plan.coarseness else []
    if not check:
        return found
    if fault := result._complaint:
        advice = "Raise draws and warmup."
        found.append(ConvergenceWarning(f"The chains have not converged: {fault}. {advice}"))
    return found + [ModelWarning(text) for text in result.cautions.values()]
