"""The `epilib` command. Results go to standard output, everything else to standard error."""

import logging
from typing import Any

import click

from epilib.cli.backtests import backtest
from epilib.cli.chapters import book, reproduce, run
from epilib.cli.classroom import assign, grade, gradebook
from epilib.cli.data_sets import data
from epilib.cli.forecasts import forecast
from epilib.cli.hubs import submit
from epilib.cli.options import log
from epilib.errors import InputError


class Refusal(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        handler = logging.StreamHandler()
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # `| head` has seen enough; click ends quietly
        except (InputError, OSError) as error:
            raise Refusal(str(error)) from None
        finally:
            log.removeHandler(handler)


@click.group(
    cls=Commands,
    commands=[book, run, forecast, backtest, submit, reproduce, assign, grade, gradebook, data],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="epilib")
def main() -> None:
    """Epidemic forecasting: build the book, re-run a chapter, forecast, or teach with it."""
