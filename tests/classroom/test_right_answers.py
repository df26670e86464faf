"""A right answer gets its marks from the real commands, however its notebook is written."""

import re
import subprocess
import sys
import zipfile

import nbformat
import pandas as pd
import pytest

from epilib.classroom import masters
from epilib.classroom.names import names_set
from epilib.paths import ASSIGNMENTS

pytestmark = pytest.mark.slow
NAMES = sorted(path.stem for path in ASSIGNMENTS.glob("*.ipynb"))


def mark(folder, name, students):
    """The marks of a class, in which each student has changed the model answers in their way."""

    def command(*words):
        subprocess.run([sys.executable, "-m", "epilib", *words], cwd=folder, check=True)

    (folder / "class.csv").write_text("\n".join(["student", *students]))
    command("assign", name, "--roster", "class.csv", "--out", "set")
    for student, change in students.items():
        notebook = nbformat.read(folder / "set" / "instructor" / student / f"{name}.ipynb", 4)
        change(notebook)
        (folder / "in" / student).mkdir(parents=True)
        nbformat.write(notebook, folder / "in" / student / f"{name}.ipynb")
    command("grade", "set", "--submissions", "in", "--out", "marks.csv", "--jobs", "1")
    return pd.read_csv(folder / "marks.csv", index_col="student")


def cell(notebook, name):
    return next(c for c in notebook.cells if c.id == name)


def add_before(notebook, name, *sources):
    position = notebook.cells.index(cell(notebook, name))
    notebook.cells[position:position] = map(nbformat.v4.new_code_cell, sources)


def prefix(notebook, name, code):
    cell(notebook, name).source = f"{code}\n{cell(notebook, name).source}"


def in_function(notebook, name, code):
    """Put a line at the start of an answer's function."""
    answer = cell(notebook, name)
    answer.source = re.sub(r"(?m)^def .*:$", lambda line: f"{line[0]}\n    {code}", answer.source)


def use_every_name_of_the_tests(notebook):
    """Define each name that a test assigns, and have every answer rely on all of them."""
    tests = [c for c in notebook.cells if masters.is_test(c)]
    answers = [c for c in notebook.cells if c.id.endswith("-answer")]
    names = sorted({name for test in tests for name in names_set(test.source)})
    assert len(names) >= 10
    definitions = [f"{name} = 'my own'" for name in names]
    check = f"def still_mine():\n    assert [{', '.join(names)}] == ['my own'] * {len(names)}"
    add_before(notebook, answers[0].id, "\n".join([*definitions, check]))
    for answer in answers:
        in_function(notebook, answer.id, "still_mine()")


@pytest.mark.parametrize("name", NAMES)
def test_the_model_answer_gets_full_marks_also_beside_the_names_of_the_tests(name, tmp_path):
    students = {"model": lambda notebook: None, "names": use_every_name_of_the_tests}
    marks = mark(tmp_path, name, students)
    assert marks["score"].tolist() == [20, 20], marks.to_string()
    assert marks["status"].tolist() == ["ok", "ok"]


def overwrite_given_names(notebook):
    add_before(notebook, "lotka-answer", "place = 'my town'\nnp = 10 * 0.3\nchecks = []\nsum = 0")
    add_before(notebook, "my-place-answer", "new_cases[:] = 1\nfor w in range(3): pass")


def rely_on_own_given_names(notebook):
    helpers = "def place(x):\n    return x\nchecks = [1]\nimport numpy\nimport math as np"
    add_before(notebook, "lotka-answer", helpers)
    for answer in (c for c in notebook.cells if c.id.endswith("-answer")):
        answer.source = answer.source.replace("np.", "numpy.")
        in_function(notebook, answer.id, "assert place(np.floor(1.5)) == checks[0]")


def import_and_ask(notebook):
    prefix(notebook, "lotka-answer", "import a_plotting_package as sns, math\nsns.set_theme()")
    in_function(notebook, "lotka-answer", "math.exp(0)")
    prefix(notebook, "posterior-answer", "%%time\nname = input('Your name? ')\nprint(name)")


