"""An IPython extension for the kernels whose notebooks become pages."""

import logging
import sys

from epilib.book.display import wanted


def load_ipython_extension(_shell: object) -> None:
    """Prepare a new kernel to execute a chapter. IPython calls this function by its name.

    Parameters
    ----------
    _shell
        The kernel's IPython shell, which is not needed.
    """
    wanted["narrow"] = True
    _send_download_notices_to_terminal()


def _send_download_notices_to_terminal() -> None:
    """Write a download's notices to the real standard error, so that they stay out of the page."""
    log = logging.getLogger("epilib.sources.downloads")
    log.addHandler(logging.StreamHandler(sys.__stderr__))
    log.setLevel(logging.INFO)
    log.propagate = False
