"""Time and peak memory of whole commands: start-up, and each chapter at its defaults."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from epilib.book.notebooks import chapter_names

EPILIB = [sys.executable, "-m", "epilib"]


def measure(*args: str) -> str:
    """Memory is sampled, and summed over the command and the kernel that it starts."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen([*EPILIB, *args], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"epilib {' '.join(args)} failed")
    return f"{time.perf_counter() - began:5.1f} s {peak / 1e6:5.0f} MB"


def imports_torch(*args: str) -> bool:
    command = [sys.executable, "-X", "importtime", *EPILIB[1:], *args]
    return (
        "torch" in subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    )


if __name__ == "__main__":
    for args in (["--help"], ["forecast", "--model", "flat", "--region", "Italy"]):
        print(measure(*args), "epilib", *args, f"(imports torch: {imports_torch(*args)})")
    for chapter in sys.argv[1:] or chapter_names():
        with tempfile.TemporaryDirectory() as out:
            print(measure("run", chapter, "--out", out), "epilib run", chapter, flush=True)
