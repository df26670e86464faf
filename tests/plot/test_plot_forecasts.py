"""Forecasts are drawn with the intervals that were asked for, and figures can fit a phone."""

import pytest

import epilib
from epilib import plot
from epilib.plot import narrow

BANDS = ["50% interval", "95% interval"]


@pytest.fixture(scope="module")
def naive(bundled):
    regions = ["Italy", "Spain", "Germany"]
    return epilib.forecast(bundled, regions, model="flat", train_end="2020-04-10", horizon=5)


def bands(figure):
    return [band.get_label() for band in figure.axes[0].collections]


@pytest.mark.parametrize(("fan", "expected"), [(None, BANDS), (False, [])])
def test_a_single_forecast_has_its_intervals_unless_they_are_refused(bundled, naive, fan, expected):
    assert bands(plot.plot_forecasts(bundled, naive, fan)) == expected


@pytest.mark.parametrize(("fan", "expected"), [(None, []), (True, BANDS), ("second", BANDS)])
def test_several_forecasts_differ_in_colour_and_have_intervals_on_request(
    bundled, naive, fan, expected
):
    figure = plot.plot_forecasts(bundled, {"first": naive, "second": naive}, fan)
    colours = {line.get_label(): line.get_color() for line in figure.axes[0].lines}
    assert (colours["first"], colours["second"]) == (plot.GREY, plot.PURPLE)
    assert bands(figure) == expected


def test_panels_are_stacked_for_a_phone_but_a_diagram_is_left_alone(bundled, naive):
    figure = plot.plot_forecasts(bundled, naive)
    assert narrow.make_narrow(figure)
    assert figure.get_figwidth() == narrow.WIDTH
    assert [ax.get_subplotspec().rowspan.start for ax in figure.axes] == [0, 1, 2]

    diagram = plot.seir_diagram()
    assert not narrow.make_narrow(diagram)
    assert diagram.get_figwidth() == plot.style.WIDTH
