"""One simulated outbreak, on which a student's forecaster is tried."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epilib.series import Array


class Trial(NamedTuple):
    """One simulated outbreak. For several regions, every array has a column for each.

    Attributes
    ----------
    arguments
        What the student's function is called with.
    past
        The reports up to the forecast origin, with shape (past days,).
    later
        The values that are to be forecast, with shape (later days,).
    expected
        The same values without the random variation, which no method can foresee.
    kind
        The variety of outbreak, where a task mixes several.
    """

    arguments: tuple[Any, ...]
    past: Array
    later: Array
    expected: Array
    kind: str = ""

    def draw(self, forecasts: Mapping[str, ArrayLike]) -> None:
        """Show the reports and forecasts of the later ones, with a panel for each region.

        Parameters
        ----------
        forecasts
            The forecasts, each under its label for the legend and in the shape of `later`.
        """
        # These are imported here, so that an assignment without a figure starts quickly.
        from epilib import plot
        from epilib.book.display import show

        plot.use_style()
        past = np.reshape(self.past, (len(self.past), -1))
        later = np.reshape(self.later, (len(self.later), -1))
        past_days = np.arange(1 - len(past), 1)
        later_days = np.arange(1, len(later) + 1)
        figure, axes = plot.grid(past.shape[1])
        dots: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": plot.INK}
        for region, ax in enumerate(axes):
            ax.plot(past_days, past[:, region], label="Seen", **dots)
            ax.plot(later_days, later[:, region], label="To forecast", fillstyle="none", **dots)
            for label, values in forecasts.items():
                ax.plot(later_days, np.reshape(values, later.shape)[:, region], label=label)
            title = f"Simulated, region {region}" if len(axes) > 1 else "Simulated"
            ax.set(title=title, xlabel="Days after the origin")
            plot.count_axis(ax, "Cases")
        plot.legend(figure)
        show(figure, "A simulated outbreak and its forecasts, around the forecast origin.")
