"""Run a submission in a kernel and a folder of its own, within limits on time and memory."""

import os
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

import psutil
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode, v4

from epilib.book.notebooks import ThisPython
from epilib.classroom.masters import SILENT, is_test, preprocessors, tagged
from epilib.errors import InputError

MOST_RESTARTS, MOST_OUTPUTS, MOST_CHARACTERS = 12, 30, 5000
STOPPED = "Stopped"  # the name of the error that a stopped cell gets
# Loading is not the student's time. And exit() would end the kernel during some later cell.
PRELUDE = "import epilib.classroom, epilib.book\nget_ipython().ask_exit = lambda: None"
STARTING_SECONDS = 180


class Limits(NamedTuple):
    seconds: float  # for each cell
    megabytes: int  # for the kernel and all that it starts


class _Run(preprocessors.Execute):
    """nbgrader's executor, with a watch that kills the kernel: an interrupt can be ignored."""

    def __init__(self, limits: Limits, folder: str, cancelled: threading.Event) -> None:
        super().__init__(
            timeout=None,
            kernel_name="python3",
            kernel_manager_class=ThisPython,
            log=SILENT,
            startup_timeout=STARTING_SECONDS,
            shutdown_kernel="immediate",
            record_timing=False,
        )
        self.extra_arguments = ["--HistoryManager.hist_file=:memory:", "--log-level=CRITICAL"]
        self.limits, self.folder, self.cancelled = limits, folder, cancelled
        self.position, self.deadline = 0, time.monotonic() + 2 * STARTING_SECONDS
        self.reason = "crashed: the kernel died"
        self.family: set[psutil.Process] = set()

    def create_kernel_manager(self) -> Any:
        manager = super().create_kernel_manager()
        if os.name == "posix":  # no port for two kernels to race for
            manager.transport, manager.ip = "ipc", os.path.join(self.folder, ".kernel")
        return manager

    def start_new_kernel(self, **options: Any) -> None:
        single = dict.fromkeys(["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
        own = {"IPYTHONDIR": os.path.join(self.folder, ".ipython"), "TMPDIR": self.folder}
        silent = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)
        super().start_new_kernel(**options, env=os.environ | single | own, **silent)

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> Any:
        self.position = index
        self.deadline = time.monotonic() + (self.limits.seconds if index else STARTING_SECONDS)
        return super().preprocess_cell(cell, resources, index)

    def output(self, outputs: list[NotebookNode], message: Any, *rest: Any) -> Any:
        if len(outputs) >= MOST_OUTPUTS and message["msg_type"] != "error":
            return None
        if "text" in message["content"]:
            message["content"]["text"] = message["content"]["text"][:MOST_CHARACTERS]
        return super().output(outputs, message, *rest)

    def watch(self, finished: threading.Event) -> None:
        while not finished.wait(0.1):
            pid = getattr(getattr(self.km, "provisioner", None), "pid", None)
            with suppress(psutil.Error):
                family = (
                    [kernel := psutil.Process(pid), *kernel.children(recursive=True)] if pid else []
                )
                self.family.update(family)
                if sum(p.memory_info().rss for p in family) > self.limits.megabytes * 2**20:
                    self.reason = f"out of memory: over {self.limits.megabytes} MB"
                elif time.monotonic() > self.deadline or self.cancelled.is_set():
                    self.reason = f"timeout: over {self.limits.seconds:g} s"
                else:
                    continue
                self.kill()

    def kill(self) -> None:
        for process in list(self.family):
            with suppress(psutil.Error):
                process.kill()


def _attempt(
    cells: list[NotebookNode], limits: Limits, cancelled: threading.Event
) -> tuple[int, str] | None:
    """Run cells in place, and return the position of one that stopped the kernel, and why."""
    notebook, finished = v4.new_notebook(), threading.Event()
    notebook.cells = [v4.new_code_cell(PRELUDE), *cells]
    with tempfile.TemporaryDirectory(prefix="epilib-", ignore_cleanup_errors=True) as folder:
        run = _Run(limits, folder, cancelled)
        watcher = threading.Thread(target=run.watch, args=[finished])
        watcher.start()
        try:
            run.preprocess(notebook, {"metadata": {"path": folder}})
        except (DeadKernelError, RuntimeError) as error:
            if run.position == 0:  # before any student's code, so nobody's mark may suffer
                raise InputError(
                    f"Python does not start within the limits ({run.reason}; {error}). "
                    "Raise --memory."
                ) from None
            return run.position - 1, run.reason
        finally:
            finished.set()
            watcher.join()
            run.kill()
    return None


def execute(notebook: NotebookNode, limits: Limits, cancelled: threading.Event) -> None:
    """Fill in the outputs. After a cell that stops the kernel, a new one goes on without it."""
    cells = list(notebook.cells)
    for _ in range(MOST_RESTARTS):
        if not (stop := _attempt(cells, limits, cancelled)) or cancelled.is_set():
            return
        at, reason = stop
        _stopped(cells[at], reason)
        if not (rest := cells[at + 1 :]):
            return
        cells = [c for c in cells[:at] if not is_test(c) and not tagged(c, "picture")] + rest
    for cell in rest:
        _stopped(cell, f"not run: the kernel had stopped {MOST_RESTARTS} times")


def _stopped(cell: NotebookNode, reason: str) -> None:
    cell.outputs.append(v4.new_output("error", ename=STOPPED, evalue=reason, traceback=[]))