def need_what_is_missing(notebook):
    prefix(notebook, "lotka-answer", "import a_plotting_package as sns")
    in_function(notebook, "lotka-answer", "sns.set_theme()")
    prefix(notebook, "my-place-answer", "days = int(input())")
    answer = cell(notebook, "my-place-answer")
    answer.source = answer.source.replace("-7", "-days")


def warn(notebook):
    add_before(notebook, "lotka-answer", "import os, warnings\nwarnings.simplefilter('error')")
    add_before(notebook, "pressure-answer", "np.seterr(all='raise')")
    in_function(notebook, "lotka-answer", "warnings.warn('careful'); os.write(2, b'careful')")
    in_function(notebook, "pressure-answer", "np.ones(1) / 0")


def installing(wheel, target):
    """Each way of installing names a folder of the test, so that a failure does no harm."""
    arguments = f"install --no-index --target {target.as_posix()} {wheel.as_posix()}"
    ways = [
        f"pip {arguments}",
        f"import sys\n!{{sys.executable}} -m pip -q {arguments}",
        f"%%capture\n!python -m pip {arguments}",
        f"%%bash\npython -m pip {arguments}",
        f"import os\nos.system('python -m pip {arguments}')",
        f"import subprocess\nsubprocess.run([sys.executable, '-m', 'pip', *{arguments.split()}])",
        f"import pip\npip.main({arguments.split()})",
        "!echo other commands run",
    ]

    def change(notebook):
        add_before(notebook, "lotka-answer", *ways)
        prefix(notebook, "lotka-answer", f"%pip {arguments}")

    return change


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("class")


@pytest.fixture(scope="module")
def marks(folder):
    with zipfile.ZipFile(wheel := folder / "dummy-1-py3-none-any.whl", "w") as files:
        files.writestr("dummy.py", "")
        files.writestr(
            "dummy-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: dummy\nVersion: 1"
        )
        files.writestr("dummy-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        files.writestr("dummy-1.dist-info/RECORD", "")
    students = {
        "overwrites": overwrite_given_names,
        "relies": rely_on_own_given_names,
        "asks": import_and_ask,
        "needs": need_what_is_missing,
        "warns": warn,
        "installs": installing(wheel, folder / "installed"),
    }
    return mark(folder, "reproduction-number", students)


def feedback(folder, student):
    return (folder / "marks-feedback" / f"{student}.html").read_text(encoding="utf-8")


@pytest.mark.xdist_group("right answers")
class TestOneClass:
    @pytest.mark.parametrize("student", ["overwrites", "relies", "warns"])
    def test_given_names_and_warnings_cost_nothing(self, marks, student):
        assert marks.loc[student, ["score", "status"]].tolist() == [20, "ok"]

    def test_the_rest_of_a_cell_runs_and_the_status_names_only_the_causes(self, marks):
        assert marks.loc["asks", "score"] == 20
        assert marks.loc["asks", "status"].split("; ") == [
            "package not installed: a_plotting_package in lotka-answer",
            "asks for input: a call of input() in posterior-answer",
        ]

    def test_a_lost_task_names_its_first_cause(self, marks, folder):
        assert marks.loc["needs", ["score", "lotka", "my-place"]].tolist() == [14, 0, 0]
        class_page = (folder / "marks-class.html").read_text(encoding="utf-8")
        for page in (class_page, feedback(folder, "needs")):
            assert "The cause is: package not installed: a_plotting_package in lotka-answer" in page
            assert "The cause is: asks for input: a call of input() in my-place-answer" in page
        assert "NameError" not in class_page + marks.loc["needs", "status"]
        assert "needs: 4 points lost" in class_page and "asks: no points lost" in class_page

    def test_no_package_is_installed(self, marks, folder):
        assert not (folder / "installed").exists()
        assert marks.loc["installs", "score"] == 20
        notes = marks.loc["installs", "status"].split("; ")
        assert all(note.startswith("install skipped: pip") for note in notes)
        page = feedback(folder, "installs")
        assert page.count("Marking has skipped this") == 5 and page.count("InstallSkipped") == 3
        assert "<pre>other commands run" in page
