"""The download code, against a loopback server with small files of its own."""

import hashlib
import http.server
import socket
import threading
from types import SimpleNamespace

import pytest

from epilib import InputError
from epilib.sources import baidu, cities, downloads, hub, jhu, papers, us_hubs

GOOD = b"date,confirmed\n" * 100
NAMES = ["owner/repo/commit/a.csv", "owner/repo/commit/b.csv"]


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Answers well, once the faults in `server.faults` are used up."""
    state = SimpleNamespace(faults=[], requests=[], cache=tmp_path / "cache")

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(self.path)
            fault = state.faults.pop(0) if state.faults else None
            self.send_response(404 if fault == "absent" else 200)
            self.send_header("Content-Length", len(GOOD))
            self.end_headers()
            self.wfile.write({"cut": GOOD[:50], "changed": GOOD.upper()}.get(fault, GOOD))

        def log_message(self, *args):
            pass

    httpd = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("EPILIB_SOURCES", f"http://127.0.0.1:{httpd.server_port}")
    monkeypatch.setenv("EPILIB_CACHE", str(state.cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda seconds: None))
    digest = hashlib.sha256(GOOD).hexdigest()
    monkeypatch.setattr(downloads, "pins", lambda: dict.fromkeys([*NAMES, *jhu.FILES], digest))
    yield state
    httpd.shutdown()
    httpd.server_close()


def cached(server):
    return [path.name for path in server.cache.rglob("*") if path.is_file()]


def test_only_what_is_asked_for_is_fetched_and_only_once(server, caplog):
    for _ in range(2):
        (path,) = downloads.fetch(NAMES[:1], notice="the terms")
    assert path.read_bytes() == GOOD and server.requests == [f"/{NAMES[0]}"]
    assert caplog.messages.count("the terms") == 1


def test_a_passing_fault_is_retried_and_a_damaged_copy_replaced(server):
    server.faults += ["cut", "changed"]
    (path,) = downloads.fetch(NAMES[:1])
    path.write_text("damaged")
    assert downloads.fetch(NAMES[:1])[0].read_bytes() == GOOD and len(server.requests) == 4


@pytest.mark.parametrize(
    ("fault", "message"), [("cut", "cut off"), ("changed", "checksum"), ("absent", "answered 404")]
)
def test_a_lasting_fault_is_named_and_leaves_no_file(server, cli, fault, message):
    server.faults += [fault] * 3
    result = cli("data", "download", "jhu")
    assert result.exit_code == 2 and message in result.stderr
    assert cached(server) == []


def test_no_network_and_the_notice_comes_first(server, monkeypatch, caplog):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        monkeypatch.setenv("EPILIB_SOURCES", f"http://127.0.0.1:{unanswered.getsockname()[1]}")
        with pytest.raises(InputError, match="no network connection"):
            downloads.fetch(NAMES, notice="the terms")
    assert cached(server) == [] and caplog.messages[0] == "the terms"


def test_a_folder_is_checked_like_a_server(server, monkeypatch, tmp_path):
    copy = tmp_path / "a copy" / NAMES[0]
    copy.parent.mkdir(parents=True)
    copy.write_bytes(GOOD.upper())
    monkeypatch.setenv("EPILIB_SOURCES", str(tmp_path / "a copy"))
    for name, message in zip(NAMES, ["checksum", "no such file"], strict=True):
        with pytest.raises(InputError, match=message):
            downloads.fetch([name])
    copy.write_bytes(GOOD)
    assert downloads.fetch(NAMES[:1])[0].read_bytes() == GOOD


def test_every_file_is_pinned():
    assert set(downloads.pins()) == {
        *papers.FILES,
        *baidu.files(),
        *cities.files(),
        *jhu.FILES,
        *hub.files(),
        *us_hubs.files(),
    }
