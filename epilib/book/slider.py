"""A chart that the reader moves through precomputed frames, with no kernel and no library."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from IPython.display import display
from jinja2 import Template
from matplotlib.ticker import LogLocator, MaxNLocator

from epilib.book.display import captioned, say

TEMPLATE = Path(__file__).with_name("slider.html.j2")
# These are the edges of the plot, in a picture of 640 by 320 pixels.
LEFT = 84
RIGHT = 620
TOP = 28
BOTTOM = 290

# These shape the axes. They are round numbers, and were not tuned.
HEADROOM = 1.05  # the top of the count axis, over the highest value that it shows
LOWEST_TOP = 10  # cases
# On a linear scale, a frame that runs away to more than this many times the highest report leaves
# the picture, so that it does not flatten the other frames.
RUNAWAY = 3
FARTHEST_POINT = 3  # in heights of the plot; it keeps the coordinates of such a frame short
DAYS_FOR_WEEKLY_TICKS = 42  # each further span of this length puts the ticks a week further apart


class Frame(NamedTuple):
    """What a slider shows in one of its positions.

    Attributes
    ----------
    mark
        The day that the slider moves, which is drawn as a vertical line.
    curve
        The values to draw, by date.
    caption
        A sentence that is shown above the chart.
    """

    mark: pd.Timestamp
    curve: pd.Series
    caption: str


@dataclass(frozen=True)
class _Axes:
    """The ranges of a chart's two axes, which turn dates and counts into pixels."""

    first_day: pd.Timestamp
    last_day: pd.Timestamp
    top: float
    log: bool

    @classmethod
    def around(cls, reported: pd.Series, frames: Sequence[Frame], log: bool) -> "_Axes":
        """Return axes that have room for the reports and for the frames' curves."""
        curves = pd.concat([frame.curve for frame in frames])
        days = [*reported.index, *curves.index]
        highest_curve = curves.max()
        if not log:
            highest_curve = min(highest_curve, RUNAWAY * reported.max())
        top = HEADROOM * max(reported.max(), highest_curve, LOWEST_TOP)
        return cls(min(days), max(days), top, log)

    def x(self, day: pd.Timestamp) -> float:
        """Return a day's distance from the left edge of the picture."""
        proportion = (day - self.first_day) / (self.last_day - self.first_day)
        return round(LEFT + (RIGHT - LEFT) * proportion, 1)

    def y(self, value: float) -> float:
        """Return a count's distance from the top edge of the picture."""
        if self.log:
            proportion = np.log(max(value, 1)) / np.log(self.top)
        else:
            proportion = min(value / self.top, FARTHEST_POINT)
        return round(BOTTOM - (BOTTOM - TOP) * proportion, 1)

    def points(self, series: pd.Series) -> list[tuple[float, float]]:
        """Return x and y for each value of a series."""
        pairs = zip(series.index, series, strict=True)
        return [(self.x(day), self.y(value)) for day, value in pairs]

    def count_ticks(self) -> list[tuple[float, str]]:
        """Return the position and the label of each tick on the count axis."""
        locator = LogLocator() if self.log else MaxNLocator(5, integer=True)
        bottom = 1 if self.log else 0
        ticks = locator.tick_values(1, self.top)
        return [(self.y(tick), f"{tick:,.0f}") for tick in ticks if bottom <= tick <= self.top]

    def date_ticks(self) -> list[tuple[float, str]]:
        """Return the position and the label of each tick on the date axis."""
        weeks_apart = 1 + (self.last_day - self.first_day).days // DAYS_FOR_WEEKLY_TICKS
        days = pd.date_range(self.first_day, self.last_day, freq=pd.Timedelta(weeks=weeks_apart))
        return [(self.x(day), f"{day.day} {day:%b}") for day in days]


def slider(
    reported: pd.Series,
    frames: Sequence[Frame],
    start: int,
    label: str,
    unit: str,
    log: bool = False,
    caption: str = "",
) -> None:
    """Show the reports as dots, and one frame at a time.

    Parameters
    ----------
    reported
        The reports, by date.
    frames
        The frame for each position of the slider, from left to right.
    start
        The index of the frame that is shown first, and in print.
    label
        What the slider changes.
    unit
        What the count axis measures.
    log
        Whether that axis is logarithmic.
    caption
        The figure's caption.
    """
    reported = reported.dropna()
    axes = _Axes.around(reported, frames, log)
    drawn_frames = []
    for frame in frames:
        points = " ".join(f"{x},{y}" for x, y in axes.points(frame.curve))
        drawn_frames.append({"x": axes.x(frame.mark), "points": points, "caption": frame.caption})

    template = Template(TEMPLATE.read_text(encoding="utf-8"), autoescape=True)
    html = template.render(
        label=label,
        unit=f"{unit} (log scale)" if log else unit,
        start=start,
        box=(LEFT, RIGHT, TOP, BOTTOM),
        levels=axes.count_ticks(),
        days=axes.date_ticks(),
        dots=axes.points(reported),
        frames=drawn_frames,
    )
    display({"text/html": html, "text/plain": frames[start].caption}, raw=True)
    if caption:
        say(captioned(caption))
