"""Run a submission in a kernel and a folder of its own, within limits on time and memory."""

import copy
import os
import subprocess
import tempfile
import threading
from contextlib import suppress
from typing import Any, NamedTuple

import psutil
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode, v4

from epilib.book.notebooks import ThisPython
from epilib.classroom.installs import confined_to
from epilib.classroom.kernel import ERROR_TYPE, RUN_STEP
from epilib.classroom.masters import SILENT, is_test, points_earned, preprocessors, tagged
from epilib.classroom.steps import reuses_given_names, step_of
from epilib.classroom.stopwatch import Stopwatch
from epilib.errors import InputError

MOST_RESTARTS, MOST_OUTPUTS, MOST_CHARACTERS = 12, 30, 5000
STOPPED = "Stopped"  # the name of the error that a stopped cell gets
# Loading the libraries is not the student's time. They leave little garbage, so to look for it
# among their many objects, now or later, would only slow the kernel.
PRELUDE = """
import gc
gc.disable()
import epilib.book, epilib.classroom.kernel
gc.freeze()
gc.enable()
"""
STARTING_SECONDS = 180


class Limits(NamedTuple):
    seconds: float  # for each cell, as a Stopwatch counts them
    megabytes: int  # for the kernel and all that it starts


class _Stop(NamedTuple):
    """The cell during which a kernel ended, and why it did."""

    position: int
    reason: str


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
        self.limits = limits
        self.folder = folder
        self.cancelled = cancelled
        self.position = 0
        self.stopwatch = Stopwatch()
        self.deadline: float = 2 * STARTING_SECONDS
        self.reason = "crashed: the kernel died"
        self.family: set[psutil.Process] = set()

    def create_kernel_manager(self) -> Any:
        manager = super().create_kernel_manager()
        if os.name == "posix":  # no port for two kernels to race for
            manager.transport = "ipc"
            manager.ip = os.path.join(self.folder, ".kernel")
        return manager

    def start_new_kernel(self, **options: Any) -> None:
        single = dict.fromkeys(["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
        own = {"IPYTHONDIR": os.path.join(self.folder, ".ipython"), "TMPDIR": self.folder}
        environment = os.environ | single | own | confined_to(self.folder)
        silent = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)
        super().start_new_kernel(**options, env=environment, **silent)

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> Any:
        self.position = index
        allowed = STARTING_SECONDS if index == 0 else self.limits.seconds
        self.deadline = self.stopwatch.seconds + allowed
        return super().preprocess_cell(cell, resources, index)

    def output(self, outputs: list[NotebookNode], message: Any, *rest: Any) -> Any:
        content = message["content"]
        if error := content.get("data", {}).get(ERROR_TYPE):
            outputs.append(v4.new_output("error", **error))
            return None
        # An error or a last value decides the mark of a test, so these are always kept.
        if len(outputs) >= MOST_OUTPUTS and message["msg_type"] not in ("error", "execute_result"):
            return None
        if "text" in content:
            content["text"] = content["text"][:MOST_CHARACTERS]
        return super().output(outputs, message, *rest)

    def clear_output(self, outputs: list[NotebookNode], *_: Any) -> None:
        outputs[:] = [output for output in outputs if output.output_type == "error"]

    def watch(self, finished: threading.Event) -> None:
        while not finished.wait(0.1):
            pid = getattr(getattr(self.km, "provisioner", None), "pid", None)
            if pid is None:
                continue
            with suppress(psutil.Error):
                kernel = psutil.Process(pid)
                family = [kernel, *kernel.children(recursive=True)]
                self.family.update(family)
                self.stopwatch.advance(family)
                if sum(p.memory_info().rss for p in family) > self.limits.megabytes * 2**20:
                    self.reason = f"out of memory: over {self.limits.megabytes} MB"
                elif self.stopwatch.seconds > self.deadline or self.cancelled.is_set():
                    self.reason = f"timeout: over {self.limits.seconds:g} s"
                else:
                    continue
                self.kill()

    def kill(self) -> None:
        for process in list(self.family):
            with suppress(psutil.Error):
                process.kill()


def execute(notebook: NotebookNode, limits: Limits, cancelled: threading.Event) -> None:
    """Run a submission, and fill in the outputs of its cells.

    A student who sets a given name, such as `place`, may need their own value later on, or the
    given one. The first run restores the given values. If that run has an error, a second one keeps
    the student's values, and each test gets the better of its two results.

    Parameters
    ----------
    notebook
        The student's answers among the instructor's cells, as `submissions.merge` returns them.
    limits
        The time for each cell, and the memory for the whole run.
    cancelled
        Ends the run early when it is set.
    """
    restored = [cell for cell in notebook.cells if cell.cell_type == "code"]
    _run_cells(restored, limits, cancelled, restore=True)
    has_error = any(output.output_type == "error" for cell in restored for output in cell.outputs)
    if cancelled.is_set() or not has_error or not reuses_given_names(list(map(step_of, restored))):
        return
    as_written = copy.deepcopy(restored)
    _run_cells(as_written, limits, cancelled, restore=False)
    second_is_better = _score(as_written) >= _score(restored)
    for cell, second in zip(restored, as_written, strict=True):
        if is_test(cell) and points_earned(cell) != points_earned(second):
            take_second = points_earned(second) > points_earned(cell)
        else:
            take_second = second_is_better
        if take_second:
            cell.outputs = second.outputs


def _score(cells: list[NotebookNode]) -> float:
    """Return the points that the tests among these executed cells have earned."""
    return sum(points_earned(cell) for cell in cells if is_test(cell))


def _run_cells(
    cells: list[NotebookNode], limits: Limits, cancelled: threading.Event, restore: bool
) -> None:
    """Fill in the outputs. After a cell that stops the kernel, a new one goes on without it."""
    for cell in cells:
        cell.outputs = []
    for _ in range(MOST_RESTARTS):
        stop = _attempt(cells, limits, cancelled, restore)
        if stop is None or cancelled.is_set():
            return
        _record_stop(cells[stop.position], stop.reason)
        done = [c for c in cells[: stop.position] if not is_test(c) and not tagged(c, "picture")]
        waiting = cells[stop.position + 1 :]
        if stop.reason.startswith("timeout"):
            # A picture earns no points, and would probably wait for the same endless loop.
            waiting = [cell for cell in waiting if not tagged(cell, "picture")]
        if not waiting:
            return
        cells = done + waiting
    for cell in waiting:
        _record_stop(cell, f"not run: the kernel had stopped {MOST_RESTARTS} times")


def _attempt(
    cells: list[NotebookNode], limits: Limits, cancelled: threading.Event, restore: bool
) -> _Stop | None:
    """Run the cells in a new kernel, and return the stop if one of them ended that kernel."""
    start = f"{PRELUDE}\nepilib.classroom.kernel.start(get_ipython(), restore={restore})"
    calls = [v4.new_code_cell(f"{RUN_STEP}(**{step_of(cell)._asdict()!r})") for cell in cells]
    notebook = v4.new_notebook()
    notebook.cells = [v4.new_code_cell(start), *calls]
    finished = threading.Event()
    stop = None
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
            stop = _Stop(run.position - 1, run.reason)
        finally:
            finished.set()
            watcher.join()
            run.kill()
    for output in notebook.cells[0].outputs:
        if output.output_type == "error":
            raise InputError(
                f"The kernel that marks cannot load epilib ({output.ename}: {output.evalue}). "
                "Install epilib again."
            )
    for cell, call in zip(cells, calls, strict=True):
        cell.outputs = call.outputs
    return stop


def _record_stop(cell: NotebookNode, reason: str) -> None:
    error = v4.new_output("error", ename=STOPPED, evalue=reason, traceback=[cell.source])
    cell.outputs.append(error)
