"""What a user can tell the reader when a file leaves something open."""

import codecs
from typing import Literal

from pydantic import Field, field_validator

from bsopt.settings import Section

DateOrder = Literal["day-first", "month-first", "year-first"]


class Hints(Section):
    """Each is found from the file unless it is given."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = Field(None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    date_column: str | None = None
    date_order: DateOrder | None = None

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            b"text".decode(name or "ascii", "replace")
        except LookupError:
            raise ValueError(f"{name!r} is not known. Try utf-8, cp1252 or cp1251.") from None
        return name and codecs.lookup(name).name
