"""Finding words in text, whatever the server's locale."""

import re
from typing import Any

from sqlalchemy import ColumnElement


def containing(text: ColumnElement[Any], word: str) -> ColumnElement[bool]:
    """Whether the text holds the word, in any case. ILIKE would fold only ASCII in locale C."""
    pattern = "".join(
        f"[{letter}{letter.swapcase()}]" if letter.isalpha() else re.escape(letter)
        for letter in word
    )
    return text.regexp_match(pattern)
