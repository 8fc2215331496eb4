"""Does the model describe the data? Which checks to run, which finding explains which, and what
to tell the user.

Each check asks for an effect that is both significant and large, so that a slight fault in a long
series does not raise the alarm.
"""

from .._compile import Floats
from ..model.plan import Plan
from . import graph_checks, noise_checks, season, wandering
from .fitted import FEWEST_LINKS, Fitted

COUNTS = "poisson", "binomial"


class ModelWarning(UserWarning):
    """The model does not describe the data, so changes may be false, missed or given too high a
    probability. The message says what was seen and what mends it, as ``Posterior.cautions`` does.
    """


def find(asked: Plan, y: Floats, w: Floats, mean: Floats, sigma: float) -> dict[str, str]:
    """The cautions that a fit has earned, by name.

    If the model is right, ``(y - mean) * sqrt(w) / sigma`` is standard normal where ``w > 0``.
    ``asked`` has the options as the user left them, and says which points are neighbours.
    """
    data = asked.data
    fit = Fitted.of(data, y, w, mean, sigma)
    if len(fit.links) < FEWEST_LINKS or not fit.rounding:
        return {}
    graph = data.edges is not None
    found = {}
    cycle = None if graph else season.cycle(fit, asked.counts)
    if cycle and not cycle.square:
        found["season"] = _season(cycle.period, asked)
    if graph and graph_checks.sloping(fit, asked.dfs):
        found["slope"] = (
            "The level slopes smoothly across the graph, so some borders between regions are "
            "arbitrary. No option allows for a slope on a graph: subtract a fitted trend and fit "
            "again, or read the mean and not the regions."
        )
    if asked.counts:
        return found

    scatter = noise_checks.on_a_graph(fit) if graph else noise_checks.along_sequences(fit)
    points = data.order[fit.place]
    counts = noise_checks.like_counts(y[points], mean[points], fit, scatter)
    if counts:
        found = {"counts": _counts(y[points].max() == 1, asked)} | found
    if "season" in found:
        return found

    if not graph and not cycle and False in (asked.drift, asked.correlated):
        w = fit.w.copy()
        w[scatter.spikes] = 0
        drift, correlated = wandering.parts(fit, w)
        if drift and asked.drift is False:
            found["drift"] = (
                "The level moves gradually, as under a trend, a slow wave or a random walk, and "
                "the model was not allowed drift, so many changes may be false. Pass drift=True, "
                "with the default prior and sampler."
            )
        elif correlated and asked.correlated is False and not counts:
            found["correlated"] = (
                "The noise of neighbouring points is correlated, and the model was not allowed "
                "that, so changes may be false and bands too narrow. Pass correlated=True, with "
                "the default prior and sampler."
            )
    if counts:
        return found

    squares = graph_checks.by_forecast(fit, scatter) if graph else scatter.squares
    if not asked.changing and (ratio := noise_checks.loudness(squares + fit.rounding)):
        found["changing"] = _changing(ratio, graph, asked)
    elif not asked.student and "slope" not in found:
        lone = points[noise_checks.unexplained(fit, scatter.spikes)]
        if lone.size:
            found["outliers"] = _outliers(lone.size, lone.min(), asked)
    if graph and not found and (correlation := graph_checks.correlation(fit)):
        found["correlated"] = (
            f"The residuals of neighbours have correlation {correlation:.2f}, so the bands and "
            "probabilities are not to be trusted. No option allows for that on a graph: subtract "
            "the pattern, or fit averages over groups of neighbours."
        )
    return found


def _option(noise: str, asked: Plan) -> str:
    """What to pass for this noise, and any option in force that does not go with it."""
    if noise not in COUNTS and asked.noise != ("normal",):
        return 'noise=("student", "changing")'
    option = f'noise="{noise}"'
    if asked.sampler == "gibbs":
        option += ' in place of sampler="gibbs"'
    if noise in COUNTS and asked.correlated:
        option += " in place of correlated=True"
    return option


def _counts(binary: bool, asked: Plan) -> str:
    if binary:
        return (
            "Every value is 0 or 1, which is far from normal noise, so changes may be false or "
            f"missed. Pass {_option('binomial', asked)}."
        )
    return (
        "The values look like counts, whose variance follows their mean, so changes may be false "
        f'or missed. Pass {_option("poisson", asked)}, or noise="binomial" with trials if they are '
        "successes."
    )


def _season(period: float, asked: Plan) -> str:
    fix = "Subtract the average at each point of the cycle, or fit averages over whole cycles"
    if asked.binomial:
        fix = "Fit totals over whole cycles"
    if "poisson" in asked.noise:
        fix = "Fit totals over whole cycles, or put the pattern in exposure"
    return (
        f"The data repeat every {round(period, 1):g} points, as under a season, which can hide "
        f"changes or pass for them. {fix}."
    )


def _changing(ratio: float, graph: bool, asked: Plan) -> str:
    fix = _option("changing", asked)
    if graph:
        fix = "weights, each 1 over its point's noise variance"
    elif asked.drift is False and asked.correlated is False:  # as under a prior without a floor
        fix += ", with the default prior"
    return (
        f"The noise is about {ratio:,.{int(ratio < 10)}f} times as large in one part of the data "
        f"as in the rest, so changes there may be false. Pass {fix}."
    )


def _outliers(count: int, first: int, asked: Plan) -> str:
    seen = f"{count:,} lone points lie far from their neighbours, the first"
    if count == 1:
        seen = "A lone point lies far from its neighbours,"
    return (
        f"{seen} at position {first}, and spikes can pass for changes. "
        f"Pass {_option('student', asked)}, or set such points to NaN."
    )
