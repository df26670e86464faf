"""What a user can say about a file that cannot speak for itself."""

import codecs
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from epilib.errors import InputError, unknown, why_invalid


class Reading(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    year: int | None = Field(None, ge=1700, le=2200, description="of the earliest date")
    counts: Literal["daily", "cumulative"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError("it should be a name such as utf-8 or cp1251") from None

    @classmethod
    def of(cls, given: "Reading | Mapping[str, Any] | None") -> "Reading":
        try:
            return cls.model_validate(given or {})
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0]) if first["loc"] else "reading"
            if first["type"] == "extra_forbidden":
                raise unknown("reading option", name, cls.model_fields) from None
            reason = why_invalid(first)
            raise InputError(f"'{name}' cannot be {first['input']!r}: {reason}.") from None
