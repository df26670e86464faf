"""What an assignment's test cells are written with. A check that fails says what to look at."""

import copy
import io
import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import redirect_stderr, redirect_stdout
from itertools import product
from typing import Any

import numpy as np

from epilib.classroom.borrowing import watched
from epilib.classroom.places import Place
from epilib.classroom.places import sample as sample
from epilib.classroom.simulated import Trial
from epilib.classroom.simulated import simulated as simulated
from epilib.series import Array

TOO_GOOD = "That is too good to be true: no method can foresee the noise in the reports."
NO_TREND = "A simple trend cannot pass this task."
FORESIGHT = 0.05  # of flat's error on real reports; the best methods get about 0.4


def call(
    function: Callable[..., Any],
    *arguments: Any,
    may_use: Collection[str] = (),
    without: Collection[str] = (),
) -> Any:
    """Call a student's function, and fail if it uses epilib or changes an array that it is given.

    Parameters
    ----------
    function
        The student's function. What it prints and what it warns of is ignored.
    *arguments
        Its arguments. It gets copies of those that are arrays, lists or dictionaries.
    may_use
        The names of functions of epilib that it is allowed to call.
    without
        The names of other packages that it must not call, such as "scipy.optimize".

    Returns
    -------
    Any
        The function's result.
    """
    given = [copy.deepcopy(a) if isinstance(a, np.ndarray | list | dict) else a for a in arguments]
    quiet = io.StringIO()
    # nbgrader fails a test cell that writes to standard error, even if only to warn.
    with warnings.catch_warnings(action="ignore"), redirect_stdout(quiet), redirect_stderr(quiet):
        result, borrowed = watched(function, given, may_use, without)
    name = _name_of(function)
    if borrowed:
        raise AssertionError(f"{name} calls {borrowed[0]}. This task is to write it yourself.")
    for before, after in zip(arguments, given, strict=True):
        if isinstance(before, np.ndarray):
            same = np.array_equal(before, np.asarray(after), equal_nan=True)
            require(
                same, f"{name} changes an array that it was given. Work on a copy: `x = x.copy()`."
            )
    return result


def _name_of(function: Callable[..., Any]) -> str:
    """Return what to call a student's function. One made by `functools.partial` has no name."""
    return getattr(function, "__name__", "Your function")


