"""A program written against the releases 680dcc3 and 5473f31, which every later one must run.

Add to this file, but never weaken it. A release may add names, arguments, and columns after the
old ones, and may choose another model when no prior is named. It may not change anything else here.

``release.json`` holds, for each of ``CASES``, the mean and the standard deviation of ``summaries``
over 100 fits by 680dcc3, with seeds 1 to 100. The second is the Monte Carlo error of one fit. For
the cases in ``release_models.py`` it holds the same over 40 fits by 5473f31. Running this file as a
script, with a release on the path and the cases' names as arguments, prints their entries. Never
renew an entry from later code.

The posteriors under a prior with a floor may improve, so they are not pinned. Their entries are
the answers of that release's Markov chains, and the filter must stay near them.

The posteriors under changing noise are not pinned, though their tables are. That release measured
drift and jumps against one size of noise throughout, which was a wrong result: it found false
changes wherever the noise was large.
"""

import importlib
import inspect
import json
import sys
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import release_models as later
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hsfusion as hf

# Names and arguments

NAMES = {
    "hsfusion": "ConvergenceWarning Horseshoe Laplace Posterior StudentT datasets fit fit_many "
    "fused_lasso simulation theory ModelWarning fit_shared SharedPosterior",
    "hsfusion.datasets": "DataUnavailableError Dataset NetworkDataset cgh coriell euroroad "
    "read_goes solar_2003 solar_2017 well_log MapDataset coal sids TableDataset seatbelts bladder",
    "hsfusion.simulation": "SIGNALS Simulated f1_score road_network simulate within_between "
    "STANDARD_SIGNALS standard",
    "hsfusion.theory": "contraction_rate false_positives horseshoe_bounds horseshoe_density "
    "log_tail_mass",
}
PATHS = {
    "fitting": "fit",
    "cohort": "fit_many",
    "priors": "Horseshoe Laplace StudentT",
    "posterior": "Posterior",
    "lasso": "fused_lasso",
    "diagnostics": "ConvergenceWarning ModelWarning",
}
# Each lambda has the released arguments. A default of ... is free to change.
# fmt: off
SIGNATURES = {
    "fit": lambda y, *, graph=None, groups=None, weights=None, noise=..., prior=...,
        sampler="collapsed", reduction="tree", chains=4, draws=1000, warmup=500, seed=None,
        progress=None, check=True, stored_gb=1.0,
        exposure=None, trials=None, drift=None, correlated=None,
        season=None, covariates=None, slope=False, times=None: 0,
    "fit_many": lambda table, *, n_jobs=None, **options: 0,
    "fit_shared": lambda table, **options: 0,
    "fused_lasso": lambda y, penalty=None, *, sparsity=0.0, rule="min": 0,
    "Horseshoe": lambda tau=None, *, first_variance=None, sigma_prior=None,
        tau_prior="exponential", tau_scale=None, floor=None: 0,
    "Horseshoe.paper": lambda tau=None: 0,
    "StudentT": lambda df=4.0, scale=None, *, first_variance=None, sigma_prior=None: 0,
    "StudentT.paper": lambda df=4.0, scale=None: 0,
    "StudentT.threshold": lambda self, n: 0,
    "Laplace": lambda rate=None, *, first_variance=None, sigma_prior=None: 0,
    "Laplace.paper": lambda rate=None: 0,
    "Laplace.threshold": lambda self, n: 0,
    "Posterior.interval": lambda self, probability=0.95: 0,
    "Posterior.changepoints": lambda self, min_jump=0.0, *, min_size=1: 0,
    "Posterior.segments": lambda self, min_jump=0.0, *, min_size=1: 0,
    "Posterior.labels": lambda self, min_jump=0.0, *, min_size=1: 0,
    "Posterior.threshold_rule": lambda self: 0,
    "Posterior.diagnostics": lambda self, every_level=False, *, models=False: 0,
    "Posterior.to_frame": lambda self, min_jump=0.0, *, min_size=1: 0,
    "Posterior.to_arviz": lambda self: 0,
    "Posterior.plot": lambda self, ax=None, min_jump=0.0, *, coordinates=None, min_size=1: 0,
    "Posterior.parameters": lambda self: 0,
    "Posterior.difference": lambda self, first, last: 0,
    "Posterior.change_count": lambda self, min_jump=0.0, *, of="level": 0,
    "Posterior.change_between": lambda self, first, last, min_jump=0.0, *, of="level": 0,
    "SharedPosterior.changepoints": lambda self: 0,
    "SharedPosterior.carriers": lambda self: 0,
    "SharedPosterior.jumps": lambda self: 0,
    "SharedPosterior.diagnostics": lambda self: 0,
    "SharedPosterior.plot": lambda self, ax=None: 0,
    "datasets.TableDataset": lambda y, title, credit, simulated=False, groups=None, events=None,
        *, table: 0,
    "datasets.Dataset": lambda y, title, credit, simulated=False, groups=None, events=None: 0,
    "datasets.Dataset.stamp": lambda self, figure: 0,
    "datasets.NetworkDataset": lambda y, title, credit, simulated=False, groups=None, events=None,
        *, graph, cities, theta: 0,
    "datasets.MapDataset": lambda y, title, credit, simulated=False, groups=None, events=None,
        *, graph, counties, borders: 0,
    "datasets.seatbelts": lambda *, stand_in=False: 0,
    "datasets.bladder": lambda *, stand_in=False: 0,
    "datasets.coal": lambda *, stand_in=False: 0,
    "datasets.sids": lambda *, stand_in=False: 0,
    "datasets.cgh": lambda *, stand_in=False: 0,
    "datasets.coriell": lambda line="GM05296", *, stand_in=False: 0,
    "datasets.euroroad": lambda *, largest=True, sigma=0.3, seed=0, stand_in=False: 0,
    "datasets.read_goes": lambda paths: 0,
    "datasets.solar_2003": lambda *, stand_in=False: 0,
    "datasets.solar_2017": lambda *, stand_in=False: 0,
    "datasets.well_log": lambda *, stand_in=False: 0,
    "simulation.Simulated": lambda y, theta: 0,
    "simulation.simulate": lambda signal="even", n=100, sigma=0.5, seed=None: 0,
    "simulation.standard": lambda signal, seed=None: 0,
    "simulation.road_network": lambda n, seed=None: 0,
    "simulation.f1_score": lambda found, true, tolerance=1: 0,
    "simulation.within_between": lambda estimate, theta: 0,
    "theory.contraction_rate": lambda n, s0: 0,
    "theory.false_positives": lambda theta, sigma, truth: 0,
    "theory.horseshoe_bounds": lambda eta, tau=1.0: 0,
    "theory.horseshoe_density": lambda eta, tau=1.0: 0,
    "theory.log_tail_mass": lambda a, tau=1.0: 0,
}
# fmt: on


