"""Reference stations."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from gravbank.api.dependencies import (
    Admin,
    Curator,
    OpenBank,
    SourceId,
    Who,
    numbered,
)
from gravbank.api.responses import DOWNLOAD, download
from gravbank.api.uploads import ONE_FILE, TableSettings, one_file, table_upload
from gravbank.bank.core import files
from gravbank.bank.stations import attachments, editing, finding, loading
from gravbank.bank.stations.views import (
    AttachmentView,
    LoadReport,
    NewStation,
    StationDetail,
    StationEdit,
    StationSearch,
    StationView,
    TieRequest,
)
from gravbank.schemas import Page

router = APIRouter(prefix="/v1/reference-stations", tags=["reference stations"])
StationNumber = Annotated[str, Path(description="The reference station's number.")]
AttachmentId = Annotated[int, numbered("The attachment's `id`.")]
#: A browser must neither guess another type for an attachment nor run anything in it.
_INERT = {"X-Content-Type-Options": "nosniff", "Content-Security-Policy": "sandbox"}


@router.get("")
def list_stations(
    bank: OpenBank, caller: Who, query: Annotated[StationSearch, Query()]
) -> Page[StationView]:
    """Find stations by number, name, country, box or nearest point."""
    return finding.search(bank, query)


@router.post("", status_code=201)
def add_station(bank: OpenBank, caller: Curator, station: NewStation) -> StationDetail:
    """Add one station."""
    return editing.add(bank, caller, station)


@router.post("/loads", openapi_extra=ONE_FILE)
async def load_stations(
    bank: OpenBank,
    caller: Curator,
    request: Request,
    settings: TableSettings,
    replace: Annotated[bool, Query(description="Change the known stations that differ.")] = False,
    dry_run: Annotated[
        bool, Query(description="Report what would change, and store nothing.")
    ] = False,
) -> LoadReport:
    """Load a list of stations, whole or not at all."""
    file, options = await table_upload(request, bank, settings)
    return await run_in_threadpool(
        loading.load, bank, caller, file, options, replace=replace, dry_run=dry_run
    )


@router.get("/{number}")
def get_station(bank: OpenBank, caller: Who, number: StationNumber) -> StationDetail:
    """A station with its earlier values, its attachments and the sources tied to it."""
    return finding.describe(bank, caller, number)


@router.patch("/{number}")
def edit_station(
    bank: OpenBank, caller: Curator, number: StationNumber, changes: StationEdit
) -> StationDetail:
    """Edit a station. A new value corrects the tied sources from the next version on."""
    return editing.edit(bank, caller, number, changes)


@router.delete("/{number}", status_code=204)
def remove_station(bank: OpenBank, caller: Admin, number: StationNumber) -> None:
    """Remove a station that no source is tied to."""
    editing.remove(bank, caller, number)


@router.put("/{number}/sources/{source_id}")
def tie_source(
    bank: OpenBank,
    caller: Curator,
    number: StationNumber,
    source_id: SourceId,
    tie: TieRequest | None = None,
) -> StationDetail:
    """Tie a source to a station."""
    return editing.tie(bank, caller, number, source_id, tie.used_gravity_mgal if tie else None)


@router.delete("/{number}/sources/{source_id}", status_code=204)
def untie_source(
    bank: OpenBank, caller: Curator, number: StationNumber, source_id: SourceId
) -> None:
    """Undo a tie, and the correction that came of it."""
    editing.untie(bank, caller, number, source_id)


@router.post("/{number}/attachments", status_code=201, openapi_extra=ONE_FILE)
async def attach_to_station(
    bank: OpenBank,
    caller: Curator,
    number: StationNumber,
    request: Request,
    caption: Annotated[
        str | None, Query(max_length=1000, description="What the attachment shows.")
    ] = None,
) -> AttachmentView:
    """Attach a sketch or photograph: PNG, JPEG, GIF, WebP, TIFF or PDF."""
    name, data = await one_file(request, bank)
    return await run_in_threadpool(attachments.attach, bank, caller, number, name, data, caption)


@router.get("/{number}/attachments/{attachment_id}", **DOWNLOAD)
def get_attachment(
    bank: OpenBank, caller: Who, number: StationNumber, attachment_id: AttachmentId
) -> Response:
    """A sketch or photograph."""
    found, file = attachments.attached(bank, number, attachment_id)
    headers = _INERT | {"Content-Length": str(file.size)}
    return download(found.name, found.media_type, files.content(bank, file), headers)


@router.delete("/{number}/attachments/{attachment_id}", status_code=204)
def detach_from_station(
    bank: OpenBank, caller: Curator, number: StationNumber, attachment_id: AttachmentId
) -> None:
    """Remove an attachment."""
    attachments.detach(bank, caller, number, attachment_id)
