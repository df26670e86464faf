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
    _reading("--sheet", metavar="NAME", help="Which sheet of a workbook to read."),
)
selection = _options(
    click.option(
        "--region",
        multiple=True,
        help="The place to use, in English or Chinese. Repeat the option for several places.",
    ),
    click.option(
        "--population",
        multiple=True,
        callback=_population,
        metavar="N|REGION=N",
        help="The population, if the data do not give it. For several regions, repeat the "
        "option with each region's name.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="ROLE=HEADER",
        help="Say what a column of your file contains, as in new_cases=Admissions.",
    ),
    click.option(
        "--where",
        multiple=True,
        metavar="HEADER=VALUE",
        help="Keep only the rows that have this value in this column. You can repeat the option.",
    ),
    click.option(
        "--weeks",
        metavar="iso|mmwr",
        help="The calendar of the file's week numbers: ISO weeks start on Monday, and MMWR"
        " weeks on Sunday.",
    ),
    click.option("--as-of", metavar="DATE", help="Use the data as they were known on this day."),
    click.option(
        "--latest", is_flag=True, default=None, help="Download the newest version of the data set."
    ),
    click.option(
        "--stay",
        type=int,
        metavar="DAYS",
        help="How many days a case stays active, if the data have no recoveries.  [default: 14]",
    ),
    _reading(
        "--date-order",
        metavar="dmy|mdy|ymd",
        help="The order of day, month and year in dates such as 02/03/2020.",
    ),
    _reading("--year", type=int, help="The year of the earliest date, if the file gives none."),
    _reading(
        "--counts",
        metavar="new|cumulative|rows",
        help="Whether the file has new cases, running totals, or one row for each case.",
    ),
    _reading(
        "--missing",
        metavar="zero|unknown|batched",
        help="What a missing count means: there were no cases, the number is unknown, or "
        "the cases are in the next report.",
    ),
    _reading(
        "--repeats",
        metavar="add|highest|unknown",
        help="What to do with rows that share a place and a date.",
    ),
    _reading("--all-dates", is_flag=True, help="Keep a date even if it seems to be mistyped."),
    _reading(
        "--dated",
        metavar="first|last",
        help="Whether a row's date is the first or the last day of its week or month.",
    ),
    _reading("--step", metavar="day|week|month|irregular", help="The time that a row covers."),
    _reading(
        "--kind",
        metavar="count|rate",
        help="Whether the values are counts, which can be added up, or rates, which cannot.",
    ),
    _reading("--measure", metavar="NAME", help="What to call the series, such as admissions."),
    _reading("--across", metavar="places|delays", help="What each column across the top is."),
    _reading(
        "--revisions",
        metavar="totals|increments",
        help="Whether a later report repeats the whole count, or gives only what is added.",
    ),
    _reading("--decimal", metavar=".|,", help="The decimal mark, for numbers such as 1.200."),
    encoding_and_sheet,
    _reading(
        "--all-notes", is_flag=True, help="Print every note about the data, however many there are."
    ),
)
history = click.option(
    "--history",
    metavar="NAME|FILE|none",
    help="Earlier weekly series from which the ensemble can learn. The data set flu "
    "uses ilinet by default.",
)
signal = click.option(
    "--signal",
    metavar="NAME|FILE|none",
    help="A second series for the same places. flu, covid and rsv imply their emergency visits.",
)
data_and_method = _options(
    click.option(
        "--data",
        metavar="NAME|FILE",
        help="The name of a data set, or the path of your own file.  [default: bundled]",
    ),
    selection,
    history,
    signal,
    click.option(
        "--mobility",
        metavar="FILE",
        help="A file of travellers, with the columns date, origin, destination and people.",
    ),
    click.option(
        "--horizon",
        type=int,
        help="How many days to forecast. For a weekly or monthly target, how many weeks or months.",
    ),
    click.option(
        "--seed",
        type=int,
        help="The seed for the random numbers. The same seed gives the same result.  [default: 0]",
    ),
    click.option(
        "-p",
        "--parameter",
        "parameters",
        nargs=2,
        multiple=True,
        metavar="NAME VALUE",
        help="Change a setting of the chapter or the model. You can repeat the option.",
    ),
)
data_and_split = _options(
    click.option(
        "--train-end",
        metavar="DATE|latest",
        help="The forecast origin, which is the last day that the model sees.",
    ),
    data_and_method,
)
target = click.option(
    "--target",
    help="active, cumulative, new_cases, weekly_cases or monthly_cases.  "
    "[default: active for a plain table of cases, otherwise the series as it is reported]",
)
