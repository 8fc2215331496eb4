"""Fits on graphs, as a user meets them. All signals are simulated."""

import pickle

import igraph
import numpy as np
import pandas as pd
import pytest

import hsfusion as hf

SIDE = 12
GRID = np.array(igraph.Graph.Lattice([SIDE, SIDE], circular=False).get_edgelist())
ROW, COLUMN = np.divmod(np.arange(SIDE**2), SIDE)
# Two squares at one level, which are two regions, and a stripe.
REGION = 1 * ((ROW < 4) & (COLUMN > 7)) + 2 * ((ROW > 4) & (ROW < 9) & (COLUMN < 4)) + 3 * (ROW > 9)
THETA = np.array([0.0, 4.0, 4.0, 1.5])[REGION]
Y = np.random.default_rng(0).normal(THETA, 0.2)
QUICK = {"chains": 2, "draws": 300, "warmup": 200, "seed": 0, "check": False}


@pytest.fixture(scope="module")
def post():
    return hf.fit(Y, graph=np.vstack([GRID, GRID[:40, ::-1], [(5, 5)]]), seed=0)


def test_regions_are_connected_and_described(post):
    assert post.labels().tolist() == REGION.tolist()
    table = post.segments()
    assert table.columns.tolist() == ["size", "level", "lower", "upper", "first", "last"]
    assert table["size"].tolist() == np.bincount(REGION).tolist()
    np.testing.assert_allclose(table["level"], pd.Series(Y).groupby(REGION).mean(), atol=0.03)
    assert post.labels(min_jump=2).tolist() == (REGION % 3).tolist()
    assert "Regions:  4" in repr(post) and "144 vertices and 264 edges" in repr(post)
    assert "CAUTION" not in repr(post)
    assert pickle.loads(pickle.dumps(post)).labels().tolist() == REGION.tolist()


def test_probabilities_follow_the_users_edges(post):
    chance, cut = post.change_probability, np.diff(REGION[post.edges])[:, 0] != 0
    assert chance.shape == (len(GRID) + 41,) and chance[-1] == 0
    assert chance[cut].min() > 0.95 and chance[~cut].max() < 0.3
    assert chance[:40].tolist() == chance[-41:-1].tolist()
    changes = post.changepoints()
    assert changes["edge"].tolist() == np.flatnonzero(cut).tolist()
    np.testing.assert_allclose(changes["jump"], np.diff(THETA[post.edges[cut]])[:, 0], atol=0.2)
    border = post.to_frame()["change_probability"] > 0.5
    assert np.flatnonzero(border).tolist() == np.unique(post.edges[cut]).tolist()
    assert post.threshold_rule()[cut].all()


@pytest.mark.parametrize(
    "options", [{}, {"reduction": "dfs"}, {"reduction": "dfs", "sampler": "gibbs", "draws": 2000}]
)
def test_results_come_back_in_the_users_order_and_units(options):
    order = np.random.default_rng(1).permutation(Y.size)
    graph, options = np.argsort(order)[GRID], QUICK | options
    post = hf.fit(Y[order], graph=graph, **options)
    assert np.mean((post.mean - THETA[order]) ** 2) < 0.6 * 0.2**2
    np.testing.assert_allclose(post.mean, post.theta.mean(axis=(0, 1)), atol=1e-9)
    np.testing.assert_allclose(post.sd, post.theta.std(axis=(0, 1)))
    other = hf.fit(50 - 1000 * Y[order], graph=graph, **options)
    np.testing.assert_allclose(other.mean, 50 - 1000 * post.mean, atol=1e-4)


def test_each_dfs_chain_has_a_root_of_its_own_and_is_not_compared_with_the_others():
    rng = np.random.default_rng(0)
    edges, places = hf.simulation.road_network(200, seed=0)
    y = rng.normal(np.floor(2 * places) @ [1, 2], 0.3)
    post = hf.fit(y, graph=edges, reduction="dfs", draws=2000, seed=0)  # a warning would fail
    assert np.max(post.theta.mean(axis=1).std(axis=0) / post.theta.std(axis=1).mean(axis=0)) > 1


