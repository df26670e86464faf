"""The options, and the output, that several commands share."""

import logging
import re
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
log = logging.getLogger("epilib")

# A comma or a space between groups of three digits, as in 5,000,000.
THOUSANDS_SEPARATOR = re.compile(r"[, ](?=\d{3}\b)")


class ModelOption(click.Option):
    """An option whose help begins with the models' names, which load only if it is shown."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        """Return the option's line in the help.

        Parameters
        ----------
        ctx
            The context of the command whose help is shown.

        Returns
        -------
        tuple or None
            The option's flags and their explanation, or None if the option is hidden.
        """
        from epilib.models import MODEL_NAMES

        record = super().get_help_record(ctx)
        if record is None:
            return None
        flags, explanation = record
        return flags, f"{MODEL_NAMES}. {explanation.strip()}"


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """Drop the options that the user left out, so that the defaults of the Python API apply.

    Parameters
    ----------
    options
        A command's arguments. Click makes a missing option None, or () if it is repeatable.

    Returns
    -------
    dict
        The other arguments.
    """
    return {name: value for name, value in options.items() if value not in (None, ())}


def print_utf8(text: str) -> None:
    """Write a result to standard output as UTF-8, whatever the console's code page is.

    Parameters
    ----------
    text
        The result. No line break is added to it.
    """
    click.echo(text.encode(), nl=False)


def _columns(_ctx: object, _option: object, pairs: tuple[str, ...]) -> dict[str, str] | None:
    """Return the header for each role that --column names, or None without that option."""
    headers = {}
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"'{pair}' is not ROLE=HEADER, such as confirmed=total_cases.")
        role, header = pair.split("=", maxsplit=1)
        headers[role] = header
    return headers or None


def _population(
    _ctx: object, _option: object, given: tuple[str, ...]
) -> float | dict[str, float] | None:
    """Return what --population gives: one number, a number for each region, or None."""
    people = {}
    for text in given:
        region, _, number = text.rpartition("=")  # The region is empty for a bare number.
        try:
            people[region] = float(THOUSANDS_SEPARATOR.sub("", number))
        except ValueError:
            raise click.BadParameter("Give a number, such as 5000000, or REGION=NUMBER.") from None
    if "" not in people:
        return people or None
    if len(given) > 1:
        raise click.BadParameter("Give each of several as REGION=NUMBER.")
    return people[""]


def _reading(flag: str, **settings: Any) -> Decorator:
    """Return an option whose value goes into the dictionary `reading` among the arguments."""

    def collect(ctx: click.Context, option: click.Parameter, value: Any) -> None:
        if value is not None and value is not False:
            reading = ctx.params.setdefault("reading", {})
            reading[option.name] = value

    return click.option(flag, callback=collect, expose_value=False, **settings)


def _options(*options: Decorator) -> Decorator:
    """Return one decorator that adds several options to a command, in this order in its help."""

    def add(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return add


# The groups of options. `selection`, `history` and `signal` hold the fields of `DataOptions`.
encoding_and_sheet = _options(
    _reading("--encoding", metavar="NAME", help="The file's encoding, such as cp1251."),
    _reading("--sheet", metavar="NAME", help="The sheet of a workbook."),
)
selection = _options(
    click.option("--region", multiple=True, help="A place, in English or Chinese. Repeatable."),
    click.option(
        "--population",
        multiple=True,
        callback=_population,
        metavar="N|REGION=N",
        help="People in the region, if the data lack it. Repeatable with names.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="ROLE=HEADER",
        help="The header of a file that holds a role, such as confirmed.",
    ),
    click.option(
        "--where",
        multiple=True,
        metavar="HEADER=VALUE",
        help="Keep only a file's rows with this value. Repeatable.",
    ),
    click.option("--weeks", metavar="iso|mmwr", help="The calendar of a file's week numbers."),
    click.option("--as-of", metavar="DATE", help="The data as they were known on this day."),
    click.option("--latest", is_flag=True, default=None, help="A data set's newest file."),
    click.option(
        "--stay",
        type=int,
        metavar="DAYS",
        help="How long a case is active where recoveries are lacking.  [default: 14]",
    ),
    _reading("--date-order", metavar="dmy|mdy|ymd", help="For dates such as 02/03/2020."),
    _reading("--year", type=int, help="The year of the earliest date, if the file gives none."),
    _reading(
        "--counts",
        metavar="new|cumulative|rows",
        help="New cases, running totals, or a row for each case, if the headers do not say.",
    ),
    _reading(
        "--missing",
        metavar="zero|unknown|batched",
        help="Whether a day without a count had none, is unknown, or is in the next report.",
    ),
    _reading(
        "--repeats",
        metavar="add|highest|unknown",
        help="What to do with rows that share a place and a date.",
    ),
    _reading("--all-dates", is_flag=True, help="Keep a date even if it seems to be mistyped."),
    _reading("--dated", metavar="first|last", help="The day that dates a week or a month."),
    _reading("--step", metavar="day|week|month|irregular", help="The time that a row covers."),
    _reading("--kind", metavar="count|rate", help="If the headers do not say."),
    _reading("--measure", metavar="NAME", help="What to call the series, such as admissions."),
    _reading("--across", metavar="places|delays", help="What each column across the top is."),
    _reading(
        "--revisions",
        metavar="totals|increments",
        help="Whether a later report repeats the whole count, or gives only what is added.",
    ),
    _reading("--decimal", metavar=".|,", help="The decimal mark, for numbers such as 1.200."),
    encoding_and_sheet,
    _reading("--all-notes", is_flag=True, help="Print every note, and not a dozen lines."),
)
history = click.option(
    "--history",
    metavar="NAME|FILE|none",
    help="More series of weeks for the ensemble to learn from. flu implies ilinet.",
)
signal = click.option(
    "--signal",
    metavar="NAME|FILE|none",
    help="A second series for the same places. flu, covid and rsv imply their emergency visits.",
)
data_and_method = _options(
    click.option("--data", metavar="NAME|FILE", help="A data set or a file.  [default: bundled]"),
    selection,
    history,
    signal,
    click.option("--mobility", metavar="FILE", help="Travel: date, origin, destination, people."),
    click.option("--horizon", type=int, help="Days ahead; weeks or months for those targets."),
    click.option("--seed", type=int, help="Fixes everything random.  [default: 0]"),
    click.option(
        "-p",
        "--parameter",
        "parameters",
        nargs=2,
        multiple=True,
        metavar="NAME VALUE",
        help="One of the chapter's or model's own settings. Repeatable.",
    ),
)
data_and_split = _options(
    click.option("--train-end", metavar="DATE|latest", help="The last day that the model sees."),
    data_and_method,
)
target = click.option(
    "--target",
    help="active, cumulative, new_cases, weekly_cases or monthly_cases.  "
    "[default: active for a plain table of cases, otherwise the series as it is reported]",
)
