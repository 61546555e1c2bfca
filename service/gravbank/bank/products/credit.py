"""The credit line of a figure."""

from collections.abc import Mapping
from typing import Any

_CREDITED = 4


def credit(manifest: Mapping[str, Any]) -> str:
    """Whose data a figure shows, and in what state."""
    sources = manifest["sources"]
    names = [*dict.fromkeys(each["citation"] or each["owner"] or each["id"] for each in sources)]
    shown = "; ".join(name[:160].rstrip(".") for name in names[:_CREDITED])
    more = f"; and {len(names) - _CREDITED} more" if len(names) > _CREDITED else ""
    version = f"adjustment {manifest['adjustment']}" if manifest["adjustment"] else "not adjusted"
    return (
        f"Data: {shown}{more} ({manifest['point_count']:,} points). "
        f"{manifest['normal_gravity'].upper()}, {version}, {manifest['software']}."
    )
