"""The base of settings that a user writes, in a file or in code."""

from pydantic import BaseModel, ConfigDict


class StrictSettings(BaseModel):
    """Frozen and finite. A misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
