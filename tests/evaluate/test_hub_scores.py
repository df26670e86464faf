"""The precomputed scores on the forecast hubs, and the phases by which they are split."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epilib import InputError
from epilib.evaluate import recorded_hub_phases, recorded_hub_ratios, recorded_hubs

ROOT = Path(__file__).parents[2]


def test_a_wave_rises_peaks_and_falls():
    phases = runpy.run_path(str(ROOT / "data" / "record_hubs.py"))["phases"]
    weeks = pd.date_range("2025-01-04", periods=21, freq="7D")
    index = pd.MultiIndex.from_product([["A"], weeks], names=["location", "target_end_date"])
    wave = pd.Series(100 - abs(np.arange(21) - 10.0), index)
    assert phases(wave).tolist()[2:] == ["rising"] * 6 + ["near the peak"] * 5 + ["falling"] * 8


def test_the_hubs_scores_are_those_that_were_checked_by_other_means():
    rounds = recorded_hubs()["Influenza, 2024/25"].query("model == 'hub ensemble'")
    assert (len(rounds), rounds["scored"].sum()) == (27, 5616)
    assert np.average(rounds["wis"], weights=rounds["scored"]) == pytest.approx(95.14, abs=0.01)


def test_the_phases_add_up_to_the_whole_period():
    ratios = recorded_hub_ratios()
    phases = recorded_hub_phases().drop("around the New Year", level="phase")
    covered = (phases["coverage_95"] * phases["scored"]).groupby("period").sum()
    np.testing.assert_allclose(covered[ratios.index] / ratios["scored"], ratios["coverage_95"])


def test_the_docs_quote_the_precomputed_ratios():
    docs = (ROOT / "docs" / "models.md").read_text()
    for row in recorded_hub_ratios().itertuples():
        wis = f"{row.wis:.2f} ({row.wis_low:.2f} to {row.wis_high:.2f})"
        log_wis = f"{row.log_wis:.2f} ({row.log_wis_low:.2f} to {row.log_wis_high:.2f})"
        assert f"| {wis} | {log_wis} |" in docs


def test_a_model_that_was_not_run_is_refused():
    with pytest.raises(InputError, match="arima"):
        recorded_hub_ratios("arima")
