"""Fill numba's cache, so that processes started together do not each compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import hsfusion as hf

SHORT = {"draws": 20, "warmup": 20, "seed": 0, "check": False}
NOISES = "normal", "student", "changing", ("student", "changing")
Y = hf.simulation.simulate(seed=0).y


def default() -> None:
    """The filter, and the samplers of counts and cohorts, whose sweep is compiled for each set of
    layers."""
    hf.fit(Y, season=7, drift=True, **SHORT).to_frame()
    hf.fit(Y, **SHORT).segments()
    for drift in (None, True):
        hf.fit(np.round(np.abs(Y)), noise="poisson", drift=drift, **SHORT).segments()
    for noise in NOISES:
        hf.fit_shared({"up": Y, "down": -Y}, noise=noise, **SHORT).changepoints()


def other_samplers() -> None:
    ring = np.column_stack([np.arange(Y.size), np.roll(np.arange(Y.size), 1)])
    for options in (
        *({"noise": noise, "prior": hf.Horseshoe()} for noise in NOISES[:2]),
        {"sampler": "gibbs"},
        *({"graph": ring, "reduction": reduction} for reduction in ("tree", "dfs")),
        {"graph": ring, "covariates": np.arange(Y.size) % 3},
    ):
        hf.fit(Y, **options, **SHORT).to_frame()
    hf.fit(np.round(np.abs(Y)), noise="poisson", graph=ring, **SHORT).segments()
    hf.fused_lasso(Y)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(default), pool.submit(other_samplers)]:
            job.result()
