"""A simulated hourly series with two steps, across a change of the clocks."""

import numpy as np
import pandas as pd

TIMES = pd.date_range("2021-03-27", periods=90, freq="h", tz="Europe/Paris", name="when")
VALUES = np.repeat([0.0, 3.0, 3.8], 30) + np.random.default_rng(0).normal(0, 0.1, 90)
