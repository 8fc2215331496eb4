"""All that a fit says of its changes agrees, for every kind of fit on simulated series."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import hsfusion as hf

KINDS = {
    "default": {},
    "steps alone": {"prior": hf.Horseshoe(floor="learned")},
    "no floor": {"prior": hf.Horseshoe()},
    "Student, no floor": {"prior": hf.Horseshoe(), "noise": "student"},
    "the paper's": {"prior": hf.Horseshoe.paper(), "sampler": "gibbs"},
    "drift": {"drift": True},
    "correlated": {"correlated": True},
    "rough": {"noise": ("student", "changing")},
    "slope": {"slope": True},
    "season": {"season": 7},
    "Poisson": {"noise": "poisson"},
    "binomial": {"noise": "binomial", "trials": 40},
    "groups": {"groups": np.arange(90) >= 50},
    "graph": {"graph": [(k, k + 1) for k in range(89)]},
}
T = np.arange(90)
ROUNDING = 1e-9


def simulated(rng, noise):
    """Steps of all sizes, and perhaps a blur, a walk, a spike at either end and a gap."""
    level = np.cumsum(rng.normal(0, 4, T.size) * (rng.random(T.size) < 0.03))
    width = rng.choice([1, 1, 3])
    level = np.convolve(np.pad(level, width // 2, "edge"), np.ones(width) / width, "valid")
    level += rng.choice([0, 0, 0.3]) * rng.standard_normal(T.size).cumsum()
    if noise in ("poisson", "binomial"):
        return rng.binomial(40, 1 / (1 + np.exp(-level / 3)))
    return rng.normal(level) + 10 * np.isin(T, rng.choice([-1, -1, 0, 40, 89]))


@pytest.fixture(scope="module", params=KINDS)
def posts(request):
    options = {"chains": 1, "draws": 200, "warmup": 100, "check": False} | KINDS[request.param]
    streams = np.random.default_rng(list(KINDS).index(request.param)).spawn(6)
    return [hf.fit(simulated(rng, options.get("noise")), seed=rng, **options) for rng in streams]


def test_edges_windows_counts_and_the_table(posts):
    for post in posts:
        edges, table, count = post.change_probability, post.changepoints(), post.change_count()
        assert count.sum() == pytest.approx(1)
        if post.edges is not None:
            np.testing.assert_array_equal(table["probability"], edges[table["edge"]])
            assert len(table) == len(post.segments()) - 1
            continue
        alone = [post.change_between(k, k) for k in T[1:]]
        np.testing.assert_allclose(alone, edges, atol=ROUNDING)
        np.testing.assert_allclose(post.to_frame()["change_probability"][1:], edges)
        assert post.change_between(None, None) == pytest.approx(1 - count.get(0, 0.0))
        assert post.change_between(20, 60) <= edges[19:60].sum() + ROUNDING
        assert count.index @ count <= edges.sum() + ROUNDING
        for change in table.itertuples():
            # The range holds 95% of the votes.
            inside = post.change_between(change.earliest, change.latest)
            assert inside >= 0.95 * change.probability - ROUNDING and change.probability >= 0.5
        for sure in np.flatnonzero(edges > 0.9) + 1:
            assert ((table["earliest"] <= sure) & (sure <= table["latest"])).any()


def test_the_summary(posts):
    for post in posts:
        said = repr(post)
        if post.edges is not None:
            assert f"Regions:  {len(post.segments())}" in said
            continue
        table, count = post.changepoints(), post.change_count()
        listed = re.search(r"Changes:  (in the level, )?(\d+|none found)", said)[2]
        assert listed == str(len(table) or "none found")
        for x in table.itertuples() if len(table) <= 10 else []:
            assert re.search(rf"{x.position} +{x.earliest} +{x.latest} +{x.probability:.2f}", said)
        more = count[count.index > len(table)].sum()
        assert ("the place is unclear" in said) == (more >= 0.8 - ROUNDING)


def test_the_plot_and_the_bands(posts):
    for post in [x for x in posts[:2] if x.edges is None]:
        ax, starts = post.plot(), post.segments()["start"]
        bars = np.reshape(ax.figure.axes[-1].collections[0].get_segments(), (-1, 2, 2))
        edges = post.change_probability
        np.testing.assert_allclose(bars[:, 1, 1], edges[edges > 0.002])
        drawn = {x.get_label(): x for own in ax.figure.axes for x in own.get_children()}
        if "segments" in drawn:
            assert len(drawn["segments"].get_segments()) == len(starts)
        else:
            marks = [x for name, x in drawn.items() if name in ("jump", "change")]
            assert sum(len(x.get_xdata()) for x in marks) == len(post.changepoints())
        plt.close(ax.figure)
    for post in posts:
        (lower, upper), (bottom, top) = post.interval(), post.interval(simultaneous=True)
        assert (bottom <= lower).all() and (upper <= top).all()
