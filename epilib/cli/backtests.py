"""`epilib backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import epilib
from epilib.cli.options import ModelOption, data_and_method, given_options, log, print_utf8, target
from epilib.errors import unknown

if TYPE_CHECKING:
    from epilib.models import Model


@click.command()
@data_and_method
@click.option(
    "--model",
    "models",
    multiple=True,
    required=True,
    metavar="NAME[:OPTION=VALUE,...]",
    cls=ModelOption,
    help="Repeatable.",
)
@click.option(
    "--origins",
    required=True,
    metavar="START:END:STEP",
    help="The forecast origins. STEP is in days, or 1w or 1m. END may be latest.",
)
@target
@click.option(
    "--jobs",
    type=int,
    default=1,
    show_default=True,
    help="The number of processes. With -1, there is one for each core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--out",
    type=Path,
    required=True,
    metavar="DIR",
    help="The folder for the results. A backtest that was stopped continues from there.",
)
def backtest(
    models: tuple[str, ...], parameters: tuple[tuple[str, str], ...], **options: Any
) -> None:
    """Forecast from a series of past days, score the forecasts, and print a line for each model.

    -p goes to every model that has the option.
    """
    from epilib.evaluate.backtesting.exports import table_csv

    methods = _models_with_parameters(models, dict(parameters))
    result = epilib.backtest(models=methods, **given_options(options))
    if not result.failures.empty:
        log.warning("%d forecasts could not be made: failures.csv says why.", len(result.failures))
    if result.scores["estimated"].any():
        log.warning(
            "Some active cases are estimated, for lack of recoveries: scores.csv marks them."
        )
    if result.scores.empty:
        log.warning("Nothing could be scored. Choose origins before the last day of the data.")
    print_utf8(table_csv(result.summary().reset_index()))


def _models_with_parameters(
    texts: tuple[str, ...], parameters: dict[str, str]
) -> dict[str, "Model[Any]"]:
    """Return the model for each text of --model, with the values of -p that apply to it."""
    from epilib.models import read_model

    options_of = {text: type(read_model(text)).model_fields for text in texts}
    known = dict.fromkeys(name for options in options_of.values() for name in options)
    for name in parameters:
        if name not in known:
            raise unknown("parameter", name, known)
    models = {}
    for text, options in options_of.items():
        own = {name: value for name, value in parameters.items() if name in options}
        models[text] = read_model(text, **own)
    return models
