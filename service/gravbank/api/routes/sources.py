"""The catalogue of sources."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from gravbank.api.dependencies import (
    Admin,
    Curator,
    OpenBank,
    RevisionNumber,
    SourceId,
    Who,
)
from gravbank.api.responses import DOWNLOAD, kept_file
from gravbank.bank.sources import catalogue
from gravbank.bank.sources.catalogue import RevisionView, SourceEdit, SourceSearch, SourceView
from gravbank.schemas import Page

router = APIRouter(prefix="/v1/sources", tags=["sources"])


@router.get("")
def list_sources(
    bank: OpenBank, caller: Who, query: Annotated[SourceSearch, Query()]
) -> Page[SourceView]:
    """Search the sources."""
    return catalogue.search(bank, caller, query)


@router.get("/{source_id}")
def get_source(bank: OpenBank, caller: Who, source_id: SourceId) -> SourceView:
    """A source's metadata, count and extent."""
    return catalogue.describe(bank, caller, source_id)


@router.patch("/{source_id}")
def edit_source(
    bank: OpenBank, caller: Curator, source_id: SourceId, changes: SourceEdit
) -> SourceView:
    """Edit metadata; withdraw or restore; exclude from adjustment or include again."""
    return catalogue.edit(bank, caller, source_id, changes)


@router.get("/{source_id}/revisions")
def list_revisions(bank: OpenBank, caller: Who, source_id: SourceId) -> list[RevisionView]:
    """Every submission of a source."""
    return catalogue.revisions(bank, caller, source_id)


@router.get("/{source_id}/revisions/{revision}/file", **DOWNLOAD)
def get_submitted_file(
    bank: OpenBank, caller: Admin, source_id: SourceId, revision: RevisionNumber
) -> Response:
    """The file as it was submitted. It may hold other sources too."""
    return kept_file(bank, catalogue.submitted_file(bank, caller, source_id, revision))
