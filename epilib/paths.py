"""Where the book's sources are: inside an installed package, or around it in a clone."""

from pathlib import Path

PACKAGE = Path(__file__).parent
BOOK = PACKAGE / "_book" if (PACKAGE / "_book").is_dir() else PACKAGE.parent
CHAPTERS = BOOK / "chapters"
DATA = BOOK / "data"
ASSIGNMENTS = BOOK / "assignments"
