"""The algebra on trees against dense matrices, with the kernels run as plain Python."""

import numpy as np
import pytest
from scipy import stats

import hsfusion as hf
from hsfusion._adjacency import network
from hsfusion.priors import FIXED, HORSESHOE, Shrinkage
from hsfusion.samplers.local_scales import scales_of
from hsfusion.samplers.trees import edges, forest, messages, rewire, shifts

N, SIGMA_SQ = 30, 0.7
SCALES = scales_of(Shrinkage(HORSESHOE, 0.0, FIXED, 1.0), SIGMA_SQ, 1.0)


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    net = network(hf.simulation.road_network(N, rng)[0], N)
    trees = forest.lightest_forest(net, rng.random(len(net.links)))
    tree = forest.Tree(net, trees, *np.ones((2, len(net.links))), np.empty(N), SCALES)
    w = rng.uniform(0.5, 2, N)
    tour = forest.reroot(tree, np.array([0, N]), w, rng)
    y, nodes = rng.normal(0, 2, N), np.zeros(N, messages.NODE).view(np.recarray)
    nodes.v, nodes.own.J, nodes.own.b = rng.exponential(size=N), w[tour.vertex], y[tour.vertex]
    messages.gather(tour, nodes)
    return tree, tour, nodes, y, w, rng


def dense(tour, nodes, v):
    """The log likelihood, with a very wide prior on the root."""
    paths = np.eye(N)
    for k in range(1, N):
        paths[k] += paths[tour.above[k]]
    cov = paths * np.append(1e7, v[1:]) @ paths.T + np.diag(1 / nodes.own.J)
    y = nodes.own.b
    return -0.5 * (np.linalg.slogdet(cov)[1] + y @ np.linalg.solve(cov, y) / SIGMA_SQ)


def test_the_evidence(case):
    _, tour, nodes, _, _, _ = case
    stretch = np.geomspace(0.01, 100, 5)
    log_det, quad = messages.evidence(tour, nodes, stretch, 0.0)
    expected = [dense(tour, nodes, nodes.v * s) for s in stretch]
    assert np.ptp(expected + 0.5 * (log_det + quad / SIGMA_SQ)) < 1e-4


def test_each_edge_sees_the_whole_likelihood_as_the_others_change(case, monkeypatch):
    _, tour, nodes, _, _, rng = case
    errors = []

    def spy(v, jump_sq, spread, *rest):
        changed, new = nodes.v.copy(), rng.exponential()
        changed[len(errors) + 1] = new
        gain = np.diff(stats.norm.logpdf(jump_sq**0.5, 0, np.sqrt(spread + np.array([v, new]))))
        errors.append(dense(tour, nodes, changed) - dense(tour, nodes, nodes.v) - gain)
        return new

    monkeypatch.setattr(edges, "update_variance", spy)
    edges.update_edges.py_func(tour, nodes, SCALES, rng)
    assert len(errors) == N - 1 and np.abs(errors).max() < 1e-4


def test_a_branch_is_hung_by_the_likelihood_of_its_new_levels(case, monkeypatch):
    tree, _, _, y, w, rng = case
    theta, gains = tree.theta, []
    theta[:] = rng.normal(size=N)
    terms = np.zeros(N, shifts.TERMS).view(np.recarray)
    terms.Y, terms.J = w * (y - theta) / SIGMA_SQ, w / SIGMA_SQ

    def log_likelihood():
        return -0.5 * w @ (y - theta) ** 2 / SIGMA_SQ

    def spy(log_odds, count, rng):
        gains.append(log_odds[way := rng.integers(count)])
        return way

    monkeypatch.setattr(rewire, "choose", spy)
    before = log_likelihood()
    rewire.move_branches.py_func(tree, terms, rng)
    assert np.max(np.abs(gains)) > 1
    assert log_likelihood() - before == pytest.approx(sum(gains))
