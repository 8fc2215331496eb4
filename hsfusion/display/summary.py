"""The short account of a fit that a terminal or a notebook shows."""

from functools import singledispatch
from html import escape

import numpy as np
import pandas as pd

from .._compile import Floats
from ..changes.regions import Regions
from ..changes.sequences import Sequences
from ..diagnostics.convergence import complaint
from ..inputs.observations import Observations
from ..model.plan import Plan
from .tables import Tables

MOST_ROWS = 10
Summary = tuple[dict[str, str], pd.DataFrame]


def facts(
    plan: Plan,
    sigma: Floats,
    diagnostics: pd.DataFrame,
    outliers: int | None,
    misfit: str | None,
) -> dict[str, str]:
    """The summary's lines, by heading. ``outliers`` is None under normal noise."""
    data = plan.data
    lower, middle, upper = np.quantile(sigma, [0.025, 0.5, 0.975])
    fault = complaint(diagnostics, plan.thinned_to)
    verdict = (
        f"NOT CONVERGED: {fault}"
        if fault
        else f"no sign of trouble (R-hat at most {diagnostics['r_hat'].max():.3f}, "
        f"effective sample size at least {diagnostics['ess_bulk'].min():.0f})"
    )
    spread = f"{middle:.3g} (95% interval {lower:.3g} to {upper:.3g})"
    spread += " at weight 1" * bool((data.w[data.seen] != 1).any())
    route = (
        " on depth-first chains" if plan.dfs else " on spanning trees" * (data.edges is not None)
    )
    lines = {
        "Data": _extent(data),
        "Fit": f"{plan.prior!r}, {plan.sampler} sampler{route}, {plan.chains} × {plan.draws} draws",
        "Noise": f"normal, sd {spread}"
        if outliers is None
        else f"Student, scale {spread}; outliers: {outliers:,}",
        "Chains": verdict + "; each is checked against itself" * plan.dfs,
    }
    steps = np.abs(np.diff(data.y[data.seen]))
    if steps.any() and middle < 1e-3 * steps[steps > 0].min() * np.sqrt(data.typical_weight):
        lines["Note"] = (
            "there is no noise, so every step is a change. If rows were repeated or filled "
            "forward, fit the original readings instead."
        )
    if plan.coarseness:
        lines["Thinned"] = plan.coarseness
    if misfit:
        lines["CAUTION"] = (
            f"steps plus independent noise do not describe these data: {misfit}. Many of the "
            "changes may be artefacts, and their probabilities too high."
        )
    return lines


@singledispatch
def with_table(cuts: object, tables: Tables, facts: dict[str, str]) -> Summary:
    """The facts with a count of what was found, and a table of the largest finds."""
    raise NotImplementedError(type(cuts))


@with_table.register
def _with_changes(cuts: Sequences, tables: Tables, facts: dict[str, str]) -> Summary:
    changes = tables.changepoints()
    shown = changes.loc[changes["jump"].abs().nlargest(MOST_ROWS).index.sort_values()]
    table = shown.filter(["group", "label", "earliest_label", "latest_label"]).apply(_brief)
    table = table.rename(columns=lambda name: name.removesuffix("_label").replace("label", "at"))
    return facts | {"Changes": _count(changes, "changepoints")}, table.assign(
        probability=shown["probability"].map("{:.2f}".format),
        jump=shown["jump"].map("{:+.3g}".format),
    )


@with_table.register
def _with_regions(cuts: Regions, tables: Tables, facts: dict[str, str]) -> Summary:
    regions = tables.segments()
    shown = regions.nlargest(MOST_ROWS, "size").reset_index()
    levels = {name: shown[name].map("{:.4g}".format) for name in ("level", "lower", "upper")}
    table = shown.filter(["segment", "group", "size"]).assign(**levels)
    return facts | {"Regions": _count(regions, "segments")}, table


def as_text(facts: dict[str, str], table: pd.DataFrame) -> str:
    """For a terminal."""
    lines = [f"{key + ':':<10}{value}" for key, value in facts.items()]
    return "\n".join(lines + ([table.to_string(index=False)] if len(table) else []))


def as_html(facts: dict[str, str], table: pd.DataFrame) -> str:
    """For a notebook."""
    lines = [f"<b>{key}:</b> {escape(value)}" for key, value in facts.items()]
    listing = table.to_html(index=False, border=0) if len(table) else ""
    return f"<div><p>{'<br>'.join(lines)}</p>{listing}</div>"


def _brief(labels: pd.Series) -> pd.Series:
    """Times as the local clock shows them, less any seconds or hours that are all zero."""
    if not pd.api.types.is_datetime64_any_dtype(labels):
        return labels
    clock = labels.dt.tz_localize(None)
    for unit, form in (("D", "%Y-%m-%d"), ("min", "%Y-%m-%d %H:%M")):
        if clock.equals(clock.dt.floor(unit)):
            return clock.dt.strftime(form)
    return clock


def _count(rows: pd.DataFrame, method: str) -> str:
    more = f"; the {MOST_ROWS} largest follow, and {method}() lists all"
    return f"{len(rows) or 'none found'}" + more * (len(rows) > MOST_ROWS)


def _extent(data: Observations) -> str:
    parts, missing = data.bounds.size - 1, int(np.sum(~data.seen))
    text, part = f"{data.y.size:,} points", "groups"
    if data.edges is not None:
        text, part = f"{data.y.size:,} vertices and {len(data.links):,} edges", "components"
    return text + f" in {parts:,} {part}" * (parts > 1) + f", {missing:,} missing" * (missing > 0)
