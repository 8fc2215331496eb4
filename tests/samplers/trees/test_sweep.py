"""The spanning-tree sampler against enumeration, the sequence model and exact draws."""

import numpy as np
import pytest
from oracle import Truth, all_forests, half_cauchy, importance_sample, worst_z
from scipy import stats

import hsfusion as hf
from hsfusion._adjacency import network
from hsfusion.priors import FIXED, HORSESHOE, Shrinkage
from hsfusion.samplers import chains
from hsfusion.samplers.local_scales import scales_of
from hsfusion.samplers.specification import Model
from hsfusion.samplers.trees import edges, forest, messages, rewire, shifts, spikes, sweep
from hsfusion.samplers.trees.coefficients import Regression

LIMIT = 4.5  # standard errors
nan = np.nan
# Two squares side by side, one with a diagonal. Vertex 0 comes first among those of least degree.
LADDER = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5), (1, 5)]
Y = [0.1, 0.3, 2.6, -0.2, 1.4, 2.8]
PAPER = {"prior": hf.Horseshoe.paper()}, Truth(half_cauchy)


def fixed(tau):
    return lambda rng, size: np.full(size, tau)


CASES = {
    "paper": (Y, LADDER, [0], *PAPER),
    "default tau and flat root": (
        Y,
        LADDER,
        [0],
        {"prior": hf.Horseshoe(sigma_prior=(2, 0.5))},
        Truth(lambda rng, size: rng.exponential(1 / 6, size), first_variance=None, a=2),
    ),
    "t prior": (
        Y,
        LADDER,
        [0],
        {"prior": hf.StudentT.paper(df=3, scale=0.7)},
        Truth(fixed(0.7), lambda rng, size: 3 / rng.chisquare(3, size)),
    ),
    "Laplace prior": (
        Y,
        LADDER,
        [0],
        {"prior": hf.Laplace.paper(rate=0.8)},
        Truth(fixed(1.25), lambda rng, size: rng.exponential(2, size)),
    ),
    "missing and weights": (
        [nan, 0.3, 2.6, -0.2, nan, 2.8],
        LADDER,
        [0],
        PAPER[0] | {"weights": [1, 0.3, 1, 4, 1, 1]},
        PAPER[1],
    ),
    "student": (
        [0.1, -0.1, 0.2, 0.0, 3.0, 0.15],
        LADDER,
        [0],
        {"prior": hf.Horseshoe(0.3, first_variance=25, sigma_prior=(3, 0.4)), "noise": "student"},
        Truth(fixed(0.3), first_variance=25, a=3, b=0.4, student=True),
    ),
    "a star": ([0.1, 1.2, 2.5, 2.2, -0.3], [(1, 0), (1, 2), (1, 3), (1, 4)], [0], *PAPER),
    "components": (
        [0.1, 2.0, 0.4, 1.0, nan, 1.5, -1.0],
        [(0, 1), (1, 2), (0, 2), (5, 6)],
        [0, 3, 4, 5],
        *PAPER,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_tiny_graph_matches_a_sum_over_all_its_trees(case):
    y, graph, roots, options, truth = CASES[case]
    forests = list(all_forests(graph, len(y), roots))
    reference = importance_sample(y, truth, options.get("weights"), forests=forests)
    post = hf.fit(y, graph=graph, draws=20_000, seed=1, check=False, **options)
    assert worst_z(post, reference) < LIMIT


def test_the_comparison_notices_a_missing_edge():
    wrong = importance_sample(Y, PAPER[1], forests=list(all_forests(LADDER[:-1], 6, [0])))
    post = hf.fit(Y, graph=LADDER, draws=20_000, seed=1, check=False, **PAPER[0])
    assert worst_z(post, wrong) > 2 * LIMIT


def test_on_a_path_it_is_the_sequence_model(monkeypatch):
    """fit hands a path to the sequence sampler, so its edges are put back here."""
    y = hf.simulation.simulate("uneven", 60, seed=0).y
    y[[20, 21, 40]] = nan
    path, build = np.column_stack([np.arange(59), np.arange(1, 60)]), chains.normal_model
    line = hf.fit(y, prior=hf.Horseshoe(), draws=5000, seed=1, check=False)
    np.testing.assert_array_equal(hf.fit(y, graph=path, draws=5000, seed=1).theta, line.theta)

    def with_edges(*given):
        model, units = build(*given)
        return model._replace(links=path), units

    def batches(post):
        values = np.dstack([np.tanh(post.theta - np.nan_to_num(y)), post.sigma, np.log(post.tau)])
        return values.reshape(40, -1, 62).mean(axis=1)

    monkeypatch.setattr(chains, "normal_model", with_edges)
    tree = hf.fit(y, prior=hf.Horseshoe(), draws=5000, seed=0, check=False)
    assert np.abs(stats.ttest_ind(batches(tree), batches(line)).statistic).max() < LIMIT


# Each move alone keeps exact draws exact. In a whole sweep the others would hide much of an error.
N, TAU_SQ, SIGMA_SQ, ANCHOR = 6, 0.25, 2.0, np.array([0.2, 0, 0, 0, 0, 0])
PRIOR, W = Shrinkage(HORSESHOE, 0.0, FIXED, 0.5), np.array([1, 2, 1, 0.5, 0, 1.0])
NET, BOUNDS = network(np.array(LADDER), N), np.array([0, N])
SCALES = scales_of(PRIOR, SIGMA_SQ, TAU_SQ)
NODES, TERMS = np.zeros(N, messages.NODE), np.zeros(N, shifts.TERMS)
NO_COVARIATES = Regression(np.empty((0, 0)), np.empty(0), np.zeros(N))


def cycles(state, tour, y, rng):
    rewire.swap_in_cycles(state.tree, rng)


def branches(state, tour, y, rng):
    sweep._fill_terms(y, state, TERMS)
    rewire.move_branches(state.tree, TERMS, rng)


def spike(state, tour, y, rng):
    model = Model(y, W, BOUNDS, NET.links, PRIOR, False, 1 / ANCHOR[:1], 1.0, 1.0, np.inf)
    spikes.move_spikes(model, y, state.tree, ANCHOR, rng)


def variances(state, tour, y, rng):
    tree = state.tree
    sweep._fill_nodes(y, state, tour, NODES)
    messages.gather(tour, NODES)
    edges.update_edges(tour, NODES, SCALES, rng)
    sweep._keep_variances(tree, tour, NODES, 1.0)
    messages.gather(tour, NODES)
    messages.draw_theta(tour, NODES, SIGMA_SQ, tree.theta, rng)
    tree.nu[:] = (1 + TAU_SQ / tree.v) / rng.exponential(size=tree.v.size)


def exact_draws(rng, size=12_000):
    """Prior draws of everything, with the slots in random order."""
    trees = []
    for summing in np.array(list(all_forests(LADDER, N, [0]))):
        inside = np.sum(summing[NET.links[:, 0]] != summing[NET.links[:, 1]], axis=1) == 1
        lower = [max(edge, key=summing.sum(axis=1).__getitem__) for edge in NET.links[inside]]
        trees.append((summing, inside, np.array(lower)))
    for k in rng.integers(len(trees), size=size):
        summing, inside, lower = trees[k]
        nu = 1 / rng.gamma(0.5, size=inside.size)
        v = TAU_SQ / (nu * rng.gamma(0.5, size=inside.size))
        variance = np.full(N, 1 / ANCHOR[0])
        variance[lower] = v[inside]
        theta = summing @ (np.sqrt(SIGMA_SQ * variance) * rng.standard_normal(N))
        y = (theta + np.sqrt(SIGMA_SQ / np.maximum(W, 1e-9)) * rng.standard_normal(N)) * (W > 0)
        held = np.argsort(rng.random(inside.size) - inside).astype("i")
        yield (
            forest.Forest(N - 1, held, np.argsort(held).astype("i"), *np.empty((2, N), "i")),
            y,
            theta,
            nu,
            v,
        )


@pytest.mark.parametrize("move", [cycles, branches, spike, variances])
def test_exact_draws_stay_exact(move):
    rng, before, after = np.random.default_rng(0), [], []

    def summaries(rows):
        slot, y, theta, nu = map(np.array, zip(*rows, strict=True))
        inside, steps = slot < N - 1, np.abs(np.diff(theta[:, NET.links]))[..., 0]
        tight = np.sum(np.tanh(steps * np.sqrt(nu)), axis=1, where=inside)
        return np.column_stack([inside, np.tanh(steps), np.tanh(W * (y - theta) ** 2 / 4), tight])

    for trees, y, theta, nu, v in exact_draws(rng):
        state = sweep.State(forest.Tree(NET, trees, v, nu, theta, SCALES), W, ANCHOR, NO_COVARIATES)
        before.append((trees.slot.copy(), y, theta.copy(), nu.copy()))
        for _ in range(3):
            move(state, forest.reroot(state.tree, BOUNDS, W, rng), y, rng)
        after.append((trees.slot, y, theta, nu))
    differences = summaries(after) - summaries(before)
    assert np.mean(np.any(differences, axis=1)) > 0.03, "the move hardly moves"
    error = np.std(differences, axis=0) / np.sqrt(len(differences)) + 1e-12
    assert np.max(np.abs(np.mean(differences, axis=0)) / error) < 4
