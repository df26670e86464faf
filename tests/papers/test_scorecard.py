import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import epilib
from epilib.book import escape, notebooks, rule_changes
from epilib.book.headlines import headlines
from epilib.evaluate import recorded_emde, recorded_findings, recorded_scorecard
from epilib.papers import emde, migration
from epilib.papers.verdicts import COLUMNS, IN_WORDS, NEVER, verdict, written
from epilib.paths import DATA
from epilib.sources.downloads import pins

STORED = Path(__file__).parents[1] / "stored"
DAY = pd.Timestamp("2020-02-10")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((100, 109), "reproduced"),
        ((100, 92), "reproduced"),
        ((100, 111), "close"),
        ((100, 67), "close"),
        ((100, 66), "differs"),
        ((100, 0), "differs"),
        ((100, 300, 90, 400), "close"),
        ((100, 300, 110, 400), "differs"),
        ((100, None), "not testable"),
        ((DAY, pd.Timestamp("2020-02-08")), "reproduced"),
        ((DAY, pd.Timestamp("2020-02-17")), "close"),
        ((DAY, pd.Timestamp("2020-02-18")), "differs"),
        ((DAY, NEVER), "differs"),
        ((0.75, 1, None, None, True), "reproduced"),
        ((1, 2 / 3, None, None, True), "close"),
        ((1, 0.5, None, None, True), "differs"),
    ],
)
def test_the_rule(arguments, expected):
    assert verdict(*arguments) == expected


def test_every_published_figure_has_a_row_with_the_rules_verdict():
    def value(text):
        return (
            text or None
            if text in ("", NEVER)
            else pd.Timestamp(text)
            if text.count("-") == 2
            else float(text)
        )

    card = recorded_scorecard()
    assert list(card) == COLUMNS and not card.duplicated(["paper", "claim"]).any()
    for row in card.itertuples():
        figures = map(value, (row.published, row.reproduced, row.low, row.high))
        assert verdict(*figures, row.note.startswith(IN_WORDS)) == row.verdict, row
    rows = {(row.paper, row.source, value(row.published)) for row in card.itertuples()}
    printed = pd.read_csv(DATA / "published.csv", dtype=str)
    assert {(row.chapter, row.source, value(row.value)) for row in printed.itertuples()} <= rows


def test_the_record_names_the_pinned_data():
    checksums = json.loads((DATA / "scorecard.json").read_text(encoding="utf-8"))["checksums"]
    del checksums["case table"]
    assert len(checksums) > 100 and checksums.items() <= pins().items()


@pytest.mark.pinned
def test_quick_rows_come_out_as_recorded(cli):
    result = cli(
        "reproduce", "--data", "papers", "--chapter", "mseir-provinces", "--jobs", 1, "--out", "out"
    )
    assert result.exit_code == 0 and result.stdout.startswith("paper,reproduced,close,differs")
    rows = pd.concat(
        [pd.read_csv("out/scorecard.csv", dtype=str), pd.DataFrame(migration.constants("papers"))]
    )
    assert len(rows) == len(rows.fillna("").merge(recorded_scorecard(), on=COLUMNS[:-1])) == 20

    fresh = pd.DataFrame(emde.measure("papers", "4-7", "PR")).merge(
        recorded_emde(), on=["instance", "method", "days"]
    )
    assert (
        fresh["rmse_x"].tolist() == pytest.approx(fresh["rmse_y"].tolist(), abs=0.06)
        and len(fresh) == 4
    )


def test_a_run_resumes_and_is_not_mixed_with_another(cli, monkeypatch):
    from epilib.papers.running import STEPS

    def stopped(_data):
        raise KeyboardInterrupt

    command = ["reproduce", "--chapter", "ls-net", "--jobs", 1, "--out", "out"]
    monkeypatch.setitem(STEPS, "ls-net", {"a": migration.constants, "b": stopped})
    assert cli(*command).exit_code == 1 and not Path("out/scorecard.csv").exists()
    monkeypatch.setitem(STEPS, "ls-net", {"a": stopped, "b": migration.constants})
    assert cli(*command).exit_code == 0 and len(pd.read_csv("out/scorecard.csv")) == 8

    manifest = Path("out/scorecard.json")
    manifest.write_text(manifest.read_text().replace('"bundled"', '"papers"'))
    result = cli(*command)
    assert result.exit_code == 2 and "a run with other data" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--data", "jhu"], "Choose from: papers"), (["--chapter", "lstm"], "Unknown chapter")],
)
def test_bad_input_exits_2_and_writes_nothing(cli, options, message):
    result = cli("reproduce", *options)
    assert result.exit_code == 2 and message in result.stderr and not list(Path().iterdir())


