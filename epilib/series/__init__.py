"""The case table in its own time step, and the repair of its faults.

A `CaseTable` holds the counts as they were reported. A model gets one region's reports up to a
forecast origin, with their faults repaired, in one of two forms:

- `Periods` holds a weekly or monthly series in its own step. Its rules are in
  quality/period_rules.py.
- `History` holds daily running totals. They come from the adapter in daily.py, which repairs a
  daily series by the rules in quality/totals.py, and spreads `Periods` over their days.
"""

from epilib.series.arrays import Array
from epilib.series.history import History
from epilib.series.mobility import Mobility
from epilib.series.periods import Periods
from epilib.series.quality.problems import Problem, find_problems
from epilib.series.quality.recoveries import with_estimates
from epilib.series.regions import CITIES, MAINLAND, places, provinces
from epilib.series.table import CaseTable
