"""The result of a fit."""

import math
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._checks import count, flag, non_negative, number, one_of
from ._compile import Bools, Floats, Ints
from .changes import draw_summaries
from .changes.band import whole_band
from .changes.bends import Pieces
from .changes.draw_summaries import Scale
from .changes.regions import Regions
from .changes.sequences import Sequences
from .diagnostics import cautions, convergence
from .display import export, movement, summary
from .filtering.report import Report
from .inputs import ordering
from .model.counts import as_rates, stabilised, without_offset
from .model.design import Effects
from .model.draws import Draws, steady_noise
from .model.levels import moments
from .model.plan import Plan, as_typed
from .priors import Laplace, StudentT
from .samplers.student import NORMAL_EQUIVALENT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _least(min_jump: float, min_size: int) -> tuple[float, int]:
    return non_negative("min_jump", min_jump), count("min_size", min_size, 1)


class Posterior:
    """Draws from the posterior, and what can be read from them. Made by :func:`hsfusion.fit`.

    Everything is in the units and the order of the data.

    Attributes
    ----------
    mean, sd : ndarray, shape (n,)
        Posterior mean and standard deviation of each level. In a gap at either
        end the posterior has Cauchy tails: ``mean`` is its centre, and ``sd`` is erratic.
        For counts a level is a rate or a probability, and in any gap ``mean`` is the median.
    sigma, tau : ndarray, shape (chains, draws)
        The standard deviation of the noise, and the global scale, which has no unit. With
        weights, sigma is the noise at weight 1; with Student noise, it is that law's scale.
        Correlated noise is part of sigma, and drift is not. If the noise changes, sigma is its
        root mean square over the points. For counts it is the noise as a multiple of Poisson's or
        the binomial's, at the average count; on a graph it is a fixed estimate.
        :meth:`parameters` lists all such numbers.
    edges : ndarray, shape (m, 2), or None
        On a graph, the positions of the two ends of each edge, in the graph's own order of
        edges. An adjacency matrix has those with ``i <= j``, row by row.
    """

    def __init__(
        self, plan: Plan, draws: Draws, effects: Effects, report: Report | None = None
    ) -> None:
        self._plan = plan
        self._draws = draws
        self._report = report  #: the filter's
        self._data = data = plan.data
        self._seasons = effects.seasons
        self._parameters = draws.parameters | effects.draws
        #: The season's and the covariates'.
        self._parts = {name: x[np.argsort(data.order)] for name, x in effects.parts.items()}
        self._offset = offset = sum(self._parts.values(), np.zeros(data.y.size))
        if self._parts:
            y, w = (
                without_offset(data.y, data.w, offset, plan.binomial)
                if plan.counts
                else (data.y - offset, data.w)
            )
            data = data._replace(y=y, w=w, covariates=pd.DataFrame())
        self._adjusted = data  #: without those parts
        self._observed = data  #: the same, with rates for counts
        self._stabilise: Scale = np.asarray
        self.edges = data.edges
        self.mean = draws.mean
        self.sd = draws.sd
        self.sigma = draws.parameters["sigma"]
        self.tau = draws.parameters["tau"]
        if plan.counts:
            self._observed = as_rates(data, plan.binomial)
            self._stabilise = partial(stabilised, binomial=plan.binomial)
        if plan.counts and not data.seen.all():
            # Where nothing bounds it, a rate is the exponential of a heavy tail and has no mean.
            self.mean[~data.seen] = draw_summaries.bands(draws.levels, [0.5])[0, ~data.seen]

    @cached_property
    def theta(self) -> Floats:
        """The draws of the levels, with shape (chains, kept draws, n).

        They have any drift and slope, and no season, covariates or correlated noise. They are
        thinned to the fit's ``stored_gb``. The array may be built only when it is first read.
        """
        return self._draws.levels.array(self._plan.thin)

    def interval(
        self, probability: float = 0.95, *, simultaneous: bool = False
    ) -> tuple[Floats, Floats]:
        """The credible band, as ``(lower, upper)``.

        It holds each level with this probability, and has equal tails. With ``simultaneous=True``
        it is wider, and holds all the levels at once. See :doc:`/book/segments`.
        """
        if not 0 < number("probability", probability) < 1:
            raise ValueError(f"probability must lie between 0 and 1, as in 0.95: {probability}.")
        tails = [(1 - probability) / 2, (1 + probability) / 2]
        lower, upper = draw_summaries.bands(self._draws.levels, tails)
        if flag("simultaneous", simultaneous):
            bottom, top = whole_band(self._draws.levels, probability)
            lower = bottom.clip(0.0 if self._plan.counts else -np.inf, lower)
            upper = top.clip(upper, 1.0 if self._plan.binomial else np.inf)
        return lower, upper

    def difference(self, first: Any, last: Any) -> pd.Series:
        """The level at label ``last`` less that at label ``first``, whether it jumped or drifted.

        The labels are those of the data's own index. One that names several points, as ``"2024"``
        does, stands for their average level. The result has the posterior ``mean``, and the 95%
        interval from ``lower`` to ``upper``.
        """
        data = self._data
        if first is None or last is None:
            raise ValueError("difference needs two labels of y's index, and None is no label.")
        ends = (ordering.window(data.index, data.order, data.bounds, x, x) for x in (first, last))
        return draw_summaries.difference(self._draws.levels, *map(np.flatnonzero, ends))

    @property
    def change_probability(self) -> Floats:
        """For each edge, the probability of a change exactly there.

        A sequence has ``n - 1``, and entry ``i`` lies between points ``i`` and ``i + 1``. With
        groups, it is the edge to point ``i + 1`` from the one before it in its group, and 0 if
        there is none. A sure change at an unsure place spreads over several entries;
        :meth:`changepoints` gathers them. Each entry is what :meth:`change_between` says of its
        edge alone. Ask that about a window, and do not add entries up.
        On a graph the edges are those of ``edges``.
        """
        return self._cuts.change_probability.copy()

    def changepoints(
        self, min_jump: float = 0.0, *, min_size: int = 1, of: str = "level"
    ) -> pd.DataFrame:
        """The changes that are more likely than not. See :doc:`/book/segments`.

        Parameters
        ----------
        min_jump : float
            Steps smaller than this, in the data's units, are not reported.
        min_size : int
            No segment has fewer points than this, missing ones included, unless it is a whole
            group or component. A shorter one joins the neighbour nearest to it in level. If the
            levels on its two sides are alike, no change is left there. The fit stays the same.
        of : {"level", "noise"}
            With ``"noise"``, the changes in the noise's standard deviation at weight 1. If the data
            chose noise of one size, there are none.

        Returns
        -------
        DataFrame
            ``position`` is the first point of the new segment, counted from 0. ``probability``
            is that of a change nearby in the same direction. If there is one, it lies from
            ``earliest`` to ``latest``, inclusive, with probability 95%. Under a floor a change may
            take up to eight points; its range then spans them, and its ``position`` is where it
            is half done. ``jump`` is the change
            in level; under drift it is the jump alone, and not the difference between two
            segments' levels. ``label``, ``earliest_label`` and ``latest_label`` give the three
            places in the data's own index, and ``group`` is there if groups were given. The border
            between two groups is not a change. ``jump_lower`` to ``jump_upper`` is the jump's 95%
            interval, which takes for granted that there is one. Under a floor it holds both the
            draws' own jumps and, without drift, the difference of the segments' levels.

            With ``slope=True`` a change may be a jump, a bend or both. ``bend`` is the change of
            slope, with its interval from ``bend_lower`` to ``bend_upper``; what a change lacks is
            0. ``min_jump`` hides no bend.

            On a graph the rows are the edges between two regions: ``edge``, its ends ``source``
            and ``target`` and their labels, its ``probability`` and the regions' ``jump``,
            with its interval.
        """
        cuts = self._cuts_of(of)
        least = _least(min_jump, min_size)
        return self._with_group(*cuts.changepoints(*least)).assign(**cuts.extra_columns(*least))

    def change_count(self, min_jump: float = 0.0, *, of: str = "level") -> pd.Series:
        """The probability of each number of changes; on a graph, of each number of regions.

        A step of a draw counts if its two sides differ by about 2.5 standard errors, and by at
        least ``min_jump``. Without a floor no draw is flat, so the steps are those of the nearest
        step function, and a long series asks for more. :meth:`changepoints` gathers the same steps,
        but lists only changes that are more likely than not. See :doc:`/book/segments`.
        """
        counts = self._cuts_of(of).counts(non_negative("min_jump", min_jump))
        chance = pd.Series(np.bincount(counts) / counts.size, name="probability")
        on_graph = self.edges is not None
        return chance[int(on_graph) :].rename_axis("regions" if on_graph else "changes")

    def change_between(
        self, first: Any, last: Any, min_jump: float = 0.0, *, of: str = "level"
    ) -> float:
        """The probability of at least one change from label ``first`` to ``last``, inclusive.

        The labels are those of the data's own index, and are read as by ``y.loc[first:last]``: so
        ``"2024-03"`` is all of March, and None is an open end. A change has the label of the first
        point after it. What counts as one is as in :meth:`change_count`.

        If the labels start afresh with each group, they are read as by ``y.sort_index().loc``, so
        the window covers all groups. To ask about one, make the group the index's first level.
        """
        cuts = self._cuts_of(of)
        if isinstance(cuts, Regions):
            raise ValueError(
                "change_between is for sequences: a graph has no order. Use change_probability."
            )
        data = self._data
        within = ordering.window(data.index, data.order, data.bounds, first, last)
        return float(np.mean(cuts.counts(non_negative("min_jump", min_jump), within) > 0))

    def segments(
        self, min_jump: float = 0.0, *, min_size: int = 1, of: str = "level"
    ) -> pd.DataFrame:
        """The stretches, or connected regions, between the changes of :meth:`changepoints`.

        Returns
        -------
        DataFrame
            A segment is ``y[start:stop]``, of ``size`` points. ``level`` is the signal's average
            over its observed points, with a 95% interval from ``lower`` to ``upper``; with
            ``of="noise"`` the signal is the noise's standard deviation. ``first`` and ``last`` are
            its end points in the data's own index, and ``group`` is there if groups were given.
            On a graph, which has no ``start`` or ``stop``, and where groups are interleaved, take
            a segment's points from :meth:`labels`. With ``slope=True``, ``slope`` is the average
            rise in a typical step, or in one unit of numeric ``times``, with its interval from
            ``slope_lower`` to ``slope_upper``.
        """
        cuts = self._cuts_of(of)
        labels = cuts.labels(*_least(min_jump, min_size))
        return self._with_group(*cuts.segments(labels)).rename_axis("segment")

    def labels(self, min_jump: float = 0.0, *, min_size: int = 1) -> Ints:
        """Each point's row in :meth:`segments`."""
        return self._cuts.labels(*_least(min_jump, min_size))

    def parameters(self) -> pd.DataFrame:
        """The ``mean``, ``median`` and 95% interval, ``lower`` to ``upper``, of each scalar.

        ==================== =====================================================================
        ``sigma``            The standard deviation of the noise as a whole, in the data's units.
        ``tau``              The global scale of the jumps.
        ``floor``            If the prior has one: the typical size of a jump.
        ``drift``            If the level drifts: the standard deviation of its step from each
                             point to the next, in the data's units.
        ``phi``              If the noise is correlated: the autoregressive part's coefficient,
        ``correlated_share`` and that part's share of the noise variance.
        A covariate's name   Its effect. A column of labels has a row ``name[label]`` for each.
        ``slope``            If the data chose a trend: the level's average rise in a typical step,
                             or in one unit of numeric ``times``, jumps and drift apart.
        ==================== =====================================================================

        ``tau`` and ``floor`` are multiples of ``sigma``. With drift or correlation they are
        multiples of the sd of all that is new in one step: see :doc:`/book/drift`. For counts,
        ``drift`` is that of the log rate or the logit; see :doc:`/book/counts`. Under changing
        noise it is a root mean square over the points, and with heavy-tailed shocks their scale.

        After a close call the rows are those of the likeliest reading, and each sums up the draws
        that have it. Under the filter these numbers come from a normal approximation, and are drawn
        apart from the levels.
        """
        rows = {
            name: (np.nanmean(x), *np.nanquantile(x, [0.5, 0.025, 0.975]))
            for name, x in self._parameters.items()
        }
        table = pd.DataFrame.from_dict(rows, "index", columns=["mean", "median", "lower", "upper"])
        return table.rename_axis("parameter")

    def threshold_rule(self) -> Bools:
        """For each edge, whether the paper's rule calls it a change. Kept for comparison.

        Under the horseshoe, an edge is a change if the posterior mean keeps at least half of the
        data's step across it. Under the other priors it is one if the mean's step passes the
        prior's ``threshold``. The first rule finds many false changes: see :doc:`/book/segments`.
        """
        if self._data.groups is not None or self._plan.counts:
            what = "counts" if self._plan.counts else "groups"
            raise ValueError(f"The paper's rule does not know {what}. Use changepoints().")
        prior = self._plan.prior
        step = np.abs(self._cuts.across(self.mean))
        if isinstance(prior, StudentT | Laplace):
            return step > self.sigma.mean() * prior.threshold(self.mean.size)
        if not self._data.seen.all():
            raise ValueError("The paper's rule needs every value of y. Use changepoints().")
        return (step >= 0.5 * np.abs(self._cuts.across(self._adjusted.y))) & (step > 0)

    def diagnostics(self, every_level: bool = False, *, models: bool = False) -> pd.DataFrame:
        """Rank-normalised R-hat, and bulk and tail effective sample sizes.

        The rows are those of :meth:`parameters` that are learned, and the dozen or so levels that a
        quick screen of all finds to mix worst. ``every_level=True`` gives all levels, which takes a
        second or two a thousand. With ``reduction="dfs"`` the chains have different targets, so
        each is checked against itself: R-hat compares the two halves of each.
        For counts, rates too low to give a hundredth of an event in all the data count as equal,
        and after a close call only the draws of the likeliest reading are checked.

        The filter has no chains that could fail to mix, so there those three say only how precise
        the draws are. Two more columns, the same in every row, say whether it can be trusted.
        ``unclimbed`` is the log posterior that the search is known to have left, and should be
        under 3. ``effective_sets`` is the number of equally weighted sets of parameters that
        would be as good as those that were drawn, and should be over 2. See :doc:`/book/evidence`.
        With ``models=True`` the table is instead of the models that the filter's draws come from,
        with each one's ``share``, which is in proportion to its evidence and its prior odds.

        ``ess_tail`` is the smaller of the sizes for the 5% and 95% quantiles. ArviZ 1 takes other
        quantiles unless it is given ``prob=(0.05, 0.95)``.
        """
        if flag("models", models):
            if not self._report:
                raise ValueError("models=True is for the filter. This fit has only one model.")
            return summary.models(self._report)
        every = flag("every_level", every_level)
        table = self._diagnose(np.arange(self.mean.size)) if every else self._diagnostics.copy()
        if report := self._report:
            return table.assign(unclimbed=report.unclimbed, effective_sets=report.effective_sets)
        return table

    @property
    def cautions(self) -> dict[str, str]:
        """Signs that the model does not describe the data. It is empty if there are none.

        Each value says what was seen, and what to pass or to do to the data, or that no option
        fits. :func:`hsfusion.fit` raises each as a :class:`ModelWarning`, unless ``check=False``.
        See :doc:`/book/your-data`.

        ============== ===========================================================================
        ``repeated``   Rows that were repeated, or gaps that were filled with the last value.
        ``clock``      A daily pattern that moves with summer time. It is fitted on its own clock.
        ``totals``     A running total.
        ``counts``     Counts, or zeros and ones, for which normal noise is a poor model.
        ``zeros``      Exact zeros mixed with amounts, as in daily rain.
        ``effect``     A covariate whose effect changes or fades.
        ``season``     A pattern that repeats at least four times, and is not a square wave.
        ``slope``      A smooth slope on a graph.
        ``drift``      A level that moves gradually, if the model was not allowed drift.
        ``correlated`` Correlated noise, if the model was not allowed it, as on any graph.
        ``changing``   Noise that is larger in one part, if the model was not allowed that.
        ``outliers``   Lone spikes, if the model was not allowed them.
        ``modes``      Values that keep flipping between two bands, as wrapped angles do.
        ``skew``       Strongly skewed noise, where the fit has a segment of three points or fewer.
        ``brief``      Most segments are that short, for none of the reasons above.
        ============== ===========================================================================

        A cause that another explains is left out, so mend those named and look again. Under 20
        points are not checked. A season is looked for in the longest group.
        """
        return dict(self._cautions)

    def to_frame(self, min_jump: float = 0.0, *, min_size: int = 1) -> pd.DataFrame:
        """One row a point, on the data's index.

        The columns are ``y``, ``mean``, ``sd``, the 95% band's ``lower`` and ``upper``,
        ``segment``, the ``change_probability`` of the edge that leads to the point, ``outlier``
        (is it probably over 4.5 sigma from its level?), and ``group`` if groups were given.
        On a graph, ``change_probability`` is the largest of the vertex's edges'.

        Under changing noise, ``noise`` follows: the posterior median of its standard deviation at
        weight 1, with a 95% band from ``noise_lower`` to ``noise_upper``. For counts, ``y`` is the
        count, and ``rate`` follows: the count over its exposure or trials.

        Then come the posterior means of the ``season``'s and the ``covariates``' parts, if the
        model has them, and ``fitted``, which is ``mean`` with those parts. For counts the parts are
        on the log rate or the logit, and ``fitted`` is a rate or a probability.

        If the level has a slope, asked for or not, ``slope`` is its posterior median, with a 95%
        band from ``slope_lower`` to ``slope_upper``. Its unit is as in :meth:`segments`. A slope
        that turns smoothly is read at every fifth point, or at 500 points of a long series.
        """
        lower, upper = self.interval()
        table = pd.DataFrame(index=self._data.index).assign(
            y=self._data.y,
            mean=self.mean,
            sd=self.sd,
            lower=lower,
            upper=upper,
            segment=self.labels(min_jump, min_size=min_size),
            change_probability=self._cuts.point_probability,
            outlier=self._outliers,
        )
        table = self._with_group(table, np.arange(self.mean.size))
        if self._draws.noise:
            table["noise"], table["noise_lower"], table["noise_upper"] = self._noise_band
        if self._plan.counts:
            table["rate"] = as_rates(self._data, self._plan.binomial).y
        if self._parts:
            unknown = np.where(self._data.covariates.isna().any(axis=1), np.nan, 0.0)
            table = table.assign(**self._parts, fitted=self._fitted + unknown)
            if "covariates" in table:
                table["covariates"] += unknown
        if self._draws.slope:
            band = draw_summaries.bands(self._draws.slope, [0.5, 0.025, 0.975])
            table["slope"], table["slope_lower"], table["slope_upper"] = band
        return table

    def to_arviz(self) -> Any:
        """The draws and the data for ArviZ: a DataTree, or an InferenceData before ArviZ 1.

        With ``reduction="dfs"``, do not compare the chains: each has a target of its own. After a
        close call on counts each chain goes through the readings in turn, so trust
        :meth:`diagnostics` over ArviZ's. A part that a reading lacks is 0 in its draws.

        The coordinate ``point`` is y's index in a form that netCDF can store: zoned dates are in
        UTC, periods are their starts, and intervals and tuples are text. An index with repeats or
        with several levels gives way to positions, and is kept in ``constant_data``.
        """
        kept = slice(None, None, self._plan.thin)
        scalars = {name: np.nan_to_num(x[:, kept]) for name, x in self._parameters.items()}
        return export.to_arviz({"theta": self.theta} | scalars, self._data, self._parts)

    def plot(
        self,
        ax: "Axes | None" = None,
        min_jump: float = 0.0,
        *,
        min_size: int = 1,
        coordinates: Any = None,
    ) -> "Axes":
        """Draw the data, the mean, the 95% band, the segments and the change probabilities.

        Draws on ``ax``, or on a new figure, and returns the axes. Groups are laid end to end.
        A drifting level has no flat segments, so its jumps are marked instead. Dashed lines show
        changing noise, at the median weight, and dotted ones its changes. Counts are drawn over
        their exposure or trials. With a season or covariates, a new figure shows the whole fit on
        the axes that are returned, and below it the level and each part on its own.

        A graph is drawn as a network, with the mean on the vertices and the change probabilities
        on those edges across which the mean steps by ``min_jump`` or more. ``coordinates`` places
        the vertices: an (n, 2) array, or a table or dict by label. By default igraph lays them out.
        With ``min_size``, only edges between two of the regions are marked.

        With ``graph="grid"`` the mean is drawn as an image, paler where ``y`` is missing, with the
        borders of the regions.
        """
        from .display import graph_plot, sequence_plot  # they load matplotlib

        cuts = self._cuts
        least = _least(min_jump, min_size)
        if isinstance(cuts, Regions):
            return graph_plot.plot(cuts, ax, coordinates, *least)
        if coordinates is not None:
            raise ValueError("coordinates is for graphs. A sequence is drawn along y's index.")
        segments = None if cuts.drifts else self.segments(min_jump, min_size=min_size)
        frame = self.to_frame(min_jump, min_size=min_size)
        if self._draws.noise:
            frame["noise_segment"] = self._cuts_of("noise").labels(0.0, min_size)
        if self._parts and ax is None:
            return sequence_plot.plot_parts(frame, segments, cuts.data, self._plan.slope)
        return sequence_plot.plot(frame, segments, cuts.data, ax, self._plan.slope)

    def __repr__(self) -> str:
        return summary.as_text(*self._summary())

    def _repr_html_(self) -> str:
        return summary.as_html(*self._summary())

    def _summary(self) -> tuple[dict[str, str], pd.DataFrame]:
        outliers = int(self._outliers.sum()) if self._plan.student else 0
        if self._report:
            verdict = summary.filter_verdict(self._report, self._complaint)
        else:
            verdict = summary.verdict(self._diagnostics, self._complaint)
        facts = summary.facts(
            self._plan, self.parameters(), self._report, verdict, outliers, self._cautions
        )
        facts = summary.with_effects(
            facts, self._plan, self.parameters(), self._seasons, self._parts
        )
        if isinstance(self._cuts, Regions):
            return summary.with_regions(facts, self.segments())
        noise = self.changepoints(of="noise") if self._draws.noise else None
        facts, table = summary.with_changes(facts, self.changepoints(), noise)
        return movement.with_movement(facts, self._cuts), table

    def _with_group(self, table: pd.DataFrame, points: Ints) -> pd.DataFrame:
        groups = self._data.groups
        return table if groups is None else table.assign(group=groups.iloc[points].array)

    @property
    def _drifts(self) -> bool:
        """Whether the level of the likeliest model moves between its jumps."""
        return self._plan.slope or not {"drift", "slope"}.isdisjoint(self._parameters)

    @property
    def _fitted(self) -> Floats:
        if not self._plan.counts:
            return self.mean + self._offset
        odds = np.exp(self._offset)
        return self.mean * odds / (1 + self._plan.binomial * self.mean * (odds - 1))

    @property
    def _typical_noise(self) -> float:
        return float(np.median(self.sigma)) / math.sqrt(self._data.typical_weight)

    @cached_property
    def _noise_band(self) -> Floats:
        assert self._draws.noise
        return draw_summaries.bands(self._draws.noise, [0.5, 0.025, 0.975])

    @cached_property
    def _weights(self) -> Floats:
        """Each point's noise has about the variance ``sigma**2 / weight``."""
        if not self._draws.noise:
            return self._adjusted.w
        return self._data.w * (np.median(self.sigma) / self._noise_band[0]) ** 2

    @cached_property
    def _outliers(self) -> Bools:
        source = np.arange(self.mean.size)
        if self._plan.student and self._draws.jumps and not self._drifts:
            # At an end, one jump explains a stray point about as well, but nothing confirms it.
            source = draw_summaries.inward(self._data)
        # The correlated share of the noise has no weights.
        share = np.nanmedian(self._draws.parameters.get("correlated_share", 0))
        w = self._weights / (1 + share * (self._data.w / self._data.typical_weight - 1))
        w /= np.median(self.sigma) ** 2
        y = self._observed.y
        return draw_summaries.outliers(self._draws.levels, y, w, source, self._stabilise)

    @cached_property
    def _cautions(self) -> dict[str, str]:
        y = self._stabilise(self._observed.y)
        mean = self._stabilise(self.mean)
        plan = self._plan._replace(data=self._adjusted, seasons=self._seasons)
        precision = self._weights / np.median(self.sigma) ** 2
        effects = self._data.covariates, self._parameters
        return cautions.find(plan, y, mean, precision, self.labels, effects) | self._data.cautions

    @cached_property
    def _cuts(self) -> Sequences | Regions:
        draws = self._draws
        w = self._weights / self._data.typical_weight
        sigma = draws.unit / math.sqrt(self._data.typical_weight)
        if self._plan.student:  # a lone outlier says next to nothing about the level, as if missing
            w *= ~draw_summaries.lone(self._outliers, self._data)
            sigma *= NORMAL_EQUIVALENT
        if "phi" in draws.parameters:  # noise that alternates hides less than its size suggests
            phi = np.nanmedian(draws.parameters["phi"])
            share = np.nanmedian(draws.parameters["correlated_share"])
            sigma *= math.sqrt(min((1 + 2 * share * phi / (1 - phi)) / (1 - share * phi), 1.0))
        common = self._observed, self.mean, draws.levels, sigma, w, self._stabilise
        if self.edges is not None:
            return Regions(*common)
        shared = self._plan.shared
        scale = None if shared is None else np.sqrt(shared[:, 1].max(axis=1))
        if draws.slope and draws.bends:
            stretch = np.ones(self.mean.size)
            if self._plan.counts:
                stretch = np.sqrt(self.mean * (1 - self._plan.binomial * self.mean))
            return Pieces(
                *common,
                True,
                draws.jumps,
                scale,
                slope=draws.slope,
                bends=draws.bends,
                stretch=stretch,
            )
        return Sequences(*common, self._drifts, draws.jumps, scale)

    @cached_property
    def _noise_cuts(self) -> Sequences:
        """One point tells the logarithm of a standard deviation with a variance of 1/2."""
        noise = self._draws.noise
        jumps = self._draws.noise_jumps
        if noise is None:
            noise, jumps = steady_noise(self.sigma, self._data.order)
        data = self._data._replace(y=np.ones(self.mean.size))
        mean, _ = moments(noise)
        w = data.seen.astype(float)
        return Sequences(data, mean, noise, math.sqrt(0.5), w, np.log, self._plan.gradual, jumps)

    def _cuts_of(self, of: str) -> Sequences | Regions:
        if one_of("of", of, ("level", "noise")) == "level":
            return self._cuts
        if self._draws.noise or (self._plan.any_noise and self.edges is None):
            return self._noise_cuts
        if self.edges is not None or self._plan.counts:
            what = "counts, whose level sets their noise" if self._plan.counts else "a graph"
            raise ValueError(f'of="noise" does not go with {what}. Leave it out.')
        wanted = as_typed(("student",) * self._plan.student + ("changing",))
        floor = getattr(self._plan.prior, "floor", None) is not None
        raise ValueError(
            f'of="noise" needs noise that may change, and this fit held it at one size. Fit with '
            f"{wanted}{'' if floor else ', and the default prior and sampler'}."
        )

    @property
    def _complaint(self) -> str | None:
        """Why the draws cannot be trusted, or None."""
        if not self._report:
            return convergence.complaint(self._diagnostics, self._plan.thinned_to)
        few = f"there are only {self.sigma.size} draws (under {convergence.LEAST_ESS}). Raise draws"
        return few if self.sigma.size < convergence.LEAST_ESS else self._report.complaint

    @cached_property
    def _diagnostics(self) -> pd.DataFrame:
        return self._diagnose(
            convergence.suspects(self._draws.levels, self.mean, self.sd, self._plan.dfs)
        )

    def _diagnose(self, points: Ints) -> pd.DataFrame:
        fixed = {*self._plan.prior._fixed, *["sigma"] * self._plan.counts}
        scales = [(name, x) for name, x in self._parameters.items() if name not in fixed]
        levels = convergence.named(self._draws.levels, points)
        if self._plan.counts:
            levels = convergence.clipped_rates(levels, self._data.w.sum(), self._plan.binomial)
        # After a close call, some draws lack a parameter that the likeliest model has.
        scales = [(name, x[~np.isnan(x)][None] if np.isnan(x).any() else x) for name, x in scales]
        return convergence.table(chain(scales, levels), self._plan.dfs)
