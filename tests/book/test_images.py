"""The images that `show` stores in a notebook."""

import base64
import io

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image

from epilib import plot
from epilib.book.images import PALETTE_COLOURS, SKIP_RENDERING, encoded_png
from epilib.plot.style import render


def two_panels():
    figure, (left, right) = plot.panels(2, height=2)
    left.plot([1, 30, 200], label="北镇")  # The font lacks these letters.
    right.bar(["a", "b"], [1, 2])
    plot.legend(figure)
    return figure


def stored_image(figure):
    return Image.open(io.BytesIO(base64.b64decode(encoded_png(figure))))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("dpi", [160, "figure"])
def test_the_image_has_the_pixels_of_savefig_and_the_figure_is_left_alone(dpi, monkeypatch):
    monkeypatch.delenv(SKIP_RENDERING, raising=False)
    figure = two_panels()
    before = (figure.canvas, figure.get_dpi())
    with mpl.rc_context({"savefig.dpi": dpi}):
        stored = stored_image(figure)
        saved = Image.open(io.BytesIO(render(two_panels()))).convert("RGB")
    expected = saved.quantize(PALETTE_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    np.testing.assert_array_equal(stored.convert("RGB"), expected.convert("RGB"))
    assert (figure.canvas, figure.get_dpi()) == before


@pytest.mark.parametrize(("value", "is_skipped"), [("1", True), ("0", False), ("", False)])
def test_rendering_is_skipped_only_on_request(value, is_skipped, monkeypatch):
    monkeypatch.setenv(SKIP_RENDERING, value)
    assert (stored_image(two_panels()).size == (1, 1)) == is_skipped
