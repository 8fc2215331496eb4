"""Levels and coefficients, given the changes, against dense normal algebra."""

import numpy as np
import pytest
from filter_oracle import dense, law, nothing, series

import hsfusion as hf
from hsfusion._lanes import LANES
from hsfusion.filtering import linear, smoother
from hsfusion.filtering.ladder import BEND, JUMP
from hsfusion.filtering.laws import Parts
from hsfusion.filtering.search import Space, Target, climb
from hsfusion.filtering.sketches import without_strays

N, COPIES = 14, 1000
DRAWS = LANES * COPIES
RNG = np.random.default_rng(0)
Y = RNG.normal(5.0 * (np.arange(N) >= 4) + 0.3 * np.arange(N))
W = RNG.choice([0.5, 1, 3], N) * ~np.isin(np.arange(N), [0, 6, 7, N - 1])
LAYOUTS = {"plain": {}, "rough": {"w": W, "span": RNG.uniform(0.3, 3, N), "bounds": [0, 10, N]}}
AR = {"white": 0.4, "ar": 0.9, "phi": 0.6}
MODELS = {
    "flat": (Parts(), {}),
    "drift": (Parts(drift=True), {"white": 0.7, "drift": 0.3}),
    "correlated": (Parts(correlated=True), AR),
    "bends": (Parts(bends=True), {"slope": 0.3, "kink": 0.2}),
    "all": (
        Parts(drift=True, trend=True, correlated=True),
        AR | {"drift": 0.2, "slope": 0.3, "turn": 0.05, "log_size": -0.5},
    ),
}
#: A jump of this law is normal, about the floor: the other sign is far too unlikely.
SLAB = {"floor": 6.0, "spread": 0.03}


def levels(data, parts, given, points, kinds, copies=COPIES):
    """A row for each draw. Every lane has these changes."""
    draw, own = np.tile(np.arange(LANES), len(points)), np.repeat(points, LANES)
    marks = smoother.Marks(draw, own, np.repeat(kinds, LANES), np.ones(draw.size))
    n = data.y.size
    canvas = smoother.Canvas(
        np.arange(LANES * copies).reshape(LANES, copies),
        np.empty((LANES * copies, n)),
        np.arange(n),
        np.empty((draw.size, copies, 2)),
        np.empty((draw.size, 2, 4)),
        np.empty((2, LANES)),
    )
    laws, work, rng = np.array(law(**given)), smoother.new_work(data), np.random.default_rng(0)
    work = work._replace(normals=smoother.normal_pool(rng))
    smoother.prepare(data, laws, parts, marks, work, rng)
    smoother.paint(data, laws, parts, marks, work, canvas, 0.0, 1.0, rng)
    return canvas.theta


def worst_z(model, layout, **wrong):
    """Over all means and covariances."""
    (parts, given), t = MODELS[model], np.arange(N)
    data, given = series(Y, first_var=9, flat=False, **LAYOUTS[layout]), given | SLAB
    floor = given["floor"] * np.exp(given.get("log_size", 0) / 2)
    jump_var, bend_var = (t == 4) * given["spread"] * floor**2, (t == 8) * given.get("kink", 0)
    prior, noise, sums = dense(data, given, jump_var, bend_var)
    centre, seen = floor * sums[:, 4], data.w > 0
    gain = np.linalg.solve((prior + noise)[seen][:, seen], prior[seen]).T
    mean, cov = centre + gain @ (Y - centre)[seen], prior - gain @ prior[seen]

    drawn, var = levels(data, parts, given | wrong, [4, 8], [JUMP, BEND]), np.diag(cov)
    means = (drawn.mean(axis=0) - mean) / np.sqrt(var / DRAWS)
    covs = (np.cov(drawn.T) - cov) / np.sqrt((np.outer(var, var) + cov**2) / DRAWS)
    return max(abs(means).max(), abs(covs).max())


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("model", MODELS)
def test_the_levels_have_the_exact_mean_and_covariance(model, layout):
    assert worst_z(model, layout) < 4.5  # of 1,200 z-scores, one passes that once in 100 seeds


