"""The result of a fit to a cohort."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._compile import Floats
from .._lanes import LANES
from ..changes.votes import Change, gather
from ..diagnostics import convergence
from ..display import summary
from ..posterior import Posterior
from .changes import Together, within

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SharedPosterior(Mapping):
    """The changes that a cohort shares. Made by :func:`hsfusion.fit_shared`.

    It is also a mapping: ``shared[name]`` is that column's :class:`Posterior`, whose level and
    changes include the shared ones.
    """

    def __init__(self, names: pd.Index, members: list[Posterior], together: Together) -> None:
        self._names = names
        self._members = dict(zip(names, members, strict=True))
        self._plan = max((x._plan for x in members), key=lambda x: bool(x.coarseness))
        self._together = together

    def __getitem__(self, name: Hashable) -> Posterior:
        return self._members[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    @property
    def change_probability(self) -> Floats:
        """For each edge, the probability of a shared change exactly there. The entries are as in
        :attr:`Posterior.change_probability`."""
        return self._point_probability[1:]

    def changepoints(self) -> pd.DataFrame:
        """The shared changes that are more likely than not.

        One counts if it would still be seen without the series that shows it best, so a change
        of one series alone is left to that series' own table.

        Returns
        -------
        DataFrame
            ``position``, ``probability``, ``earliest``, ``latest``, their labels and any ``group``
            are as in :meth:`Posterior.changepoints`. ``carriers`` is the number of series that more
            likely than not move there.
        """
        table = self._changes.table(self._plan.data)
        table["carriers"] = (self.carriers() > 0.5).sum(axis=1)
        return next(iter(self.values()))._with_group(table, table["position"].to_numpy())

    def carriers(self) -> pd.DataFrame:
        """The probability that each series moves at each change, given that the change is there.

        There is a column for each series, and the rows are those of :meth:`changepoints`. A series
        with no data on one side of a change has NaN. For a sure change, an entry is about what that
        series' own :meth:`Posterior.change_between` gives for the change's range.
        """
        return pd.DataFrame(self._moves[0], columns=self._names, copy=True)

    def jumps(self) -> pd.DataFrame:
        """Each series' jump at each change, with its sign and in the series' own units.

        It is the posterior mean, given that the change is there, so it is near 0 for a series that
        does not move. The table is laid out as :meth:`carriers` is.
        """
        return pd.DataFrame(self._moves[1], columns=self._names, copy=True)

    def diagnostics(self) -> pd.DataFrame:
        """R-hat and effective sample sizes, by ``series`` and ``quantity``.

        The first row is for the prior odds of a shared change, which follow their number. The
        rest are each series' :meth:`Posterior.diagnostics`.
        """
        tables = [self._together.diagnostics, *(post.diagnostics() for post in self.values())]
        keys = pd.Index(["shared", *self], tupleize_cols=False, dtype=object, name="series")
        table = pd.concat(tables)
        return table.set_index([keys.repeat([len(x) for x in tables]), table.index])

    @property
    def cautions(self) -> dict[str, str]:
        """Signs that the model does not describe the data. It is empty if there are none.

        They are the series' :attr:`Posterior.cautions`, each with the columns that earned it.
        """
        found = {}
        for kind in dict.fromkeys(kind for post in self.values() for kind in post.cautions):
            names = [name for name, post in self.items() if kind in post.cautions]
            found[kind] = f"{summary.columns(names)}: {self[names[0]].cautions[kind]}"
        return found

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cohort as a heat map, under the probability of a shared change.

        A row is a series' posterior mean level, about its median and in units of its noise. Draws
        on ``ax``, or on a new figure, and returns the heat map's axes.
        """
        from .plot import plot  # it loads matplotlib

        levels = [x._stabilise(x.mean) / x._typical_noise for x in self.values()]
        levels -= np.median(levels, axis=1, keepdims=True)
        chance = self._point_probability
        places = self.changepoints()["position"].to_numpy()
        return plot(self._plan.data, list(self), levels, chance, places, ax)

    def __repr__(self) -> str:
        return summary.as_text(*self._summary())

    def _repr_html_(self) -> str:
        return summary.as_html(*self._summary())

    def _summary(self) -> summary.Summary:
        models = [summary.in_brief(post._plan, post._parameters) for post in self.values()]
        checked = summary.verdict(self._together.diagnostics, self._complaint)
        shared = self._together.wander.sum() ** 0.5, self._together.common
        facts = summary.cohort_facts(self._plan, models, *shared, checked, self.cautions)
        return summary.with_shared(facts, self.changepoints())

    @cached_property
    def _changes(self) -> Change:
        data = self._plan.data
        return gather(self._together.steps, np.ones(data.y.size), data.bounds)

    @cached_property
    def _point_probability(self) -> Floats:
        steps, order = self._together.steps, self._plan.data.order
        return (np.bincount(steps.position, minlength=order.size) / steps.curves)[np.argsort(order)]

    @cached_property
    def _moves(self) -> Floats:
        """The carriers and the jumps. They come from the draws that were offered each change."""
        changes, (order, bounds) = self._changes, (self._plan.data.order, self._plan.data.bounds)
        ranges = map(slice, changes.earliest, changes.latest + 1)
        offered = np.reshape([self._together.lanes[x, 0].any(axis=0) for x in ranges], (-1, LANES))
        group = np.searchsorted(bounds, changes.position, "right")
        ends = np.array([bounds[group - 1], changes.position, bounds[group]])
        moves = np.empty((2, group.size, len(self)))
        for k, post in enumerate(self.values()):
            given = offered[:, post._draws.lanes] + 1e-9
            own = within(changes, post._cuts.counted) != 0, within(changes, post._cuts.steps)
            moves[:, :, k] = np.sum(own * given, axis=2) / given.sum(axis=1)
            sides = np.diff(np.append(0, post._data.seen[order].cumsum())[ends], axis=0)
            moves[:, ~sides.all(axis=0), k] = np.nan
        return moves

    @cached_property
    def _complaint(self) -> str | None:
        """Why the draws cannot be trusted, or None."""
        found = []
        if own := convergence.complaint(self._together.diagnostics):
            found.append(f"{own} of a shared change. Raise draws and warmup")
        faults = {name: post for name, post in self.items() if post._complaint}
        if faults:
            worst = max(faults.values(), key=lambda x: x._report.unclimbed if x._report else 0)
            found.append(f"in {summary.columns(list(faults))}: {worst._complaint}")
        return ". Also, ".join(found) or None
