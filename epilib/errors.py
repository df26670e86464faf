"""The errors that a user can correct, and the checks that many modules share."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """The input is wrong in a way that the user can correct.

    The message names the cause and the remedy. The command line prints it and exits with 2.
    """

    @property
    def cause(self) -> str:
        """The message's first sentence, for lists in which the remedy would only repeat."""
        # A full stop after a capital letter, as in "U.S. Virgin Islands", ends no sentence.
        sentences = re.split(r"(?<=[a-z0-9]\.) ", str(self), maxsplit=1)
        return sentences[0]


class NoTorch(InputError):
    """A neural network was asked for on a machine without PyTorch.

    Parameters
    ----------
    user
        What needs PyTorch, as the subject of a sentence, such as "The model lstm".
    """

    def __init__(self, user: str) -> None:
        super().__init__(
            f"{user} needs PyTorch, which cannot be imported here. Install it with `pip install "
            "torch`; there is none for Intel Macs or Windows on ARM. The other models work without."
        )


class UnknownKeyword(InputError, TypeError):
    """A function was given a keyword that it does not take.

    It is also a TypeError, because that is what Python raises for this mistake.
    """


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Make the error for a name that is not among a short list of choices.

    Parameters
    ----------
    kind
        What the name should stand for, such as "model".
    name
        The name that the user gave.
    choices
        The names that are allowed.

    Returns
    -------
    InputError
        An error that suggests the nearest choice and lists them all.
    """
    names = list(choices)
    nearest = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(names) or 'none'}.")


def why_invalid(error: Mapping[str, Any]) -> str:
    """Put one of pydantic's complaints into words that can follow a colon.

    Parameters
    ----------
    error
        An item of `ValidationError.errors()`.

    Returns
    -------
    str
        The reason, such as "it should be greater than 0".
    """
    reason = error["msg"].removeprefix("Value error, ")
    return reason.replace("Input should", "it should")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Check that an argument is a whole number within a range, or raise an InputError.

    Parameters
    ----------
    name
        The argument's name, for the message.
    value
        What the user gave. True and False do not count as numbers.
    low, high
        The smallest and the largest value that is allowed.

    Returns
    -------
    int
        The value as a plain integer.
    """
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"'{name}' must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)
