"""Notice when a student's function has its work done by epilib, or by a forbidden package."""

import os
import sys
from collections.abc import Callable, Collection, Sequence
from types import FrameType
from typing import Any

from epilib.paths import PACKAGE

EPILIB = f"{PACKAGE}{os.sep}"
CLASSROOM = f"{PACKAGE / 'classroom'}{os.sep}"
# These parts of epilib run a submission, or find a name that has moved. They answer no task.
MACHINERY = (
    *(f"{CLASSROOM}{module}.py" for module in ("session", "installs", "kernel")),
    f"{EPILIB}moved.py",
)
IMPORT_SYSTEM = "<frozen importlib."
# Tests pass the student functions of their own, which read a place's counts and check arguments.
ALWAYS_ALLOWED = ("confirmed", "require")


def watched(
    function: Callable[..., Any],
    arguments: Sequence[Any],
    may_use: Collection[str],
    without: Collection[str],
) -> tuple[Any, list[str]]:
    """Call a function, and list the calls that it should not have made.

    Parameters
    ----------
    function
        The student's function.
    arguments
        What to call it with.
    may_use
        The names of functions of epilib that it is allowed to call.
    without
        The names of other packages that it must not call.

    Returns
    -------
    tuple
        The function's result, and the name of each function that it borrowed.
    """
    borrowed: list[str] = []
    # With a dot after both names, "scipy" rules out "scipy.stats" but not "scipyx".
    ruled_out = tuple(f"{package}." for package in without)

    def watch(frame: FrameType, event: str, _argument: object) -> None:
        if event != "call":
            return
        code = frame.f_code
        # This runs at every call, so the cheapest conditions come first.
        if ruled_out and f"{frame.f_globals.get('__name__')}.".startswith(ruled_out):
            if not _is_called_from(frame, (IMPORT_SYSTEM,)):
                borrowed.append(f"{frame.f_globals['__name__']}.{code.co_name}")
        elif code.co_filename.startswith(EPILIB):
            is_allowed = code.co_name in may_use or _does_no_work(frame)
            # A call that epilib makes itself is part of one that has been judged already.
            if not is_allowed and not _is_called_from(frame, (IMPORT_SYSTEM, EPILIB)):
                borrowed.append(f"epilib's {code.co_name}")

    earlier_profiler = sys.getprofile()
    sys.setprofile(watch)
    try:
        return function(*arguments), borrowed
    finally:
        sys.setprofile(earlier_profiler)


def _does_no_work(frame: FrameType) -> bool:
    """Return whether this function of epilib only looks up a name, or belongs to the tests."""
    code = frame.f_code
    module_hook = frame.f_globals.get("__getattr__")
    if code is getattr(module_hook, "__code__", None):  # as in `from epilib import load`
        return True
    if code.co_filename in MACHINERY:
        return True
    return code.co_filename.startswith(CLASSROOM) and code.co_name in ALWAYS_ALLOWED


def _is_called_from(frame: FrameType, files: tuple[str, ...]) -> bool:
    """Return whether code in these files stands between the student's function and `frame`."""
    caller = frame.f_back
    while caller and caller.f_code is not watched.__code__:
        if caller.f_code.co_filename.startswith(files):
            return True
        caller = caller.f_back
    return False
