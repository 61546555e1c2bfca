"""What a user can say about a table. Anything left unsaid is found from the table itself."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Annotated, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, field_validator

from gravbank.errors import InvalidInputError

DateOrder = Literal["dmy", "mdy", "ymd"]
#: A heading, a number from 1, or several of them whose cells together make one value.
Place = int | str | list[int | str] | None

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", " ": "blank"}


class TableOptions(BaseModel):
    """Options for any table."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    columns: dict[str, Place] = Field(
        default={},
        description='For each field: a heading, a number from 1, a list of them, or "" for none.',
    )
    units: dict[str, str] = Field(default={}, description="For each field: the file's unit.")
    add: dict[str, FiniteFloat] = Field(
        default={}, description="For each field: a constant to add once the unit is converted."
    )
    scale: dict[str, Annotated[FiniteFloat, Field(gt=-1e15, lt=1e15)]] = Field(
        default={},
        description="For each field: a factor for the numbers as written, such as 0.01 for two "
        "implied decimals. It is applied before the unit.",
    )
    missing: list[str] | None = Field(
        default=None, description="Values that mean no value, besides a blank, `NaN`, `NA` and `*`."
    )
    time_zone: str | None = Field(
        default=None,
        description="The zone of times that state none, such as Europe/Vienna or +05:30; by "
        "default UTC.",
    )
    date_order: DateOrder | None = Field(
        default=None, description="The order of day, month and year in dates such as 03/04/05."
    )
    time_format: str | None = Field(
        default=None, description="A strptime format, for times that are not recognised."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    delimiter: str | None = Field(
        default=None,
        description="What parts the columns: one character, `tab`, `blank`, or `blanks` for two "
        "or more.",
    )
    widths: list[Annotated[int, Field(gt=0, lt=10_000)]] | None = Field(
        default=None, min_length=1, description="Column widths of a fixed-width table."
    )
    header_line: int | None = Field(
        default=None, ge=0, le=100_000, description="The line that names the columns; 0 for none."
    )
    skip_lines: int = Field(
        default=0, ge=0, le=100_000, description="Lines to pass over at the top."
    )
    comment: str | None = Field(
        default=None,
        description='The characters that start a comment line, or "" for none; by default `#%!/`.',
    )
    sheet: str | None = Field(default=None, description="The name of a workbook's sheet.")
    encoding: str | None = Field(default=None, description="The file's encoding, such as cp1250.")

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return [value] if isinstance(value, str | int | float) else value

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, factors: dict[str, float]) -> dict[str, float]:
        if 0 in factors.values():
            raise ValueError("a factor cannot be 0")
        return factors

    @field_validator("delimiter")
    @classmethod
    def _known_delimiter(cls, value: str | None) -> str | None:
        value = _DELIMITER_NAMES.get(value or "", value)
        if value not in (None, "blank", "blanks") and not re.fullmatch(r"[\t!#-~]", value or ""):
            raise ValueError("must be one character other than a quote, tab, blank or blanks")
        return value

    @field_validator("comment")
    @classmethod
    def _printable(cls, value: str | None) -> str | None:
        if value and not re.fullmatch("[!-~]+", value):
            raise ValueError("must be printable ASCII characters")
        return value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        if value is not None and fixed_offset(value) is None:
            try:
                ZoneInfo(value)
            except (KeyError, ValueError, OSError):
                raise ValueError("must be a zone such as Europe/Vienna, or +05:30") from None
        return value


Options = TypeVar("Options", bound=TableOptions)


def with_settings(values: Mapping[str, object], settings: Iterable[str]) -> dict[str, object]:
    """Lay `KEY=VALUE` settings over some options, as in `columns.time=[date,time]`."""
    merged = dict(values)
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InvalidInputError(f"{setting!r} is not KEY=VALUE, such as columns.latitude=2")
        group, _, field = name.strip().partition(".")
        value: object = text
        if text.startswith("[") and text.endswith("]"):
            value = [part.strip(" '\"") for part in text[1:-1].split(",") if part.strip()]
        if field:
            others = merged.get(group)
            value = {**(others if isinstance(others, Mapping) else {}), field: value}
        merged[group] = value
    return merged


def checked(model: type[Options], values: Mapping[str, object], label: str = "mapping") -> Options:
    """Validate plain values as options. The error names each one that is wrong."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        causes = {
            ".".join(
                map(str, fault["loc"][:2])
            ): f"not an option; use {', '.join(model.model_fields)}"
            if fault["type"] == "extra_forbidden"
            else fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        }
        listed = "; ".join(f"{name}: {cause}" for name, cause in causes.items())
        raise InvalidInputError(f"{label}: {listed}") from error


def fixed_offset(zone: str) -> timedelta | None:
    """Give the offset from UTC of a zone such as +05:30 or UTC-3, and None for a named zone."""
    if zone.upper() in ("UTC", "GMT", "Z"):
        return timedelta(0)
    match = _OFFSET.fullmatch(zone)
    if not match or int(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
