"""A simulated hourly series with two steps, across a change of the clocks, and quick fits."""

import numpy as np
import pandas as pd

import hsfusion as hf

TIMES = pd.date_range("2021-03-27", periods=90, freq="h", tz="Europe/Paris", name="when")
VALUES = np.repeat([0.0, 3.0, 3.8], 30) + np.random.default_rng(0).normal(0, 0.1, 90)


def quick(y, **options):
    """A seeded fit that is too short for anything but to see how its input was read."""
    return hf.fit(y, chains=1, draws=4, warmup=4, seed=0, check=False, **options)


def assert_same(post, other):
    """Two quick fits read the same input, since they made the same draws."""
    np.testing.assert_allclose(post.theta, other.theta, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(post.sigma, other.sigma, rtol=1e-5)


def labels(post):
    return post.to_frame().index


def values(post):
    return post.to_frame()["y"].to_numpy()
