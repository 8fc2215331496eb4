"""What a result keeps of the filter's work: the choice of model, and whether it can be trusted."""

from typing import NamedTuple

from .laws import Parts

UNCLIMBED = 3.0  #: log posterior; a peak that may lie so far under the true one was not found
FEWEST_SETS = 2.0  #: with fewer effective sets of parameters, one alone decides


class Reading(NamedTuple):
    """One model of the data."""

    parts: Parts
    seasons: int
    share: float  #: of the draws


class Report(NamedTuple):
    """The checks are averages over the draws."""

    readings: list[Reading]  #: the likeliest first
    unclimbed: float  #: the log posterior that the search is known to have left
    effective_sets: float

    @property
    def complaint(self) -> str | None:
        """What went wrong in the search or in the weights, or None."""
        if not self.unclimbed <= UNCLIMBED:
            return f"the search stopped {self.unclimbed:.0f} short of the peak in log posterior"
        if not self.effective_sets >= FEWEST_SETS:
            return f"the weights leave only {self.effective_sets:.1f} effective sets of parameters"
        return None
