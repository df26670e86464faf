"""The `epilib` command. Results go to standard output, everything else to standard error."""

import logging
import os
from pathlib import Path
from typing import Any

import click

import epilib
from epilib.cli.options import (
    MODEL_NAMES,
    data_and_method,
    data_and_split,
    encoding_and_sheet,
    selection,
    target,
)
from epilib.errors import InputError, unknown
from epilib.files import require_writable, write_file

PLOT_FORMATS = ["png", "svg", "pdf"]
log = logging.getLogger("epilib")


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


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, ())}


def _print(text: str) -> None:
    click.echo(text.encode(), nl=False)  # UTF-8, whatever the console's code page


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="epilib")
def main() -> None:
    """Epidemic forecasting: build the book, re-run a chapter, forecast, or teach with it."""


@main.command()
@click.option("--data", default="bundled", show_default=True, help="The data set to run on.")
@click.option("--out", type=Path, default="_build/html", show_default=True, metavar="DIR")
def book(data: str, out: Path) -> None:
    """Execute every chapter and build the site."""
    click.echo(epilib.build_book(out, data))


@main.command()
@click.argument("chapter")
@data_and_split
@click.option("--out", type=Path, required=True, metavar="DIR", help="The run folder.")
def run(chapter: str, out: Path, parameters: tuple[tuple[str, str], ...], **options: Any) -> None:
    """Re-execute CHAPTER, such as sliding-observer, for another place or date.

    Writes notebook.ipynb, report.html, forecast.csv and results.json.
    """
    given = _given(options)
    for name, value in parameters:
        if name in given or name == "out":
            raise InputError(f"Parameter '{name}' is given twice. Give it once.")
        given[name] = value
    results = epilib.run(chapter, out, **given)
    log.info("%(region)s, trained to %(train_end)s, %(horizon)s days ahead.", results)
    if not results["scored_days"]:
        log.info("The data end there, so nothing can be scored yet.")
    click.echo(out / "report.html")


@main.command()
@data_and_split
@click.option("--model", help=f"{MODEL_NAMES}.  [default: ensemble]")
@target
@click.option("--no-intervals", is_flag=True, help="Medians only, which saves most models a fit.")
@click.option("--out", type=Path, metavar="FILE", help="Write the CSV here, and print nothing.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the forecast: .png, .svg or .pdf.")
def forecast(
    model: str | None,
    no_intervals: bool,
    out: Path | None,
    plot: Path | None,
    parameters: tuple[tuple[str, str], ...],
    data: str | None,
    region: tuple[str, ...],
    population: Any,
    columns: dict[str, str] | None,
    stay: int | None,
    **split: Any,
) -> None:
    """Print a forecast as hubverse CSV. Without --region, every region is forecast."""
    from epilib.datasets.catalogue import announce, load_world
    from epilib.models import DEFAULT_MODEL, read_model

    data = "bundled" if data is None else data
    outputs = [path for path in (out, plot) if path]
    for path in outputs:
        require_writable(path, folder=False)
    inputs = {Path(name).resolve() for name in (data, split["mobility"]) if name}
    if len({path.resolve() for path in outputs} - inputs) < len(outputs):
        raise InputError("An output and another option name the same file. Give each its own.")
    method = read_model(model or DEFAULT_MODEL, **dict(parameters))
    cases = load_world(
        data,
        region,
        population=population,
        columns=columns,
        reading=split.get("reading"),
        stay=stay,
    )
    announce(data, cases.about.notes)
    if plot:
        from epilib.plot import forecasts, style

        if (kind := plot.suffix.lower().lstrip(".")) not in PLOT_FORMATS:
            raise unknown("plot format", kind, PLOT_FORMATS)
        forecasts.require_drawable(len(region or cases.regions))

    result = epilib.forecast(cases, region, model=method, **_given(split))
    text = result.to_csv(intervals=not no_intervals)
    if plot:
        style.use_style()
        figure = forecasts.plot_forecasts(cases, result, fan=not no_intervals)
        write_file(plot, style.render(figure, kind))
    if out:
        write_file(out, text.encode())
    else:
        _print(text)


