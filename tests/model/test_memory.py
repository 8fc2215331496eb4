import tracemalloc

import numpy as np
import pytest

import hsfusion as hf
from hsfusion.filtering import candidates
from hsfusion.model import memory

Y = hf.simulation.simulate(seed=0).y


def peak_of(task):
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_budget_sets_the_thinning_and_can_be_raised():
    assert [memory.thinning(10**6, 0, 4, 1000, gb) for gb in (1e-3, 1, 8, 32)] == [40, 33, 4, 1]
    with pytest.raises(ValueError, match="need 12 GB, over the limit of 8 GB"):
        memory.thinning(10**7, 0, 4, 1000, 1)
    assert memory.thinning(10**7, 0, 4, 1000, 500) == 1


@pytest.mark.parametrize("options", [{"draws": 10**9}, {"chains": 10**7}])
def test_a_huge_request_is_refused_with_its_size_before_anything_is_allocated(options):
    def task():
        with pytest.raises(ValueError, match=r"need [\d,]+ GB, over"):
            hf.fit(Y, **options)

    assert peak_of(task) < 10**6


def test_few_stored_draws_are_said_to_be_coarse():
    with pytest.warns(UserWarning, match="keeps only 100 of 4,000 draws.*stored_gb"):
        post = hf.fit(Y, seed=0, stored_gb=1e-6)
    assert "coarse" in repr(post) and len(post.segments()) == 10


def test_no_summary_copies_the_draws():
    post = hf.fit(hf.simulation.simulate(n=5000, seed=0).y, seed=0, warmup=100, check=False)
    repr(hf.fit(Y, draws=20, check=False))  # compiles
    peak = peak_of(lambda: (post.segments(), post.to_frame(), post.diagnostics()))
    assert peak < post.theta.nbytes / 4


@pytest.mark.parametrize("draws", [10, 25, 26, 49, 50, 74, 1001])
@pytest.mark.parametrize("room", [0, 1, 25, 30, 2000])
def test_thinning_keeps_25_draws_and_otherwise_the_budget(draws, room):
    stride = memory.thinning(1000, 0, 1, draws, 8e-6 * room + 1e-7)
    kept = len(range(0, draws, stride))
    assert kept >= min(draws, 25)
    assert kept <= room or draws // (stride + 1) < 25
    assert stride == 1 or len(range(0, draws, stride - 1)) > room


@pytest.mark.parametrize(
    "prior", [None, hf.Horseshoe(floor=0.25), hf.Horseshoe(floor=0.25, tau=0.2)], ids=repr
)
@pytest.mark.filterwarnings("ignore:theta keeps only")
def test_many_jumps_stay_within_the_budget(prior, monkeypatch):
    monkeypatch.setattr(candidates, "as_blocks", lambda *given: None)  # both fits read every point
    y = np.random.default_rng(0).normal(3 * (np.arange(5000) // 100 % 2))
    options = {"prior": prior, "chains": 1, "seed": 0, "check": False, "stored_gb": 0.015}
    hf.fit(y, draws=5, warmup=0, **options)  # compiles
    working = peak_of(lambda: hf.fit(y, draws=5, warmup=0, **options))
    assert peak_of(lambda: hf.fit(y, draws=2000, **options)) - working < 0.015e9


def test_a_rough_series_that_is_too_long_is_refused_and_its_parts_are_not(monkeypatch):
    monkeypatch.setattr(memory, "BYTES_A_POINT", memory.MOST_GB * 1e9 / 600)
    y = np.random.default_rng(0).normal(size=1000).cumsum()
    with pytest.raises(ValueError, match=r"too much memory\. Fit y in parts"):
        hf.fit(y)
    assert "drift" in hf.fit(y[:500], seed=0, draws=50).parameters().index
