"""The questions that the reader asks when a file could mean two things.

Code that cannot decide raises `Ambiguous(Question(...))`. Code that makes several independent
decisions makes them inside `with Questions() as questions`, so that the user sees all of the
questions at once, and not one on each try.
"""

import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import TracebackType

from epilib.errors import InputError

MOST_CHOICES = 100  # It is a round number, above the number of diseases in a national report.


@dataclass(frozen=True)
class Choice:
    """One answer to a question.

    Attributes
    ----------
    options
        The command line's arguments that give this answer, such as
        ``["--where", "disease=Dengue Fever"]``. They are not quoted.
    meaning
        A few words that help the user to choose, such as "120 rows". They may be left out.
    """

    options: Sequence[str]
    meaning: str = ""

    def __str__(self) -> str:
        pasted = as_typed(self.options)
        # The shell ignores the comment, so the whole line can be pasted.
        return f"{pasted}  # {self.meaning}" if self.meaning else pasted


@dataclass(frozen=True)
class Question:
    """Something that a file leaves open, and the options that settle it.

    Attributes
    ----------
    unclear
        One or two full sentences that say what is unclear.
    choices
        The possible answers, with the most likely first.
    """

    unclear: str
    choices: Sequence[Choice]

    def __str__(self) -> str:
        advice = "Add this option:" if len(self.choices) == 1 else "Add one of these:"
        lines = [f"{self.unclear} {advice}"]
        lines += [f"  {choice}" for choice in self.choices[:MOST_CHOICES]]
        hidden = len(self.choices) - MOST_CHOICES
        if hidden > 0:
            lines.append(f"  There are {hidden:,} more, which are written in the same way.")
        return "\n".join(lines)


class Ambiguous(InputError):
    """A file can be read in more than one way, so the user has to choose.

    Parameters
    ----------
    *questions
        What has to be settled. They are kept in the attribute `questions`.
    source
        The name of the file, which is put in front of the message.
    """

    def __init__(self, *questions: Question, source: str = "") -> None:
        super().__init__(*questions)
        self.questions = list(questions)
        self.source = source

    def __str__(self) -> str:
        asked = "\n".join(map(str, self.questions))
        return f"{self.source}: {asked}" if self.source else asked


class Questions:
    """Collect independent questions, and ask them together at the end of a `with` block.

    If another `InputError` ends the block, the questions collected so far are asked in its place,
    because the error may come from a choice that has not been made yet.

    Attributes
    ----------
    asked
        The questions so far.

    Examples
    --------
    >>> with Questions() as questions:  # doctest: +SKIP
    ...     with questions.deferred():
    ...         date = choose_date(sheet)
    ...     with questions.deferred():
    ...         value = choose_value(sheet)
    """

    def __init__(self) -> None:
        self.asked: list[Question] = []

    def add(self, question: Question) -> None:
        """Keep a question for the end of the block, unless the same one is there already.

        Parameters
        ----------
        question
            The question.
        """
        if question not in self.asked:
            self.asked.append(question)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Keep the questions that an inner block raises, and carry on after that block.

        Yields
        ------
        None
        """
        try:
            yield
        except Ambiguous as error:
            for question in error.questions:
                self.add(question)

    def __enter__(self) -> "Questions":
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, Ambiguous):
            for question in error.questions:
                self.add(question)
        if self.asked and (error is None or isinstance(error, InputError)):
            raise Ambiguous(*self.asked) from None


def as_typed(options: Iterable[str]) -> str:
    """Write arguments as they have to be typed into a terminal.

    Parameters
    ----------
    options
        The arguments, without quotes.

    Returns
    -------
    str
        The arguments on one line, each in quotes if it needs them.
    """
    return " ".join(map(_quoted, options))


def _quoted(argument: str) -> str:
    """Return one argument with the quotes that the user's shell needs."""
    quoted = shlex.quote(argument)
    if os.name == "nt" and quoted != argument:  # Windows' command prompt knows only double quotes.
        return '"' + argument.replace('"', '""') + '"'
    return quoted
