"""The journal."""

from typing import Annotated

from fastapi import APIRouter, Query

from gravbank.api.dependencies import (
    After,
    Curator,
    Limit,
    OpenBank,
)
from gravbank.bank.core import journal
from gravbank.schemas import Page

router = APIRouter(prefix="/v1/journal", tags=["journal"])


@router.get("")
def get_journal(
    bank: OpenBank,
    caller: Curator,
    source: Annotated[str | None, Query(description="Only the entries about this source.")] = None,
    action: Annotated[
        str | None, Query(description="Only this action, such as `ingest`, `flag` or `publish`.")
    ] = None,
    after: After = None,
    limit: Limit = 100,
) -> Page[journal.Entry]:
    """Who did what, newest first. The action `read` records who took restricted data."""
    return journal.read(bank, caller, source=source, action=action, after=after, limit=limit)
