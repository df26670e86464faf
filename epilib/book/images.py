"""Turn a figure into the small PNG image that a notebook stores."""

import base64
import io
import os

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from epilib.plot.style import ignoring_missing_glyphs

# If this environment variable is 1, every image is one white pixel. It is meant for tests that
# never look at the images, because rendering takes a third of a chapter's time.
SKIP_RENDERING = "EPILIB_SKIP_RENDERING"
# A palette makes the stored image a third of the size. A PNG's palette has room for 256 colours.
PALETTE_COLOURS = 255


def encoded_png(figure: Figure) -> str:
    """Return a figure as a PNG image, in the encoding that notebooks use.

    Parameters
    ----------
    figure
        The figure, which is rendered at the resolution of matplotlib's setting `savefig.dpi`.

    Returns
    -------
    str
        The bytes of the image in Base64.
    """
    if os.environ.get(SKIP_RENDERING) == "1":
        image = Image.new("RGB", (1, 1), "white")
    else:
        image = _rendered(figure)
    reduced = image.quantize(PALETTE_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    file = io.BytesIO()
    reduced.save(file, "png")
    return base64.b64encode(file.getvalue()).decode()


def _rendered(figure: Figure) -> Image.Image:
    """Return the pixels of a figure, and leave its canvas and its resolution as they were.

    `Figure.savefig` gives the same pixels, but it draws the figure twice and compresses an image
    that we would only unpack again.
    """
    own_canvas = figure.canvas
    own_dpi = figure.get_dpi()
    try:
        canvas = FigureCanvasAgg(figure)
        if mpl.rcParams["savefig.dpi"] != "figure":
            figure.set_dpi(mpl.rcParams["savefig.dpi"])
        with ignoring_missing_glyphs():
            canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        return Image.fromarray(pixels).convert("RGB")
    finally:
        figure.set_dpi(own_dpi)
        figure.set_canvas(own_canvas)
