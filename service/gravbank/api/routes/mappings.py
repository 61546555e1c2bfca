"""Saved mappings of the table reader."""

from typing import Annotated

from fastapi import APIRouter, Path

from gravbank.api.dependencies import (
    Curator,
    OpenBank,
)
from gravbank.bank.ingest import mappings
from gravbank.bank.ingest.mappings import MappingView
from gravbank.formats.table.gravity.mapping import TableMapping

router = APIRouter(prefix="/v1/mappings", tags=["mappings"])
Name = Annotated[str, Path(description="The mapping's name.")]


@router.get("")
def list_mappings(bank: OpenBank, caller: Curator) -> list[MappingView]:
    """The saved mappings."""
    return mappings.listed(bank, caller)


@router.get("/{name}")
def get_mapping(bank: OpenBank, caller: Curator, name: Name) -> MappingView:
    """One saved mapping."""
    return mappings.get(bank, caller, name)


@router.put("/{name}")
def save_mapping(bank: OpenBank, caller: Curator, name: Name, mapping: TableMapping) -> MappingView:
    """Save a mapping, such as the one in a dry run's report, for `mapping_name` in an ingest."""
    return mappings.save(bank, caller, name, mapping.as_dict())


@router.delete("/{name}", status_code=204)
def remove_mapping(bank: OpenBank, caller: Curator, name: Name) -> None:
    """Forget a mapping."""
    mappings.remove(bank, caller, name)
