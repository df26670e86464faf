"""What a user can say about a file that cannot speak for itself."""

import codecs
import datetime
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from epilib.dates import to_date
from epilib.errors import InputError, unknown, why_invalid
from epilib.series.steps import Step


class Reading(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    year: int | None = Field(None, ge=1700, le=2200, description="of the earliest date")
    counts: Literal["daily", "cumulative", "rows"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    where: dict[str, tuple[str, ...]] | None = Field(None, description="the rows to keep")
    weeks: Literal["iso", "mmwr"] | None = None
    as_of: datetime.date | None = None
    dated: Literal["first", "last"] | None = Field(None, description="day of a week or month")
    missing: Literal["zero", "unknown", "batched"] | None = None
    step: Step | None = None
    kind: Literal["count", "rate"] | None = None
    measure: str | None = Field(None, min_length=1, max_length=60, description="the series' name")
    all_notes: bool = False

    @field_validator("counts", mode="before")
    @classmethod
    def _of_any_step(cls, counts: Any) -> Any:
        return "daily" if counts in ("new", "weekly", "monthly") else counts

    @field_validator("weeks", mode="before")
    @classmethod
    def _in_any_case(cls, name: Any) -> Any:
        return name.lower() if isinstance(name, str) else name

    @field_validator("as_of", mode="before")
    @classmethod
    def _date(cls, day: Any) -> Any:
        return None if day is None else to_date(day).date()

    @field_validator("where", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> Any:
        """From a mapping to one value or several, or from texts as on the command line."""
        if isinstance(given, Mapping):
            several = list | tuple | set
            return {h: v if isinstance(v, several) else [v] for h, v in given.items()} or None
        if not isinstance(given, str | list | tuple):
            return given
        kept: dict[str, list[str]] = {}
        for pair in [given] if isinstance(given, str) else given:
            header, sign, value = str(pair).partition("=")
            if not (sign and header.strip()):
                raise ValueError("it should be HEADER=VALUE, such as disease=measles")
            kept.setdefault(header, []).append(value)
        return kept or None

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError("it should be a name such as utf-8 or cp1251") from None

    @classmethod
    def of(cls, given: "Reading | Mapping[str, Any] | None", **more: Any) -> "Reading":
        """The `given` options, and those of `more` that are set."""
        if more := {name: value for name, value in more.items() if value is not None}:
            given = dict(cls.of(given)) | more
        try:
            return cls.model_validate(given or {})
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0]) if first["loc"] else "reading"
            if first["type"] == "extra_forbidden":
                raise unknown("reading option", name, cls.model_fields) from None
            reason = why_invalid(first)
            raise InputError(
                f"'{name}' cannot be {first['input']!r}: {reason.rstrip('.')}."
            ) from None
