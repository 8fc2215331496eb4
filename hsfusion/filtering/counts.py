"""How a count is weighed. The level is then a log rate or a logit.

A belief stands for the gamma or beta law that has its mode and its curvature, which a count updates
exactly (after West, Harrison and Migon 1985). Overdispersion is white noise on the level, of two
kinds: one has a fixed variance, and the other, as from clumps, falls as the count grows.

A jump is judged by the *working point*: the normal law with the peak and the curvature of the
count's own likelihood. That is too skewed where a count is *sparse*, as a zero is. A jump
into such a point has a vague gamma or beta law instead.
"""

from typing import NamedTuple

from .._compile import inlined
from .._lanes import Lanes, at_least, at_most, exp, log, sqrt
from .beliefs import PEAK, Belief, Lesson, Normal, Step, between
from .series import Series

VAGUE = 3.0  #: the variance that stands for a jump's long tails, over the square of its floor


class Forecast(NamedTuple):
    """A count, and what one hypothesis expected of it."""

    hits: float
    out_of: float  #: the exposure or the trials
    binomial: float  #: 1 or 0
    odds: Lanes  #: or the rate
    rate: Lanes  #: or the probability


@inlined
def _count(series: Series, t: int, miss: Lanes) -> Forecast:
    count = series.counts[t]
    odds = count.odds * exp(at_most(-series.unit * miss, 100.0))
    return Forecast(
        count.hits, count.out_of, series.binomial, odds, odds / (1 + series.binomial * odds)
    )


@inlined
def _conjugate(count: Forecast, var: Lanes) -> tuple[Lanes, Lanes]:
    """The shape and the rate of the gamma law, or the beta law's two shapes."""
    shape = (1 + count.binomial * count.odds) / var
    return shape, shape / count.odds


@inlined
def counted(
    x: Belief, series: Series, t: int, step: Step, size: Lanes, miss: Normal
) -> tuple[Lanes, Lesson]:
    """The probability of a count, on the scale of its working point's density, and its lesson."""
    count, unit_sq = _count(series, t, miss.mean), series.unit**2
    hits, out_of, binomial = count.hits, count.out_of, count.binomial
    rest = out_of - binomial * hits
    var = 1e-12 + unit_sq * (miss.var + size * (step.drift + step.shock))
    excess = unit_sq * size * step.excess

    # The negative binomial or beta-binomial law, over the count's likelihood at its peak.
    expected = out_of * count.rate / (1 + binomial * count.odds)
    a, b = _conjugate(count, var + excess + step.clumps / expected)
    prior, total = b + binomial * a, b + binomial * a + out_of
    log_ratio, factor = _outcome(a, prior, hits, out_of), _gamma_factor(a, hits)
    if binomial:
        log_ratio = log_ratio + _outcome(b, prior, rest, out_of)
        factor = factor * _gamma_factor(b, rest) / _gamma_factor(prior, out_of)
    density = PEAK * exp(log_ratio) * sqrt(factor * series.w[t])

    # An overdispersed count is worth only a share of its events and of its exposure.
    rate = between(count.rate, (a + hits) / total, var / (var + excess))
    shared = excess * rate * (1 - binomial * rate)
    worth = (1 + binomial * shared) / (1 + out_of * shared + step.clumps)
    a, b = _conjugate(count, var)
    a, b = a + worth * hits, b + worth * rest
    score = series.unit * log(a / (b * count.odds)) / var
    precision = unit_sq * (1 - (1 / a + binomial / b) / var) / var
    return density, Lesson(size, score, precision, x.log_size)


@inlined
def _outcome(shape: Lanes, prior: Lanes, hits: float, out_of: float) -> Lanes:
    """One outcome's terms. Large counts multiply only the logarithms of ratios near 1."""
    after = (shape + hits) / (prior + out_of)
    return shape * log(after * prior / shape) + hits * log(after * (out_of / (hits or 1.0)))


@inlined
def _gamma_factor(shape: Lanes, hits: float) -> Lanes:
    """The square of what is left of two gamma functions, by Gosper's form of Stirling's formula."""
    grown = shape + hits
    return shape * shape * (grown + 1 / 6) / (grown * grown * (shape + 1 / 6))


@inlined
def vague_jump(x: Belief, series: Series, t: int, floor_sq: Lanes, miss: Normal) -> Normal:
    """The prior of a jump into a sparse count. It reaches to the count if that surprises, and in
    a direction of which the count says nothing, to the overall level. A gamma law has a short right
    tail, so it is also moved away from the end of the scale."""
    count, unit_sq = _count(series, t, miss.mean), series.unit**2
    full = count.binomial and count.hits == count.out_of
    rise = at_least(miss.mean if count.hits else -x.mean.level, 0.0)
    fall = at_least(x.mean.level if full else -miss.mean, 0.0)
    inwards = (1 - 2 * count.binomial * count.rate) * log(1 + 2 * unit_sq * floor_sq)
    mean = inwards * (1 / series.unit) + 0.5 * (rise - fall)
    return Normal(mean, VAGUE * floor_sq + rise * rise + fall * fall)


@inlined
def as_measured(
    series: Series, t: int, step: Step, size: Lanes, miss: Normal, shift: Lanes
) -> Normal:
    """A surprise under normal noise that acts as the count does at a ``shift`` from the forecast.

    It has the count's score there, and a curvature half way between the expected and the observed
    one. So it lies within 2 of that log rate or logit, however rare the event.
    """
    count, unit = _count(series, t, miss.mean - shift), series.unit
    seen, binomial = count.hits / count.out_of, count.binomial
    expected = count.rate / (1 + binomial * count.odds)
    middle = 0.5 * (seen + count.rate)
    slope = unit * at_least(middle * (1 - binomial * middle), 0.5 * expected)
    dispersion = 1 + step.clumps + unit**2 * size * step.excess * count.out_of * expected
    var = dispersion / (unit * count.out_of * slope)
    return Normal(shift + (seen - count.rate) / slope, miss.var + var - size * step.white)


@inlined
def as_rate(link: Lanes, middle: Lanes, binomial: float) -> Lanes:
    """A rate or a probability, from a normal draw of its logarithm or logit about a ``middle``.

    Among few events that law is skewed, and the root of the rate is far nearer to normal (Fisher
    1922). So the draw's distance from the middle is laid off on that scale.
    """
    odds = exp(at_most(middle, 100.0))
    half, share = 0.5 * (link - middle), binomial * odds / (1 + odds)
    up, down = 1 + half * (1 - share), 1 - half * share
    return odds * up * up / (down * down + binomial * odds * up * up)
