"""Making, checking and revoking tokens, and granting sources to their holders."""

import hashlib
import secrets
from datetime import UTC, datetime, timedelta
from typing import Literal, cast

from pydantic import Field

from gravbank.bank.core import journal
from gravbank.bank.core.access import CLASSIFIED, Caller, Role, changeable
from gravbank.bank.core.connection import Bank
from gravbank.errors import ConflictError, NotFoundError, UnauthenticatedError
from gravbank.schemas import Request, View
from gravbank.store import files, tokens
from gravbank.store.database import Session
from gravbank.store.models.tokens import Grant, Token


class TokenRequest(Request):
    """A new token."""

    name: str = Field(pattern=r"^[^\x00-\x1f/]{1,100}$", description="Who will hold it.")
    role: Literal["reader", "curator", "admin"] = Field(
        description="What the holder may read and do."
    )
    days: float = Field(365, gt=0, le=36_500, description="How many days it is valid.")


class TokenInfo(View):
    """A token, less its secret."""

    id: int
    name: str
    role: str
    created_at: datetime
    expires_at: datetime
    revoked_at: datetime | None


class NewToken(TokenInfo):
    """A token just made. Its secret is shown this once."""

    token: str
    grants: list[str] = Field(
        description="The sources already granted to its name, which it inherits."
    )


def create(bank: Bank, caller: Caller, request: TokenRequest) -> NewToken:
    """Make a token. Only its hash is stored."""
    caller.require("admin")
    secret = f"gb_{secrets.token_urlsafe(32)}"
    now = datetime.now(UTC)
    token = Token(
        name=request.name,
        role=request.role,
        digest=_digest(secret),
        created_at=now,
        expires_at=now + timedelta(days=request.days),
    )
    with bank.transaction() as session:
        # Holders of one name see each other's jobs, so they must have one role.
        if roles := {old.role for old in tokens.named(session, request.name)} - {request.role}:
            raise ConflictError(
                f"The name {request.name!r} belongs to role {roles.pop()}; choose another name."
            )
        session.add(token)
        inherited = sorted(tokens.granted_to(session, request.name))
        details = {"name": request.name, "role": request.role, "grants": inherited}
        journal.record(session, caller, "token-create", details=details, confidentiality=CLASSIFIED)
    return NewToken(token=secret, grants=inherited, **TokenInfo.model_validate(token).model_dump())


def listed(bank: Bank, caller: Caller) -> list[TokenInfo]:
    """Every token."""
    caller.require("admin")
    with bank.transaction() as session:
        return [TokenInfo.model_validate(token) for token in tokens.named(session)]


def revoke(bank: Bank, caller: Caller, name: str) -> list[TokenInfo]:
    """Revoke every token of a holder."""
    caller.require("admin")
    with bank.transaction() as session:
        held = _held_by(session, name)
        for token in held:
            token.revoked_at = token.revoked_at or datetime.now(UTC)
        details = {"name": name}
        journal.record(session, caller, "token-revoke", details=details, confidentiality=CLASSIFIED)
    return [TokenInfo.model_validate(token) for token in held]


def authenticate(bank: Bank, secret: str) -> Caller:
    """The caller who holds this token."""
    with bank.transaction() as session:
        return holder(session, tokens.by_digest(session, _digest(secret)))


def holder(session: Session, token: Token | None) -> Caller:
    """A token's holder with their rights as they are now."""
    if token is None:
        raise UnauthenticatedError("This token is not known.")
    if token.revoked_at is not None:
        raise UnauthenticatedError("This token was revoked.")
    if token.expires_at <= datetime.now(UTC):
        raise UnauthenticatedError(f"This token expired on {token.expires_at:%Y-%m-%d}.")
    grants = tokens.granted_to(session, token.name)
    return Caller(token.name, cast(Role, token.role), grants, token.id)


def set_grant(bank: Bank, caller: Caller, source_id: str, name: str, *, granted: bool) -> list[str]:
    """Give or take back leave to read a source's data on authorisation; return who has it."""
    with bank.transaction() as session:
        changeable(session, caller, source_id)
        _held_by(session, name)
        grant = session.get(Grant, (name, source_id))
        if granted and grant is None:
            session.add(Grant(name=name, source_id=source_id))
        elif not granted and grant is not None:
            session.delete(grant)
            files.expire_results(session)
        action = "grant" if granted else "ungrant"
        journal.record(session, caller, action, source_id=source_id, details={"name": name})
        return tokens.holders_of(session, source_id)


def grants(bank: Bank, caller: Caller, source_id: str) -> list[str]:
    """Who holds a grant for a source."""
    with bank.transaction() as session:
        changeable(session, caller, source_id)
        return tokens.holders_of(session, source_id)


def _held_by(session: Session, name: str) -> list[Token]:
    held = tokens.named(session, name)
    if not held:
        raise NotFoundError(f"No token is named {name!r}.")
    return held


def _digest(secret: str) -> str:
    # 256 random bits need no salt and no slow hash.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
