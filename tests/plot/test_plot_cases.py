"""A case table is drawn as it was reported."""

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import epilib
from epilib.plot import plot_cases


def table(dates, step=None, **counts):
    return epilib.CaseTable(pd.DataFrame({"region": "Town", "date": dates, **counts}), step)


def drawn(cases):
    """Return the axis label and the values of the only panel."""
    (ax,) = plot_cases(cases).axes
    (line,) = ax.lines
    return ax.get_ylabel().replace("\n", " "), list(line.get_ydata())


def titles(figure):
    return [ax.get_title() or ax.get_title("left") for ax in figure.axes]


@pytest.mark.parametrize(("step", "frequency"), [("day", "D"), ("week", "7D"), ("month", "ME")])
def test_counts_are_drawn_in_their_own_step_without_repair(step, frequency):
    dates = pd.date_range("2024-01-31", periods=4, freq=frequency)
    cases = table(dates, step, new_cases=[13, 0, 0, 36])
    assert drawn(cases) == (f"New cases per {step}", [13, 0, 0, 36])
    assert drawn(cases.noting(name="admissions"))[0] == f"Admissions per {step}"


def test_a_rate_has_its_own_name_and_is_not_summed():
    dates = pd.date_range("2024-01-06", periods=3, freq="7D")
    rates = table(dates, "week", new_cases=[1.5, 0.2, 1.4]).noting(kind="rate")
    assert drawn(rates) == ("Rate", [1.5, 0.2, 1.4])
    assert drawn(rates.noting(name="positive tests (%)"))[0] == "Positive tests (%)"


def test_a_missing_week_leaves_a_gap():
    dates = pd.date_range("2024-01-06", periods=5, freq="7D").delete(2)
    _, values = drawn(table(dates, "week", new_cases=[1, 2, 4, 5]))
    np.testing.assert_array_equal(values, [1, 2, np.nan, 4, 5])


def test_a_table_without_regular_new_cases_shows_what_it_has():
    dates = pd.to_datetime(["2024-01-01", "2024-01-04", "2024-01-13"])
    assert drawn(table(dates, confirmed=[1, 5, 9])) == ("Cases, running total", [1, 5, 9])
    days = pd.date_range("2024-01-01", periods=3)
    assert drawn(table(days, active=[3, 4, 2])) == ("Active cases", [3, 4, 2])


def test_of_many_regions_the_highest_are_drawn_and_the_figure_says_so():
    rows = [
        {"region": f"Town {size}", "date": date, "new_cases": size}
        for size in range(1, 10)
        for date in pd.date_range("2024-01-01", periods=3)
    ]
    figure = plot_cases(epilib.CaseTable(pd.DataFrame(rows)))
    assert titles(figure) == [f"Town {size}" for size in (9, 8, 7, 6, 5, 4)]
    assert figure.get_suptitle() == "The 6 of 9 regions with the highest values"


def test_regions_are_chosen_by_any_name(bundled):
    assert titles(plot_cases(bundled, "italy")) == ["Italy"]
    figure = plot_cases(bundled, ["Spain", "湖北", "spain"])
    assert titles(figure) == ["Spain", "Hubei"]
    assert figure.get_suptitle() == ""
    for count in (0, 13):
        with pytest.raises(epilib.InputError, match=f"1 to 12 regions, not {count}"):
            plot_cases(bundled, bundled.regions[:count])


def test_a_region_without_reports_says_so():
    dates = pd.date_range("2024-01-01", periods=3)
    (ax,) = plot_cases(table(dates, new_cases=np.nan)).axes
    assert [text.get_text() for text in ax.texts] == ["No reports"]


@pytest.mark.slow
def test_a_notebook_shows_the_figure_once_before_and_after_pyplot_is_used():
    draw = "epilib.plot.plot_cases(italy)"
    sources = [
        "import epilib.plot; italy = epilib.load('bundled', 'Italy')",
        draw,
        "import matplotlib.pyplot as plt; plt.close(plt.figure())",
        draw,
        f"figure = {draw}",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    NotebookClient(notebook, kernel_name="python3").execute()
    images = [
        sum("image/png" in output.get("data", {}) for output in cell.outputs)
        for cell in notebook.cells
    ]
    assert images == [0, 1, 0, 1, 0]
