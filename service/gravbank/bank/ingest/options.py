"""What a curator can say about an ingest. The CLI, the API and the job share this definition."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from gravadjust.geodesy.reference_systems import Datum, Formula
from gravbank.columns import Kind
from gravbank.formats.points.reading import InputFormat
from gravbank.schemas import EmbargoUntil, Hold

_PRINTABLE = r"^[^\x00-\x1f]*$"


class ReductionOptions(BaseModel):
    """What a curator knows of how a file's heights and Bouguer anomalies were made."""

    bouguer: Literal["simple", "complete"] | None = Field(
        default=None,
        description="Whether the Bouguer anomaly includes terrain. By default the file tells.",
    )
    density_kg_m3: float | None = Field(
        default=None,
        ge=1000,
        le=4000,
        description="The density of the Bouguer anomalies on land. By default it is found from "
        "the file's own values.",
    )
    heights: Literal["sea-level", "ellipsoidal"] | None = Field(
        default=None, description="What heights are measured from. Ellipsoidal ones need a geoid."
    )
    tide_system: Literal["mean", "zero", "free"] | None = Field(
        default=None, description="The permanent tide in the gravity. It is recorded only."
    )


class IngestOptions(ReductionOptions):
    """The options of an ingest. Each applies to all of its files."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: InputFormat | None = Field(
        default=None, description="The format, in place of detecting it."
    )
    kind: Kind | None = Field(default=None, description="Where the data was measured.")
    source: str | None = Field(
        default=None,
        min_length=1,
        pattern=_PRINTABLE,
        description="The source id, for a file that names none.",
    )
    replace: bool = Field(
        default=False, description="Add a revision to a source whose content differs."
    )
    dry_run: bool = Field(
        default=False, description="Show how the files would be read; store nothing."
    )
    skip_bad: bool = Field(
        default=False,
        description="Load a source's good records and keep the bad ones for download.",
    )
    confidentiality: int | None = Field(
        default=None, ge=0, le=2, description="0 open, 1 on authorisation, 2 classified."
    )
    hold: Hold = False
    embargo_until: EmbargoUntil = None
    formula: Formula | None = Field(
        default=None,
        description="The normal gravity formula of the anomalies, whatever the file says.",
    )
    datum: Datum | None = Field(
        default=None, description="The gravity datum, whatever the file says."
    )
    mapping_name: str | None = Field(
        default=None, pattern=_PRINTABLE, description="A saved mapping to read tables with."
    )
    mapping: dict[str, Any] = Field(
        default_factory=dict, description="How to read a table; it overrides a saved mapping."
    )
    set: list[str] = Field(
        default_factory=list,
        description="One option of the mapping, such as columns.latitude=2 or date_order=dmy.",
    )

    @field_validator("mapping", "set")
    @classmethod
    def _storable(cls, value: object) -> object:
        """PostgreSQL's JSON holds no NUL, no half of a surrogate pair and no NaN."""
        if b"\\u0000" in json.dumps(value, ensure_ascii=False, allow_nan=False).encode():
            raise ValueError("holds a NUL character")
        return value


#: The options that say how files are read. A revision records them, to be read again.
READING_OPTIONS = {"format", "kind", "source", "formula", "datum", *ReductionOptions.model_fields}


class RereadOptions(BaseModel):
    """Which kept files to read again, and what to do with a reading that differs."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    source: list[Annotated[str, Field(pattern=_PRINTABLE)]] = Field(
        default=[], description="The sources; by default all that came from a file of points."
    )
    store: bool = Field(
        default=False, description="Store each reading that differs as its source's next revision."
    )
    set: list[Annotated[str, Field(pattern=_PRINTABLE)]] = Field(
        default=[], description="An answer for the named sources, such as kind=land; repeatable."
    )
    new_id: str | None = Field(
        default=None,
        min_length=1,
        pattern=_PRINTABLE,
        description="Store the reading as a new source, and withdraw the one named. "
        "A source that reads as another kind needs this.",
    )

    @model_validator(mode="after")
    def _names_its_sources(self) -> Self:
        if self.set and not self.source:
            raise ValueError("`set` is for named sources")
        if self.new_id and not (self.store and len(self.source) == 1):
            raise ValueError("`new_id` needs `store` and one named source")
        return self
