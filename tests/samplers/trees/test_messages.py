"""The algebra on trees against dense matrices, with the kernels run as plain Python."""

import numpy as np
import pytest
from scipy import stats

import hsfusion as hf
from hsfusion._adjacency import network
from hsfusion.samplers.trees import edges, forest, messages, rewire

N, SIGMA_SQ = 30, 0.7


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    net = network(hf.simulation.road_network(N, rng)[0], N)
    trees = forest.lightest_forest(net, rng.random(len(net.links)))
    tour, w = forest.Tour(*np.empty((3, N), "i")), rng.uniform(0.5, 2, N)
    forest.reroot(net, trees, np.array([0, N]), w, tour, rng)
    own = np.column_stack([w, rng.normal(0, 2, N)])
    tree = messages.Tree(rng.exponential(size=N), own[tour.vertex], *np.empty((2, N, 2)))
    messages.gather(tour, tree)
    return net, trees, tour, tree, own, rng


def dense(tour, tree, v):
    """The log likelihood, with a very wide prior on the root."""
    paths = np.eye(N)
    for k in range(1, N):
        paths[k] += paths[tour.above[k]]
    cov = paths * np.append(1e7, v[1:]) @ paths.T + np.diag(1 / tree.own[:, 0])
    y = tree.own[:, 1]
    return -0.5 * (np.linalg.slogdet(cov)[1] + y @ np.linalg.solve(cov, y) / SIGMA_SQ)


def test_the_evidence(case):
    _, _, tour, tree, _, _ = case
    stretch = np.geomspace(0.01, 100, 5)
    log_det, quad = messages.evidence(tour, tree, stretch)
    expected = [dense(tour, tree, tree.v * s) for s in stretch]
    assert np.ptp(expected + 0.5 * (log_det + quad / SIGMA_SQ)) < 1e-4


def test_each_edge_sees_the_whole_likelihood_as_the_others_change(case, monkeypatch):
    _, _, tour, tree, _, rng = case
    errors = []

    def spy(v, jump_sq, spread, *rest):
        changed, new = tree.v.copy(), rng.exponential()
        changed[len(errors) + 1] = new
        gain = np.diff(stats.norm.logpdf(jump_sq**0.5, 0, np.sqrt(spread + np.array([v, new]))))
        errors.append(dense(tour, tree, changed) - dense(tour, tree, tree.v) - gain)
        return new

    monkeypatch.setattr(edges, "update_variance", spy)
    edges.update_edges.py_func(tour, tree, None, 1.0, SIGMA_SQ, rng)
    assert len(errors) == N - 1 and np.abs(errors).max() < 1e-4


def test_a_branch_is_hung_by_the_likelihood_of_its_new_levels(case, monkeypatch):
    net, trees, _, _, own, rng = case
    theta, gains = rng.normal(size=N), []

    def log_likelihood():
        return -0.5 * own[:, 0] @ (own[:, 1] - theta) ** 2 / SIGMA_SQ

    def spy(log_odds, count, rng):
        gains.append(log_odds[way := rng.integers(count)])
        return way

    monkeypatch.setattr(rewire, "choose", spy)
    for name in ("prefetch", "_prefetch_ends"):
        monkeypatch.setattr(rewire, name, lambda *arguments: None)
    before = log_likelihood()
    rewire.move_branches.py_func(net, trees, theta, np.ones(len(net.links)), own, SIGMA_SQ, rng)
    assert np.max(np.abs(gains)) > 1
    assert log_likelihood() - before == pytest.approx(sum(gains))
