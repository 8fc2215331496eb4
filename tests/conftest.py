import os
import socket

import matplotlib
import pandas as pd
import pytest
from flow import TIMES, VALUES

import hsfusion as hf

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail any test that looks up a host other than this one."""
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if host not in ("127.0.0.1", "localhost", "::1"):
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture(scope="session")
def mirror():
    """For tests of the real data, which never download."""
    if not os.environ.get("HSFUSION_DATA"):
        pytest.skip("HSFUSION_DATA does not name a folder of the real data")
    try:
        hf.datasets.cgh(stand_in=False)
    except hf.datasets.DataUnavailableError:
        if os.environ.get("HSFUSION_REQUIRE_DATA"):
            raise
        pytest.skip("the real data are not in HSFUSION_DATA")


@pytest.fixture(scope="module")
def post():
    """The default fit to the series in flow.py."""
    return hf.fit(pd.Series(VALUES, TIMES, name="flow"), seed=0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