@pytest.mark.parametrize("name", NAMES)
def test_public_names(name):
    module = importlib.import_module(name)
    assert set(NAMES[name].split()) <= set(module.__all__) <= set(dir(module))


@pytest.mark.parametrize("path", PATHS)
def test_import_paths(path):
    module = importlib.import_module(f"hsfusion.{path}")
    for name in PATHS[path].split():
        assert getattr(module, name) is getattr(hf, name)


def test_base_classes():
    assert issubclass(hf.ConvergenceWarning, UserWarning)
    assert issubclass(hf.datasets.DataUnavailableError, OSError)
    assert issubclass(hf.datasets.NetworkDataset, hf.datasets.Dataset)
    assert issubclass(hf.ModelWarning, UserWarning)
    assert issubclass(hf.datasets.MapDataset, hf.datasets.Dataset)
    assert issubclass(hf.datasets.TableDataset, hf.datasets.Dataset)
    assert issubclass(hf.SharedPosterior, Mapping)


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments(name):
    old = inspect.signature(SIGNATURES[name]).parameters
    new = inspect.signature(attrgetter(name)(hf)).parameters
    for position, was in enumerate(old.values()):
        now = new[was.name]
        assert now.kind == was.kind, was.name
        assert now.default is not now.empty if was.default is ... else now.default == was.default
        if was.kind == was.POSITIONAL_OR_KEYWORD:
            assert list(new).index(was.name) == position
    assert all(new[added].default is not inspect.Parameter.empty for added in new.keys() - old)


# Tables and arrays

#: Eight points each at 1, 3 and 2, with normal noise of sd 0.3.
Y = np.array([
    [1.04, 0.96, 1.19, 1.03, 0.84, 1.11, 1.39, 1.28],
    [2.79, 2.62, 2.81, 3.01, 2.30, 2.93, 2.63, 2.78],
    [1.84, 1.91, 2.12, 2.31, 1.96, 2.41, 1.80, 2.11],
]).ravel()  # fmt: skip
N = Y.size
#: The rows above as a 3 by 8 grid.
GRID = np.array([(i, i + 1) for i in range(N) if i % 8 < 7] + [(i, i + 8) for i in range(N - 8)])
QUICK = {"chains": 2, "draws": 200, "warmup": 100, "seed": 0, "check": False}


def assert_columns(table, names):
    assert isinstance(table, pd.DataFrame)
    assert list(table.columns[: len(names.split())]) == names.split()


