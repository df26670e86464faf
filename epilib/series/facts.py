"""The three records that travel with a table's counts: what they are, where they came from, and
how to forecast them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from epilib.series.steps import Step
from epilib.series.versions import Versions

Kind = Literal["count", "rate"]
Missing = Literal["batched", "unknown", "judged", "zero"]
STAY = 14  # days from confirmation to removal, where recoveries are not reported


@dataclass(frozen=True)
class Facts:
    """What a table's series is.

    Attributes
    ----------
    step
        The time that one row covers.
    kind
        Whether the values are counts, which can be added up, or rates.
    name
        What the columns `confirmed` and `new_cases` measure, such as "admissions".
    missing
        What became of the cases of a step that has no report. They are in the next report
        ("batched"), or in no report ("unknown"), or each gap is "judged" by the reports around
        it. With "zero", the user has said that there were none, so every zero is real.
    codes
        The region that each code in the file stands for.
    versions
        The table as it was published on earlier days, if the source keeps that.
    estimated
        The regions whose active cases are estimates, each with the reason.
    """

    step: Step = "day"
    kind: Kind = "count"
    name: str = "cases"
    missing: Missing = "batched"
    codes: Mapping[str, str] = field(default_factory=dict)
    versions: Versions[Any] | None = None
    estimated: Mapping[str, str] = field(default_factory=dict)

    @property
    def in_periods(self) -> bool:
        """Whether the series is reported by week or by month."""
        return self.step in ("week", "month")


@dataclass(frozen=True)
class Provenance:
    """Where a table came from.

    Attributes
    ----------
    data_set
        The name of the data set, or None for a user's own file.
    notes
        Sentences that say how the file was read.
    sha256
        The checksum of a downloaded file that is not pinned to one version.
    """

    data_set: str | None = None
    notes: tuple[str, ...] = ()
    sha256: str | None = None


@dataclass(frozen=True)
class Settings:
    """How a table is forecast.

    Attributes
    ----------
    target
        What is forecast unless the user names a target.
    stay
        The days for which a case counts as active, where recoveries are not reported.
    history
        A function that returns a table of further series, for the ensemble to learn from.
    """

    target: str = "active"
    stay: int = STAY
    history: Callable[[], Any] | None = None


@dataclass(frozen=True)
class About:
    """All three records in one, which is how programs for earlier releases read them."""

    data_set: str | None = None
    notes: tuple[str, ...] = ()
    stay: int = STAY
    estimated: Mapping[str, str] = field(default_factory=dict)
    step: Step = "day"
    kind: Kind = "count"
    name: str = "cases"
    missing: Missing = "batched"
    codes: Mapping[str, str] = field(default_factory=dict)
    versions: Versions[Any] | None = None
    history: Callable[[], Any] | None = None
    target: str = "active"
    sha256: str | None = None
