"""The numbers that are written into the chapters by hand, and the code that a reader sees."""

import re

import pytest
from chapter_checks import (
    NOT_RESULTS,
    agrees,
    names_from_hidden_cells,
    numbers_in,
    tags_of,
    unsupported_numbers,
)
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from epilib.book import notebooks
from epilib.book.headlines import PAPERS
from epilib.evaluate import recorded_hub_ratios, recorded_league
from epilib.evaluate.backtesting.standings import standings
from epilib.paths import BOOK, CHAPTERS

NAMES = sorted(path.stem for path in CHAPTERS.glob("*.ipynb"))


def chapter(name):
    return notebooks.read(CHAPTERS / f"{name}.ipynb")


def text(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, *tags, prints=""):
    outputs = [new_output("stream", text=prints)]
    return new_code_cell(source, metadata={"tags": list(tags)}, outputs=outputs)


@pytest.mark.parametrize("name", NAMES)
def test_the_written_numbers_are_those_of_the_outputs(name):
    assert unsupported_numbers(chapter(name)) == []


@pytest.mark.parametrize("name", NAMES)
def test_visible_code_needs_no_hidden_code(name):
    assert names_from_hidden_cells(chapter(name)) == []


@pytest.mark.parametrize("name", notebooks.chapter_names())
def test_a_chapter_interprets_its_default_run_in_cells_that_can_be_left_out(name):
    written = [cell for cell in chapter(name).cells if "default-run" in tags_of(cell)]
    assert written
    for cell in written:
        assert cell.cell_type == "markdown"
        assert not re.search(r"^#|\\tag\{|\*\*Exercise", cell.source, re.MULTILINE), cell.source


@pytest.mark.parametrize(
    ("sentence", "is_right"),
    [
        ("The error is 11.4%, and the peak is 58,020 on 17 February.", True),
        ("The error is 11%, and the peak is about 58,000.", True),
        ("The 95% interval of Table 4.2 covers 90% of the days in 2020.", True),
        ("The error is 11.5%.", False),
        ("The peak is 58,000.", False),
        ("The peak is on 18 February.", False),
        ("The error is -11.4%.", False),
        ("The error is 33.3%.", False),  # That is a number of another section.
        ("Table 4.1 gives an error of 33.3%.", True),
        ("The error is 77%.", False),  # That is only in a comment.
    ],
)
def test_the_check_of_numbers_finds_a_wrong_one(sentence, is_right):
    cells = [
        text("## One"),
        code('table(errors, "Table 4.1. Errors")', prints="33.3%"),
        text("## Two"),
        code("report()  # 77%", prints="error 11.36%, coverage 0.90, peak 58020 on 2020-02-17"),
        text(sentence, "default-run"),
    ]
    assert (unsupported_numbers(new_notebook(cells=cells)) == []) == is_right


@pytest.mark.parametrize(
    ("hidden", "visible", "is_right"),
    [
        ("import numpy as np", "np.zeros(3)", False),
        ("days = 7", "print(days)", False),  # The hidden cell replaces a visible value.
        ("days = 7", "days += 1", False),
        ("def draw(): pass", "def page():\n    draw()", False),
        ("figure = 1", "for figure in range(days):\n    print(figure, region)", True),
        ("error = 1", "try:\n    pass\nexcept OSError as error:\n    print(error)", True),
        ("import math", "print([math.log(day) for day in range(days)])", True),
    ],
)
def test_the_check_of_names_finds_a_hidden_one(hidden, visible, is_right):
    cells = [
        code('region = "Italy"', "parameters", "hide-input"),
        code("import math\ndays = 3"),
        code(hidden, "hide-input"),
        code(visible, "hide-cell"),
    ]
    assert (names_from_hidden_cells(new_notebook(cells=cells)) == []) == is_right


@pytest.mark.parametrize(
    ("settings", "is_kept"),
    [({}, True), ({"region": "Italy"}, True), ({"region": "Iran"}, False)],
)
def test_only_the_default_run_keeps_its_interpretation(settings, is_kept):
    cells = [
        code('region = "Italy"', "parameters"),
        text("For Italy, it falls.", "default-run"),
        text("In the simulation, it rises.", "every-run"),
    ]
    notebook = new_notebook(cells=cells)
    sources = [cell.source for cell in notebooks._for_settings(notebook, settings).cells]
    assert ("For Italy, it falls." in sources) == is_kept
    assert "In the simulation, it rises." in sources and len(notebook.cells) == 3


def rows_about_papers(page):
    """Return the rows of the table of findings, by the name of the chapter that each links to."""
    rows = re.finditer(r"^\| \[[^]]+ \(20\d\d\)\]\((?:chapters/)?([\w-]+)\.ipynb\)(.*)", page, re.M)
    return {row[1]: row[2] for row in rows}


def test_the_front_page_and_the_readme_quote_the_scorecard():
    rows = rows_about_papers("\n".join(cell.source for cell in chapter("intro").cells))
    assert rows.keys() == PAPERS.keys()
    assert rows_about_papers((BOOK / "README.md").read_text(encoding="utf-8")) == rows
    for name, row in rows.items():
        computed = numbers_in(" ".join(" ".join(claim) for claim in PAPERS[name].claims()))
        for written in numbers_in(NOT_RESULTS.sub(" ", row)):
            assert any(agrees(written, number) for number in computed), (name, written.text)


def test_the_readme_quotes_the_scores_against_the_hubs():
    readme = (BOOK / "README.md").read_text(encoding="utf-8")
    ratios = recorded_hub_ratios()
    for period, end_of_label in [("Influenza, 2024/25", "2024/25"), ("COVID-19, all 2025", "2025")]:
        row = ratios.loc[period]
        cells = [
            f"{row[score]:.2f} ({row[f'{score}_low']:.2f} to {row[f'{score}_high']:.2f})"
            for score in ("wis", "log_wis")
        ]
        assert f"US, {end_of_label} | {' | '.join(cells)} |" in readme
    europe = standings(recorded_league("hub"), "hub ensemble").loc["ensemble"]
    assert f"| {europe['relative_wis']:.2f} | {europe['relative_log_wis']:.2f} |" in readme
