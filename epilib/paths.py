"""Where the book's sources are: inside an installed package, or around it in a clone."""

from pathlib import Path

PACKAGE = Path(__file__).parent
_BOOK_IN_WHEEL = PACKAGE / "_book"  # pyproject.toml copies the book there
BOOK = _BOOK_IN_WHEEL if _BOOK_IN_WHEEL.is_dir() else PACKAGE.parent
CHAPTERS = BOOK / "chapters"
DATA = BOOK / "data"
ASSIGNMENTS = BOOK / "assignments"
