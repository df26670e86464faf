"""The page on users' files shows what the commands really print."""

import re
import shlex
from pathlib import Path

import pytest

from epilib.paths import BOOK

PAGE = (BOOK / "docs" / "your-data.md").read_text(encoding="utf-8")
SESSIONS = re.findall(r"(?ms)^```console\n(.*?)^```", PAGE)


@pytest.mark.parametrize("session", SESSIONS, ids=lambda session: session.split()[2])
def test_a_session_prints_what_the_page_shows(session, cli):
    commands = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", session)
    assert commands[-1][0].startswith("epilib ")
    for command, shown in commands:
        program, *words = shlex.split(command)
        if program == "cat":
            Path(words[0]).write_text(shown, encoding="utf-8")
            continue
        result = cli(*words)
        # A line of three dots stands for any lines that the page leaves out.
        pattern = r"(?:.*\n)*".join(map(re.escape, shown.split("...\n")))
        assert re.fullmatch(pattern, result.stderr + result.stdout), result.stderr + result.stdout
