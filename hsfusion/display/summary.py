"""The short account of a fit that a terminal or a notebook shows."""

from collections import Counter
from collections.abc import Collection
from html import escape

import numpy as np
import pandas as pd

from .._compile import Floats
from ..filtering.report import Reading, Report
from ..inputs.observations import Observations
from ..model.plan import Plan, as_typed
from ..model.seasons import Season

MOST_ROWS = 10
OVERDISPERSED = 1.02  #: counts are called so if sigma is surely over this
CLEAR = 0.85  #: the share of the draws from which a choice is no close call
#: By whether there is drift, and whether there is correlation.
READINGS = {
    (False, False): "steps plus independent noise",
    (True, False): "steps plus drift",
    (False, True): "steps plus correlated noise",
    (True, True): "steps plus drift and correlated noise",
}
LINKS = {"poisson": ", in log rate", "binomial": ", in logit"}
Summary = tuple[dict[str, str], pd.DataFrame]


def facts(
    plan: Plan,
    parameters: pd.DataFrame,
    report: Report | None,
    checked: str,
    outliers: int,
    cautions: dict[str, str],
) -> dict[str, str]:
    """The summary's lines, by heading."""
    data = plan.data
    middle = float(parameters["median"]["sigma"])
    spread = _estimate(parameters, "sigma")
    spread += " at weight 1" * bool((data.w[data.seen] != 1).any())
    route = (
        " on depth-first chains" if plan.dfs else " on spanning trees" * (data.edges is not None)
    )
    method = "filter" if report else f"{plan.sampler} sampler{route}"
    lines = {
        "Data": _extent(data),
        "Fit": f"{plan.prior!r}, {method}, {plan.chains} × {plan.draws} draws",
    }
    if report and None in (plan.drift, plan.correlated):
        lines["Model"] = _by_evidence(report)
    drifts = "drift" in parameters.index
    if drifts:
        step = "from each point to the next" if (data.span == 1).all() else "in a typical step"
        lines["Drift"] = f"sd {_estimate(parameters, 'drift')} {step}{LINKS.get(plan.noise[0], '')}"
    wide = f", overdispersed: the bands allow for {middle**2:.3g} times its variance"
    wide *= bool(parameters["lower"]["sigma"] > OVERDISPERSED)
    law, size = ("Student", "scale") if plan.student else ("normal", "sd")
    if plan.changing:
        size = f"of {'gradually ' * plan.gradual}changing size; root mean square"
    lines["Noise"] = f"{law}, {size} {spread}" + f"; outliers: {outliers:,}" * plan.student
    if plan.counts:
        lines["Noise"] = ("binomial" if plan.binomial else "Poisson") + wide
    if "phi" in parameters.index:
        share, phi = parameters["median"][["correlated_share", "phi"]]
        lines["Noise"] += f"; {share:.0%} of its variance is autoregressive, with φ = {phi:.2f}"
    if plan.heavy_shocks:
        lines["Noise"] += "; the shocks from each point to the next have heavy tails"
    if plan.any_noise and plan.noise != ("normal",):
        lines["Noise"] += f". The data chose {as_typed(plan.noise)}"
    lines["Chains"] = checked + "; each is checked against itself" * plan.dfs
    steps = np.abs(np.diff(data.y[data.seen]))
    least = steps[steps > 0].min(initial=np.inf) * np.sqrt(data.typical_weight)
    if steps.any() and not (drifts or plan.counts) and middle < 1e-3 * least:
        lines["Note"] = "there is no noise, so every step is a change."
    return lines | _warnings(plan, cautions)


def cohort_facts(
    plan: Plan,
    models: list[str],
    walk: float,
    common: float,
    checked: str,
    cautions: dict[str, str],
) -> dict[str, str]:
    """The same for a cohort, whose series have these ``models``, all a ``walk``, and a share of
    their noise in ``common``."""
    listed = "; ".join(f"{k} with {model}" for model, k in Counter(models).most_common())
    if walk:
        listed += f". Every level wanders, by about {walk:.2g} of the noise over the whole series"
    if common:
        listed += f". About {common:.0%} of the noise is common to them, and is allowed for"
    return {
        "Data": f"{len(models):,} series of {_extent(plan.data, missing=False)}",
        "Fit": f"{plan.prior!r} and shared changes, {plan.chains} × {plan.draws} draws",
        "Series": listed,
        "Chains": checked,
    } | _warnings(plan, cautions)


