"""Moodle and Canvas take what we write, by the rules that their source code has."""

import csv
import json
import os
import re
import shutil
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path, PurePosixPath

import pytest
from test_course_systems import (
    NAME,
    PEOPLE,
    STORED,
    canvas_file,
    canvas_roster,
    cell,
    moodle_roster,
    one_copy,
    record_of,
    save,
    zipped,
)

import epilib
from epilib import InputError
from epilib.classroom import inbox, masters, submissions
from epilib.classroom.accounts import account_of
from epilib.classroom.addresses import address, feedback_address
from epilib.classroom.grade_tables import grade_rows
from epilib.classroom.matching import Matcher
from epilib.classroom.roster_file import read_class

# For each language: the word before a participant's number, a time, and a worksheet's headers.
LANGUAGES = {
    "en": (
        "Participant ",
        "Tuesday, 2 December 2025, 10:37 AM",
        "Identifier,Full name,Email address,Status,Grade,Maximum grade,Grade can be changed,"
        "Last modified (submission),Last modified (grade),Feedback comments",
    ),
    "de": (
        "Teilnehmer/in",
        "Dienstag, 2. Dezember 2025, 10:37",
        "ID,Vollständiger Name,E-Mail-Adresse,Status,Bewertung,Bestwertung,"
        "Bewertung kann geändert werden,Zuletzt geändert (Abgabe),Zuletzt geändert (Bewertung),"
        "Feedback als Kommentar",
    ),
    "fr": (
        "Participant",
        "mardi 2 décembre 2025, 10:37",
        "Identifiant,Nom complet,Adresse de courriel,Statut,Note,Note maximale,"
        "La note peut être modifiée,Dernière modification (travail remis),"
        "Dernière modification (note),Feedback par commentaires",
    ),
    "made up": ("参加者", "2025年 12月 2日 10:37", "甲,乙,丙,丁,戊,己,庚,辛,壬,癸"),
}


def worksheet(language, without=()):
    word, time, headers = LANGUAGES[language]
    rows = [headers.split(",")]
    for k, (first, last) in enumerate(PEOPLE[1:4]):
        person = [f"{word}{7101 + k}", f"{first} {last}", f"u{k}@example.org", "Submitted"]
        grade = ["", "100,00", "Yes", "-", "-", ""]
        if k == 1:
            grade = ["12,50", "100,00", "Yes", time, time, "See me at 10:30"]
        rows.append(person + grade)
    return [[text for k, text in enumerate(row) if k not in without] for row in rows]


def moodle_takes(rows, language, handed_out):
    """The grades that Moodle keeps, if it made its record of each at the time `handed_out`.

    Its importer (mod/assign/feedback/offline) needs three headers in the teacher's language. It
    skips a row if its own record is over a minute newer, and an unreadable time counts as 1970.
    """
    word, _, headers = LANGUAGES[language]
    identifier, _, _, _, grade, _, _, _, modified, _ = headers.split(",")
    kept = {}
    for row in rows:
        if row[modified] == "-":
            continue
        if handed_out <= datetime.fromisoformat(row[modified]) + timedelta(seconds=60):
            kept[int(row[identifier][len(word) :])] = float(row[grade])
    return kept


@pytest.mark.parametrize("without", [(), (1,), (2,), (1, 2), (6, 7, 9)], ids=str)
@pytest.mark.parametrize("language", LANGUAGES)
def test_moodle_takes_every_grade_after_a_handout_in_any_language(tmp_path, language, without):
    roster = read_class(save(tmp_path / "class.csv", worksheet(language, without)))
    students = list(roster.rows)
    handed_out = datetime.now(UTC)
    name = "" if 1 in without else "Wei Li"
    assert address(roster, students[0], "a") == f"{name}_7101_assignsubmission_file_/a"
    rows = grade_rows(roster, dict(zip(students, [25, 0, 12.5], strict=True)), 25, "Week 3")
    assert moodle_takes(rows, language, handed_out) == {7101: 100, 7102: 0, 7103: 50}
    assert set(rows[0]) <= set(worksheet(language)[0])
    # A grade that the teacher changes in Moodle afterwards stays protected.
    assert moodle_takes(rows, language, handed_out + timedelta(hours=1)) == {}


def test_a_worksheet_in_another_language_names_the_same_students(tmp_path):
    english = read_class(save(tmp_path / "en.csv", worksheet("en", without=[2])))
    german = read_class(save(tmp_path / "de.csv", worksheet("de", without=[2])))
    assert list(german.renamed(english.rows, english).rows) == list(english.rows)
    by_column = read_class(save(tmp_path / "de.csv", [*worksheet("de"), ["Total"]]), column="ID")
    assert list(by_column.rows) == list(german.rows)


def test_a_worksheet_that_moodle_could_not_take_back_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs all of its columns"):
        read_class(save(tmp_path / "class.csv", worksheet("de", without=range(5, 10))))
    rows = moodle_roster(PEOPLE[:1])
    rows[0][5], rows[1][5] = "Scale", "Fail\nPass"
    roster = read_class(save(tmp_path / "class.csv", rows))
    with pytest.raises(InputError, match="graded on a scale"):
        grade_rows(roster, dict.fromkeys(roster.rows, 20), 25, "Week 3")


