"""fit_many: streams, faults, memory, threads and backends."""

import os

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import hsfusion as hf
from hsfusion import _crew
from hsfusion.cohort import many

TABLE = pd.DataFrame({name: hf.simulation.simulate(seed=k).y for k, name in enumerate("abcde")})
QUICK = {"draws": 50, "warmup": 20, "check": False}


def thetas(table=TABLE, **options):
    return {name: post.theta for name, post in hf.fit_many(table, seed=7, **QUICK | options)}


@pytest.fixture(scope="module")
def expected():
    streams = np.random.default_rng(7).spawn(5)
    return {k: hf.fit(TABLE[k], seed=s, **QUICK).theta for k, s in zip(TABLE, streams, strict=True)}


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
def test_every_backend_gives_the_documented_streams_in_order(backend, expected):
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = thetas()
    assert list(found) == list("abcde")
    np.testing.assert_equal(found, expected)


def test_a_dask_cluster_does_the_work_and_gives_the_same(expected, monkeypatch):
    distributed = pytest.importorskip("distributed")
    # The workers are new processes, so only a fit in this one would meet the trap.
    monkeypatch.setattr(many, "sample", lambda *a, **k: pytest.fail("fitted locally"))
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        np.testing.assert_equal(thetas(), expected)
        assert os.getpid() not in client.run(os.getpid).values()
        handed, run = [], joblib.Parallel.__call__

        def counted(self, tasks):
            tasks = list(tasks)
            handed.append(len(tasks))
            return run(self, tasks)

        # The cluster runs all that it is handed at once.
        monkeypatch.setattr(joblib.Parallel, "__call__", counted)
        np.testing.assert_equal(thetas(n_jobs=1), expected)
        assert handed == [1] * 5


DATED = TABLE.set_axis(pd.date_range("2020", periods=len(TABLE), name="time"))


@pytest.mark.parametrize(
    ("table", "index"),
    [
        (pl.DataFrame(TABLE.to_dict("list")), TABLE.index),
        (xr.DataArray(DATED), DATED.index),
        (xr.DataArray(DATED).T, DATED.index),
        (xr.Dataset(DATED), DATED.index),
    ],
)
def test_the_tables_of_other_libraries(table, index, expected):
    fits = dict(hf.fit_many(table, seed=7, n_jobs=1, **QUICK))
    np.testing.assert_equal({name: post.theta for name, post in fits.items()}, expected)
    assert fits["a"].to_frame().index.equals(index)


def test_a_doubt_about_the_rows_is_raised_once(expected):
    with pytest.warns(UserWarning, match="out of order") as caught:
        np.testing.assert_equal(thetas(TABLE.set_axis(np.sin(TABLE.index)), n_jobs=1), expected)
    assert [warning.filename for warning in caught] == [__file__]


def test_equal_columns_get_independent_draws():
    first, second = thetas(TABLE.to_numpy()[:, [0, 0]], n_jobs=1).values()
    assert not np.any(first == second)


def test_a_bad_column_is_named_and_costs_no_other(expected):
    with pytest.warns(UserWarning, match="left out") as caught:
        found = thetas(TABLE.assign(b=np.nan, d="text"), n_jobs=2)
    first, second = (str(warning.message) for warning in caught)
    assert "'b'" in first and "two values" in first and "'d'" in second and "text" in second
    np.testing.assert_equal(found, {name: expected[name] for name in "ace"})


def test_a_wild_value_is_bad_input_and_an_error_inside_a_fit_is_not(monkeypatch):
    with pytest.warns(UserWarning, match="'b': left out.*code for a missing value"):
        assert list(thetas(TABLE[["a"]].assign(b=[1e30, *TABLE["b"][1:]]), n_jobs=1)) == ["a"]
    monkeypatch.setattr(many, "sample", lambda *a, **k: int("a fault of ours"))
    with pytest.raises(ValueError, match="a fault of ours"):
        thetas(n_jobs=1)


