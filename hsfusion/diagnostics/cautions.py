"""Does the model describe the data? Which checks to run, which finding explains which, and what
to tell the user.

Each check asks for an effect that is both significant and large, so that a slight fault in a long
series does not raise the alarm.
"""

from typing import NamedTuple

from .._compile import Floats
from ..inputs.observations import Observations
from . import graph_checks, noise_checks, season, wandering
from .fitted import FEWEST_POINTS, Fitted

COUNTS = "poisson", "binomial"


class ModelWarning(UserWarning):
    """The model does not describe the data, so changes may be false, missed or given too high a
    probability. The message says what was seen and what mends it, as ``Posterior.cautions`` does.
    """


class Asked(NamedTuple):
    """The options of a fit as the user left them: None lets the data decide."""

    noise: str
    drift: bool | None
    correlated: bool | None
    sampler: str = "collapsed"
    dfs: bool = False


def find(
    data: Observations, y: Floats, w: Floats, mean: Floats, sigma: float, asked: Asked
) -> dict[str, str]:
    """The cautions that a fit has earned, by name.

    If the model is right, ``(y - mean) * sqrt(w) / sigma`` is standard normal where ``w > 0``.
    ``data`` only says which points are neighbours.
    """
    asked = Asked(asked.noise[0], asked.drift, asked.correlated, asked.sampler, asked.dfs)
    fit, graph = Fitted.of(data, y, w, mean, sigma), data.edges is not None
    if len(fit.links) < FEWEST_POINTS - 1 or not fit.rounding:
        return {}
    cycle = None if graph else season.cycle(fit, asked.noise in COUNTS)
    found = {}
    if cycle and not cycle.square:
        found["season"] = _season(cycle.period, asked)
    if graph and graph_checks.sloping(fit, asked.dfs):
        found["slope"] = (
            "The level slopes smoothly across the graph, so some borders between regions are "
            "arbitrary. No option allows for a slope on a graph: subtract a fitted trend and fit "
            "again, or read the mean and not the regions."
        )
    if asked.noise in COUNTS:
        return found

    scatter = (noise_checks.on_a_graph if graph else noise_checks.along_sequences)(fit)
    spikes = noise_checks.spikes(fit, scatter)
    ratio = None
    if asked.noise != "changing" and "season" not in found:
        check = graph_checks if graph else noise_checks
        ratio = check.loudness(fit, scatter.without(spikes))
    values = y[data.order[fit.place]]
    counts = noise_checks.like_counts(values, fit, scatter, bool(ratio))
    if counts:
        found = {"counts": _counts(values.max() == 1, asked)} | found
    barred = [name for name in ("drift", "correlated") if getattr(asked, name) is False]
    if barred and not graph and not cycle:
        part = wandering.reading(fit, spikes)
        if part in barred and not (counts and part == "correlated"):
            found[part] = _wandering(part, asked)
    if counts or "season" in found:
        return found

    if ratio:
        found["changing"] = _changing(ratio, graph or "correlated" in found, asked)
    elif asked.noise != "student" and "slope" not in found:
        lone = data.order[fit.place[noise_checks.unexplained(fit, spikes)]]
        if lone.size:
            found["outliers"] = _outliers(lone.size, int(lone.min()), asked)
    if graph and not found and (correlation := graph_checks.correlation(fit)):
        found["correlated"] = (
            f"The residuals of neighbours have correlation {correlation:.2f}, so the bands and "
            "probabilities are not to be trusted. No option allows for that on a graph: subtract "
            "the pattern, or fit averages over groups of neighbours."
        )
    return found


def _pass(noise: str, asked: Asked) -> str:
    """The option for this noise, and those in force that do not go with it."""
    clashes = [f'noise="{asked.noise}"'] * (asked.noise != "normal")
    clashes += ["correlated=True"] * (bool(asked.correlated) and noise != "student")
    clashes += ['sampler="gibbs"'] * (asked.sampler == "gibbs")
    return f'noise="{noise}"' + f" in place of {' and '.join(clashes)}" * bool(clashes)


def _counts(binary: bool, asked: Asked) -> str:
    if binary:
        return (
            "Every value is 0 or 1, which is far from normal noise, so changes may be false or "
            f"missed. Pass {_pass('binomial', asked)}."
        )
    return (
        "The values look like counts, whose variance follows their mean, so changes may be false "
        f'or missed. Pass {_pass("poisson", asked)}, or noise="binomial" with trials if they are '
        "successes."
    )


def _season(period: float, asked: Asked) -> str:
    fix = "Subtract the average at each point of the cycle, or fit averages over whole cycles"
    if asked.noise in COUNTS:
        fix = "Fit totals over whole cycles"
        fix += ", or put the pattern in exposure" * (asked.noise == "poisson")
    return (
        f"The data repeat every {round(period, 1):g} points, as under a season, which can hide "
        f"changes or pass for them. {fix}."
    )


def _wandering(part: str, asked: Asked) -> str:
    if part == "drift":
        return (
            "The level moves gradually, as under a trend, a slow wave or a random walk, and the "
            "model was not allowed drift, so many changes may be false. Pass drift=True, with the "
            "default prior and sampler."
        )
    return (
        "The noise of neighbouring points is correlated, and the model was not allowed that, so "
        "changes may be false and bands too narrow. Pass correlated=True"
        + ' in place of noise="changing"' * (asked.noise == "changing")
        + ", with the default prior and sampler."
    )


def _changing(ratio: float, weights_only: bool, asked: Asked) -> str:
    fix = "weights, each 1 over its point's noise variance"
    return (
        f"The noise is about {ratio:,.{int(ratio < 10)}f} times as large in one part of the data "
        "as in the rest, so changes there may be false. "
        f"Pass {fix if weights_only else _pass('changing', asked)}."
    )


def _outliers(count: int, first: int, asked: Asked) -> str:
    seen = f"{count:,} lone points lie far from their neighbours, the first"
    if count == 1:
        seen = "A lone point lies far from its neighbours,"
    return (
        f"{seen} at position {first}, and spikes can pass for changes. "
        f"Pass {_pass('student', asked)}, or set such points to NaN."
    )