def in_brief(plan: Plan, parameters: Collection[str]) -> str:
    """A series' noise, and whether it drifts."""
    kinds = [*plan.noise, *["correlated"] * ("phi" in parameters)]
    noise = ", ".join(kinds).replace("student", "Student").replace("normal, ", "")
    return f"{noise} noise" + " and drift" * ("drift" in parameters)


def columns(names: list) -> str:
    """Some columns of a table, for a message that is about the first."""
    others = ", ".join(map(repr, names[1:MOST_ROWS])) + ", ..." * (len(names) > MOST_ROWS)
    return f"Column {names[0]!r}" + f" (and {len(names) - 1} more: {others})" * bool(others)


def with_effects(
    facts: dict[str, str],
    plan: Plan,
    parameters: pd.DataFrame,
    seasons: list[Season],
    parts: dict[str, Floats],
) -> dict[str, str]:
    """The facts with those of the linear part, which go before the noise."""
    link = LINKS.get(plan.noise[0], "")
    lines = {}
    if seasons:
        periods = " and of ".join(x.name for x in seasons)
        found = ", found in the data" * (plan.seasons is None)
        season = parts["season"][plan.data.seen]
        lines["Season"] = (
            f"of {periods}{found}; from {season.min():+.3g} to {season.max():+.3g}{link}"
        )
    if names := list(plan.data.covariates):
        listed = "; ".join(f"{x} {_estimate(parameters, x)}" for x in names[:MOST_ROWS])
        lines["Effects"] = listed + link + "; parameters() lists all" * (len(names) > MOST_ROWS)
    if "slope" in parameters.index:
        unit = "step" if plan.data.clock.unit == 1 else "unit of time"
        lines["Slope"] = (
            f"{_estimate(parameters, 'slope')} a {unit} on average{link}, found in the data"
        )
    items = list(facts.items())
    place = list(facts).index("Noise")
    return dict([*items[:place], *lines.items(), *items[place:]])


def with_changes(
    facts: dict[str, str], changes: pd.DataFrame, noise: pd.DataFrame | None
) -> Summary:
    """The facts with a count of the changes, and a table of the largest. ``noise`` has the changes
    in the noise, if those were looked for."""
    count = _count(changes, "changepoints()")
    shown = _largest(changes)
    if noise is not None:
        more = _count(noise, 'changepoints(of="noise")')
        count = f"in the level, {count}. In the noise's sd, {more}"
        shown = pd.concat(
            [shown.assign(of="level"), _largest(noise).assign(of="noise")], ignore_index=True
        )
    sizes = shown.filter(["jump", "bend"]).fillna(0.0).map("{:+.3g}".format)
    return facts | {"Changes": count}, places(shown).assign(**sizes)


def with_shared(facts: dict[str, str], changes: pd.DataFrame) -> Summary:
    """The same for a cohort's shared changes, of which the largest have the most carriers."""
    shown = _largest(changes)
    table = places(shown).assign(carriers=shown["carriers"])
    return facts | {"Shared": _count(changes, "changepoints()")}, table


def with_regions(facts: dict[str, str], regions: pd.DataFrame) -> Summary:
    """The same for a graph's regions."""
    shown = regions.nlargest(MOST_ROWS, "size").reset_index()
    levels = {name: shown[name].map("{:.4g}".format) for name in ("level", "lower", "upper")}
    table = shown.filter(["segment", "group", "size"]).assign(**levels)
    return facts | {"Regions": _count(regions, "segments()")}, table


def as_text(facts: dict[str, str], table: pd.DataFrame) -> str:
    """For a terminal."""
    lines = [f"{key + ':':<10}{value}" for key, value in facts.items()]
    return "\n".join(lines + ([table.to_string(index=False)] if len(table) else []))


def as_html(facts: dict[str, str], table: pd.DataFrame) -> str:
    """For a notebook."""
    lines = [f"<b>{key}:</b> {escape(value)}" for key, value in facts.items()]
    listing = table.to_html(index=False, border=0) if len(table) else ""
    return f"<div><p>{'<br>'.join(lines)}</p>{listing}</div>"


