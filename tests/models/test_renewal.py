"""The reproduction number, against EpiEstim and against known growth."""

import numpy as np
import pandas as pd
import pytest

from epilib import InputError
from epilib.book import assumed_generation
from epilib.models.renewal import cori, generation_time, reconstruct_days, stretched
from epilib.paths import DATA


def test_flu_2009_agrees_with_epiestim():
    school = pd.read_csv(DATA / "flu-2009.csv", index_col="date")
    theirs = pd.read_csv(DATA / "flu-2009-epiestim.csv", index_col="date")
    ours = cori(school["new_cases"], school["serial_interval"].dropna().to_numpy()[1:]).dropna()
    assert len(ours) == 19 and theirs.iloc[0].round(3).tolist() == [1.029, 1.704, 2.624]
    np.testing.assert_allclose(ours, theirs.loc[ours.index], rtol=1e-6)
    left_out = theirs.index.difference(ours.index)
    assert (school["new_cases"].rolling(7).sum()[left_out] < 12).all()


@pytest.mark.parametrize("rate", [-0.05, 0, 0.1])
def test_steady_growth_gives_the_gamma_distributions_formula(rate):
    found = cori(pd.Series(1e6 * np.exp(rate * np.arange(60))), generation_time(6, 3))
    assert found[0.5].iloc[-1] == pytest.approx((1 + rate * 9 / 6) ** 4, rel=0.005)


def test_later_days_change_no_estimate():
    counts, w = pd.Series(np.random.default_rng(0).poisson(50, 40)), generation_time(4.7, 2.9)
    pd.testing.assert_frame_equal(cori(counts, w)[:30], cori(counts[:30], w))


@pytest.mark.parametrize(
    ("data", "mean", "days", "is_guess"),
    [
        ("bundled", None, 4.7, False),
        ("boston-flu", None, 2.6, False),
        ("my_flu.csv", None, 2.6, True),
        ("families.csv", None, 4.7, True),
        ("rsv", None, 4.7, True),
        ("measles.csv", 12, 12, False),
    ],
)
def test_an_assumed_generation_time_says_when_it_is_a_guess(data, mean, days, is_guess):
    w, said = assumed_generation(data, mean, None)
    assert w @ np.arange(1, len(w) + 1) == pytest.approx(days, rel=0.02)
    assert ("guess" in said) == is_guess


def test_an_impossible_generation_time_is_refused():
    with pytest.raises(InputError, match="cannot have a mean of 0"):
        generation_time(0, 1)


@pytest.mark.parametrize("factor", [0.8, 1, 1.25])
def test_a_stretched_generation_time_has_the_stretched_mean(factor):
    w = stretched(generation_time(8, 3), factor)
    assert w.sum() == pytest.approx(1)
    assert w @ np.arange(1, len(w) + 1) == pytest.approx(8 * factor, rel=0.005)


@pytest.mark.parametrize("weeks", [[70], [0, 0, 0], [13, 0, 0, 36], [1, 10**7, 1]])
def test_reconstructed_days_add_up_to_their_weeks(weeks):
    days = reconstruct_days(weeks, generation_time(2.6, 1.5))
    assert (days >= 0).all()
    np.testing.assert_allclose(days.reshape(-1, 7).sum(axis=1), weeks)


def test_exponential_growth_is_reconstructed_day_for_day():
    days = 1000 * np.exp(0.2 * np.arange(42))
    found = reconstruct_days(days.reshape(-1, 7).sum(axis=1), generation_time(2.6, 1.5))
    np.testing.assert_allclose(found, days, rtol=0.01)