@pytest.mark.parametrize("wrong", [{"phi": 0.5}, {"drift": 0.3}, {"turn": 0.07}], ids=str)
def test_the_moments_notice_a_wrong_model(wrong):
    assert worst_z("all", "rough", **wrong) > 4.5


@pytest.mark.parametrize("model", MODELS)
def test_huge_jumps_cost_no_digits(model):
    """Beyond a few hundred sigma a jump's prior is flat, so its size only shifts the levels."""
    (parts, given), steps = MODELS[model], np.repeat([0, 1, -1], [4, 5, 5])
    given = given | {"any_size": 1.0}
    large, huge = (
        levels(series(Y + k * steps), parts, given, [4, 9], [JUMP, JUMP], 10) - k * steps
        for k in (1e4, 1e9)
    )
    assert large.std(axis=0).min() > 0.2
    np.testing.assert_allclose(huge, large, atol=0.01)


def test_a_fit_gives_each_segment_its_mean_and_its_error_after_huge_jumps():
    y = np.random.default_rng(0).normal(np.repeat([0, 1e9, -1e9, 0], 50))
    post = hf.fit(y, prior=hf.Horseshoe(floor="learned"), seed=0)
    assert post.changepoints()["position"].tolist() == [50, 100, 150]
    middles, error = [25, 75, 125, 175], post.sigma.mean() / np.sqrt(50)
    plain = post.theta[np.count_nonzero(np.diff(post.theta), axis=2) == 3][:, middles]
    assert len(plain) > 2000
    np.testing.assert_allclose(plain.mean(axis=0), y.reshape(4, 50).mean(axis=1), atol=error / 10)
    np.testing.assert_allclose(plain.std(axis=0), error, rtol=0.1)


@pytest.mark.parametrize("model", ["flat", "drift", "correlated", "all"])
def test_the_coefficients_are_those_of_generalised_least_squares(model):
    rng, n = np.random.default_rng(0), 80
    x = np.column_stack([rng.normal(size=n), np.sin(np.arange(n) / 3), rng.random(n) < 0.3])
    y = rng.normal(x @ [1, -2, 0.5] + 0.3 * rng.normal(size=n).cumsum())
    data = series(y, rng.choice([0.5, 1, 3], n), rng.uniform(0.3, 3, n), [0, 50, n], 1e8)
    no_jumps = {"jumps": (-np.inf, 0.0), "rest": (-np.inf, 0.0), "phi": (0.7, 0.0)}
    space = Space(Target(data, data.extent, no_jumps, nothing), MODELS[model][0])
    peak = climb(space, {})
    found = linear.estimate(peak, x)

    given = {name: own.item() for name, own in space.law(peak.x[:, None])._asdict().items()}
    prior, noise, _ = dense(data, given)
    for whole, right in (prior + noise, True), (prior + 1.1 * noise, False):
        weighed = np.linalg.solve(whole, x).T
        cov = np.linalg.inv(weighed @ x)
        assert np.allclose([root @ root.T for root in found.roots], cov, rtol=1e-3, atol=0) == right
        if right:
            assert (abs(found.means.T - cov @ weighed @ y) < 1e-3 * np.diag(cov) ** 0.5).all()


def test_a_stray_sketch_gets_the_marks_of_a_typical_one():
    draw = 32 + np.arange(5)
    marks = smoother.Marks(draw, 10 * np.arange(1, 6), np.zeros(5, int), np.ones(5))
    fit = np.append(
        [-100.0, -103, -101, -99, -120], np.full(LANES - 5, -1e4)
    )  # the rest are unused
    assert without_strays(marks, fit) is None
    fit[3] = -400
    mended = without_strays(marks, fit)
    assert dict(zip(mended.draw, mended.point, strict=True)) == {
        32: 10,
        33: 20,
        34: 30,
        35: 20,
        36: 50,
    }
