"""An IPython extension for the kernels whose notebooks become pages."""

import logging
import sys

from epilib.book.display import wanted


def load_ipython_extension(_shell: object) -> None:
    wanted["narrow"] = True
    # A download's notices go to the terminal, and not into the page.
    log = logging.getLogger("epilib.sources.downloads")
    log.addHandler(logging.StreamHandler(sys.__stderr__))
    log.setLevel(logging.INFO)
    log.propagate = False
