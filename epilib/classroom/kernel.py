"""The part of marking that runs inside a submission's Jupyter kernel."""

import builtins
import re
from typing import Any

from epilib.classroom.installs import skip_installs
from epilib.classroom.session import Session, Step

RUN_STEP = "_epilib_run_step"  # the built-in name under which the marker calls the session
# The types of output in which the kernel tells the marker of an error, and of a skipped install.
ERROR_TYPE = "application/vnd.epilib.error+json"
INSTALL_TYPE = "application/vnd.epilib.install"
# These only time a cell or hide its output. Without them, its statements can run one by one.
WRAPPING_MAGICS = re.compile(r"\A\s*%%(?:time|capture)\b.*\n")


def start(shell: Any, restore: bool) -> None:
    """Prepare a new kernel for the cells of one submission.

    Parameters
    ----------
    shell
        The kernel's IPython shell.
    restore
        Whether the given names get their values back before each answer and each test.
    """
    publish = shell.display_pub.publish

    def translate(source: str) -> str:
        return shell.transform_cell(WRAPPING_MAGICS.sub("\n", source))

    def report(error: BaseException, code: str) -> None:
        content = {"ename": type(error).__name__, "evalue": str(error), "traceback": [code]}
        publish({ERROR_TYPE: content})

    def announce(install: str) -> None:
        publish({INSTALL_TYPE: install, "text/plain": f"Marking has skipped this: {install}"})

    session = Session(shell.user_ns, translate, report, restore)

    def run_step(**fields: Any) -> Any:
        return session.run(Step(**fields))

    setattr(builtins, RUN_STEP, run_step)
    skip_installs(shell, announce)
    shell.ask_exit = lambda: None  # exit() would end the kernel during some later cell
    shell.InteractiveTB.set_mode("Minimal")  # nobody reads the tracebacks, and they take time
