"""The model for counts, and how far they scatter beyond Poisson's or the binomial law."""

import math

import numpy as np

from .._compile import Floats, Ints
from ..inputs.observations import Observations
from ..priors import Prior
from .choice import Choice, Evidence, complete
from .specification import Counts, Reading, over_drift, stabilised
from .units import Units, build_model, numbered_links

#: The prior measures jumps against the noise of a count this much larger than the average one.
#: Among rare events the noise of one point is huge, and yet a doubling of the rate is a change.
EXTRA_EVENTS = 10.0
FIRST_VARIANCE = 100.0  #: of a first log rate or logit about the overall one: vague, but proper
STEP = 15.0  #: neighbours whose chi-square is over this many dispersions lie across a jump
SURE = 2.5  #: standard errors by which the dispersion must pass 1, so that it seldom does by chance
MEDIAN_CHI_SQ = 0.455  #: with one degree of freedom
PER_BIN = 2.0  #: events that make a normal approximation good enough to start from
FEWEST_BINS = 30  #: fewer could not show a drift
BURST = 20.0  #: the squared z-score from which one point starts as a segment of its own


def build_counts(
    data: Observations, prior: Prior, binomial: bool, drift: bool | None, evidence: Evidence
) -> tuple[list[Reading], Units, Choice | None]:
    """Divide the data by their dispersion, which gives a quasi-likelihood (Wedderburn 1974), and
    settle the drift if that is None."""
    y = np.nan_to_num(data.y)[data.order]
    w = data.w[data.order]
    if data.edges is not None:
        factor = dispersion(y, w, numbered_links(data), binomial)
        return [Reading(_model(data, prior, binomial, factor))], Units(0.0, 1.0, factor), None
    seen = np.flatnonzero(w)
    pairs = np.column_stack([seen[:-1], seen[1:]])[np.diff(data.group_number[seen]) == 0]
    factor = dispersion(y, w, pairs, binomial)
    model = _model(data, prior, binomial, factor)
    information = model.unit**-2 - EXTRA_EVENTS
    width = max(1, min(int(PER_BIN / information + 0.5), y.size // FEWEST_BINS))
    normal, choice = _as_normal(model, data, prior, width, drift, evidence)
    likeliest = normal[0].model
    if (
        factor > 1 and not likeliest.drift
    ):  # frequent jumps pass for dispersion, until they are found
        apart = np.diff(np.searchsorted(likeliest.steps, pairs, "right"))[:, 0] > 0
        factor = dispersion(y, w, pairs[~apart], binomial)
        model = _model(data, prior, binomial, factor)
    readings = []
    for own, _, share in normal:
        shrinkage = over_drift(model.shrinkage) if own.drift else model.shrinkage
        counts = model._replace(shrinkage=shrinkage, drift=own.drift, steps=own.steps)
        readings.append(Reading(counts, (), share))
    return readings, Units(0.0, 1.0, factor), choice


def neighbours(data: Observations) -> Ints:
    """The pairs of observed points that follow each other in a group."""
    seen = np.flatnonzero(data.seen[data.order])
    return np.column_stack([seen[:-1], seen[1:]])[np.diff(data.group_number[seen]) == 0]


def count_units(y: Floats, w: Floats, pairs: Ints, binomial: bool) -> Units:
    """The overall log rate or logit, the noise against which the prior measures jumps in that, and
    the dispersion that ``pairs`` of neighbours show."""
    factor = dispersion(y, w, pairs, binomial)
    events = y.sum() / factor + 0.5
    rest = (w - y).sum() / factor + 0.5 if binomial else w.sum() / factor
    information = events * (rest / (events + rest) if binomial else 1.0) / np.count_nonzero(w)
    return Units(math.log(events / rest), (information + EXTRA_EVENTS) ** -0.5, factor)


def as_rates(data: Observations, binomial: bool) -> Observations:
    """The counts over their exposure or trials, which is the scale of the results."""
    name = "probability" if binomial else "rate"
    name += "" if data.name is None else f" of {data.name}"
    return data._replace(y=data.y / np.where(data.seen, data.w, 1.0), name=name)


def _model(data: Observations, prior: Prior, binomial: bool, factor: float) -> Counts:
    y = np.nan_to_num(data.y)[data.order] / factor
    w = data.w[data.order] / factor
    events = y.sum() + 0.5
    rest = (w - y).sum() + 0.5 if binomial else w.sum()
    information = events * (rest / (events + rest) if binomial else 1.0) / np.count_nonzero(w)
    unit = (information + EXTRA_EVENTS) ** -0.5
    odds = events / rest
    # A group without data gets the others' spread.
    spread = np.var(np.log((y + 0.5) / (w - y * binomial + 0.5 / odds))[w > 0]) + unit**2
    first_var = np.where(np.bincount(data.group_number, w) > 0, FIRST_VARIANCE, spread)
    links = numbered_links(data)
    shrinkage = prior._shrinkage(y.size)
    centre = math.log(odds)
    return Counts(
        y, w, data.bounds, links, shrinkage, binomial, unit, centre, first_var, span=data.span
    )


def dispersion(y: Floats, w: Floats, pairs: Ints, binomial: bool) -> float:
    """The counts' variance over their law's, or 1 unless it is clearly more.

    Given the total of two neighbours, the law of its split does not depend on their common rate.
    """
    pairs = pairs[(w[pairs] > 0).all(axis=1)]
    total = y[pairs].sum(axis=1)
    size = w[pairs].sum(axis=1)
    rare = np.minimum(total, size - total) if binomial else total
    possible = rare.size
    pairs, total, size, rare = (x[rare > 0] for x in (pairs, total, size, rare))
    if rare.size < 3:
        return 1.0
    share = w[pairs[:, 0]] / size
    both = share * w[pairs[:, 1]] / size
    variance = total * both * ((size - total) / np.maximum(size - 1, 1) if binomial else 1.0)
    chi_sq = (y[pairs[:, 0]] - total * share) ** 2 / variance
    # Rare events that come in clumps show it only where there are several.
    weight = np.minimum(variance, 2 * np.median(variance) * (possible / rare.size) ** 2)
    factor = max(1.0, np.median(chi_sq) / MEDIAN_CHI_SQ)
    for _ in range(8):  # which is enough for it to settle
        kept = weight * (chi_sq <= STEP * factor)
        factor = max(1.0, kept @ chi_sq / kept.sum()) if kept.any() else factor
    overlap = 0.5 + len(pairs) / np.unique(pairs).size  # pairs that share a point are correlated
    scatter = np.maximum(2 + (1 - 6 * both) / (rare * both), 0.0)  # the variance of each chi_sq
    error = math.sqrt(max(overlap, 1.0) * (weight**2 @ scatter)) / weight.sum()
    return float(factor) if factor > 1 + SURE * error else 1.0


def _as_normal(
    model: Counts,
    data: Observations,
    prior: Prior,
    width: int,
    drift: bool | None,
    evidence: Evidence,
) -> tuple[list[Reading], Choice | None]:
    """Pool the counts into bins, and let the model for normal noise suggest steps and choose the
    drift. The posterior is still that of the counts."""
    n = model.y.size
    starts = np.union1d(np.arange(0, n, width), model.bounds[:-1])
    y = np.add.reduceat(model.y, starts)
    w = np.add.reduceat(model.w, starts)
    bounds = np.searchsorted(starts, model.bounds)
    if np.add.reduceat(w > 0, bounds[:-1], dtype=int).max() < 2:
        return _as_normal(model, data, prior, 1, drift, evidence)
    # A fraction of an event, the same in every fit, breaks the ties that normal noise forbids.
    extra = np.random.default_rng(0).random(y.size)
    padded = w + (1.0 if model.binomial else 0.5 / math.exp(model.centre))
    z = stabilised((y + extra) / padded, model.binomial)
    order = np.arange(y.size)
    span = np.add.reduceat(data.span, starts) / np.diff(starts, append=n)
    binned = data._replace(y=np.where(w > 0, z, np.nan), w=w, order=order, bounds=bounds, span=span)
    normal, _ = build_model(binned, prior, False)
    readings, choice = complete(normal, drift, False, True, evidence, width)
    # Bins blur a burst at one point.
    around = np.repeat(z, np.diff(starts, append=n))
    alone = stabilised(model.y / np.maximum(model.w, 1e-300), model.binomial)
    bursts = np.flatnonzero((alone - around) ** 2 * model.w > BURST)
    for k, (own, pilots, share) in enumerate(readings):
        found = pilots[0].segments.start[pilots[0].segments.zeta != 0] if own.drift else own.steps
        steps = np.setdiff1d(np.concatenate([starts[found], bursts, bursts + 1]), model.bounds)
        readings[k] = Reading(own._replace(steps=steps), (), share)
    return readings, choice
