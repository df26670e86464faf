"""Four real hubs: our file has the form of one that the hub accepted for the same round.

The hubs are not in this repository. These tests look for them in a folder `hubs` beside the one
that EPILIB_SOURCES names, each with its configuration, its target data and one accepted file.
"""

import os
from pathlib import Path

import pandas as pd
import pytest

import epilib
from epilib import InputError

HUBS = Path(os.environ.get("EPILIB_SOURCES", "")).parent / "hubs"
ROUNDS = {
    "flusight": "2025-11-22",
    "metrocast": "2025-11-22",
    "respicast-syndromic": "2024-10-23",
    "respicast-covid": "2025-01-15",
}
# A few places are enough to show the form, and keep the test quick.
REGIONS = {
    "flusight": ["US", "06"],
    "metrocast": ["nyc", "denver"],
    "respicast-syndromic": ["FR", "GB-SCT"],
}
pytestmark = [
    pytest.mark.pinned,
    pytest.mark.skipif(not (HUBS / "flusight").is_dir(), reason="needs copies of the hubs"),
]


def forms(rows):
    """Return each combination of a target, its dates, a horizon and a level that some rows have."""
    levels = pd.to_numeric(rows["output_type_id"], errors="coerce").astype(str)
    is_quantile = rows["output_type"] == "quantile"
    rows = rows.assign(output_type_id=levels.where(is_quantile, rows["output_type_id"]))
    rows = rows[sorted(set(rows.columns) - {"location", "value"})]
    return set(rows.itertuples(index=False))


@pytest.mark.parametrize("name", ROUNDS)
def test_our_file_has_the_form_of_the_accepted_one(name, tmp_path):
    path = epilib.submit(
        region=REGIONS.get(name),
        hub=HUBS / name,
        round=ROUNDS[name],
        model_id="team-model",
        out=tmp_path,
        model="flat",
        history="none",
    )
    ours = pd.read_csv(path, dtype=str, keep_default_na=False)
    (accepted_path,) = (HUBS / name).glob("model-output/*/*.csv")
    accepted = pd.read_csv(accepted_path, dtype=str, keep_default_na=False)
    accepted = accepted[
        ~accepted["target"].str.startswith("peak")
    ]  # which epilib does not forecast

    assert list(ours.columns) == list(accepted.columns)
    assert set(ours["location"]) <= set(accepted["location"])
    assert forms(accepted) <= forms(ours)
    # FluSight takes horizon -1 of the admissions, but its own ensemble leaves that out.
    further = {(form.target, form.horizon) for form in forms(ours) - forms(accepted)}
    assert further == ({("wk inc flu hosp", "-1")} if name == "flusight" else set())


def test_europes_covid_is_not_written_as_influenza(tmp_path):
    data = HUBS / "respicast-covid" / "target-data" / "latest-hospital_admissions.csv"
    with pytest.raises(InputError, match="are of COVID-19"):
        epilib.submit(data, hub=HUBS / "flusight", round="2025-01-11", model_id="a-b", out=tmp_path)
