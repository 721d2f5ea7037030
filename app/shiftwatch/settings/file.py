"""What settles an ambiguous file: `[file]`."""

import io
from typing import Any, Literal

from pydantic import Field, field_validator

from .base import Name, Section

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_NAMES = {".": "point", ",": "comma"}


class FileSettings(Section):
    encoding: Name | None = None
    delimiter: Name | None = None
    header_line: int | None = Field(None, ge=0)
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: Name | None = None
    sheet: Name | None = Field(None, coerce_numbers_to_str=True)
    member: Name | None = None
    array: Name | None = None
    unreadable: Literal["refuse", "missing"] = "refuse"
    sort: bool | None = None
    live: bool | None = None

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str) -> str:
        try:
            io.TextIOWrapper(io.BytesIO(), name)
        except (LookupError, ValueError):
            raise ValueError("give an encoding such as utf-8, cp1252, cp1251 or gbk") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, text: str) -> str:
        mark = _DELIMITER_NAMES.get(text.lower(), text)
        if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
            raise ValueError("give one ASCII character, or comma, semicolon, tab or space")
        return mark

    @field_validator("decimal", mode="before")
    @classmethod
    def _name_decimal_mark(cls, given: Any) -> Any:
        return _DECIMAL_NAMES.get(given, given) if isinstance(given, str) else given

    @field_validator("time_format")
    @classmethod
    def _check_time_format(cls, text: str) -> str:
        if "%" not in text and text not in ("excel", "year"):
            raise ValueError("give excel, year, or a strptime pattern such as %d/%m/%Y %H:%M")
        return text
