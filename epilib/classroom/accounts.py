"""Who uploaded a file, as Canvas and Moodle write it into the names of a download."""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

CANVAS = re.compile(
    r"(?P<name>.*?)(?P<late>_(?:LATE|late))?_(?P<user>\d+)_(?P<upload>\d+)_(?P<own>.+)"
)
# With anonymous grading, a code of five characters stands in place of the name and the number.
CANVAS_ANONYMOUS = re.compile(
    r"(?P<late>LATE_)?(?P<name>anon)_(?P<user>[A-Za-z0-9]{5})_(?P<upload>\d+)_(?P<own>.+)"
)
MOODLE = re.compile(r"(?P<name>.*)_(?P<user>\d+)_assignsubmission_[a-z]+_?(?P<own>.*)")


class Account(NamedTuple):
    """Who uploaded a file, as Canvas or Moodle has written it into the path."""

    system: str
    name: str
    user: str
    late: bool = False
    upload: int = 0  # Canvas numbers its files, the newest highest
    own_name: str = ""
    anonymous: bool = False  # then `user` is a code that no roster has


def account_of(path: PurePosixPath) -> Account | None:
    """Read the uploader from the path of a downloaded file.

    Parameters
    ----------
    path
        The file's path inside the download.

    Returns
    -------
    Account or None
        None if neither Canvas nor Moodle has named the file.
    """
    for part in path.parts:
        if found := MOODLE.fullmatch(part):
            return Account("moodle", found["name"], found["user"])
    # Canvas has no folders, though a student's own zip is like one.
    for part in path.parts:
        if part != path.name and not part.lower().endswith(".zip"):
            continue
        if found := CANVAS_ANONYMOUS.fullmatch(part) or CANVAS.fullmatch(part):
            return Account(
                "canvas",
                found["name"],
                found["user"],
                late=bool(found["late"]),
                upload=int(found["upload"][:18]),
                own_name=found["own"],
                anonymous=found.re is CANVAS_ANONYMOUS,
            )
    return None
