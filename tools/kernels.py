"""Fill numba's cache, so that processes started together do not each compile the same kernels."""

import numpy as np

import hsfusion as hf


def main() -> None:
    y = hf.simulation.simulate(seed=0).y
    path = np.column_stack([np.arange(y.size - 1), np.arange(1, y.size)])
    ring = np.vstack([path, [0, y.size - 1]])
    graphs = [{"graph": ring, "reduction": reduction} for reduction in ("tree", "dfs")]
    noises = [
        {"noise": x, "prior": p} for x in ("normal", "student") for p in (None, hf.Horseshoe())
    ]
    for options in (*noises, {"sampler": "gibbs"}, *graphs):
        hf.fit(y, draws=20, warmup=20, seed=0, check=False, **options).to_frame()
    for options in (
        {"noise": "changing"},
        {"noise": ("student", "changing")},
        {"noise": "poisson"},
        {"noise": "poisson", "drift": True},
        {"noise": "poisson", "graph": ring},
    ):
        hf.fit(np.round(np.abs(y)), draws=20, warmup=20, seed=0, check=False, **options).segments()
    rough = np.cumsum(np.random.default_rng(0).standard_t(3, 400) * np.exp(np.arange(400) / 80))
    hf.fit(rough, draws=20, warmup=20, seed=0, check=False).segments(of="noise")
    hf.fit(y, drift=True, draws=20, warmup=20, seed=0, check=False).segments()
    short = {"draws": 20, "warmup": 20, "seed": 0, "check": False}
    # The sweep is compiled for each set of layers, which is far quicker in one process.
    for noise in ("normal", "student", "changing", ("student", "changing")):
        hf.fit(y, noise=noise, season=7, **short)
    hf.fit(y, noise="normal", slope=True, **short)
    for noise in ("normal", ("student", "changing")):
        hf.fit(y, noise=noise, slope=True, season=7, **short).segments()
    hf.fit(y, graph=ring, covariates=np.arange(y.size) % 3, **short)
    hf.fit_shared({"up": y, "down": -y}, **short).changepoints()
    hf.fused_lasso(y)


if __name__ == "__main__":
    main()
