"""Fill numba's cache, so that processes started together do not each compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import hsfusion as hf

SHORT = {"draws": 20, "warmup": 20, "seed": 0, "check": False}
Y = hf.simulation.simulate(seed=0).y


def the_filter() -> None:
    """Its kernels serve every model and every kind of noise."""
    hf.fit(Y, season=7, **SHORT)
    hf.fit(Y, drift=False, correlated=False, **SHORT).to_frame()
    hf.fit_shared({"up": Y, "down": -Y}, **SHORT)
    hf.fused_lasso(Y)


def the_samplers() -> None:
    """No kernel is in both lists. Under the paper's prior, a fit needs no segmentation."""
    ring = np.column_stack([np.arange(Y.size), np.roll(np.arange(Y.size), 1)])
    paper = SHORT | {"prior": hf.Horseshoe.paper()}
    for sampler in ("collapsed", "gibbs"):
        hf.fit(Y, sampler=sampler, **paper)
    hf.fit(Y, graph=ring, **paper).segments(min_size=20)
    hf.fit(np.round(np.abs(Y)), noise="poisson", graph=ring, **SHORT)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(the_filter), pool.submit(the_samplers)]:
            job.result()