@pytest.mark.parametrize(
    "order", [(1, 0, 2, 3, 4, 5, 6), (6, 5, 4, 3, 2, 1, 0), (5, 4, 0, 6, 3, 1, 2)], ids=str
)
def test_canvas_gets_its_own_order_of_columns_back(tmp_path, order):
    rows = canvas_roster(PEOPLE[:3])
    usual = read_class(save(tmp_path / "usual.csv", rows))
    moved = read_class(save(tmp_path / "moved.csv", [[row[k] for k in order] for row in rows]))
    assert moved == usual and list(moved.rows) == ["500", "501", "502"]
    table = grade_rows(moved, {"501": 20}, 25, "Week 3")
    assert [list(row) for row in table] == [rows[0][:6]] * 2
    assert [list(row.values()) for row in table] == [
        ["Points Possible", "", "", "", "", 50],
        [*rows[4][:5], 40],
    ]


def handed_in(path, notebook=None):
    if notebook is None:
        return inbox.File(PurePosixPath(path))
    return inbox.parse_notebook(PurePosixPath(path), json.dumps(notebook).encode())


@pytest.mark.parametrize("prefix", ["anon_aB3x9", "LATE_anon_aB3x9", "anon_12345"])
def test_canvas_with_anonymous_grading(tmp_path, prefix):
    record = record_of(tmp_path, canvas_roster(PEOPLE[:3]))
    files = [
        handed_in(f"{prefix}_9001_report.pdf"),
        handed_in(f"{prefix}_9002_{NAME}.ipynb", one_copy("502")),
        handed_in("anon_Zz000_9003_Li, Wei (501).pdf"),
    ]
    found = Matcher(record).match(files)
    assert found.files == {"502": files[:2], "501": files[2:]}
    assert not found.unmatched and not any(found.flags.values())
    chosen = submissions.choose(found.files["502"], NAME, one_copy())
    assert [note.partition(":")[0] for note in chosen.notes] == re.findall("late", prefix.lower())
    feedback = feedback_address(record.roster, "502", account_of(chosen.file.path))
    assert feedback == f"{prefix.removeprefix('LATE_')}_9002_feedback.html"


def test_the_feedback_for_a_pdf_alone_has_the_numbers_of_that_upload(tmp_path):
    roster = record_of(tmp_path, canvas_roster(PEOPLE[:3])).roster
    chosen = submissions.choose([handed_in(canvas_file(1, name="work.pdf"))], NAME, one_copy())
    account = account_of(chosen.file.path)
    assert chosen.notes[0].startswith("missing")
    assert feedback_address(roster, "501", account) == "liwei_501_9011_feedback.html"
    assert feedback_address(roster, "502", account) == ""  # it would go to a classmate


@pytest.mark.parametrize("folder", ["Wei Li_701_assignsubmission_file", "ann"])
@pytest.mark.parametrize("copy", [" (1)", "(10)", "-Copy1"])
def test_a_later_copy_is_marked_unless_it_answers_less(folder, copy):
    first = handed_in(f"{folder}/{NAME}.ipynb", one_copy())
    for role, expected in [("instructor", f"{NAME}{copy}.ipynb"), ("students", f"{NAME}.ipynb")]:
        later = handed_in(f"{folder}/{NAME}{copy}.ipynb", one_copy(role=role))
        for files in ([first, later], [later, first]):
            assert submissions.choose(files, NAME, one_copy()).file.path.name == expected


@pytest.mark.slow
@pytest.mark.warm_kernel
def test_a_stored_german_class_reaches_moodle_although_excel_has_locked_the_marks(cli, monkeypatch):
    folder = Path(shutil.copytree(STORED / "assignment-3", "set"))
    (path,) = folder.glob("instructor/*/*.ipynb")
    first = masters.read_notebook(path)
    cell(first, "step-answer").source = "def seir_step(*a):\n    return a[:4]"
    home = "Erika Beispiel_7101_assignsubmission_file"
    files = {f"{home}/{NAME}.ipynb": first, f"{home}/{NAME} (1).ipynb": path.read_bytes()}
    Path("in.zip").write_bytes(zipped(files))
    Path("marks.csv").write_text("student,score,max_score\nerika@example.org,1,20\n")

    def replace(source, target, usual=os.replace):
        if Path(target).name == "marks.csv":
            raise PermissionError(13, "Access is denied")
        usual(source, target)

    monkeypatch.setattr(os, "replace", replace)
    assert epilib.grade(folder, "in.zip", "marks.csv")["score"].tolist() == [20]
    sheet = Path("marks-written.csv")
    sheet.write_bytes(sheet.read_bytes().replace(b"explain,,5", b"explain,4,5"))

    stale = cli("gradebook", folder, "--marks", "marks.csv", "--out", "grades.csv")
    assert "The last marking wrote marks-2.csv" in stale.stderr
    done = cli("gradebook", folder, "--marks", "marks-2.csv", "--out", "grades.csv")
    assert done.exit_code == 0 and "locked" not in done.stderr
    rows = csv.DictReader(Path("grades.csv").read_text(encoding="utf-8").splitlines())
    assert moodle_takes(rows, "de", datetime.now(UTC) - timedelta(days=7)) == {7101: 96}
    with zipfile.ZipFile("grades-feedback.zip") as pages:
        assert "24 of 25" in pages.read(f"{home}_/feedback.html").decode()
