"""The pieces of Markdown that the generated pages share."""

import inspect
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

#: Stands where the code gives no description. A test looks for it.
UNDESCRIBED = "NO DESCRIPTION"
_GENERATED = "*This page is generated from the code by `./run docs`. To change it, edit the code.*"


def document(title: str, *blocks: str) -> str:
    """Join blocks into a page that says it is generated. Empty blocks are left out."""
    return "\n\n".join(filter(None, [f"# {title}", *blocks, _GENERATED])) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Make a table, or nothing if there are no rows."""
    if not (body := list(rows)):
        return ""
    head, *lines = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"
        for row in (header, *body)
    )
    return "\n".join([head, "|---" * len(header) + "|", *lines])


def sentence(description: str | None) -> str:
    """Give a description as one line that ends in a full stop, and that is not read as markup."""
    if not (text := " ".join((description or "").replace("``", "`").split())):
        return UNDESCRIBED
    pieces = re.split(r"(`[^`]*`)", text if text.endswith((".", "?")) else f"{text}.")
    pieces[::2] = [re.sub(r"([*<$\\])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def paragraphs(docstring: str | None) -> list[str]:
    """Give each paragraph of a docstring as one line."""
    return [sentence(each) for each in inspect.cleandoc(docstring or "").split("\n\n")]


def value(default: Any) -> str:
    """Spell a value as a user writes it. No value, or an empty one, gives nothing."""
    if default is None or default in ("", [], (), {}):
        return ""
    if isinstance(default, list | tuple):
        return ", ".join(map(value, default))
    if isinstance(default, float):
        return f"`{default:.12g}`"
    return f"`{json.dumps(default) if isinstance(default, bool) else default}`"


def one_of(choices: Sequence[Any]) -> str:
    """Say which values are allowed."""
    return f"Values: {value(choices)}." if len(choices) > 1 else ""


def meaning(description: str | None, choices: Sequence[Any] = (), default: Any = None) -> str:
    """Describe a value, adding its choices unless the description names them, and its default."""
    named = all(re.search(rf"\b{re.escape(str(it))}\b", description or "") for it in choices)
    said = [sentence(description), "" if named else one_of(choices)]
    if default is not False and value(default):
        said.append(f"Default: {value(default)}.")
    return " ".join(filter(None, said))


def choices_in(schema: dict[str, Any]) -> list[Any]:
    """List the values that a JSON schema allows, or none if it does not name them all."""
    if "items" in schema:
        return choices_in(schema["items"])
    if "const" in schema:
        return [schema["const"]]
    branches = [choices_in(it) for it in schema.get("anyOf", ()) if it.get("type") != "null"]
    return list(schema.get("enum", [it for each in branches for it in each if all(branches)]))


def link(heading: str, text: str | None = None, page: str = "") -> str:
    """Link to a heading by the anchor that GitHub and the site both give it."""
    anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
    return f"[{text or heading}]({page}#{anchor})"
