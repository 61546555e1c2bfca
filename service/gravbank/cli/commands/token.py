"""gravbank token."""

from typing import Annotated, Literal

import typer

from gravbank.cli.terminal import (
    Json,
    Source,
    administered,
    note,
    print_json,
    print_table,
)

app = typer.Typer(name="token", help="Give out tokens and grants.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="The token's holder.")]


@app.command()
def create(
    name: Name,
    role: Annotated[
        Literal["reader", "curator", "admin"], typer.Option(help="What the holder may read and do.")
    ] = "reader",
    days: Annotated[float, typer.Option(help="How many days it is valid.")] = 365,
) -> None:
    """Make a token and print it. It cannot be shown again."""
    from gravbank.bank.admin import tokens

    with administered() as (bank, caller):
        made = tokens.create(bank, caller, tokens.TokenRequest(name=name, role=role, days=days))
    if made.grants:
        note(
            f"It inherits the grants of the name {name}: {', '.join(made.grants)}. "
            "`gravbank token ungrant` takes one back."
        )
    note(f"A token of role {role} for {name}, valid until {made.expires_at:%Y-%m-%d %H:%M} UTC:")
    print(made.token)


@app.command("list")
def list_(json: Json = False) -> None:
    """List the tokens."""
    from gravbank.bank.admin import tokens

    with administered() as (bank, caller):
        found = tokens.listed(bank, caller)
    if json:
        print_json(found)
    else:
        rows = [(each.name, each.role, each.expires_at, each.revoked_at) for each in found]
        print_table(("name", "role", "expires", "revoked"), rows)


@app.command()
def revoke(name: Name) -> None:
    """Revoke every token of a holder."""
    from gravbank.bank.admin import tokens

    with administered() as (bank, caller):
        note(f"Revoked {len(tokens.revoke(bank, caller, name))} token(s) of {name}.")


@app.command()
def grant(name: Name, source: Source) -> None:
    """Let a holder read a source's data on authorisation."""
    _set_grant(name, source, granted=True)


@app.command()
def ungrant(name: Name, source: Source) -> None:
    """Take a grant back."""
    _set_grant(name, source, granted=False)


def _set_grant(name: str, source: str, *, granted: bool) -> None:
    from gravbank.bank.admin import tokens

    with administered() as (bank, caller):
        holders = tokens.set_grant(bank, caller, source, name, granted=granted)
    note(f"Source {source} is granted to: {', '.join(holders) or 'nobody'}.")