@pytest.mark.parametrize(
    "options", [{"draws": 15, "warmup": 0}, {"reduction": "dfs", "sampler": "gibbs"}]
)
def test_chains_that_have_not_converged_warn(options):
    with pytest.warns(hf.ConvergenceWarning):
        hf.fit(Y, graph=GRID, seed=0, **options)


@pytest.mark.parametrize("reduction", ["tree", "dfs"])
def test_components_gaps_and_outliers(reduction):
    """Beside the grid: an observed vertex alone, a missing one alone, and a missing tail."""
    y = np.append(Y, [9.0, np.nan, np.nan, np.nan])
    y[[65, 66]], y[29] = np.nan, 30.0
    graph = np.vstack([GRID, [(0, 146), (146, 147)]])
    post = hf.fit(y, graph=graph, noise="student", reduction=reduction, **QUICK)
    frame = post.to_frame()
    assert np.isfinite(frame[["mean", "sd", "lower", "upper"]]).all(axis=None)
    assert np.flatnonzero(frame["outlier"]).tolist() == [29]
    np.testing.assert_allclose(
        np.median(post.theta, (0, 1))[[29, 65, 66, 144]], [0, 0, 0, 9], atol=0.3
    )
    if reduction == "tree":
        assert post.mean[147] == pytest.approx(post.mean[0])
    assert frame["segment"].value_counts()[frame["segment"][[144, 145]]].tolist() == [1, 1]
    assert "in 3 components" in repr(post)


def test_groups_cut_the_edges_between_them():
    side = np.where(COLUMN < 6, "west", "east")
    post = hf.fit(Y, graph=GRID, groups=side, **QUICK)
    assert post.segments()["group"].value_counts().tolist() == [3, 3]
    assert not post.change_probability[side[GRID[:, 0]] != side[GRID[:, 1]]].any()
    assert (post.changepoints()["jump"].abs() > 1).all()


@pytest.mark.parametrize(
    "y", [THETA, np.full(Y.size, 3.0), 1.0 * (abs(ROW - 6) + abs(COLUMN - 6) < 4)]
)
def test_a_noiseless_signal_comes_back_exactly(y):
    post = hf.fit(y, graph=GRID, **QUICK)
    np.testing.assert_allclose(post.mean, y, atol=1e-3)
    assert len(post.changepoints()) == np.count_nonzero(np.diff(y[GRID]))


def test_noise_is_one_region_and_correlated_noise_earns_a_caution():
    noise = np.random.default_rng(0).standard_normal((10, Y.size))
    assert [len(hf.fit(y, graph=GRID, **QUICK).segments()) for y in noise] == [1] * 10
    assert "CAUTION" in repr(hf.fit(noise[0] + (-1) ** (ROW + COLUMN), graph=GRID, **QUICK))


def test_the_plot_takes_coordinates_in_any_form(post):
    xy = np.column_stack([COLUMN, ROW])
    for given in (xy, pd.DataFrame(xy)[::-1], dict(enumerate(xy)), igraph.Layout(xy.tolist())):
        dots = post.plot(coordinates=given).collections[-1]
        np.testing.assert_array_equal(dots.get_offsets(), xy)
        np.testing.assert_array_equal(dots.get_array(), post.mean)
    assert len(np.unique(post.plot().collections[-1].get_offsets(), axis=0)) == Y.size
    for bad in (xy[1:], xy.T, xy * np.nan, pd.DataFrame(xy)[1:], "map"):
        with pytest.raises((ValueError, TypeError), match="coordinates"):
            post.plot(coordinates=bad)
    with pytest.raises(ValueError, match="for graphs"):
        hf.fit(Y, **QUICK).plot(coordinates=xy)
