"""`epilib book`, `run` and `reproduce`: execute the chapters, or their papers' protocols."""

from pathlib import Path
from typing import Any

import click

import epilib
from epilib.cli.options import data_and_split, given_options, log, print_utf8
from epilib.errors import InputError

# What the horizon of a target counts, where that is not days.
HORIZON_UNITS = {"weekly_cases": "weeks", "monthly_cases": "months"}


@click.command()
@click.option("--data", default="bundled", show_default=True, help="What replaces bundled.")
@click.option("--out", type=Path, default="_build/html", show_default=True, metavar="DIR")
@click.option("--pdf", type=Path, metavar="FILE", help="Also print the whole book. Needs Chromium.")
@click.option("--repository", metavar="URL", help="On GitHub, for the Colab and Binder buttons.")
def book(**options: Any) -> None:
    """Execute every chapter and build the site."""
    click.echo(epilib.build_book(**options))


@click.command()
@click.argument("chapter")
@data_and_split
@click.option("--out", type=Path, required=True, metavar="DIR", help="The run folder.")
def run(chapter: str, out: Path, parameters: tuple[tuple[str, str], ...], **options: Any) -> None:
    """Re-execute CHAPTER, such as sliding-observer, for another place or date.

    Writes notebook.ipynb, report.html, forecast.csv and results.json.
    """
    given = given_options(options)
    for name, value in parameters:
        if name in given or name == "out":
            raise InputError(f"Parameter '{name}' is given twice. Give it once.")
        given[name] = value
    results = epilib.run(chapter, out, **given)
    log.info(
        "%s, trained to %s, %s %s ahead.",
        results["region"],
        results["train_end"],
        results["horizon"],
        HORIZON_UNITS.get(results["target"], "days"),
    )
    if not results["scored_days"]:
        log.info("The data end there, so nothing can be scored yet.")
    click.echo(out / "report.html")


@click.command()
@click.option("--data", help="papers, or bundled as a stand-in.  [default: bundled]")
@click.option("--out", type=Path, default="_build/reproduce", show_default=True, metavar="DIR")
@click.option("--chapter", "chapters", multiple=True, help="Only this paper. Repeatable.")
@click.option("--jobs", type=int, help="Processes.  [default: one a core]")
def reproduce(**options: Any) -> None:
    """Run each paper's whole protocol, write scorecard.csv, and print its counts.

    A run that was stopped resumes.
    """
    from epilib.papers.verdicts import tally

    scorecard = epilib.reproduce(**given_options(options))
    print_utf8(tally(scorecard).to_csv(lineterminator="\n"))
    log.info("The scorecard is in %s", options["out"] / "scorecard.csv")