def test_the_headlines_take_nothing_from_the_notes(monkeypatch):
    expected = headlines()
    without_notes = recorded_scorecard().drop(columns="note")
    monkeypatch.setattr("epilib.book.scorecard.recorded_scorecard", lambda: without_notes)
    assert headlines() == expected


def test_the_findings_agree_with_the_notes_that_quote_them():
    notes = recorded_scorecard().set_index(["paper", "claim"])["note"]
    minimax = recorded_findings("sliding-observer", "windows").at["Minimax", "(7, 3)"]
    observer_note = notes["sliding-observer", "Observer (7, 3): MAPE over 21 days, %"]
    assert f"Minimax: {written(minimax)} " in observer_note
    unscaled = recorded_findings("seir-with-migration", "SARS network").at["Unscaled", "total"]
    network_note = notes["seir-with-migration", "SARS network: total cases"]
    assert f"Unscaled: {written(unscaled)} " in network_note


def test_the_contests_of_emde_follow_from_its_recorded_scores():
    contests = pd.DataFrame(emde.rows(recorded_emde())).tail(len(emde.CONTESTS))
    assert len(contests.merge(recorded_scorecard(), on=COLUMNS)) == 9


def test_each_changed_rule_has_both_verdicts():
    """The scorecard's page says that one change counts against a paper, and three in favour."""
    changes = [
        rule_changes.end_of_april(),
        rule_changes.falling_error(),
        rule_changes.better_than_cso(),
        rule_changes.provinces_end_in_march(),
    ]
    assert [(*change.first, *change.present) for change in changes] == [
        ("18 April", "differs", "3 of 3 forecasts", "reproduced"),
        ("4 of 6 added days", "reproduced", "1 of 6 added days", "differs"),
        ("1 of 4 instances", "differs", "4 of 4 instances", "reproduced"),
        ("0 of 7 provinces", "differs", "7 of 7 provinces", "reproduced"),
    ]


def test_the_chapters_show_every_rows_note():
    for paper, rows in recorded_scorecard().groupby("paper"):
        cells = notebooks.open_chapter(paper).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        shown = "".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
        assert [note for note in rows["note"] if escape(note) not in shown] == []


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_scorecard_opens_whole(version):
    card = epilib.read_scorecard(STORED / f"scorecard-{version}")
    assert list(card) == COLUMNS and len(card) == 16
    assert card.loc[0, ["published", "verdict"]].tolist() == ["9.29", "close"]


def test_a_folder_without_a_scorecard_is_named(tmp_path):
    with pytest.raises(epilib.InputError, match="no finished scorecard"):
        epilib.read_scorecard(tmp_path)


def test_a_run_of_version_1_is_set_aside_whole_and_not_resumed(cli):
    out = Path(shutil.copytree(STORED / "scorecard-1", "out"))
    (out / "notes.txt").write_text("mine")
    command = ["reproduce", "--chapter", "mseir-provinces", "--jobs", 1, "--out", out]
    result = cli(*command)
    assert result.exit_code == 0 and "earlier interpretations" in result.stderr
    assert contents(out / "earlier" / "1") == contents(STORED / "scorecard-1")
    assert (out / "notes.txt").read_text() == "mine"
    old, new = (epilib.read_scorecard(f).iloc[-1] for f in (out / "earlier" / "1", out))
    assert (old["verdict"], new["verdict"]) == ("differs", "reproduced")
    assert cli(*command).exit_code == 0 and not (out / "earlier" / "2").exists()


def test_a_run_of_a_later_version_is_left_alone(cli):
    manifest = Path(shutil.copytree(STORED / "scorecard-2", "out")) / "scorecard.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 3}))
    before, result = contents(Path("out")), cli("reproduce", "--out", "out")
    assert result.exit_code == 2 and "other format_version" in result.stderr
    assert contents(Path("out")) == before
