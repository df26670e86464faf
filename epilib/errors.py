"""The one error that a user can mend."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the mend; the command line exits 2 with it."""

    @property
    def cause(self) -> str:
        """The message's first sentence, for lists in which the mend would only repeat."""
        return re.split(r"(?<=[a-z0-9]\.) ", str(self), maxsplit=1)[0]


class NoTorch(InputError):
    """A network was asked for on a machine without torch."""

    def __init__(self, user: str) -> None:
        super().__init__(
            f"{user} needs PyTorch, which cannot be imported here. Install it with `pip install "
            "torch`; there is none for Intel Macs or Windows on ARM. The other models work without."
        )


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among a short list of choices."""
    names = list(choices)
    nearest = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(names) or 'none'}.")


def why_invalid(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, as words that can follow a colon."""
    return error["msg"].removeprefix("Value error, ").replace("Input should", "it should")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"'{name}' must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)
