"""Where to cut a series when nobody has said."""

import pandas as pd

from epilib.dates import DAY
from epilib.errors import InputError
from epilib.series import CaseTable

ESTABLISHED, TRAINING_DAYS = 100, 28


def default_split(cases: CaseTable, region: str) -> tuple[pd.Timestamp, str]:
    """Four weeks after the 100th case, about where the papers stood, and the reason in words.

    The date does not depend on the counts after it, so it cannot favour a method.
    """
    confirmed = cases.daily(region)["confirmed"].dropna()
    if confirmed.empty:
        raise InputError(f"{region} has no confirmed counts.")
    established = confirmed.index[confirmed >= ESTABLISHED]
    if established.empty:
        return confirmed.index[-1], f"the last day of data, as cases never reach {ESTABLISHED}"
    later = confirmed.index[confirmed.index >= established[0] + TRAINING_DAYS * DAY]
    if later.empty:
        return confirmed.index[-1], "the last day of data, as the outbreak is still young"
    return later[0], f"four weeks after the count of cases reached {ESTABLISHED}"
