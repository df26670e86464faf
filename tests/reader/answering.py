"""Read a table with the command line's options, and answer questions as a user would."""

import shlex

import click
import pytest

from epilib.cli.options import given_options, selection
from epilib.reader import read_cases
from epilib.reader.questions import Ambiguous
from epilib.sources.loading import DataOptions


@click.command()
@selection
def _parser(**options):
    return given_options(options)


def read_with(table, *options):
    """Return the case table that these arguments of the command line give."""
    given = _parser.main(list(options), standalone_mode=False)
    regions = given.pop("region", ())
    data_options = DataOptions(**given)
    return read_cases(table, data_options.columns, data_options.for_reader, regions)


def questions_about(table, *options):
    """Return the questions that the reader asks. The test fails if it asks none."""
    with pytest.raises(Ambiguous) as raised:
        read_with(table, *options)
    return raised.value.questions


def pasted(choice):
    """Return the arguments that a shell makes of a choice's printed line."""
    return shlex.split(str(choice))
