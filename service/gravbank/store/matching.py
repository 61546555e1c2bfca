"""Finding words in text, whatever the server's locale."""

import re
from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement


def containing(text: ColumnElement[Any], word: str) -> ColumnElement[bool]:
    """Whether the text holds the word, in any case. ILIKE would fold only ASCII in locale C."""
    return text.regexp_match(_in_any_case(word))


def among(text: ColumnElement[Any], names: Iterable[str]) -> ColumnElement[bool]:
    """Whether the text is one of the names, in any case."""
    return text.regexp_match(f"^({'|'.join(map(_in_any_case, names))})$")


def _in_any_case(word: str) -> str:
    return "".join(
        f"[{letter}{letter.swapcase()}]" if letter.isalpha() else re.escape(letter)
        for letter in word
    )
