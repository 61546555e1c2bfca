"""What an adjustment is asked to do."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from gravadjust.marine.settings import METHODS, Settings, settings_for
from gravbank.errors import InvalidInputError
from gravbank.schemas import Request, View


class AdjustmentRequest(Request):
    """A method, and the settings in which to depart from it."""

    method: str = Field("joint", description=f"One of {', '.join(METHODS)}.")
    settings: dict[str, Any] = Field(
        {},
        description="The settings that differ from the method's. /v1/adjustment-methods lists "
        "them.",
    )
    publish: bool = Field(default=False, description="Make the new version the default.")

    @classmethod
    def assemble(
        cls,
        *,
        method: str | None = None,
        file: Path | None = None,
        overrides: Mapping[str, object] | None = None,
        publish: bool = False,
    ) -> "AdjustmentRequest":
        """Combine a TOML file of settings, which may hold `method`, with options that win."""
        given: dict[str, Any] = {}
        if file is not None:
            from gravbank.formats.text.opening import read_lines

            try:
                given = tomllib.loads("\n".join(read_lines(file)))
            except tomllib.TOMLDecodeError as error:
                raise InvalidInputError(f"{file}: {error}") from error
        named = given.pop("method", "joint")
        return cls(method=method or named, settings=given | dict(overrides or {}), publish=publish)

    def resolved(self, default_field: str | None = None) -> Settings:
        """Return the settings in full, with `default_field` unless they name a field or none."""
        try:
            return settings_for(self.method, {"reference_field": default_field} | self.settings)
        except ValueError as error:
            raise InvalidInputError(str(error)) from error


def request_of(method: str, settings: dict[str, Any]) -> AdjustmentRequest:
    """Ask for a version's stored method and settings again, whichever field is in use by now."""
    return AdjustmentRequest(method=method, settings={"reference_field": None} | settings)


class Methods(View):
    """The named methods."""

    default: str
    methods: dict[str, dict[str, Any]] = Field(description="Each method's value of each setting.")
    settings: dict[str, Any] = Field(description="The JSON Schema of each setting.")


def methods() -> Methods:
    """List every method and setting, from their one definition."""
    return Methods(
        default=AdjustmentRequest().method,
        methods={name: settings_for(name).model_dump(mode="json") for name in METHODS},
        settings=Settings.model_json_schema()["properties"],
    )
