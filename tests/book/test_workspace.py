"""`epilib lab`: the student's copy of the chapters, and the server that opens it."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import psutil
import pytest

from epilib.paths import CHAPTERS


def test_a_second_call_keeps_edits_and_restores_missing_chapters(cli):
    assert cli("lab", "--copy-only").exit_code == 0
    chapters = Path("my-chapters/chapters")
    assert {p.name for p in chapters.iterdir()} == {p.name for p in CHAPTERS.glob("*.ipynb")}
    assert Path("my-chapters/docs/glossary.md").exists()

    (chapters / "primer.ipynb").write_text("my notes")
    (chapters / "likelihood.ipynb").unlink()
    result = cli("lab", "--copy-only")
    assert (chapters / "primer.ipynb").read_text() == "my notes"
    original = (CHAPTERS / "likelihood.ipynb").read_bytes()
    assert (chapters / "likelihood.ipynb").read_bytes() == original
    assert "kept as they are: primer.ipynb." in result.stderr


@pytest.mark.parametrize("obstacle", ["mine", "mine/docs"])
def test_a_file_in_the_way_stops_the_copy_before_it_begins(cli, obstacle):
    Path(obstacle).parent.mkdir(exist_ok=True)
    Path(obstacle).write_text("notes")
    result = cli("lab", "mine", "--copy-only")
    assert result.exit_code == 2 and "is a file" in result.stderr
    assert not Path("mine/chapters").exists() and Path(obstacle).read_text() == "notes"


@pytest.mark.slow
def test_jupyterlab_serves_the_copy(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    config = tmp_path / "config"
    config.mkdir()
    settings = {"ServerApp": {"allow_root": True, "ip": "127.0.0.1", "port_retries": 0}}
    (config / "jupyter_server_config.json").write_text(json.dumps(settings))
    environment = os.environ | {
        "JUPYTER_CONFIG_DIR": str(config),
        "JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime"),
        "JUPYTER_TOKEN": "for-the-test",
    }
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def request(path, data=None):
        address = f"http://127.0.0.1:{port}/api/{path}?token=for-the-test"
        with direct.open(address, data) as response:
            return response.read()

    command = [sys.executable, "-m", "epilib", "lab", "my 书", "--no-browser", "--port", str(port)]
    process = psutil.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL)
    try:
        listing = None
        deadline = time.monotonic() + 120
        while listing is None and process.poll() is None and time.monotonic() < deadline:
            try:
                listing = json.loads(request("contents/chapters"))
            except OSError:
                time.sleep(0.2)
        assert listing and "primer.ipynb" in [entry["name"] for entry in listing["content"]]
        request("shutdown", data=b"")
        assert process.wait(60) == 0
    finally:
        if process.poll() is None:
            for running in [*process.children(recursive=True), process]:
                running.kill()
