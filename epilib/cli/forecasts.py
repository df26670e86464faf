"""`epilib forecast`."""

from pathlib import Path
from typing import Any

import click

from epilib.cli.options import ModelOption, data_and_split, given_options, print_utf8, target
from epilib.errors import InputError, unknown
from epilib.files import require_writable, write_file

PLOT_FORMATS = ["png", "svg", "pdf"]


@click.command()
@data_and_split
@click.option("--model", cls=ModelOption, help="[default: ensemble]")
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
    where: tuple[str, ...],
    weeks: str | None,
    as_of: str | None,
    latest: bool | None,
    history: str | None,
    **split: Any,
) -> None:
    """Print a forecast as hubverse CSV. Without --region, every region is forecast."""
    from epilib.forecasting import forecast_world
    from epilib.models import DEFAULT_MODEL, read_model
    from epilib.reader import Reading
    from epilib.sources import load_world

    data = "bundled" if data is None else data
    outputs = [path for path in (out, plot) if path]
    for path in outputs:
        require_writable(path, folder=False)
    inputs = {Path(name).resolve() for name in (data, split["mobility"], history) if name}
    if len({path.resolve() for path in outputs} - inputs) < len(outputs):
        raise InputError("An output and another option name the same file. Give each its own.")
    method = read_model(model or DEFAULT_MODEL, **dict(parameters))
    reading = Reading.of(split.pop("reading", None), where=where or None, weeks=weeks, as_of=as_of)
    cases = load_world(
        data,
        region,
        population=population,
        columns=columns,
        reading=reading,
        stay=stay,
        latest=bool(latest),
        history=history,
    )
    if plot:
        from epilib.plot import forecasts, style

        if (kind := plot.suffix.lower().lstrip(".")) not in PLOT_FORMATS:
            raise unknown("plot format", kind, PLOT_FORMATS)
        forecasts.require_drawable(len(region or cases.regions))

    result = forecast_world(cases, data, region, method, reading, **given_options(split))
    text = result.to_csv(intervals=not no_intervals)
    if plot:
        style.use_style()
        figure = forecasts.plot_forecasts(cases, result, fan=not no_intervals)
        if result.sha256:
            figure.suptitle(f"SHA-256 of the data: {result.sha256}", fontsize=6)
        write_file(plot, style.render(figure, kind))
    if out:
        write_file(out, text.encode())
    else:
        print_utf8(text)
