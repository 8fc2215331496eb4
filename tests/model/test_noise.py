"""The noise that a plain fit chooses, and rough series that it must read. All are simulated."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hsfusion as hf

BRIEF = {"chains": 1, "draws": 20, "warmup": 0, "seed": 0, "check": False}
QUICK = BRIEF | {"draws": 200, "warmup": 150}
T = np.arange(400)
SPIKES = 40.0 * np.isin(T, [40, 170, 350])
LOUD = np.where(T < 250, 1, 4)


def chosen(y, **options):
    """The parts of the noise that the summary names."""
    words = {"student": "Student,", "changing": "changing size", "gradual": "gradually"}
    text = repr(hf.fit(y, **BRIEF, **options))
    return {part for part, word in words.items() if word in text}


KINDS = {
    "white": (lambda rng: rng.normal(size=400), ""),
    "steps": (lambda rng: hf.simulation.standard("blocks", rng).y, ""),
    "short segments": (lambda rng: rng.normal(8.0 * (T % 100 < 3)), ""),
    "walk": (lambda rng: rng.normal(size=400).cumsum(), ""),
    "AR": (lambda rng: lfilter([1], [1, -0.7], rng.normal(size=400)), ""),
    "rounded": (lambda rng: np.round(rng.normal(3.0 * (T >= 200))), ""),
    "spikes": (lambda rng: rng.normal(SPIKES), "student"),
    "louder": (lambda rng: rng.normal(0, LOUD), "changing"),
    "louder, with spikes": (lambda rng: rng.normal(SPIKES, LOUD), "student changing"),
    "swelling": (lambda rng: rng.normal(0, np.exp(T / 70)), "changing gradual"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_right_noise_is_usually_chosen(kind):
    (draw, right), rng = KINDS[kind], np.random.default_rng(0)
    found = [chosen(draw(rng)) for _ in range(10)]
    assert found.count(set(right.split())) >= 7, found  # a rate of 5% fails once in a thousand


def test_more_data_do_not_make_a_step_in_the_noise_gradual():
    rng, t, factor = np.random.default_rng(0), np.arange(100_000), 1.5
    assert chosen(rng.normal(0, np.where(t < 25_000, 1, factor))) == {"changing"}
    assert "gradual" in chosen(rng.normal(0, factor ** np.sin(t / 5000)))


ROUGH = np.random.default_rng(0).normal(SPIKES, LOUD)
RING = np.column_stack([T, np.roll(T, 1)])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "Student, of changing size"),
        ({"drift": False, "correlated": False}, "Student, of changing size"),
        ({"noise": "normal"}, "normal, sd"),
        ({"noise": "student"}, "Student, scale"),
        ({"noise": "changing"}, "normal, of changing size"),
        ({"prior": hf.Horseshoe(floor="learned")}, "normal, sd"),
        ({"sampler": "gibbs"}, "normal, sd"),
        ({"graph": RING}, "Student, scale"),
        ({"graph": RING, "reduction": "dfs"}, "normal, sd"),
    ],
)
def test_only_what_is_left_open_is_chosen_and_the_summary_says_so(options, said):
    text = repr(hf.fit(ROUGH, **BRIEF, **options))
    assert said in text
    assert ("The data chose noise=" in text) == ("Student" in said and "noise" not in options)


def test_a_graph_gets_student_noise_only_for_spikes():
    rng = np.random.default_rng(0)
    images = rng.normal(6.0 * (T % 20 < 8), size=(40, 400)).reshape(40, 20, 20)
    assert sum(bool(chosen(y, graph="grid")) for y in images) <= 6
    assert all(chosen(y + SPIKES.reshape(20, 20), graph="grid") == {"student"} for y in images)


def test_on_a_path_a_jump_beside_a_gap_is_no_spike():
    y = np.where(T == 201, np.nan, np.random.default_rng(0).normal(20.0 * (T >= 200)))
    assert chosen(y, graph=RING[1:]) == set()


def test_a_short_series_keeps_normal_noise():
    assert chosen(ROUGH[30:49]) == set() and "student" in chosen(ROUGH[30:50])


def staircase(rng):
    """As in photobleaching, the noise falls with the level."""
    level = np.repeat([5, 4, 3, 2, 1, 0], [40, 50, 50, 60, 100, 100])
    return rng.normal(100 * level, 8 * level + 3)


def wild_walk(rng):
    return rng.normal(0, LOUD).cumsum() + 12 * (T >= 100)


SPIKES = np.bincount([40, 100, 101, 350], [30, 30, 20, 30], T.size)
#: Each with its changes, and how far from those a change may be placed.
SERIES = {
    "growth": (
        lambda rng: np.exp(np.where(T < 200, 0.005, 0.02).cumsum() + rng.normal(0, 0.03, 400)),
        [],
        0,
    ),
    "log-normal": (lambda rng: rng.lognormal(np.where(T < 200, 0.3, 1.3), 0.6), [200], 10),
    "sawtooth with spikes": (
        lambda rng: rng.normal(-0.3 * (T % 150) - SPIKES, 0.5),
        [150, 300],
        0,
    ),
    "cap": (
        lambda rng: np.minimum(rng.normal(np.repeat([85, 106, 90], [130, 170, 100]), 5), 100),
        [130, 300],
        3,
    ),
    "fading staircase": (staircase, [40, 90, 140, 200, 300], 5),
    "a walk that turns wild": (wild_walk, [100], 0),
}


@pytest.mark.parametrize("name", SERIES)
def test_a_rough_series_usually_gets_just_its_changes(name):
    (draw, truth, reach), rng = SERIES[name], np.random.default_rng(0)
    found = [hf.fit(draw(rng), **QUICK).changepoints()["position"].tolist() for _ in range(5)]
    right = [len(x) == len(truth) and np.allclose(x, truth, rtol=0, atol=reach) for x in found]
    assert sum(right) >= 3 and max(map(len, found)) <= len(truth) + 3, found


def test_event_times_mostly_get_no_change_and_always_a_caution():
    """Their rises are skewed, which the model's are not, so some series do get false changes."""
    ys = np.random.default_rng(0).exponential(np.where(T < 200, 1, 4), (7, 400)).cumsum(axis=1)
    fits = [hf.fit(y, **QUICK) for y in ys]
    found = [len(post.changepoints()) for post in fits]
    assert np.median(found) == 0 and max(found) < 10
    assert all(list(post.cautions) == ["totals"] for post in fits)