def require(holds: Any, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def numbers(value: Any, shape: tuple[int, ...], what: str = "The result") -> Array:
    """Fail unless a value is made of finite numbers in the right shape.

    Parameters
    ----------
    value
        A student's result. It may be a number, a list, a tuple, an array or a Series.
    shape
        The shape that it must have. Dimensions of length 1 are ignored.
    what
        What the message calls the value.

    Returns
    -------
    Array
        The value as an array of exactly that shape.
    """
    require(value is not None, f"{what} is None. Is a `return` missing?")
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise AssertionError(
            f"{what} should be numbers of shape {shape}, not {value!r:.80}."
        ) from None
    fits = array.shape == shape or np.squeeze(array).shape == np.empty(shape).squeeze().shape
    require(fits, f"{what} has shape {array.shape}, but should have {shape}.")
    require(np.isfinite(array).all(), f"{what} has values that are NaN or infinite.")
    return array.reshape(shape)


def close(
    value: Any, expected: Any, hint: str = "", tolerance: float = 1e-6, what: str = "The result"
) -> None:
    """Fail unless a value is close to the expected one, and say where it first differs.

    Parameters
    ----------
    value, expected
        A student's result, and the right one.
    hint
        What to tell a student whose numbers are wrong.
    tolerance
        The largest relative difference that passes.
    what
        What the message calls the value.
    """
    wanted = np.asarray(expected, dtype=float)
    found = numbers(value, wanted.shape, what)
    wrong = np.argwhere(~np.isclose(found, wanted, tolerance, tolerance / 100))
    if len(wrong):
        at = tuple(wrong[0].tolist())
        where = f" at position {list(at)}" if at else ""
        raise AssertionError(
            f"{what} is {found[at]:.7g}{where}, but should be {wanted[at]:.7g}. {hint}".strip()
        )


def gives(
    function: Callable[..., Any],
    arguments: Sequence[Any],
    expected: Any,
    hint: str = "",
    tolerance: float = 1e-6,
    **rules: Collection[str],
) -> None:
    """Fail unless a student's function returns the expected result.

    Parameters
    ----------
    function, arguments
        The student's function, and what to call it with.
    expected
        The right result.
    hint
        What to tell a student whose numbers are wrong.
    tolerance
        The largest relative difference that passes.
    **rules
        `may_use` and `without`, as `call` takes them.
    """
    result = call(function, *arguments, **rules)
    close(result, expected, hint, tolerance, f"{_name_of(function)}(…)")


def beats_flat(
    function: Callable[..., Any],
    arguments: Callable[[Place], Sequence[Any]],
    places: Sequence[Place],
    bar: float = 0.9,
    total: bool = False,
) -> None:
    """In the median place, the forecast's MAPE must be under `bar` times the flat forecast's."""
    ratios: list[float] = []
    for place in places:
        last, truth = (
            (place.confirmed[-1], place.later_confirmed) if total else (place.I[-1], place.later_I)
        )
        found = call(function, *arguments(place), may_use=("step", "simulate"))
        forecast = numbers(found, truth.shape, f"The forecast for {place.name}")
        missed, flat = (abs(f / truth - 1).mean(axis=0) for f in (forecast, last))
        ratios += np.atleast_1d(missed / np.maximum(flat, 1e-9)).tolist()
    skill = np.median(ratios)
    said = f"In the median of {len(ratios)} regions, your MAPE is {skill:.2f} times flat's."
    hint = "Averaging over a week helps against noise, and growth should fade."
    require(skill < bar, f"{said} It has to be under {bar}. {hint}")
    print(said, TOO_GOOD if skill < FORESIGHT else "")


def trends(past: Array, days: int) -> Array:
    """Forecasts that know no epidemiology: flat, and then 24 damped trends."""
    logs = np.log(np.maximum(past, 0.5)).reshape(len(past), -1)
    paths = [np.tile(logs[-1], (days, 1))]
    for window, damping in product((3, 7, 13), (0.8, 0.9, 0.95, 1)):
        steps = np.cumsum(damping ** np.arange(1, days + 1))[:, None]
        slope, level = np.polyfit(np.arange(-window, 1), logs[-window - 1 :], 1)
        paths += [level + slope * steps, logs[-1] + (logs[-1] - logs[-window - 1]) / window * steps]
    return np.exp(paths).reshape(len(paths), days, *past.shape[1:])


def begins_tomorrow(function: Callable[..., Any], trials: Sequence[Trial]) -> None:
    """Fail if the forecasts begin with the last report, which makes every value a day late.

    Such a forecast can still be accurate enough for `beats_trends`, which would not notice.

    Parameters
    ----------
    function
        The student's forecaster.
    trials
        Simulated outbreaks. Only the first three are tried, and all of them must show the mistake.
    """
    for trial in trials[:3]:
        found = call(function, *trial.arguments, may_use=("step", "simulate"))
        forecast = numbers(found, trial.later.shape, "The forecast")
        repeats = np.isclose(forecast, trial.past[-1], rtol=1e-9, atol=0)
        if not repeats[0].all() or repeats.all():  # the naive forecast is not late, only too simple
            return
    raise AssertionError(
        "Your forecast is a day late. The first value is tomorrow's, and not the last report."
    )


def beats_trends(
    function: Callable[..., Any], trials: Sequence[Trial], bar: float, hint: str = ""
) -> None:
    """Fail unless a forecaster is clearly more accurate than the best simple trend.

    Parameters
    ----------
    function
        The student's forecaster.
    trials
        Simulated outbreaks, each with the forecaster's arguments.
    bar
        The forecaster's median MAPE must be under this multiple of the best trend's.
    hint
        What to tell a student who misses the bar.
    """
    errors = []
    for trial in trials:
        found = call(function, *trial.arguments, may_use=("step", "simulate"))
        forecast = numbers(found, trial.later.shape, "The forecast")
        each = np.array([forecast, trial.expected, *trends(trial.past, len(trial.later))])
        missed = abs(each - trial.later) / np.maximum(trial.later, 1)
        errors.append(missed.mean(axis=1).reshape(len(each), -1))
    own, noise, *rivals = np.median(np.hstack(errors), axis=1)
    said = (
        f"On {len(trials)} simulated outbreaks your median MAPE is {own:.1%}, which is "
        f"{own / min(rivals):.2f} times the best simple trend's."
    )
    advice = f"It has to be under {bar} times. {NO_TREND} {hint}".strip()
    require(own < bar * min(rivals), f"{said} {advice}")
    print(said, TOO_GOOD if own < noise / 2 else "")
