"""What a summary says of a level beyond its table of changes."""

import numpy as np
import pandas as pd

from .._compile import Ints
from ..changes.draw_summaries import difference
from ..changes.sequences import Sequences
from .summary import places, shown_labels

MOST_POSSIBLE = 5
LIKELY = 0.8  #: the probability of more changes than are listed, from which that is said


def with_movement(facts: dict[str, str], cuts: Sequences) -> dict[str, str]:
    """How the level moved goes before the changes, and the doubts about those go with them."""
    *before, (heading, count) = facts.items()
    listed = len(cuts.changepoints(0.0, 1)[0])
    level = _level(cuts) if cuts.drifts or not listed else {}
    return dict(before) | level | {heading: count + _doubts(cuts, listed)}


def _level(cuts: Sequences) -> dict[str, str]:
    """Nothing, if it may well be flat."""
    data, ends = cuts.data, cuts.steepest()
    steepest = _between(cuts, ends)
    if not (cuts.drifts or steepest["lower"] * steepest["upper"] > 0):
        return {}
    seen = data.order[data.seen[data.order]]
    extent = f"ranges from {cuts.mean[seen].min():.4g} to {cuts.mean[seen].max():.4g}"
    if data.groups is None:
        extent += f"; from first to last, {_size(_between(cuts, seen[[0, -1]]))}"
    first, last = shown_labels(pd.Series(data.index.to_flat_index()[ends]))
    group = "" if data.groups is None else f" in group {data.groups.iloc[ends[0]]}"
    return {"Level": extent, "Moved": f"most from {first} to {last}{group}, by {_size(steepest)}"}


def _doubts(cuts: Sequences, listed: int) -> str:
    text = ""
    if (more := np.mean(cuts.counts(0.0) > listed)) >= LIKELY:
        what = "There is another" if listed else "Something changed"
        text += f". {what}, with probability {more:.2f}, but the place is unclear"
    possible = cuts.possible().nlargest(MOST_POSSIBLE, "probability").sort_index()
    named = [f"near {x.at} ({x.probability})" for x in places(possible).itertuples()]
    return text + f". Possible, with their probabilities: {', '.join(named)}" * bool(named)


def _between(cuts: Sequences, ends: Ints) -> pd.Series:
    return difference(cuts.draws, ends[:1], ends[1:])


def _size(change: pd.Series) -> str:
    return "{mean:+.3g} (95% interval {lower:+.3g} to {upper:+.3g})".format(**change)
