"""The short account of a fit that a terminal or a notebook shows."""

from html import escape

import numpy as np
import pandas as pd

from ._compile import Floats
from .diagnostics import complaint
from .observations import Observations
from .priors import Prior

MOST_ROWS = 10


def facts(
    data: Observations,
    prior: Prior,
    sampler: str,
    sigma: Floats,
    diagnostics: pd.DataFrame,
    outliers: int | None,
    misfit: str | None,
) -> dict[str, str]:
    """The summary's lines, by heading. ``outliers`` is None under normal noise."""
    missing = int(np.sum(~data.seen))
    lower, middle, upper = np.quantile(sigma, [0.025, 0.5, 0.975])
    fault = complaint(diagnostics)
    verdict = (
        f"NOT CONVERGED: {fault}"
        if fault
        else f"no sign of trouble (R-hat at most {diagnostics['r_hat'].max():.3f}, "
        f"effective sample size at least {diagnostics['ess_bulk'].min():.0f})"
    )
    spread = f"{middle:.3g} (95% interval {lower:.3g} to {upper:.3g})"
    spread += " at weight 1" * bool((data.w[data.seen] != 1).any())
    lines = {
        "Data": f"{data.y.size:,} points"
        + f" in {data.bounds.size - 1:,} groups" * (data.bounds.size > 2)
        + f", {missing:,} missing" * (missing > 0),
        "Fit": f"{prior!r}, {sampler} sampler, {sigma.shape[0]} × {sigma.shape[1]} draws",
        "Noise": f"normal, sd {spread}"
        if outliers is None
        else f"Student, scale {spread}; outliers: {outliers:,}",
        "Chains": verdict,
    }
    steps = np.abs(np.diff(data.y[data.seen]))
    if steps.any() and middle < 1e-3 * steps[steps > 0].min() * np.sqrt(data.typical_weight):
        lines["Note"] = (
            "there is no noise, so every step is a change. If rows were repeated or filled "
            "forward, fit the original readings instead."
        )
    if misfit:
        lines["CAUTION"] = (
            f"steps plus independent noise do not describe these data: {misfit}. Many of the "
            "changes may be artefacts, and their probabilities too high."
        )
    return lines


def as_text(facts: dict[str, str], changes: pd.DataFrame) -> str:
    """For a terminal."""
    lines = [f"{key + ':':<10}{value}" for key, value in (facts | _count(changes)).items()]
    return "\n".join(lines + ([_brief(changes).to_string(index=False)] if len(changes) else []))


def as_html(facts: dict[str, str], changes: pd.DataFrame) -> str:
    """For a notebook."""
    lines = [f"<b>{key}:</b> {escape(value)}" for key, value in (facts | _count(changes)).items()]
    listing = _brief(changes).to_html(index=False, border=0) if len(changes) else ""
    return f"<div><p>{'<br>'.join(lines)}</p>{listing}</div>"


def _count(changes: pd.DataFrame) -> dict[str, str]:
    more = f"; the {MOST_ROWS} largest follow, and changepoints() lists all"
    return {"Changes": f"{len(changes) or 'none found'}" + more * (len(changes) > MOST_ROWS)}


def _brief(changes: pd.DataFrame) -> pd.DataFrame:
    shown = changes.loc[changes["jump"].abs().nlargest(MOST_ROWS).index.sort_values()]
    table = shown.filter(["group", "label", "earliest_label", "latest_label"])
    return table.rename(
        columns=lambda name: name.removesuffix("_label").replace("label", "at")
    ).assign(
        probability=shown["probability"].map("{:.2f}".format),
        jump=shown["jump"].map("{:+.3g}".format),
    )
