"""An IPython extension: a download's notices go to the terminal, and not into the page."""

import logging
import sys


def load_ipython_extension(_shell: object) -> None:
    log = logging.getLogger("epilib.datasets.sources.downloads")
    log.addHandler(logging.StreamHandler(sys.__stderr__))
    log.setLevel(logging.INFO)
    log.propagate = False
