"""What `epilib book --repository` adds: the theme's buttons, and a cell that installs epilib."""

import re
from pathlib import Path
from typing import NamedTuple

import nbformat
import yaml

from epilib.errors import InputError

ADDRESS = re.compile(
    r"""
    (?: https://(?:www\.)? | git@ ) github\.com [/:]
    (?P<owner> [\w-]+ ) /
    (?P<name> [\w.-]+? ) (?: \.git )?
    (?: /tree/ (?P<branch> [\w./-]+? ) )?
    /?
    """,
    re.ASCII | re.VERBOSE,
)
CELL = "install-epilib"  # the id of the added cell
INSTALL = """# On Colab, this installs the book's package and its data. Elsewhere it does nothing.
import importlib.util

if importlib.util.find_spec("epilib") is None:
    %pip install --quiet "git+{url}@{branch}\""""


class Repository(NamedTuple):
    """The book's home on GitHub.

    Attributes
    ----------
    url
        The repository's address, in the form https://github.com/OWNER/NAME.
    branch
        The branch that has the book's sources.
    """

    url: str
    branch: str

    @classmethod
    def at(cls, address: str) -> "Repository":
        """Read the address of a repository.

        Parameters
        ----------
        address
            The address as a browser or git shows it. It may end in /tree/BRANCH.

        Returns
        -------
        Repository
            The repository, with the branch "main" unless the address names another.
        """
        parts = ADDRESS.fullmatch(address.strip())
        if parts is None:
            raise InputError(
                f"'{address}' is no repository on GitHub, which Colab needs. Give "
                "https://github.com/OWNER/NAME, with /tree/BRANCH unless the branch is main."
            )
        url = f"https://github.com/{parts['owner']}/{parts['name']}"
        return cls(url, parts["branch"] or "main")

    def add_to(self, root: Path) -> None:
        """Add the buttons to a book's configuration, and the installing cell to its chapters.

        Parameters
        ----------
        root
            The folder with a copy of the book's sources, which is changed in place.
        """
        self._add_buttons(root / "_config.yml")
        for chapter in (root / "chapters").glob("*.ipynb"):
            self._add_installing_cell(chapter)

    def _add_buttons(self, config_file: Path) -> None:
        """Turn on the theme's buttons for the source, the issues, Binder and Colab."""
        config = yaml.safe_load(config_file.read_text(encoding="utf-8"))
        sphinx_config = config.setdefault("sphinx", {}).setdefault("config", {})
        theme_options = sphinx_config.setdefault("html_theme_options", {})
        theme_options.update(
            repository_url=self.url,
            repository_branch=self.branch,
            use_repository_button=True,
            use_source_button=True,
            use_issues_button=True,
            launch_buttons={
                "binderhub_url": "https://mybinder.org",
                "colab_url": "https://colab.research.google.com",
                "notebook_interface": "jupyterlab",
            },
        )
        config_file.write_text(yaml.safe_dump(config), encoding="utf-8")

    def _add_installing_cell(self, chapter: Path) -> None:
        """Put a cell that installs epilib under a chapter's title. The site does not show it."""
        notebook = nbformat.read(chapter, as_version=4)
        source = INSTALL.format(url=self.url, branch=self.branch)
        cell = nbformat.v4.new_code_cell(source, id=CELL, metadata={"tags": ["remove-cell"]})
        notebook.cells.insert(1, cell)
        nbformat.write(notebook, chapter)
