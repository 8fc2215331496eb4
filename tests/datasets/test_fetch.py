"""Downloads, against a server on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pooch
import pytest

import hsfusion as hf
from hsfusion.datasets import DataUnavailableError, _fetch

NAME, CONTENT = "cgh/CGH.rda", b"made up for the test"


@pytest.fixture
def server(monkeypatch, tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            if server.status is None:
                release.wait(10)
                return
            self.send_response(server.first.pop(0) if server.first else server.status)
            self.end_headers()
            self.wfile.write(server.content)

        def log_message(self, *args):
            pass

    server, release = ThreadingHTTPServer(("127.0.0.1", 0), Handler), threading.Event()
    server.requests, server.status, server.content = 0, 200, CONTENT
    server.first = []
    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda seconds: None))
    url = f"http://127.0.0.1:{server.server_port}/file"
    entry = {"url": url, "sha256": hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setattr(_fetch, "manifest", lambda: {NAME: entry})
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.delenv("HSFUSION_DATA", raising=False)
    monkeypatch.delenv("HSFUSION_REQUIRE_DATA", raising=False)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    release.set()
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once_and_again_if_damaged(server, capfd):
    path = _fetch.fetch(NAME)
    assert _fetch.fetch(NAME).read_bytes() == CONTENT and server.requests == 1
    path.write_bytes(b"damaged")
    assert _fetch.fetch(NAME).read_bytes() == CONTENT and server.requests == 2
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("status", "content", "cause"),
    [(404, b"", "404"), (200, b"other", "wrong checksum"), (None, b"", "timed out")],
)
def test_a_failure_names_cause_and_fix(server, monkeypatch, tmp_path, status, content, cause):
    server.status, server.content = status, content
    if status is None:
        monkeypatch.setattr(_fetch, "TIMEOUT", 0.2)
    with pytest.raises(DataUnavailableError, match=f"{cause}.*HSFUSION_DATA"):
        hf.datasets.cgh()
    assert server.requests == 3 and not (tmp_path / "cache" / NAME).exists()


def test_a_busy_server_is_asked_again(server):
    server.first = [429, 503]
    assert _fetch.fetch(NAME).read_bytes() == CONTENT


def test_the_mirror_is_verified_and_nothing_is_downloaded(server, monkeypatch, tmp_path):
    monkeypatch.setenv("HSFUSION_DATA", str(tmp_path))
    with pytest.raises(DataUnavailableError, match="is missing"):
        _fetch.fetch(NAME)
    (tmp_path / "cgh").mkdir()
    (tmp_path / NAME).write_bytes(b"other")
    with pytest.raises(DataUnavailableError, match="wrong checksum"):
        _fetch.fetch(NAME)
    (tmp_path / NAME).write_bytes(CONTENT)
    assert _fetch.fetch(NAME) == tmp_path / NAME and server.requests == 0


def test_a_stand_in_says_what_it_is_and_can_be_forbidden(server, monkeypatch):
    server.status = 503
    data, figure = hf.datasets.cgh(stand_in=True), plt.figure()
    data.stamp(figure)
    assert data.simulated and data.y.size == 990
    assert "SIMULATED" in data._repr_html_() and "SIMULATED" in figure.texts[0].get_text()
    monkeypatch.setenv("HSFUSION_REQUIRE_DATA", "1")
    with pytest.raises(DataUnavailableError):
        hf.datasets.cgh(stand_in=True)


def test_real_data_come_first_and_are_not_stamped(mirror):
    data, figure = hf.datasets.cgh(stand_in=True), plt.figure()
    data.stamp(figure)
    assert not data.simulated and not figure.texts and "Bredel" in data.credit
