"""The models that commit 5473f31 added, on simulated data, for ``test_release.py``.

The entries of ``release.json`` hold for exactly these data, options and summaries. Add cases, and
change none.
"""

import numpy as np
from scipy.signal import lfilter

import hsfusion as hf

SEEDS = 40
#: An sd from 40 fits makes each z-score a t with 39 degrees of freedom. That passes 6 less often
#: than once in a million, and there are under 300 summaries.
MOST_Z = 6.0

# Unlike a Generator, a RandomState gives the same numbers in every version of NumPy.
random = np.random.RandomState(0)

T = np.arange(60)
#: A clear jump and a doubtful one.
STEPS = np.repeat([0.0, 5.0, 3.8], 20)
WHITE = random.standard_normal(60)
WALK = 0.4 * random.standard_normal(60).cumsum()
AUTOREGRESSION = lfilter([1], [1, -0.6], random.standard_normal(60))
LOUDNESS = np.where(T < 30, 0.5, 2.0)
STRAY = 8.0 * (T == 10)
LONG = np.repeat([0.0, 2.0, 1.5], 200) + random.standard_normal(600)

EXPOSURE = 1.0 + T % 3
TRIALS = 10 + 5 * (T % 3)
LOG_RATE = 0.3 * STEPS
EVENTS = random.poisson(EXPOSURE * np.exp(LOG_RATE))
DRIFTING_EVENTS = random.poisson(5 * EXPOSURE * np.exp(2 * LOG_RATE + 0.3 * WALK))
CLUMPED_EVENTS = random.poisson(10 * np.exp(LOG_RATE) * random.gamma(5, 1 / 5, 60))
SUCCESSES = random.binomial(TRIALS, 1 / (1 + np.exp(1 - LOG_RATE)))
DRIFTING_SUCCESSES = random.binomial(4 * TRIALS, 1 / (1 + np.exp(2 - 2 * LOG_RATE - 0.6 * WALK)))

#: The first two of five columns, and the edges between the pixels of such an image.
LEFT = np.tile(np.arange(5) < 2, (4, 1))
EDGES = np.array([(i, i + 1) for i in range(20) if i % 5 < 4] + [(i, i + 5) for i in range(15)])
IMAGE = 3.0 * LEFT + 0.5 * random.standard_normal(LEFT.shape)
MAP_EVENTS = random.poisson(EXPOSURE[:20] * np.where(LEFT.ravel(), 12, 4))
MAP_SUCCESSES = random.binomial(TRIALS[:20], np.where(LEFT.ravel(), 0.7, 0.25))


def uneven(n):
    """Two groups, three weights, and a gap of three points."""
    i = np.arange(n)
    return {"groups": i >= n // 2, "weights": (1 + i % 3) * (np.abs(i - n // 10) > 1)}


FLOOR = {"prior": hf.Horseshoe(floor="learned")}
DRIFT = FLOOR | {"drift": True}
POISSON = {"noise": "poisson", "exposure": EXPOSURE}
BINOMIAL = {"noise": "binomial", "trials": TRIALS}
CHANGING = {"noise": "changing", "draws": 1500}
MAP = {"prior": hf.Horseshoe(), "graph": EDGES}
CASES = {
    "floor": FLOOR | {"y": STEPS + WHITE},
    "fixed floor": {"y": STEPS + WHITE, "prior": hf.Horseshoe(floor=1.5)},
    "fixed floor and tau": {"y": STEPS + WHITE, "prior": hf.Horseshoe(0.1, floor=1.5)},
    "floor, Student noise": FLOOR | {"y": STEPS + WHITE + STRAY, "noise": "student"},
    "floor, uneven": FLOOR | uneven(60) | {"y": STEPS + WHITE},
    "floor, long": FLOOR | {"y": LONG},
    "floor, long and uneven": FLOOR | uneven(600) | {"y": LONG},
    "drift": DRIFT | {"y": 2 * STEPS + WALK + WHITE},
    "correlated": FLOOR | {"y": 2 * STEPS + AUTOREGRESSION, "correlated": True},
    "drift, correlated": DRIFT | {"y": 2 * STEPS + WALK + AUTOREGRESSION, "correlated": True},
    "drift, correlated, Student noise, uneven": DRIFT
    | uneven(60)
    | {"y": 2 * STEPS + WALK + AUTOREGRESSION + WHITE, "correlated": True, "noise": "student"},
    "Poisson": FLOOR | POISSON | {"y": EVENTS},
    "Poisson, drift": DRIFT | POISSON | {"y": DRIFTING_EVENTS},
    "Poisson, overdispersed": FLOOR | {"y": CLUMPED_EVENTS, "noise": "poisson"},
    "Poisson, graph": MAP | POISSON | {"y": MAP_EVENTS, "exposure": EXPOSURE[:20]},
    "binomial": FLOOR | BINOMIAL | {"y": SUCCESSES},
    "binomial, drift": DRIFT | BINOMIAL | {"y": DRIFTING_SUCCESSES, "trials": 4 * TRIALS},
    "binomial, graph": MAP | BINOMIAL | {"y": MAP_SUCCESSES, "trials": TRIALS[:20]},
    "changing": FLOOR | CHANGING | {"y": STEPS + LOUDNESS * WHITE},
    "changing, drift": DRIFT | CHANGING | {"y": 3 * STEPS + WALK + 3 * LOUDNESS * WHITE},
    "grid": {"y": IMAGE, "prior": hf.Horseshoe(), "graph": "grid"},
}
#: Cases whose posterior has been corrected. ``test_release.py`` says why.
CORRECTED = "changing", "changing, drift"
#: Priors with a floor, on measurements and on counts. Their posteriors may improve.
FILTERED = [x for x in CASES if x.startswith(("floor", "fixed floor", "drift", "correlated"))]
COUNTED = [x for x in CASES if x.startswith(("Poisson", "binomial")) and "graph" not in x]
#: A case, and options that make its model slightly wrong.
WRONG = [
    ("Poisson, graph", {"exposure": EXPOSURE[:20] + 0.05}),
    ("binomial, graph", {"prior": hf.Horseshoe(tau_scale=2 / 20)}),
    ("grid", {"prior": hf.Horseshoe(tau_scale=1.3 / 20)}),
]


def summaries(options, seed):
    """The centre and the width of every scalar, and of the level and the noise at four points."""
    post = hf.fit(**{"draws": 4000} | options, seed=seed, check=False, progress=False)
    found = {}
    for name, row in post.parameters().iterrows():
        scale = float if name in ("phi", "correlated_share") else np.log
        found[name] = scale(row["median"])
        found[f"range of {name}"] = scale(row["upper"]) - scale(row["lower"])

    n, (lower, upper) = post.mean.size, post.interval(0.8)
    points = n // 10, n // 3, 3 * n // 5, n - 1
    found |= {f"theta[{i}]": post.mean[i] for i in points}
    found["width"] = np.mean(upper - lower)
    if post.edges is None:
        found["jumps"] = post.change_probability.sum()
    else:
        source, target = post.edges.T
        steps = np.abs(post.theta[..., source] - post.theta[..., target])
        found["small steps"] = np.mean(steps < 0.01 * np.ptp(post.mean))
    return found
