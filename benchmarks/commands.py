"""Time and peak memory of whole commands: start-up, and each chapter at its defaults.

Usage: python commands.py [CHAPTER ...]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil
from timing import EPILIB

from epilib.book.notebooks import chapter_names

QUICK_COMMANDS = [["--help"], ["forecast", "--model", "flat", "--region", "Italy"]]
SECONDS_BETWEEN_SAMPLES = 0.05


def _measure(*arguments: str) -> str:
    """Return a command's time, and the peak memory of it and its kernel together, as text."""
    start = time.perf_counter()
    peak_bytes = 0
    process = psutil.Popen(
        [*EPILIB, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):  # A process may end while it is being looked at.
            family = [process, *process.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
        time.sleep(SECONDS_BETWEEN_SAMPLES)
    seconds = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(f"epilib {' '.join(arguments)} failed.")
    return f"{seconds:5.1f} s {peak_bytes / 1e6:5.0f} MB"


def _imports_torch(*arguments: str) -> bool:
    """Return whether a command imports PyTorch."""
    words = [sys.executable, "-X", "importtime", "-m", "epilib", *arguments]
    finished = subprocess.run(words, capture_output=True, encoding="utf-8", check=True)
    return "torch" in finished.stderr


if __name__ == "__main__":
    for words in QUICK_COMMANDS:
        print(_measure(*words), "epilib", *words, f"(imports torch: {_imports_torch(*words)})")
    for chapter in sys.argv[1:] or chapter_names():
        with tempfile.TemporaryDirectory() as out:
            print(_measure("run", chapter, "--out", out), "epilib run", chapter, flush=True)