def test_zeros_are_not_a_stretch_without_noise():
    """That would give dozens of changes. A run of large values may still pass for a segment."""
    rng = np.random.default_rng(0)
    ys = (rng.random((9, 400)) < np.where(T < 200, 0.1, 0.35)) * rng.gamma(4, 10, (9, 400))
    found = [len(hf.fit(y, **QUICK).changepoints()) for y in ys]
    assert np.median(found) <= 1 and max(found) < 10


def test_the_error_of_floating_point_is_not_the_noise():
    y = np.diff(np.cumsum(np.repeat([0.1, 0.3], 100)))
    assert hf.fit(y, **QUICK).changepoints()["position"].tolist() == [99]


def test_a_gradual_size_follows_the_truth():
    sd = np.exp(1.5 * np.sin(np.arange(1500) / 150))
    post = hf.fit(np.random.default_rng(0).normal(0, sd), **QUICK)
    frame = post.to_frame()
    assert "gradually changing" in repr(post) and post.changepoints().empty
    assert np.mean((frame["noise_lower"] < sd) & (sd < frame["noise_upper"])) > 0.85
    assert np.median(np.abs(np.log(frame["noise"] / sd))) < 0.15  # as from 10 points alone


def test_a_quiet_group_does_not_keep_the_noise_of_the_group_before():
    for y in np.random.default_rng(0).normal(0, np.where(T < 200, 8, 1), (4, 400)):
        frame = hf.fit(y, groups=T < 200, noise="changing", **QUICK).to_frame()
        assert frame["noise_upper"][200] < 4


def test_heavy_shocks_are_given_to_a_walk_and_not_to_white_noise():
    shocks = np.random.default_rng(0).standard_t(3, 2000)
    assert "heavy tails" in repr(hf.fit(shocks.cumsum(), **BRIEF))
    assert "heavy tails" not in repr(hf.fit(shocks, **BRIEF))
    assert "heavy tails" not in repr(hf.fit(shocks.cumsum(), noise="normal", **BRIEF))


def test_noise_of_one_size_has_no_changes():
    post = hf.fit(np.random.default_rng(0).normal(5.0 * (T >= 200), 2), **QUICK)
    assert "noise" not in post.to_frame() and post.changepoints(of="noise").empty
    assert post.segments(of="noise")["level"].tolist() == pytest.approx([post.sigma.mean()])
    assert post.change_count(of="noise").tolist() == [1]
    assert post.change_between(None, None, of="noise") == 0


def test_the_choice_does_not_depend_on_the_units():
    rng = np.random.default_rng(0)
    for draw, _ in KINDS.values():
        y = draw(rng)
        assert chosen(y) == chosen(1e6 - 1e3 * y) == chosen(1e-9 * y)


AWKWARD = {
    "two points": {"y": [0.3, 1.2]},
    "twenty points": {"y": ROUGH[30:50]},
    "constant": {"y": np.ones(50)},
    "constant but for one": {"y": 1.0 * (T == 70)},
    "half constant": {"y": ROUGH * (T > 200)},
    "mostly missing": {"y": np.where(T % 17, np.nan, ROUGH)},
    "groups of one": {"y": ROUGH, "groups": np.maximum(T, 1)},
    "groups of three": {"y": ROUGH * np.exp(T / 70), "groups": T // 3},
    "an empty group": {"y": np.where(T < 30, np.nan, ROUGH * np.exp(T / 70)), "groups": T < 30},
    "huge weights": {"y": ROUGH, "weights": np.where(T % 50, 1, 1e6)},
    "huge outliers": {"y": ROUGH + 1e6 * SPIKES},
    "sizes far apart": {"y": ROUGH * np.where(T < 250, 1, 1e6)},
    "a graph with gaps": {"y": np.where(T % 2, np.nan, ROUGH), "graph": RING},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_give_finite_results(name):
    post = hf.fit(**AWKWARD[name], **BRIEF)
    assert np.isfinite(post.to_frame()[["mean", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(post.parameters()).all(axis=None) and repr(post).startswith("Data")