@pytest.mark.parametrize("prior", [{}, {"prior": hf.Horseshoe()}], ids=["default", "named"])
@pytest.mark.parametrize("grouped", [False, True], ids=["whole", "groups"])
@pytest.mark.parametrize("graph", [None, GRID], ids=["sequence", "graph"])
def test_a_posteriors_arrays_and_tables(graph, grouped, prior):
    y = pd.Series(Y + 5.0 * (np.arange(N) // 8 == 1), 100 + np.arange(N))
    groups = np.where(np.arange(N) < 16, "a", "b") if grouped else None
    post = hf.fit(y, graph=graph, groups=groups, **prior, **QUICK)
    edges, group = N - 1 if graph is None else len(graph), " group" * grouped

    assert isinstance(post, hf.Posterior)
    assert post.theta.shape == (2, 200, N) and post.sigma.shape == post.tau.shape == (2, 200)
    assert post.mean.shape == post.sd.shape == (N,)
    assert [bound.shape for bound in post.interval(0.9)] == [(N,), (N,)]
    assert post.change_probability.shape == (edges,)
    assert post.labels().dtype.kind == "i" and post.labels(1.0).tolist() == [*np.arange(N) // 8]
    if not grouped:
        assert post.threshold_rule().shape == (edges,) and post.threshold_rule().dtype == bool

    changes, segments, frame = post.changepoints(1.0), post.segments(1.0), post.to_frame()
    if graph is None:
        assert post.edges is None
        places = "position probability earliest latest jump label earliest_label latest_label"
        assert_columns(changes, places + group)
        assert_columns(segments, "start stop size level lower upper first last" + group)
        assert changes["position"].tolist() == ([8] if grouped else [8, 16])
        assert changes["label"][0] == 108 and segments["stop"].tolist() == [8, 16, 24]
    else:
        np.testing.assert_array_equal(post.edges, graph)
        ends = "edge source target probability jump source_label target_label"
        assert_columns(changes, ends + group)
        assert_columns(segments, "size level lower upper first last" + group)
        assert changes["edge"].tolist() == list(range(21, 29 if grouped else 37))
    assert segments.index.name == "segment" and segments["first"].tolist() == [100, 108, 116]
    assert_columns(frame, "y mean sd lower upper segment change_probability outlier" + group)
    assert frame.index.equals(y.index)

    table = post.diagnostics(every_level=True)
    assert_columns(table, "r_hat ess_bulk ess_tail")
    assert_columns(post.diagnostics(), "r_hat ess_bulk ess_tail")
    assert {"sigma", "tau", *(f"theta[{i}]" for i in range(N))} <= set(table.index)
    exported = post.to_arviz()
    assert exported.posterior["theta"].dims == ("chain", "draw", "point")
    assert exported.posterior["sigma"].shape == exported.posterior["tau"].shape == (2, 200)
    assert exported.observed_data["y"].shape == (N,)

    ax = Figure().subplots()
    assert post.plot(ax, 1.0) is ax
    assert "Chains" in repr(post) and "Chains" in post._repr_html_()


@pytest.mark.parametrize("grouped", [False, True], ids=["whole", "groups"])
@pytest.mark.parametrize(
    ("case", "scalars", "fixed", "columns"),
    [
        ("floor", "floor", "", ""),
        ("fixed floor and tau", "floor", "tau floor", ""),
        ("floor, Student noise", "floor", "", ""),
        ("drift", "floor drift", "", ""),
        ("correlated", "floor phi correlated_share", "", ""),
        ("drift, correlated", "floor drift phi correlated_share", "", ""),
        ("Poisson", "floor", "sigma", "rate"),
        ("Poisson, drift", "floor drift", "sigma", "rate"),
        ("Poisson, graph", "", "sigma", "rate"),
        ("binomial", "floor", "sigma", "rate"),
        ("binomial, graph", "", "sigma", "rate"),
        ("changing", "floor", "", "noise noise_lower noise_upper"),
        ("changing, drift", "floor drift", "", "noise noise_lower noise_upper"),
        ("grid", "", "", ""),
    ],
)
def test_each_models_scalars_and_columns(case, scalars, fixed, columns, grouped):
    options = later.CASES[case]
    y, scalars = options["y"].ravel(), ["sigma", "tau", *scalars.split()]
    post = hf.fit(**options | QUICK, groups=np.arange(y.size) < 10 if grouped else None)
    group = " group" * grouped

    table = post.parameters()
    assert_columns(table, "mean median lower upper")
    assert table.index.name == "parameter" and list(table.index) == scalars
    assert post.theta.shape == (2, 200, y.size) and post.sigma.shape == post.tau.shape == (2, 200)
    checked = [name for name in post.diagnostics().index if name in scalars]
    assert checked == [name for name in scalars if name not in fixed.split()]

    exported = post.to_arviz()
    assert exported.posterior["theta"].dims == ("chain", "draw", "point")
    np.testing.assert_array_equal(exported.observed_data["y"], y)
    for name in scalars:
        draws = exported.posterior[name].to_numpy()
        assert draws.shape == (2, 200)
        expected = draws.mean(), *np.quantile(draws, [0.5, 0.025, 0.975])
        np.testing.assert_allclose(table.loc[name].iloc[:4], expected)

    frame = post.to_frame()
    assert_columns(
        frame, f"y mean sd lower upper segment change_probability outlier{group} {columns}"
    )
    np.testing.assert_array_equal(frame["y"], y)
    if columns == "rate":
        np.testing.assert_allclose(
            frame["rate"], y / options.get("exposure", options.get("trials"))
        )
    if post.edges is None:
        places = "position probability earliest latest jump label earliest_label latest_label"
        assert_columns(post.changepoints(), places + group)
        assert_columns(post.segments(), "start stop size level lower upper first last" + group)
    else:
        ends = "edge source target probability jump source_label target_label"
        assert_columns(post.changepoints(), ends + group)
        assert_columns(post.segments(), "size level lower upper first last" + group)

    ax = Figure().subplots()
    assert post.plot(ax) is ax and isinstance(post.cautions, dict)
    assert "Chains" in repr(post) and "Chains" in post._repr_html_()


def test_the_questions_of_size_number_window_band_and_noise():
    post = hf.fit(Y, noise="changing", **QUICK)
    places = "position probability earliest latest jump label earliest_label latest_label"
    for of in ("level", "noise"):
        assert_columns(post.changepoints(of=of), places + " jump_lower jump_upper")
        assert_columns(post.segments(of=of), "start stop size level lower upper first last")
        count = post.change_count(of=of)
        assert (count.name, count.index.name) == ("probability", "changes")
        assert isinstance(post.change_between(4, 12, of=of), float)
    assert [bound.shape for bound in post.interval(0.9, simultaneous=True)] == [(N,), (N,)]
    assert hf.fit(Y, graph=GRID, **QUICK).change_count().index.name == "regions"


@pytest.mark.parametrize("grouped", [False, True], ids=["whole", "groups"])
def test_the_columns_of_bends(grouped):
    y = 2.0 * (later.T - 30).clip(0) + later.WHITE
    post = hf.fit(y, slope=True, groups=later.T < 10 if grouped else None, **later.FLOOR, **QUICK)
    group = " group" * grouped
    places = "position probability earliest latest jump label earliest_label latest_label"
    sizes = "jump_lower jump_upper bend bend_lower bend_upper"
    assert_columns(post.changepoints(), f"{places}{group} {sizes}")
    extent = "start stop size level lower upper first last"
    assert_columns(post.segments(), f"{extent} slope slope_lower slope_upper{group}")
    assert list(post.parameters().index) == ["sigma", "tau", "floor"]
    assert post.changepoints(100.0)["bend"].tolist() == pytest.approx([2], abs=0.3)


KNOWN = pd.DataFrame({"x": np.cos(later.T**2), "kind": np.resize(list("aabbc"), 60)})


@pytest.mark.parametrize(
    ("options", "effects", "columns"),
    [
        ({"season": 4}, "", "season fitted"),
        ({"covariates": KNOWN}, "x kind[b] kind[c]", "covariates fitted"),
        ({"season": 4, "covariates": KNOWN[["x"]]}, "x", "season covariates fitted"),
        ({"season": 4, "y": later.EVENTS, "noise": "poisson"}, "", "rate season fitted"),
    ],
)
def test_the_rows_and_columns_of_seasons_and_covariates(options, effects, columns):
    post = hf.fit(**later.CASES["floor"] | options | QUICK)
    frame = post.to_frame()
    assert_columns(frame, f"y mean sd lower upper segment change_probability outlier {columns}")
    assert list(post.parameters().index) == ["sigma", "tau", "floor", *effects.split()]
    assert all(post.to_arviz().posterior[name].shape == (2, 200) for name in effects.split())
    if "rate" not in frame:
        parts = frame.filter(["mean", "season", "covariates"]).sum(axis=1)
        np.testing.assert_allclose(frame["fitted"], parts)


def test_times_label_the_results_and_are_the_unit_of_a_slope():
    y = 2.0 * later.T + 20 * (later.T >= 30) + later.WHITE
    post = hf.fit(y, times=100 + later.T / 2, **QUICK)
    assert post.changepoints()["label"].tolist() == [115]
    assert post.parameters()["mean"]["slope"] == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("grouped", [False, True], ids=["whole", "groups"])
def test_a_shared_posteriors_arrays_and_tables(grouped):
    values = np.random.RandomState(0).normal(np.outer(later.T >= 30, [9, -9, 9, 0]))
    table = pd.DataFrame(values, 100 + later.T, list("abcd"))
    shared = hf.fit_shared(table, groups=later.T < 10 if grouped else None, **QUICK)
    assert isinstance(shared, hf.SharedPosterior) and list(shared) == list("abcd")
    assert isinstance(shared["a"], hf.Posterior) and shared["a"].theta.shape == (2, 200, 60)
    assert shared.change_probability.shape == (59,) and isinstance(shared.cautions, dict)

    changes = shared.changepoints()
    places = "position probability earliest latest label earliest_label latest_label carriers"
    assert_columns(changes, places + " group" * grouped)
    assert changes[["position", "label", "carriers"]].to_numpy().tolist() == [[30, 130, 3]]
    assert_columns(shared.carriers(), "a b c d")
    assert shared.carriers().index.equals(changes.index)
    checks = shared.diagnostics()
    assert_columns(checks, "r_hat ess_bulk ess_tail")
    assert checks.index.names == ["series", "quantity"] and checks.index[0] == ("shared", "odds")

    assert isinstance(shared.plot(), Axes) and isinstance(shared.plot(Figure().subplots()), Axes)
    assert "Shared" in repr(shared) and "Shared" in shared._repr_html_()


def test_a_named_prior_has_neither_drift_nor_correlation_unless_asked():
    y = later.CASES["drift, correlated"]["y"] + later.T
    post = hf.fit(y, prior=hf.Horseshoe(floor="learned"), **QUICK)
    assert list(post.parameters().index) == ["sigma", "tau", "floor"]


@pytest.mark.parametrize("noise", ["poisson", "binomial"])
def test_counts_are_out_of_one_by_default(noise):
    y = 1 * (later.WHITE > 0)
    np.testing.assert_array_equal(hf.fit(y, noise=noise, **QUICK).to_frame()["rate"], y)


@pytest.mark.parametrize("prior", [hf.Horseshoe(), hf.Horseshoe(floor="learned")], ids=repr)
def test_min_size_hides_a_short_segment(prior):
    y = np.repeat([0, 20, 0, 10], [18, 3, 19, 20]) + later.WHITE
    post = hf.fit(y, prior=prior, **QUICK)
    assert post.changepoints(5.0, min_size=3)["position"].tolist() == [18, 21, 40]
    assert post.changepoints(5.0, min_size=4)["position"].tolist() == [40]
    assert post.segments(5.0, min_size=4)["size"].tolist() == [40, 20]
    assert post.labels(5.0, min_size=4).tolist() == [0] * 40 + [1] * 20
    assert post.to_frame(5.0, min_size=4)["segment"].tolist() == [0] * 40 + [1] * 20
    assert isinstance(post.plot(min_size=4), Axes)


def test_min_size_hides_a_small_region():
    y = Y + 20.0 * (np.arange(N) < 2) + 10.0 * (np.arange(N) >= 16)
    post = hf.fit(y, graph=GRID, prior=hf.Horseshoe(), **QUICK)
    assert post.segments(5.0, min_size=2)["size"].tolist() == [2, 14, 8]
    assert post.segments(5.0, min_size=3)["size"].tolist() == [16, 8]


def test_an_image_gives_flat_results_row_by_row():
    weights = 1.0 * (np.arange(20) != 4).reshape(4, 5)
    post = hf.fit(**later.CASES["grid"], weights=weights, **QUICK)
    assert sorted(post.edges.tolist()) == sorted(later.EDGES.tolist())
    assert post.mean.shape == post.sd.shape == (20,) and post.change_probability.shape == (31,)
    assert post.labels(1.5).tolist() == [0, 0, 1, 1, 1] * 4
    assert len(post.plot().images) == 1


def faulty(fault):
    """Simulated data with a plain fault of this name, and the options of their fit."""
    t, noise = np.arange(400), np.random.RandomState(1).standard_normal(400)
    return {
        "counts": {"y": 1 * (noise > 2)},
        "season": {"y": noise + 3 * np.sin(2 * np.pi * t / 12)},
        "drift": {"y": noise + 0.05 * t},
        "correlated": {"y": np.convolve(noise, 0.6 ** np.arange(20))[:400]},
        "slope": {"y": (noise + t % 20).reshape(20, 20), "graph": "grid"},
        "changing": {"y": noise * np.where(t < 300, 1, 5)},
        "outliers": {"y": noise + 20 * (t % 150 == 40)},
    }[fault] | {"prior": hf.Horseshoe(), "noise": "normal"}


@pytest.mark.filterwarnings("ignore::hsfusion.ConvergenceWarning")
@pytest.mark.parametrize(
    "fault", ["counts", "season", "drift", "correlated", "slope", "changing", "outliers"]
)
def test_a_caution_has_its_key_and_its_warning(fault):
    with pytest.warns(hf.ModelWarning) as caught:
        post = hf.fit(**faulty(fault), **QUICK | {"check": True})
    assert list(post.cautions) == [fault]
    assert post.cautions[fault] in [str(warning.message) for warning in caught]


@pytest.mark.filterwarnings("error::hsfusion.ModelWarning")
def test_no_warning_of_a_right_model_or_an_unchecked_one():
    assert hf.fit(**later.CASES["floor, long"], seed=0).cautions == {}
    assert list(hf.fit(**faulty("outliers"), **QUICK).cautions) == ["outliers"]


def test_a_graph_is_plotted_at_given_coordinates():
    places = np.column_stack(np.divmod(np.arange(N), 8))
    assert isinstance(hf.fit(Y, graph=GRID, **QUICK).plot(coordinates=places), Axes)


def test_unconverged_chains_warn():
    with pytest.warns(hf.ConvergenceWarning):
        hf.fit(Y, draws=5, seed=0)


def test_fit_many_yields_names_and_posteriors():
    results = hf.fit_many(pd.DataFrame({"a": Y, "b": -Y}), n_jobs=1, **QUICK)
    shapes = [(name, post.theta.shape) for name, post in results]
    assert shapes == [("a", (2, 200, N)), ("b", (2, 200, N))]


def test_fit_many_takes_the_options_of_counts():
    options = later.POISSON | later.DRIFT | QUICK
    [(_, post)] = hf.fit_many({"a": later.EVENTS}, n_jobs=1, **options)
    assert "drift" in post.parameters().index and "rate" in post.to_frame()


def test_the_priors_attributes():
    assert [hf.Horseshoe(floor=x).floor for x in (None, 2, "learned")] == [None, 2, "learned"]
    assert hf.Horseshoe.paper() == hf.Horseshoe(
        tau_prior="half-cauchy", first_variance=5, sigma_prior=(0.5, 0.5)
    )
    assert (hf.Horseshoe(0.1).tau, hf.StudentT(3, 0.2).scale, hf.Laplace(2).rate) == (0.1, 0.2, 2)
    assert hf.StudentT().threshold(100) == pytest.approx(0.214597, rel=1e-5)
    assert hf.Laplace().threshold(100) == pytest.approx(1.517427, rel=1e-5)


def test_the_fused_lasso():
    from hsfusion.lasso import LassoFit

    chosen, given = hf.fused_lasso(Y, rule="1se"), hf.fused_lasso([0, 0, 4, 4], 1, sparsity=0.5)
    assert isinstance(chosen, LassoFit) and chosen.mean.shape == (N,)
    assert_columns(chosen.cv, "error se")
    assert chosen.cv.index.name == "penalty" and chosen.penalty in chosen.cv.index
    assert (given.penalty, given.sparsity, given.cv) == (1, 0.5, None)
    np.testing.assert_allclose(given.mean, [0, 0, 3, 3])


@pytest.fixture
def no_data(monkeypatch, tmp_path):
    """An empty mirror: loaders find nothing and download nothing."""
    monkeypatch.setenv("HSFUSION_DATA", str(tmp_path))
    monkeypatch.delenv("HSFUSION_REQUIRE_DATA", raising=False)


@pytest.mark.parametrize(
    ("name", "size", "index", "events"),
    [
        ("cgh", 990, ["probe"], None),
        ("coal", 112, ["year"], "date"),
        ("coriell", 2271, ["chromosome", "position"], "chromosome start end kind"),
        ("euroroad", 1039, ["vertex"], None),
        ("sids", 100, ["county"], None),
        ("solar_2003", 1464, ["time"], "peak magnitude"),
        ("solar_2017", 720, ["time"], "peak magnitude"),
        ("well_log", 675, ["reading"], None),
    ],
)
def test_data_sets(no_data, name, size, index, events):
    load = getattr(hf.datasets, name)
    with pytest.raises(hf.datasets.DataUnavailableError):
        load()
    data, figure = load(stand_in=True), Figure()
    assert isinstance(data, hf.datasets.Dataset) and data.simulated
    assert isinstance(data.title, str) and isinstance(data.credit, str)
    assert data.y.shape == (size,) and data.y.index.names == index
    assert data.groups.index.equals(data.y.index) if name == "coriell" else data.groups is None
    if events:
        assert_columns(data.events, events)
    else:
        assert data.events is None
    data.stamp(figure)
    assert len(figure.texts) == 1


def test_the_network_data_set(no_data):
    data = hf.datasets.euroroad(stand_in=True)
    assert isinstance(data, hf.datasets.NetworkDataset)
    assert data.graph.vcount() == len(data.cities) == data.theta.size == 1039
    assert_columns(data.cities, "city longitude latitude")


def test_the_map_data_set(no_data):
    data = hf.datasets.sids(stand_in=True)
    assert isinstance(data, hf.datasets.MapDataset)
    assert data.graph.shape[1] == 2 and np.unique(data.graph).tolist() == list(range(100))
    assert_columns(data.counties, "births_74 deaths_74 births_79 deaths_79 longitude latitude")
    assert data.counties["deaths_74"].equals(data.y)
    assert data.borders.index.unique().equals(data.y.index) and data.borders.iloc[0].shape[1] == 2


@pytest.mark.parametrize(("name", "rows"), [("bladder", 2215), ("seatbelts", 192)])
def test_the_table_data_sets(no_data, name, rows):
    data = getattr(hf.datasets, name)(stand_in=True)
    assert isinstance(data, hf.datasets.TableDataset) and data.simulated
    assert len(data.table) == rows and data.table.iloc[:, 0].equals(data.y)
    if name == "bladder":
        assert data.table.shape[1] == 43
    else:
        assert {"drivers", "petrol_price", "law"} <= set(data.table)


def test_reading_goes_files(tmp_path):
    rows = [f"2003-10-01 00:{minute:02}:00.000,1e-7,5e-6\n" for minute in range(0, 60, 5)]
    (tmp_path / "flux.csv").write_text("data:\ntime_tag,xs,xl\n" + "".join(rows))
    data = hf.datasets.read_goes(tmp_path / "flux.csv")
    assert data.y.shape == (24,) and data.y.iloc[0] == pytest.approx(-7)
    assert_columns(data.events, "peak magnitude")


def test_simulation():
    simulation = hf.simulation
    for name in ("even", "uneven", "very uneven", "blocks", "staircase", "teeth", "random", "flat"):
        y, theta = data = simulation.simulate(name, seed=0)
        assert name in simulation.SIGNALS and isinstance(data, simulation.Simulated)
        assert y is data.y and theta is data.theta and y.shape == theta.shape == (100,)
    assert simulation.simulate("even", 200).changes.tolist() == list(range(20, 200, 20))
    assert [x.shape for x in simulation.road_network(100, 0)] == [(124, 2), (100, 2)]
    assert simulation.f1_score([10, 21, 55], [10, 20]) == 0.8
    assert simulation.within_between([0.0, 0.5, 2.0], [0, 0, 1]) == (0.5, 1.5)


@pytest.mark.parametrize(
    ("name", "size", "changes", "total", "sigma"),
    [
        ("blocks", 2048, 11, 11636.06, 10.0),
        ("fms", 497, 6, -71.42, 0.3),
        ("mix", 560, 13, 0.0, 4.0),
        ("teeth10", 140, 13, 70.0, 0.4),
        ("stairs10", 150, 14, 1200.0, 0.3),
    ],
)
def test_the_standard_signals(name, size, changes, total, sigma):
    data = hf.simulation.standard(name, seed=0)
    assert name in hf.simulation.STANDARD_SIGNALS and isinstance(data, hf.simulation.Simulated)
    assert len(data.changes) == changes and data.theta.sum() == pytest.approx(total)
    noise = sigma * np.random.default_rng(0).standard_normal(size)
    np.testing.assert_allclose(data.y, data.theta + noise)


def test_theory():
    theory, eta, tau = hf.theory, [1.0, 2.0, 3.0], [[0.1], [1.0]]
    arrays = theory.horseshoe_density(eta, tau), theory.log_tail_mass(eta, tau)
    assert [x.shape for x in (*arrays, *theory.horseshoe_bounds(eta, tau))] == [(2, 3)] * 4
    assert theory.horseshoe_density(1.0) == pytest.approx(0.1172, abs=1e-4)
    assert theory.contraction_rate(100, 9) == pytest.approx(0.644, abs=1e-3)
    draws = [[[0, 0, 5, 5], [0, 5, 5, 5]]]
    assert theory.false_positives(draws, [[1.0, 1.0]], [0, 0, 5, 5]).tolist() == [[0, 1]]


# Posteriors

STRAY = Y + 3.0 * (np.arange(N) == 4)
CASES = {
    "horseshoe": {"prior": hf.Horseshoe()},
    "fixed tau": {"prior": hf.Horseshoe(0.05)},
    "half-Cauchy": {"prior": hf.Horseshoe(tau_prior="half-cauchy")},
    "horseshoe, paper": {"prior": hf.Horseshoe.paper()},
    "fixed tau, paper": {"prior": hf.Horseshoe.paper(0.05)},
    "t": {"prior": hf.StudentT()},
    "t, paper": {"prior": hf.StudentT.paper()},
    "Laplace": {"prior": hf.Laplace()},
    "Laplace, paper": {"prior": hf.Laplace.paper()},
    "Student noise": {"prior": hf.Horseshoe(), "y": STRAY, "noise": "student"},
    "groups, weights and a gap": {
        "prior": hf.Horseshoe(),
        "groups": np.arange(N) // 12,
        "weights": np.where(np.arange(N) == 5, 0, 1 + np.arange(N) % 3),
    },
    "gibbs": {"sampler": "gibbs", "draws": 30_000},
    "tree": {"prior": hf.Horseshoe(), "graph": GRID},
    # Each chain has a random root, and with it a target of its own, so it takes many.
    "dfs": {"graph": GRID, "reduction": "dfs", "chains": 100, "draws": 200, "warmup": 100},
}
REFERENCE = Path(__file__).with_name("release.json")
MOST_Z = 5.0


def summaries(options, seed):
    """Posterior means of quantities that have light tails and that together tell priors apart."""
    post = hf.fit(**{"y": Y, "draws": 5000} | options, seed=seed, check=False, progress=False)
    steps = np.abs(np.diff(post.theta)) / post.sigma[..., None]
    return {
        "log sigma": np.log(post.sigma).mean(),
        "log tau": np.log(post.tau).mean(),
        "small steps": np.mean(steps < 0.05),
        "large steps": np.mean(steps > 0.5),
        "width": np.abs(post.theta - post.mean).mean(),
        **{f"theta[{i}]": post.mean[i] for i in (0, 4, 8, 16, 23)},
    }


def method(case):
    """A case's options and summaries, the number of fits behind its entry, and its limit on z."""
    if case in CASES:
        return CASES[case], summaries, 100, MOST_Z
    return later.CASES[case], later.summaries, later.SEEDS, later.MOST_Z


def departures(options, case):
    """The summaries that are not those of the release's ``case``, with their z-scores."""
    _, summarise, _, most_z = method(case)
    found, reference = summarise(options, seed=0), json.loads(REFERENCE.read_text())[case]
    # A fixed tau has no error but the file's rounding.
    z = {name: (found[name] - mean) / (sd + 1e-6) for name, (mean, sd) in reference.items()}
    return {name: score for name, score in z.items() if not abs(score) < most_z}


@pytest.mark.parametrize("case", CASES)
def test_a_named_model_keeps_its_posterior(case):
    assert not departures(CASES[case], case)


@pytest.mark.parametrize(
    ("case", "wrong"),
    [
        ("horseshoe", hf.Horseshoe(tau_scale=1.3 / N)),
        ("half-Cauchy", hf.Horseshoe(tau_prior="half-cauchy", tau_scale=0.3)),
        ("t", hf.StudentT(df=5)),
        ("Laplace, paper", hf.Laplace(first_variance=25, sigma_prior=(0.5, 0.5))),
        ("gibbs", hf.Horseshoe(tau_scale=2 / N)),
        ("tree", hf.Horseshoe(tau_scale=2 / N)),
        ("dfs", hf.Horseshoe(tau_scale=2 / N)),
    ],
)
def test_the_comparison_notices_a_wrong_prior(case, wrong):
    assert departures(CASES[case] | {"prior": wrong}, case)


@pytest.mark.parametrize(
    "case", [x for x in later.CASES if x not in (*later.CORRECTED, *later.FILTERED, *later.COUNTED)]
)
def test_a_later_model_keeps_its_posterior(case):
    assert not departures(later.CASES[case], case)


@pytest.mark.parametrize(("case", "wrong"), later.WRONG, ids=[case for case, _ in later.WRONG])
def test_the_comparison_notices_a_wrong_later_model(case, wrong):
    assert departures(later.CASES[case] | wrong, case)


def distances(options, case):
    """From the release's levels, log sigma and band's width, in posterior sds. That of sigma is
    the release's, from its 95% interval; those of the levels were not recorded. For counts
    the release's sigma was one number, with no sd, so they have no such distance."""
    post = hf.fit(**options, seed=0, check=False)
    old = {name: mean for name, (mean, _) in json.loads(REFERENCE.read_text())[case].items()}
    points = [int(name[6:-1]) for name in old if name.startswith("theta")]
    (lower, upper), log_sigma = post.interval(0.8), np.log(post.sigma)
    sd_of_sigma = np.nan if case in later.COUNTED else old["range of sigma"] / 3.92
    return {
        "level": max(abs(post.mean[i] - old[f"theta[{i}]"]) / post.sd[i] for i in points),
        "sigma": abs(np.median(log_sigma) - old["sigma"]) / sd_of_sigma,
        "width": abs(np.mean(upper - lower) - old["width"]) / post.sd.mean(),
    }


#: The priors differ, so the two need not agree. Over the measurements, the farthest level lies 0.3
#: sd away on average and 0.52 at worst; sigma 0.21 and 0.68; and the width, of 2.6 sds, 0.27 and
#: 0.87. Over the counts, the level has 0.53 and 0.90, and the width 0.40 and 0.62.
NEAR, USUALLY = 1.0, 0.4


def test_the_filter_is_near_the_released_sampler():
    cases = *later.FILTERED, *later.COUNTED
    found = pd.DataFrame({case: distances(later.CASES[case], case) for case in cases}).T
    near = found < NEAR
    near.loc[later.COUNTED, "sigma"] = True
    assert near.all(axis=None) and (found.mean() < USUALLY).all(), found


def test_the_learned_overdispersion_agrees_with_the_releases_estimate():
    case = "Poisson, overdispersed"
    old = np.exp(json.loads(REFERENCE.read_text())[case]["sigma"][0])
    sigma = hf.fit(**later.CASES[case], seed=0, check=False).parameters().loc["sigma"]
    assert 1.5 < sigma["lower"] < old < sigma["upper"]


@pytest.mark.parametrize(
    ("case", "wrong", "name"),
    [
        ("floor", {"y": later.STEPS + later.WHITE + 0.4}, "level"),
        ("floor", {"y": later.STEPS + 1.15 * later.WHITE}, "sigma"),
        ("drift", {"y": 0.6 * later.CASES["drift"]["y"]}, "width"),
        ("Poisson", {"exposure": 1.2 * later.EXPOSURE}, "level"),
        ("binomial", {"trials": later.TRIALS + 3}, "level"),
        ("Poisson, drift", {"exposure": 2 * later.EXPOSURE}, "width"),
    ],
)
def test_nearness_notices_a_wrong_fit(case, wrong, name):
    assert distances(later.CASES[case] | wrong, case)[name] > NEAR


if __name__ == "__main__":
    entries = []
    for case in sys.argv[1:]:
        options, summarise, seeds, _ = method(case)
        runs = pd.DataFrame([summarise(options, seed) for seed in range(1, seeds + 1)])
        moments = runs.agg(["mean", "std"]).round(6).to_dict("list")
        entries.append(f"{json.dumps(case)}: {json.dumps(moments)}")
    print("{\n" + ",\n".join(entries) + "\n}")
