"""Execute a release's chapters, unedited, against the present package, and report any errors.

Readers keep their own copies of the chapters, so those must go on working. For example:

    python tests/released_chapters.py be64df8                      every chapter of a commit
    python tests/released_chapters.py ../old/chapters primer       one chapter from a folder

The exit code is 1 if a chapter failed. Results are not compared, as a correction may change them.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from papermill import PapermillExecutionError

import epilib
from epilib.book.notebooks import execute

ROOT = Path(__file__).resolve().parent.parent


def git(*arguments):
    """Return what a git command prints in this repository."""
    command = ["git", *arguments]
    return subprocess.run(
        command, cwd=ROOT, check=True, capture_output=True, encoding="utf-8"
    ).stdout


def chapters_of_commit(commit):
    """Return the text of each chapter of a commit, by the chapter's name."""
    paths = git("ls-tree", "--name-only", "--end-of-options", commit, "chapters/").splitlines()
    notebooks = [path for path in paths if path.endswith(".ipynb")]
    return {Path(path).stem: git("show", f"{commit}:{path}") for path in notebooks}


def chapters_in_folder(folder):
    """Return the text of each notebook in a folder, or in its `chapters`, by its name."""
    if (folder / "chapters").is_dir():
        folder = folder / "chapters"
    paths = sorted(folder.glob("*.ipynb"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def error_of(text):
    """Execute a notebook's text in an empty folder, and return its error, or None."""
    notebook = nbformat.reads(text, as_version=4)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            execute(notebook, {})
        except PapermillExecutionError as error:
            return f"{error.ename}: {error.evalue}\nIn [{error.exec_count}]:\n{error.source}"
        except epilib.InputError as error:
            return f"{type(error).__name__}: {error}"
    return None


def chosen_chapters():
    """Return the text of each chapter that the command line asks for, by the chapter's name."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("release", help="a commit or a tag, or a folder with a copy of a release")
    parser.add_argument("names", nargs="*", help="the chapters to execute (default: all)")
    arguments = parser.parse_args()
    if Path(arguments.release).is_dir():
        chapters = chapters_in_folder(Path(arguments.release))
    else:
        try:
            chapters = chapters_of_commit(arguments.release)
        except (subprocess.CalledProcessError, FileNotFoundError):
            parser.error(f"'{arguments.release}' is neither a folder nor a commit that git knows.")
    if not chapters:
        parser.error(f"'{arguments.release}' has no notebooks. Name a release, or its chapters.")
    for name in arguments.names:
        if name not in chapters:
            parser.error(f"The release has no chapter '{name}'. It has {', '.join(chapters)}.")
    return {name: chapters[name] for name in arguments.names or chapters}


def main():
    """Execute the chosen chapters, print a line for each, and return the exit code."""
    chapters = chosen_chapters()
    print(f"Using the package in {Path(epilib.__file__).parent}")
    failures = 0
    for name, text in chapters.items():
        began = time.perf_counter()
        error = error_of(text)
        seconds = time.perf_counter() - began
        if error is None:
            print(f"{name} passed in {seconds:.0f} s", flush=True)
        else:
            failures += 1
            print(f"{name} FAILED with {error}\n", flush=True)
    print(f"{failures} of {len(chapters)} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
