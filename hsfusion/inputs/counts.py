"""What counts, and their exposure or trials, must be."""

import numpy as np

from .._compile import Floats

MOST_EVENTS = 1e14  #: in all; beyond this, rounding error shows in the log likelihood


def rounded(x: Floats) -> Floats:
    """Without the error of arithmetic such as ``1 / 49 * 49``, even in single precision."""
    whole = np.round(x) + 0.0
    return np.where(np.isclose(x, whole, 2e-7, 1e-12), whole, x)


def check(y: Floats, size: Floats, called: str) -> None:
    """Refuse the first position at fault. ``size`` is ``called`` exposure or trials."""
    y = np.where(np.isnan(y), 0.0, y)
    trials = called == "trials"
    whole = f"Pass the counts themselves, and what they are out of as {called}."
    faults = [
        (y < 0, "y must be a count", "If that is a code for a missing value, replace it with NaN."),
        (y != np.floor(y), "y must be a whole number", whole),
        (trials & (size != np.floor(size)), "trials must be a whole number", whole),
        (trials & (y > size), "y must not exceed trials", "Pass each point's trials."),
        ((y > 0) & (size == 0), "y must be 0 where exposure is", "Set y to NaN to leave it out."),
    ]
    for wrong, rule, fix in faults:
        if wrong.any():
            at = np.argmax(wrong)
            raise ValueError(
                f"{rule}, and at position {at} y is {y[at]:.15g} with {called} {size[at]:.15g}. "
                f"{fix}"
            )
    if (total := np.sum(size if trials else y)) > MOST_EVENTS:
        raise ValueError(
            f"The {'trials' if trials else 'counts'} sum to {total:g}, which is over "
            f"{MOST_EVENTS:g}. Counts this large are as good as normal: leave noise out."
        )