def test_each_column_is_warned_of_its_own_worst_r_hat():
    with pytest.warns(hf.ConvergenceWarning) as caught:
        options = {"prior": hf.Horseshoe(), "draws": 9, "warmup": 0, "seed": 0}
        fits = dict(hf.fit_many(TABLE[["a", "b"]], n_jobs=1, **options))
    said = [str(x.message) for x in caught if x.category is hf.ConvergenceWarning]
    for text, post in zip(said, fits.values(), strict=True):
        assert f"R-hat is {post.diagnostics()['r_hat'].max():.2f}" in text


def test_a_weight_may_be_missing_where_every_value_is():
    gap = TABLE.index == 3
    assert (
        len(thetas(TABLE.mask(pd.Series(gap), axis=0), weights=np.where(gap, np.nan, 1), n_jobs=1))
        == 5
    )


@pytest.mark.parametrize(("prior", "words"), [(None, "probabilities"), (hf.Horseshoe(), "chains")])
def test_a_workers_warning_comes_back_with_the_name(prior, words):
    with pytest.warns(hf.ConvergenceWarning, match=f"Column '[ab]': The {words}"):
        thetas(TABLE[["a", "b"]], prior=prior, n_jobs=2, draws=9, check=True)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TABLE, {"draw": 5}, "draw"),
        (TABLE, {"draws": 0}, "draws"),
        (TABLE, {"weights": [1, 2]}, "weights"),
        (xr.Dataset(DATED), {"weights": pd.Series(1, TABLE.index)}, "different indexes"),
        (TABLE, {"graph": [(0, 200)]}, "vertex 200"),
        (TABLE, {"n_jobs": 0}, "n_jobs"),
        (TABLE, {"n_jobs": -1.5}, "n_jobs"),
        (TABLE, {"graph": "grid"}, "no image"),
        (pl.LazyFrame({"a": [1, 2]}), {}, "not polars.LazyFrame"),
        (TABLE["a"], {}, "use fit"),
        (TABLE[:1], {}, "transpose"),
        ({"a": [1, 2], "b": [1, 2, 3]}, {}, "one length"),
    ],
)
def test_a_fault_in_the_call_is_an_error_at_once(table, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        hf.fit_many(table, **options)


@pytest.mark.parametrize("prior", [None, hf.Horseshoe()], ids=["filter", "chains"])
def test_workers_keep_to_one_thread_and_wait_for_the_reader(monkeypatch, prior):
    pools, pool = [], _crew.ThreadPoolExecutor
    monkeypatch.setattr(_crew, "ThreadPoolExecutor", lambda size: pools.append(size) or pool(size))
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 3)
    table = np.random.default_rng(0).normal(np.tile(np.repeat(TABLE, 3, axis=0), 10))
    hf.fit(table[:, 0], prior=prior, **QUICK)
    assert set(pools) == {3}

    pools.clear()
    fits, sample = [], many.sample
    monkeypatch.setattr(many, "sample", lambda *a, **k: fits.append(None) or sample(*a, **k))
    with joblib.parallel_config(backend="threading"):
        results = hf.fit_many(table, prior=prior, n_jobs=2, **QUICK)
    next(results)
    assert not pools and len(fits) == 4


def test_there_is_one_progress_bar_and_it_counts_signals(capsys):
    thetas(n_jobs=1, progress=True)
    shown = capsys.readouterr().err
    assert "5/5" in shown and "sweeps" not in shown and shown.count("\n") == 1


@pytest.mark.parametrize(("n_jobs", "workers"), [(-1, 4), (-2, 3), (np.int64(-3), 2), (-9, 1)])
def test_negative_n_jobs_count_back_from_all_cores(n_jobs, workers, monkeypatch):
    asked = []
    monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda: 4)
    monkeypatch.setattr(joblib, "Parallel", lambda workers, **_: asked.append(workers))
    hf.fit_many(TABLE, n_jobs=n_jobs)
    assert asked == [workers]
