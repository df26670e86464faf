"""The joined document behind the PDF: its numbered sections, its solutions and its index."""

import pytest
from bs4 import BeautifulSoup

from epilib.book import joining

PRIMER = """<h1>1. A primer</h1>
<div class="tag_hide-input tag_parameters"><details><summary>Show the notebook settings</summary>
<div class="cell_input">region = "Italy"</div></details></div>
<div class="tag_hide-input"><details><summary>Show the code</summary>draw()</details></div>
<section id="one"><h2>Counts</h2><pre>incidence = 3</pre><p>First, the incidence.</p>
<h3>Faults</h3><p>Again the incidence.</p><p>We define the <strong>incidence</strong>.</p>
<details><summary>Show the answer</summary><p>It falls.</p></details></section>
<section id="two"><h2>Exercises</h2>
<p class="exercise-caption"><strong>Exercise 1.1. Growth.</strong> Who wis it?</p>
<details><summary>Show the solution</summary><pre>solve()</pre></details>
<details><summary>Show the written solution</summary><p>It grows.</p></details></section>"""
GLOSSARY = """<h1>Glossary</h1><table><tbody>
<tr><td>Incidence</td><td>new cases</td></tr>
<tr><td>WIS</td><td>a score</td></tr></tbody></table>"""


@pytest.fixture
def book(tmp_path, monkeypatch):
    pages = {"chapters/intro": "<h1>Front</h1>", "chapters/primer": PRIMER}
    for name, html in (pages | {"docs/glossary": GLOSSARY}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.html").write_text(f"<article>{html}</article>")
    monkeypatch.setattr(joining, "chapter_numbers", lambda: {"primer": 1})
    part = {"caption": "I", "chapters": [{"file": "chapters/primer"}, {"file": "docs/glossary"}]}
    return joining.join_pages(tmp_path, {"root": "chapters/intro", "parts": [part]})


def test_sections_are_numbered_and_the_settings_are_printed(book):
    primer = book.parts["I"][0]
    assert [title for _, title in primer.sections] == ["1.1 Counts", "1.2 Exercises"]
    assert "1.1.1 Faults" in primer.html
    assert 'region = "Italy"' in primer.html and "draw()" not in primer.html


def test_solutions_move_to_the_back_and_answers_stay(book):
    primer = book.parts["I"][0].html
    (solutions,) = book.parts["Solutions"]
    assert "It falls." in primer and "solve()" not in primer and "It grows." not in primer
    assert list(BeautifulSoup(solutions.html, "html.parser").stripped_strings)[1:] == [
        "1. A primer",
        "Exercise 1.1. Growth.",
        "solve()",
        "It grows.",
    ]


def test_the_index_points_to_the_first_use_and_to_the_definition(book):
    (entry,) = book.index_entries  # The word "wis" is not the abbreviation WIS.
    page = BeautifulSoup(book.parts["I"][0].html, "html.parser")
    paragraphs = [page.find(id=anchor).find_parent("p").get_text() for anchor in entry.anchors]
    assert entry.term == "Incidence"
    assert paragraphs == ["First, the incidence.", "We define the incidence."]
