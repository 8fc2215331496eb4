"""The scales of counts, and how far they scatter beyond Poisson's or the binomial law."""

import math

import numpy as np

from .._compile import Floats, Ints
from ..inputs.observations import Observations
from .units import Units

#: The prior measures jumps against the noise of a count this much larger than the average one.
#: Among rare events the noise of one point is huge, and yet a doubling of the rate is a change.
EXTRA_EVENTS = 10.0
STEP = 15.0  #: neighbours whose chi-square is over this many dispersions lie across a jump
SURE = 2.5  #: standard errors by which the dispersion must pass 1, so that it seldom does by chance
MEDIAN_CHI_SQ = 0.455  #: with one degree of freedom


def stabilised(rate: Floats, binomial: bool) -> Floats:
    """A rate or a probability on the scale where its noise is near 1 at exposure 1."""
    root = np.sqrt(np.clip(rate, 0.0, 1.0 if binomial else None))
    return 2 * (np.arcsin(root) if binomial else root)


def without_offset(y: Floats, w: Floats, offset: Floats, binomial: bool) -> tuple[Floats, Floats]:
    """Counts and exposures that show the level alone. For trials this is only a likeness, with the
    right odds and about the right noise."""
    odds = np.exp(offset)
    if not binomial:
        return y, w * odds
    overall = (np.nansum(y) + 0.5) / (w.sum() + 1)
    y, failures = np.array([y, (w - y) * odds]) / (1 + overall * (odds - 1))
    return y, np.nan_to_num(y + failures)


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
