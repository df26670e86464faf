"""The parts of marking that need no kernel: whose a name is, what runs, and how time counts."""

import functools
from types import SimpleNamespace

import pytest
from nbformat import v4

from epilib.classroom import checks, masters, stopwatch
from epilib.classroom.installs import install_in
from epilib.classroom.session import Session, Step
from epilib.classroom.steps import plan


def code(source, solution=False, grade=False):
    marking = {"solution": solution, "grade": grade, "points": 2}
    return v4.new_code_cell(source, metadata={"nbgrader": marking})


def answer(source):
    return code(source, solution=True)


def check(source):
    return code(source, grade=True)


def run(cells, own=None):
    """Run a teacher's master, with the student's `own` code at some positions."""
    session = masters.new_session()
    for position, step in plan(cells).items():
        session.run(step._replace(source=(own or {}).get(position, step.source)))
    return session.student


SQUARES = "def squares(n):\n    return [k * k for k in range(n)]\n"
TOTAL = "def total(n):\n    return sum(squares(n))\n"
# A test that an answer uses another, in the way that nbgrader's manual recommends.
USES_SQUARES = """
original = squares
del squares
try:
    total(1)
except NameError:
    pass
else:
    raise AssertionError("total does not use squares")
finally:
    squares = original
"""


def test_a_test_can_still_take_away_a_function_that_the_task_asks_for():
    cells = [answer(SQUARES + TOTAL), check(USES_SQUARES), check("assert total(3) == 5")]
    assert "squares" in run(cells)
    with pytest.raises(AssertionError, match="does not use squares"):
        run(cells, {0: SQUARES + "def total(n):\n    return 5"})


def test_a_test_can_still_set_a_global_that_the_model_answer_reads():
    cells = [
        code("rate = 1"),
        answer("def grow(x):\n    return rate * x"),
        check("for rate in (2, 3):\n    assert grow(1) == rate"),
    ]
    assert run(cells)["rate"] == 3


def test_a_given_cell_serves_both_sides_and_the_tests_keep_its_values():
    cells = [
        code("limit = 3\nfound = []"),
        answer("found.append(limit)"),
        check("assert found == [3] and limit == 3 and len(found) == 1"),
    ]
    assert run(cells, {1: "found.append(limit)\nlimit = len = None"})["limit"] is None


def test_tests_share_their_helpers_and_take_each_answer_from_the_student():
    cells = [
        check("result = 'an example'\ndef is_right():\n    return result == 4"),
        answer("result = 4"),
        check("assert 'result' in dir() and 'result' in globals() and is_right()"),
    ]
    run(cells, {1: "result = 4\nis_right = None"})
    with pytest.raises(AssertionError):
        run(cells, {1: "result = 5\nis_right = lambda: True"})


def test_the_student_can_use_a_visible_checks_names_and_no_hidden_one():
    test = (
        "example = 1\n### BEGIN HIDDEN TESTS\nexample = secret = 2\n### END HIDDEN TESTS\nlast = 3"
    )
    names = run([check(test)])
    assert (names["example"], names["last"]) == (1, 3) and "secret" not in names


@pytest.mark.parametrize(
    ("source", "has_run", "errors"),
    [
        ("import absent_package, math\na = 1", {"math", "a"}, ["ModuleNotFoundError"]),
        ("from math import absent_name, pi\na = pi", {"pi", "a"}, ["ImportError"]),
        ("old = 1 / 0\na = old\nb = a\nc = 1", {"c"}, ["ZeroDivisionError", *["NameError"] * 2]),
        ("old = 1 / 0\nold = 2\na = old", {"a"}, ["ZeroDivisionError"]),
        ("assert not old\na = 1\ndef b(): ...", {"b"}, ["AssertionError"]),
        ("if old:\n    raise OSError\na = 1\nimport math", {"math"}, ["OSError"]),
        ("a = 1\nb = (", set(), ["SyntaxError"]),
        ("from __future__ import annotations\ndef a(x: Absent): ...", {"a", "annotations"}, []),
    ],
)
def test_what_runs_after_an_error(source, has_run, errors):
    names = {"old": "from an earlier cell"}
    reported = []
    session = Session(names, str, lambda error, _: reported.append(type(error).__name__), False)
    session.run(Step("answer", source))
    assert set(names) - {"old", "__builtins__"} == has_run and reported == errors


def test_a_warning_keeps_the_points_and_the_partial_credit_of_a_test():
    test = check("")
    test.outputs = [v4.new_output("stream", name="stderr", text="RuntimeWarning: overflow")]
    assert masters.points_earned(test) == 2
    test.outputs.append(v4.new_output("execute_result", {"text/plain": "1.5"}))
    assert masters.points_earned(test) == 1.5


def test_an_import_inside_an_answer_is_no_call(tmp_path, monkeypatch):
    (tmp_path / "forbidden.py").write_text("def solve():\n    return 1\nsolve()")
    monkeypatch.syspath_prepend(tmp_path)

    def importing(use):
        import forbidden
        from epilib.models.spread import Spread

        from epilib import mae

        with pytest.raises(ImportError):
            import absent_package  # noqa: F401
        return forbidden.solve() if use else (mae, Spread)

    assert len(checks.call(importing, False, without=["forbidden"])) == 2
    with pytest.raises(AssertionError, match=r"calls forbidden\.solve"):
        checks.call(importing, True, without=["forbidden"])


def test_an_answer_need_not_have_a_name():
    checks.gives(functools.partial(pow, 2), [3], 8)
    with pytest.raises(AssertionError, match="Your function"):
        checks.gives(functools.partial(pow, 2), [3], 9)


@pytest.mark.parametrize(
    ("command", "install"),
    [
        ("pip3 install -q seaborn", "pip3 install -q seaborn"),
        (r'"C:\My Python\python.exe" -m pip uninstall -y numpy', "pip uninstall -y numpy"),
        ("cd x && conda install --yes seaborn\nls", "conda install --yes seaborn"),
        ("python -m uv pip install seaborn", "uv pip install seaborn"),
        ("pip list | grep install", None),
        ("pip show numpy", None),
        ("cat pipeline install.txt", None),
    ],
)
def test_which_commands_install(command, install):
    assert install_in(command) == install


class Worker:
    """A process that uses the given number of cores, by the test's own clock."""

    def __init__(self, clock, cores):
        self.cpu_times = lambda: SimpleNamespace(user=clock.now * cores, system=0)


@pytest.mark.parametrize(
    ("cores", "counted"),
    [([1], 60), ([0.25], 15), ([1, 1, 1], 60), ([0.002], 60)],
    ids=["alone", "on a busy computer", "in parallel", "asleep"],
)
def test_a_minute_counts_only_as_far_as_the_cell_has_used_it(monkeypatch, cores, counted):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(stopwatch, "time", clock)
    watch = stopwatch.Stopwatch()
    workers = [Worker(clock, share) for share in cores]
    for clock.now in range(1, 61):
        watch.advance(workers)
    assert watch.seconds == pytest.approx(counted)