@main.command()
@data_and_method
@click.option(
    "--model",
    "models",
    multiple=True,
    required=True,
    metavar="NAME[:OPTION=VALUE,...]",
    help=f"{MODEL_NAMES}. Repeatable.",
)
@click.option(
    "--origins", required=True, metavar="START:END:STEP", help="The training cuts; STEP is in days."
)
@target
@click.option("--jobs", type=int, default=1, show_default=True, help="Processes; -1 is one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--out", type=Path, required=True, metavar="DIR", help="The results. A run resumes here."
)
def backtest(
    models: tuple[str, ...], parameters: tuple[tuple[str, str], ...], **options: Any
) -> None:
    """Forecast from a series of past days, score the forecasts, and print a line for each model.

    -p goes to every model that has the option.
    """
    from epilib.evaluate.store import table_csv
    from epilib.models import read_model

    plain = {text: read_model(text) for text in models}
    known = [name for model in plain.values() for name in type(model).model_fields]
    for name, _ in parameters:
        if name not in known:
            raise unknown("parameter", name, dict.fromkeys(known))
    methods = {
        text: read_model(text, **{n: v for n, v in parameters if n in type(model).model_fields})
        for text, model in plain.items()
    }
    done = epilib.backtest(models=methods, **_given(options))
    if failed := len(done.failures):
        log.warning("%d forecasts could not be made: failures.csv says why.", failed)
    if done.scores["estimated"].any():
        log.warning(
            "Some active cases are estimated, for lack of recoveries: scores.csv marks them."
        )
    if done.scores.empty:
        log.warning("Nothing could be scored. Choose origins before the last day of the data.")
    _print(table_csv(done.summary().reset_index()))


@main.command()
@click.option("--data", help="papers, or bundled as a stand-in.  [default: bundled]")
@click.option("--out", type=Path, default="_build/reproduce", show_default=True, metavar="DIR")
@click.option("--chapter", "chapters", multiple=True, help="Only this paper. Repeatable.")
@click.option("--jobs", type=int, help="Processes.  [default: one a core]")
def reproduce(**options: Any) -> None:
    """Run each paper's whole protocol, write scorecard.csv, and print its counts.

    A run that was stopped resumes.
    """
    from epilib.evaluate.reproduction.verdicts import tally

    _print(tally(epilib.reproduce(**_given(options))).to_csv(lineterminator="\n"))
    log.info("The scorecard is in %s", options["out"] / "scorecard.csv")


@main.command()
@click.argument("chapter")
@click.option(
    "--roster", type=Path, required=True, metavar="FILE", help="A table with a column 'student'."
)
@click.option("--out", type=Path, required=True, metavar="DIR", help="The assignment's folder.")
@click.option(
    "--seed", type=int, help="The course's seed, which fixes every variant.  [default: 0]"
)
@click.option("--column", metavar="student=HEADER", help="The roster's header of the ids.")
@encoding_and_sheet
def assign(chapter: str, column: str | None, **options: Any) -> None:
    """Give each student their own copy of CHAPTER's assignment, or of your master notebook.

    Run it again to add late students: no notebook is ever overwritten.
    """
    epilib.assign(chapter, column=column and column.removeprefix("student="), **options)
    click.echo(options["out"] / "students")


@main.command()
@click.argument("assignment", metavar="DIR", type=Path)
@click.option("--submissions", type=Path, required=True, metavar="FOLDER", help="Holds ID/*.ipynb.")
@click.option("--out", type=Path, required=True, metavar="FILE", help="The marks, as CSV.")
@click.option("--jobs", type=int, help="Submissions at a time.  [default: one a core]")
@click.option("--timeout", type=float, metavar="SECONDS", help="For each cell.  [default: 30]")
@click.option("--memory", type=int, metavar="MB", help="For each submission.  [default: 2000]")
def grade(**options: Any) -> None:
    """Mark the assignment in DIR. This runs your students' code, with your rights."""
    marks = epilib.grade(**_given(options))
    for student, status in marks.loc[marks["status"] != "ok", ["student", "status"]].to_numpy():
        log.warning("%s: %s", student, status)
    click.echo(options["out"])


@main.group()
def data() -> None:
    """Look at the data."""


@data.command("list")
@click.option("--regions", is_flag=True, help="List the bundled regions and their other names.")
def list_data(regions: bool) -> None:
    """List the data sets."""
    from epilib.datasets import places

    if regions:
        _print(places().to_csv(columns=["kind", "aliases"], lineterminator="\n"))
        return
    for name, data_set in epilib.DATA_SETS.items():
        _print(f"{name:<9}{data_set.description}\n{'':<9}Source: {data_set.credit}\n")


@data.command()
@click.argument("name")
def download(name: str) -> None:
    """Fetch a data set now, so that later runs need no network."""
    paths = epilib.download(name)
    if paths:
        click.echo(f"{name}: {len(paths)} files are in {os.path.commonpath(paths)}")
    else:
        click.echo(f"{name} comes with the package: there is nothing to fetch.")


@data.command()
@click.argument("source", metavar="NAME_OR_FILE")
@selection
def show(source: str, **options: Any) -> None:
    """Print the tidy case table as CSV, and report what is wrong with it."""
    cases = epilib.load(source, **options)
    for problem in epilib.find_problems(cases):
        log.warning("%s", problem)
    _print(cases.to_csv())
