"""Tokens and grants."""

from typing import Annotated

from fastapi import APIRouter, Path

from gravbank.api.dependencies import (
    Admin,
    Curator,
    OpenBank,
    SourceId,
    Who,
)
from gravbank.bank.admin import tokens
from gravbank.bank.admin.tokens import NewToken, TokenInfo, TokenRequest
from gravbank.bank.core.access import Role
from gravbank.schemas import View

router = APIRouter(prefix="/v1", tags=["access"])
Holder = Annotated[str, Path(description="The name of the token's holder.")]


class Identity(View):
    """Who a token stands for."""

    name: str
    role: Role
    grants: list[str]


@router.get("/me")
def get_identity(caller: Who) -> Identity:
    """Who the bank takes you for."""
    return Identity(name=caller.name, role=caller.role, grants=sorted(caller.grants))


@router.get("/tokens")
def list_tokens(bank: OpenBank, caller: Admin) -> list[TokenInfo]:
    """Every token."""
    return tokens.listed(bank, caller)


@router.post("/tokens", status_code=201)
def create_token(bank: OpenBank, caller: Admin, request: TokenRequest) -> NewToken:
    """Make a token."""
    return tokens.create(bank, caller, request)


@router.delete("/tokens/{name}")
def revoke_tokens(bank: OpenBank, caller: Admin, name: Holder) -> list[TokenInfo]:
    """Revoke every token of a holder."""
    return tokens.revoke(bank, caller, name)


@router.get("/sources/{source_id}/grants")
def list_grants(bank: OpenBank, caller: Curator, source_id: SourceId) -> list[str]:
    """The holders who may read this source's data on authorisation."""
    return tokens.grants(bank, caller, source_id)


@router.put("/sources/{source_id}/grants/{name}")
def grant(bank: OpenBank, caller: Curator, source_id: SourceId, name: Holder) -> list[str]:
    """Let a token's holder read this source's data on authorisation."""
    return tokens.set_grant(bank, caller, source_id, name, granted=True)


@router.delete("/sources/{source_id}/grants/{name}")
def ungrant(bank: OpenBank, caller: Curator, source_id: SourceId, name: Holder) -> list[str]:
    """Take a grant back."""
    return tokens.set_grant(bank, caller, source_id, name, granted=False)
