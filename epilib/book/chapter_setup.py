"""The set-up that every chapter shares, from its notebook settings to the record of its run.

`ChapterSetup` loads the data, chooses the regions and the forecast origin, and leaves the record
that `epilib run` collects. Three subclasses add only what is particular to one kind of chapter:

- `Study`, in study.py, forecasts and scores active cases, as the five papers do.
- `Incidence`, in incidence.py, models one place's new cases by day or by week.
- `ThisWeek`, in this_week.py, makes one place's newest forecast.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from epilib.book.display import escape, listing, plural
from epilib.book.record import leave_record
from epilib.dates import DateLike, to_date
from epilib.errors import InputError
from epilib.evaluate import default_split
from epilib.models import Forecast
from epilib.models.origins import is_latest
from epilib.models.renewal import DAYS_IN_WEEK
from epilib.series import MAINLAND, CaseTable
from epilib.series.regions import plain_name
from epilib.sources import DATA_SETS
from epilib.sources.loading import DataOptions, as_list

# These three are round numbers, and were not tuned.
MOST_STAND_INS = 12  # regions of a weekly data set that take the place of a paper's regions
MOST_LISTED = 8  # regions that a sentence names one by one
# A region counts as the total of all the others if it has this proportion of their summed cases.
NEARLY_ALL = 0.9


class PaperSplit(NamedTuple):
    """The case that a chapter studies unless its settings name another, usually the paper's own.

    Attributes
    ----------
    regions
        The regions. A chapter with a single one here refuses to study several.
    train_end
        The forecast origin, which is the last day that models see.
    horizon
        The number of test days after the origin.
    """

    regions: Sequence[str] = (MAINLAND,)
    train_end: str = "2020-02-16"
    horizon: int = 21


class Origin(NamedTuple):
    """A forecast origin, and why it was chosen.

    Attributes
    ----------
    date
        The last day that models see.
    reason
        Words that complete "No date was given, so the origin is ...". They are empty if the date is
        the user's or the paper's.
    """

    date: pd.Timestamp
    reason: str = ""


class ChapterSetup:
    """A chapter's settings, turned into its data, its regions and its forecast origin.

    Parameters
    ----------
    data
        The name of a data set, or the path of a file.
    region
        A region's name, several names, or one text with commas between the names. None stands for
        the paper's regions.
    train_end
        The forecast origin: a date, "latest", or None to have one chosen.
    horizon
        How far the chapter forecasts. It is in days if there is a `paper`.
    seed
        The seed for everything that is random.
    options
        How the data are loaded.
    paper
        The chapter's own case. Without one, the defaults are all regions and the last report.
    first_wave
        Whether the default origin of a file of weeks or months lies early in its first wave, as the
        papers' origins do. Otherwise it lies near the end of the file.

    Attributes
    ----------
    data, horizon, seed, options
        The settings of the same names.
    versioned
        The table of all regions as it was loaded, with all its versions.
    regions
        The regions that the chapter studies, by their names in that table.
    last_report
        The last day for which any of them has a report.
    train_end
        The forecast origin.
    origin_reason
        Why that origin was chosen, if it is neither the user's nor the paper's.
    papers_places
        Whether the regions are the paper's, from one of the named data sets.
    is_papers
        Whether the forecast origin and the horizon are the paper's too.
    """

    def __init__(
        self,
        data: str,
        region: str | Sequence[str] | None,
        train_end: DateLike | None,
        horizon: int,
        seed: int,
        options: DataOptions,
        paper: PaperSplit | None = None,
        first_wave: bool = True,
    ) -> None:
        self.data = str(data)
        self.horizon = horizon
        self.seed = seed
        self.options = options
        self._paper = paper

        asked = region or (paper.regions if paper else [])
        # A single population belongs to the chosen regions, so it is added once they are known.
        loaded = replace(options, population=None).load_world(self.data, _possible_names(asked))
        self.regions = self._choose_regions(loaded, asked)
        self.versioned = DataOptions(population=options.population).load_world(loaded, self.regions)

        self.last_report = self.versioned.select(self.regions).last_report
        self.train_end, self.origin_reason = self._choose_origin(train_end, first_wave)

        self.papers_places = False
        self.is_papers = False
        if paper and self._is_within(paper) and len(self.regions) == len(paper.regions):
            self.papers_places = True
            self.is_papers = self.train_end == to_date(paper.train_end) and horizon == paper.horizon

    @property
    def region(self) -> str:
        """The first region, which is often the only one."""
        return self.regions[0]

    @property
    def name(self) -> str:
        """The regions in Markdown: their names, or their number if there are many."""
        if len(self.regions) > MOST_LISTED:
            return plural(len(self.regions), "region")
        return escape(listing(self.regions))

    @property
    def is_data_set(self) -> bool:
        """Whether the data are one of the named data sets, and not a user's file."""
        return self.data in DATA_SETS

    @property
    def data_name(self) -> str:
        """The data in Markdown, such as "the data set `bundled`" or a file's name."""
        if self.is_data_set:
            return f"the data set `{self.data}`"
        return escape(Path(self.data).name)

    def leave_record(
        self,
        forecast: Forecast,
        results: Mapping[str, Any],
        *,
        horizon: int,
        scored_days: int,
        estimated: Sequence[str] = (),
        **more: Any,
    ) -> None:
        """Leave the run's settings, forecast and results in the notebook, for `epilib run`.

        Parameters
        ----------
        forecast
            The chapter's main forecast, in the units of the user's data.
        results
            The chapter's own numbers, by name.
        horizon
            The number of steps in the forecast.
        scored_days
            The number of those steps that have a report.
        estimated
            The regions whose active cases are estimates.
        **more
            Further entries for results.json.
        """
        summary = {
            "data": self.data,
            "region": ", ".join(self.regions),
            "train_end": f"{self.train_end:%Y-%m-%d}",
            "horizon": horizon,
            "seed": self.seed,
            "model": forecast.model,
            "estimated": list(estimated),
            "scored_days": scored_days,
            **more,
        }
        leave_record(summary, forecast, results)

    def _is_within(self, paper: PaperSplit) -> bool:
        """Return whether the chapter studies only regions of the paper, from a named data set."""
        return self.is_data_set and set(self.regions) <= set(paper.regions)

    def _choose_regions(self, loaded: CaseTable, asked: str | Sequence[str]) -> list[str]:
        """Return the table's names for the regions that were asked for, each name once."""
        paper = self._paper
        if not asked:
            return loaded.regions
        # The weekly data sets are of recent years, and do not have the papers' regions.
        is_weekly_data_set = self.is_data_set and loaded.facts.step != "day"
        if paper and is_weekly_data_set and as_list(asked) == list(paper.regions):
            asked = largest_regions(loaded, min(len(paper.regions), MOST_STAND_INS))

        if isinstance(asked, str):
            known_names = [plain_name(name) for name in loaded.regions]
            asked = [asked] if plain_name(asked) in known_names else asked.split(",")
        regions = list(dict.fromkeys(loaded.resolve(name) for name in asked))
        if paper and len(paper.regions) == 1 and len(regions) > 1:
            raise InputError(f"This chapter studies one region, not {len(regions)}.")
        return regions

    def _choose_origin(self, train_end: DateLike | None, first_wave: bool) -> Origin:
        """Return the origin that the user gave, or else the one that suits the data."""
        paper = self._paper
        if train_end:
            return Origin(self.last_report if is_latest(train_end) else to_date(train_end))
        if paper is None:
            return Origin(self.last_report)

        is_daily = self.versioned.facts.step == "day"
        if not is_daily and (self.is_data_set or not first_wave):
            test_weeks = pd.Timedelta(weeks=math.ceil(self.horizon / DAYS_IN_WEEK))
            return Origin(
                self.last_report - test_weeks,
                "the latest day from which the whole forecast can be scored",
            )
        if self._is_within(paper):
            return Origin(to_date(paper.train_end))
        return Origin(*default_split(self.versioned, self.region))


def largest_regions(cases: CaseTable, number: int) -> list[str]:
    """Find the regions with the most cases.

    A region that is the total of the others, such as the US, is chosen only if one is asked for.

    Parameters
    ----------
    cases
        The table to choose from.
    number
        How many regions to return at most.

    Returns
    -------
    list[str]
        The regions' names, the largest first.
    """
    totals = cases.frame.groupby("region")["confirmed"].max()
    ranked = totals.sort_values(ascending=False, kind="stable")
    others = ranked.iloc[1:]
    is_first_a_total = ranked.iloc[0] >= NEARLY_ALL * others.sum()
    if number > 1 and is_first_a_total:
        ranked = others
    return list(ranked.index[:number])


def _possible_names(asked: str | Sequence[str]) -> list[str]:
    """Return every name that the setting `region` may stand for."""
    if isinstance(asked, str):
        # papermill's option -p has no lists, so commas part names. But a name may have one too.
        return [asked, *asked.split(",")]
    return list(asked)
