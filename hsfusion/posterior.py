"""The result of a fit."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import adequacy, diagnostics, plotting, summary
from ._checks import flag, non_negative, number
from ._compile import Bools, Floats, Ints
from .observations import Observations
from .priors import Laplace, Prior, StudentT
from .samplers.chains import Draws
from .samplers.student import NORMAL_EQUIVALENT
from .segmentation import MOST_DRAWS, Changes, Segmenter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OUTLIER_Z = 4.5  #: a point this many sigma from its level, in most draws, is an outlier


class Posterior:
    """Draws from the posterior, and what can be read from them. Made by :func:`hsfusion.fit`.

    Everything is in the units and the order of the data.

    Attributes
    ----------
    mean, sd : ndarray, shape (n,)
        Posterior mean and standard deviation of each level, from every draw. In a gap at either
        end the posterior has Cauchy tails: ``mean`` is its centre, and ``sd`` is erratic.
    theta : ndarray, shape (chains, kept draws, n)
        The levels. They are thinned if they would take more than 1 GB.
    sigma, tau : ndarray, shape (chains, draws)
        The standard deviation of the noise, and the global scale, which has no unit. With
        weights, sigma is the noise at weight 1; with Student noise, it is that law's scale.
    """

    def __init__(
        self, data: Observations, draws: Draws, prior: Prior, sampler: str, student: bool
    ) -> None:
        self._data, self._prior, self._sampler, self._student = data, prior, sampler, student
        self.theta, self.sigma, self.tau = draws.theta, draws.sigma, draws.tau
        self.mean, self.sd = draws.mean, draws.sd
        self._thin = draws.thin

    def interval(self, probability: float = 0.95) -> tuple[Floats, Floats]:
        """The equal-tailed credible band, as ``(lower, upper)``. It holds point by point."""
        if not 0 < number("probability", probability) < 1:
            raise ValueError(f"probability must lie between 0 and 1, as in 0.95: {probability}.")
        draws = self.theta.reshape(-1, self.mean.size)
        tails = [(1 - probability) / 2, (1 + probability) / 2]
        parts = np.array_split(draws, 1 + min(draws.size // 2**22, self.mean.size - 1), axis=1)
        lower, upper = np.hstack([np.quantile(np.sort(x.T), tails, axis=1) for x in parts])
        return lower, upper

    @property
    def change_probability(self) -> Floats:
        """For each of the ``n - 1`` edges, the probability of a change exactly there.

        Entry ``i`` lies between points ``i`` and ``i + 1``. A sure change at an unsure place
        spreads over several entries; :meth:`changepoints` gathers them. With groups, it is the
        edge to point ``i + 1`` from the one before it in its group, and 0 if there is none.
        """
        return self._unsorted(self._segmenter.change_probability())[1:]

    def changepoints(self, min_jump: float = 0.0) -> pd.DataFrame:
        """The changes that are more likely than not. See :doc:`/book/segments`.

        Parameters
        ----------
        min_jump : float
            Steps smaller than this, in the data's units, are not reported.

        Returns
        -------
        DataFrame
            ``position`` is the first point of the new segment, counted from 0. ``probability``
            is that of a change nearby in the same direction. If there is one, it lies from
            ``earliest`` to ``latest``, inclusive, with probability 95%. ``jump`` is the change
            in level. ``label``, ``earliest_label`` and ``latest_label`` give the three places
            in the data's own index, and ``group`` is there if groups were given. The border
            between two groups is not a change.
        """
        changes = self._changes(min_jump)
        table, index = pd.DataFrame(changes._asdict()), self._data.index.to_flat_index()
        labels = {"position": "label", "earliest": "earliest_label", "latest": "latest_label"}
        for place, label in labels.items():
            table[place] = self._data.order[table[place]]
            table[label] = index[table[place]]
        return self._with_group(table, table["position"])

    def segments(self, min_jump: float = 0.0) -> pd.DataFrame:
        """The stretches between the changes that :meth:`changepoints` reports.

        Returns
        -------
        DataFrame
            A segment is ``y[start:stop]``, of ``size`` points. ``level`` is the signal's average
            over it, with a 95% interval from ``lower`` to ``upper``. ``first`` and ``last`` are
            its end points in the data's own index, and ``group`` is there if groups were given.
            Where groups are interleaved, take a segment's points from :meth:`labels`.
        """
        start = self._segmenter.starts(self._changes(min_jump).position)
        stop, order = np.append(start[1:], self.mean.size), self._data.order
        draws = self.theta.reshape(-1, self.mean.size)
        parts = np.array_split(draws, 1 + min(draws.size // 2**22, len(draws) - 1))
        levels = np.vstack([self._segmenter.levels(part[:, order], start) for part in parts])
        lower, upper = np.quantile(levels, [0.025, 0.975], axis=0)
        index = self._data.index.to_flat_index()
        first, last = order[start], order[stop - 1]
        table = pd.DataFrame({"start": first, "stop": last + 1, "size": stop - start}).assign(
            level=self._segmenter.levels(self.mean[order], start),
            lower=lower,
            upper=upper,
            first=index[first],
            last=index[last],
        )
        return self._with_group(table, first).rename_axis("segment")

    def labels(self, min_jump: float = 0.0) -> Ints:
        """Each point's row in :meth:`segments`."""
        return self._unsorted(self._segmenter.labels(self._changes(min_jump).position))

    def threshold_rule(self) -> Bools:
        """For each edge, whether the paper's rule calls it a change. Kept for comparison.

        Under the horseshoe, an edge is a change if the posterior mean keeps at least half of the
        data's step across it. Under the other priors it is one if the mean's step passes the
        prior's ``threshold``. The first rule finds many false changes: see :doc:`/book/segments`.
        """
        if self._data.groups is not None:
            raise ValueError("The paper's rule does not know groups. Use changepoints().")
        steps = np.abs(np.diff(self.mean))
        if isinstance(self._prior, StudentT | Laplace):
            return steps > self.sigma.mean() * self._prior.threshold(self.mean.size)
        if not self._data.seen.all():
            raise ValueError("The paper's rule needs every value of y. Use changepoints().")
        return steps >= 0.5 * np.abs(np.diff(self._data.y))

    def diagnostics(self, every_level: bool = False) -> pd.DataFrame:
        """Rank-normalised R-hat, and bulk and tail effective sample sizes.

        The rows are sigma, tau if it is learned, and the dozen or so levels that a quick screen
        of all finds to mix worst. ``every_level=True`` gives all levels, which takes some
        seconds a thousand.
        """
        if flag("every_level", every_level):
            return self._diagnose(np.arange(self.mean.size))
        return self._diagnostics.copy()

    def to_frame(self, min_jump: float = 0.0) -> pd.DataFrame:
        """One row a point, on the data's index.

        The columns are ``y``, ``mean``, ``sd``, the 95% band's ``lower`` and ``upper``,
        ``segment``, the ``change_probability`` of the edge that leads to the point, ``outlier``
        (is it probably over 4.5 sigma from its level?), and ``group`` if groups were given.
        """
        lower, upper = self.interval()
        columns = {"y": self._data.y, "mean": self.mean, "sd": self.sd}
        table = pd.DataFrame(columns, index=self._data.index).assign(
            lower=lower,
            upper=upper,
            segment=self.labels(min_jump),
            change_probability=np.append(0.0, self.change_probability),
            outlier=self._outliers,
        )
        return self._with_group(table, np.arange(self.mean.size))

    def to_arviz(self) -> Any:
        """The draws and the data for ArviZ: a DataTree, or an InferenceData before ArviZ 1."""
        try:
            import arviz
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
        kept = slice(None, None, self._thin)
        groups = {
            "posterior": {
                "theta": self.theta,
                "sigma": self.sigma[:, kept],
                "tau": self.tau[:, kept],
            },
            "observed_data": {"y": self._data.y},
        }
        index = self._data.index
        usable = index.is_unique and index.nlevels == 1
        layout = {
            "coords": {"point": index.rename(None) if usable else np.arange(index.size)},
            "dims": {"theta": ["point"], "y": ["point"]},
        }
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, **layout)
        return arviz.from_dict(groups, **layout)

    def plot(self, ax: "Axes | None" = None, min_jump: float = 0.0) -> "Axes":
        """Draw the data, the mean, the 95% band, the segments and the change probabilities.

        Draws on ``ax``, or on a new figure, and returns the axes. Groups are laid end to end.
        """
        frame = self.to_frame(min_jump).iloc[self._data.order]
        return plotting.plot(frame, self.segments(min_jump), self._data.name, ax)

    def __repr__(self) -> str:
        return summary.as_text(self._facts(), self.changepoints())

    def _repr_html_(self) -> str:
        return summary.as_html(self._facts(), self.changepoints())

    def _facts(self) -> dict[str, str]:
        outliers = int(self._outliers.sum()) if self._student else None
        setup = self._data, self._prior, self._sampler
        return summary.facts(*setup, self.sigma, self._diagnostics, outliers, self._misfit())

    def _misfit(self) -> str | None:
        segmenter, segment = self._segmenter, self.labels()[self._data.order]
        return adequacy.misfit(segmenter.y, segmenter.w, segment, self._data.group_number)

    def _unsorted(self, by_group: np.ndarray) -> np.ndarray:
        """From the order in which the points were fitted to the data's."""
        return by_group[np.argsort(self._data.order, kind="stable")]

    def _with_group(self, table: pd.DataFrame, points: Ints) -> pd.DataFrame:
        groups = self._data.groups
        return table if groups is None else table.assign(group=groups.iloc[points].array)

    def _changes(self, min_jump: float) -> Changes:
        return self._segmenter.changes(non_negative("min_jump", min_jump))

    @cached_property
    def _outliers(self) -> Bools:
        votes, root_w = np.zeros(self.mean.size), np.sqrt(self._data.w)
        limit = OUTLIER_Z * np.median(self.sigma)
        for draw in self._some_draws:
            votes += np.abs(self._data.y - draw) * root_w > limit
        return votes > len(self._some_draws) / 2

    @property
    def _some_draws(self) -> Floats:
        draws = self.theta.reshape(-1, self.mean.size)
        return draws[:: math.ceil(len(draws) / MOST_DRAWS)]

    @cached_property
    def _segmenter(self) -> Segmenter:
        data, unit = self._data, self._data.typical_weight
        # Under Student noise an outlier says next to nothing about the level, as if missing.
        w = (data.w * ~self._outliers if self._student else data.w)[data.order] / unit
        draws = np.take(self._some_draws, data.order, axis=1)
        sigma = float(np.median(self.sigma)) / math.sqrt(unit)
        sigma *= NORMAL_EQUIVALENT if self._student else 1.0
        return Segmenter(data.y[data.order], self.mean[data.order], draws, sigma, w, data.bounds)

    @cached_property
    def _diagnostics(self) -> pd.DataFrame:
        return self._diagnose(diagnostics.suspects(self.theta, self.mean, self.sd))

    def _diagnose(self, points: Ints) -> pd.DataFrame:
        scales = {"sigma": self.sigma} | ({"tau": self.tau} if self._prior._learns_tau else {})
        return diagnostics.table(scales | {f"theta[{i}]": self.theta[:, :, i] for i in points})
