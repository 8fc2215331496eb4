"""A program written against release 0.1.0 (commit 680dcc3), which every later one must run.

Add to this file, but never weaken it. A release may add names, arguments, and columns after the
old ones, and may choose another model when no prior is named. It may not change anything else here.

``release.json`` holds, for each of ``CASES``, the mean and the standard deviation of ``summaries``
over 100 fits with seeds 1 to 100. The second is the Monte Carlo error of one fit. Running this file
as a script, with 680dcc3 on the path, printed it. Never renew an entry from later code.
"""

import importlib
import inspect
import json
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hsfusion as hf

# Names and arguments

NAMES = {
    "hsfusion": "ConvergenceWarning Horseshoe Laplace Posterior StudentT datasets fit fit_many "
    "fused_lasso simulation theory",
    "hsfusion.datasets": "DataUnavailableError Dataset NetworkDataset cgh coriell euroroad "
    "read_goes solar_2003 solar_2017 well_log",
    "hsfusion.simulation": "SIGNALS Simulated f1_score road_network simulate within_between",
    "hsfusion.theory": "contraction_rate false_positives horseshoe_bounds horseshoe_density "
    "log_tail_mass",
}
PATHS = {
    "fitting": "fit",
    "cohort": "fit_many",
    "priors": "Horseshoe Laplace StudentT",
    "posterior": "Posterior",
    "lasso": "fused_lasso",
    "diagnostics": "ConvergenceWarning",
}
# Each lambda has the released arguments. A default of ... is free to change.
# fmt: off
SIGNATURES = {
    "fit": lambda y, *, graph=None, groups=None, weights=None, noise="normal", prior=...,
        sampler="collapsed", reduction="tree", chains=4, draws=1000, warmup=500, seed=None,
        progress=None, check=True, stored_gb=1.0: 0,
    "fit_many": lambda table, *, n_jobs=None, **options: 0,
    "fused_lasso": lambda y, penalty=None, *, sparsity=0.0, rule="min": 0,
    "Horseshoe": lambda tau=None, *, first_variance=None, sigma_prior=None,
        tau_prior="exponential", tau_scale=None: 0,
    "Horseshoe.paper": lambda tau=None: 0,
    "StudentT": lambda df=4.0, scale=None, *, first_variance=None, sigma_prior=None: 0,
    "StudentT.paper": lambda df=4.0, scale=None: 0,
    "StudentT.threshold": lambda self, n: 0,
    "Laplace": lambda rate=None, *, first_variance=None, sigma_prior=None: 0,
    "Laplace.paper": lambda rate=None: 0,
    "Laplace.threshold": lambda self, n: 0,
    "Posterior.interval": lambda self, probability=0.95: 0,
    "Posterior.changepoints": lambda self, min_jump=0.0: 0,
    "Posterior.segments": lambda self, min_jump=0.0: 0,
    "Posterior.labels": lambda self, min_jump=0.0: 0,
    "Posterior.threshold_rule": lambda self: 0,
    "Posterior.diagnostics": lambda self, every_level=False: 0,
    "Posterior.to_frame": lambda self, min_jump=0.0: 0,
    "Posterior.to_arviz": lambda self: 0,
    "Posterior.plot": lambda self, ax=None, min_jump=0.0, *, coordinates=None: 0,
    "datasets.Dataset": lambda y, title, credit, simulated=False, groups=None, events=None: 0,
    "datasets.Dataset.stamp": lambda self, figure: 0,
    "datasets.NetworkDataset": lambda y, title, credit, simulated=False, groups=None, events=None,
        *, graph, cities, theta: 0,
    "datasets.cgh": lambda *, stand_in=False: 0,
    "datasets.coriell": lambda line="GM05296", *, stand_in=False: 0,
    "datasets.euroroad": lambda *, largest=True, sigma=0.3, seed=0, stand_in=False: 0,
    "datasets.read_goes": lambda paths: 0,
    "datasets.solar_2003": lambda *, stand_in=False: 0,
    "datasets.solar_2017": lambda *, stand_in=False: 0,
    "datasets.well_log": lambda *, stand_in=False: 0,
    "simulation.Simulated": lambda y, theta: 0,
    "simulation.simulate": lambda signal="even", n=100, sigma=0.5, seed=None: 0,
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


def test_the_priors_attributes():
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
        ("coriell", 2271, ["chromosome", "position"], "chromosome start end kind"),
        ("euroroad", 1039, ["vertex"], None),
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


def departures(options, case):
    """The summaries that are not those of the release's ``case``, with their z-scores."""
    found, reference = summaries(options, seed=0), json.loads(REFERENCE.read_text())[case]
    # A fixed tau has no error but the file's rounding.
    z = {name: (found[name] - mean) / (sd + 1e-6) for name, (mean, sd) in reference.items()}
    return {name: score for name, score in z.items() if not abs(score) < MOST_Z}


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


if __name__ == "__main__":
    entries = []
    for case, options in CASES.items():
        runs = pd.DataFrame([summaries(options, seed) for seed in range(1, 101)])
        moments = runs.agg(["mean", "std"]).round(6).to_dict("list")
        entries.append(f"{json.dumps(case)}: {json.dumps(moments)}")
    print("{\n" + ",\n".join(entries) + "\n}")