def filter_verdict(report: Report, fault: str | None) -> str:
    """Whether the filter's draws can be trusted."""
    if fault:
        return f"none; NOT CONVERGED: {fault}"
    return (
        "none needed; no sign of trouble in the search or the weights "
        f"({report.effective_sets:.0f} effective sets of parameters)"
    )


def verdict(diagnostics: pd.DataFrame, fault: str | None) -> str:
    """Whether the chains have converged."""
    if fault:
        return f"NOT CONVERGED: {fault}"
    return (
        f"no sign of trouble (R-hat at most {diagnostics['r_hat'].max():.3f}, "
        f"effective sample size at least {diagnostics['ess_bulk'].min():.0f})"
    )


def _warnings(plan: Plan, cautions: dict[str, str]) -> dict[str, str]:
    lines = {"Thinned": plan.coarseness, "CAUTION": " ".join(cautions.values())}
    return {heading: text for heading, text in lines.items() if text}


def places(changes: pd.DataFrame) -> pd.DataFrame:
    """Where the changes are, and how likely, as text."""
    table = changes.filter(["of", "group", "label", "earliest_label", "latest_label"]).apply(
        shown_labels
    )
    table = table.rename(columns=lambda name: name.removesuffix("_label").replace("label", "at"))
    return table.assign(probability=changes["probability"].map("{:.2f}".format))


def models(report: Report) -> pd.DataFrame:
    """The share of the draws that each model has, the likeliest first. Those that differ only in a
    trend beside drift count as one."""
    names = pd.Index([_named(x, report)[0] for x in report.readings], name="model")
    table = pd.DataFrame({"share": [x.share for x in report.readings]}, names)
    return table.groupby("model", sort=False).sum()


def _named(x: Reading, report: Report) -> tuple[str, str]:
    """What a model is, and how to ask for it."""
    drift, correlated, seasons = x.parts.drift, x.parts.correlated, report.readings[0].seasons
    text, options = READINGS[drift, correlated], f"{drift=}, {correlated=}"
    if x.parts.bends:
        text = text.replace("steps", "steps and bends")
        options += ", slope=True"
    if x.seasons < seasons:
        return f"{text}, without a season", "season=False"
    return text + ", with a season" * (x.seasons > seasons), options


def _by_evidence(report: Report) -> str:
    """What the data chose, and in a close call how to ask for the other reading."""
    shares = models(report)["share"]
    if shares.iloc[0] >= CLEAR:
        return f"{shares.index[0]}, a clear choice"
    best, rival = shares.index[:2]
    options = dict(_named(x, report) for x in report.readings)[rival]
    return f"{best}, a close call, so the draws are shared. For {rival}, pass {options}"


def _estimate(parameters: pd.DataFrame, name: str) -> str:
    return "{median:.3g} (95% interval {lower:.3g} to {upper:.3g})".format(**parameters.loc[name])


def shown_labels(labels: pd.Series) -> pd.Series:
    """Times as the local clock shows them, less any seconds or hours that are all zero."""
    if not pd.api.types.is_datetime64_any_dtype(labels):
        return labels
    clock = labels.dt.tz_localize(None)
    for unit, form in (("D", "%Y-%m-%d"), ("min", "%Y-%m-%d %H:%M")):
        if clock.equals(clock.dt.floor(unit)):
            return clock.dt.strftime(form)
    return clock


def _largest(changes: pd.DataFrame) -> pd.DataFrame:
    sizes = changes.filter(["jump", "bend", "carriers"]).abs().rank().max(axis=1)
    return changes.loc[sizes.nlargest(MOST_ROWS).index.sort_values()]


def _count(rows: pd.DataFrame, method: str) -> str:
    more = f"; the {MOST_ROWS} largest follow, and {method} lists all"
    return f"{len(rows) or 'none found'}" + more * (len(rows) > MOST_ROWS)


def _extent(data: Observations, missing: bool = True) -> str:
    parts = data.bounds.size - 1
    gaps = int(np.sum(~data.seen)) * missing
    text, part = f"{data.y.size:,} points", "groups"
    if data.edges is not None:
        text, part = f"{data.y.size:,} vertices and {len(data.links):,} edges", "components"
    text += " at uneven times" * bool((data.span != 1).any())
    return text + f" in {parts:,} {part}" * (parts > 1) + f", {gaps:,} missing" * (gaps > 0)
