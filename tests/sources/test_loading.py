"""The options that load data have one home, and every function that takes them shows them."""

import dataclasses
import inspect
import typing

import pytest

import epilib
from epilib.sources import DataKeywords, DataOptions

OPTIONS = [field.name for field in dataclasses.fields(DataOptions)]


def test_the_keywords_that_editors_see_are_the_options():
    assert typing.get_type_hints(DataKeywords) == typing.get_type_hints(DataOptions)


@pytest.mark.parametrize("name", ["load", "forecast", "backtest", "submit"])
def test_help_shows_and_explains_every_option(name):
    function = getattr(epilib, name)
    parameters = inspect.signature(function).parameters
    for option in OPTIONS:
        assert parameters[option].kind == inspect.Parameter.KEYWORD_ONLY
        assert f"\n{option}\n    " in inspect.getdoc(function)
    assert "options" not in parameters
    assert "**options" not in inspect.getdoc(function)


@pytest.mark.parametrize(("wrong", "right"), [("populaton", "population"), ("horizn", "horizon")])
def test_an_unknown_keyword_gets_the_nearest_one(wrong, right):
    message = f"Unknown keyword '{wrong}'. Did you mean '{right}'"
    with pytest.raises(epilib.InputError, match=message) as caught:
        epilib.forecast(**{wrong: 5})
    assert isinstance(caught.value, TypeError)
