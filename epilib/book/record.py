"""What a chapter leaves in its notebook, for `epilib run` to collect."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
from IPython.display import display

from epilib.models import Forecast

RECORD_KEY = "epilib"  # in the metadata of the output that has the record


def leave_record(
    summary: Mapping[str, Any], forecast: Forecast, results: Mapping[str, Any]
) -> None:
    """Put a run's record into the metadata of an output of the current cell.

    Parameters
    ----------
    summary
        The run's settings, as results.json will have them.
    forecast
        The forecast, which becomes forecast.csv.
    results
        The chapter's own numbers and dates, by name. Numbers are kept to four decimals.
    """
    # pandas writes NaN as null and dates as text, which the json module does not.
    results_as_json = pd.Series(results).to_json(date_format="iso", double_precision=4)
    full_summary = {
        **summary,
        "target": forecast.target,
        "sha256": forecast.sha256,
        "results": json.loads(results_as_json),
    }
    record = {"summary": full_summary, "forecast": forecast.to_csv()}
    display({"text/plain": "Results recorded."}, metadata={RECORD_KEY: record}, raw=True)
