"""Make .venv and install the book into it. `make` calls this; on Windows, run `py install.py`."""

import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
REQUIREMENTS = ROOT / "requirements.txt"
CPU_INDEX = "https://download.pytorch.org/whl/cpu"
OWN_INDEX = re.compile(r"\.(index-url|extra-index-url|find-links|no-index)=")


def pip_in(environment: Path) -> list[str]:
    python = environment / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    return [str(python), "-m", "pip", "--disable-pip-version-check"]


def torch_options(pip_settings: str) -> list[str]:
    """PyPI's torch for Linux brings 3 GB of CUDA libraries, so take PyTorch's own CPU build,
    unless the user has told pip where to look."""
    return [] if OWN_INDEX.search(pip_settings) else ["--index-url", CPU_INDEX]


def install_torch(pip: list[str]) -> None:
    """On Linux, the version that requirements.txt pins. What it depends on comes later."""
    if sys.platform != "linux":
        return
    lines = REQUIREMENTS.read_text(encoding="utf-8").splitlines()
    pinned = next(line for line in lines if line.startswith("torch")).partition(";")[0]
    settings = subprocess.check_output([*pip, "config", "list"]).decode("utf-8", "replace")
    command = [*pip, "install", "--quiet", "--no-deps", "--no-compile", *torch_options(settings)]
    # A Python that is newer than the pin takes the newest torch.
    if all(subprocess.call([*command, wanted]) for wanted in (pinned, "torch")):
        print("The CPU build of torch is out of reach. Taking PyPI's, of 3 GB.", file=sys.stderr)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything can check it)
        sys.exit(f"The book needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    venv.create(ROOT / ".venv", with_pip=True, symlinks=sys.platform != "win32")
    install_torch(pip := pip_in(ROOT / ".venv"))
    # An older wheel is better than a newer release that needs a compiler.
    options = ["--quiet", "--prefer-binary", "-r", str(REQUIREMENTS)]
    return subprocess.call([*pip, "install", *options], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
