"""The control files that the manual shows."""

import re
from pathlib import Path

import pytest

from gravbank.formats.text.opening import open_input
from gravbank.formats.underway.control import read_cruise

DOCS = Path(__file__).parents[4] / "docs"


@pytest.mark.parametrize(
    ("page", "ties", "shifted"),
    [
        ("how-to/field-crews/reduce-a-cruise.md", 1, False),
        ("how-to/field-crews/tie-a-cruise.md", 2, False),
        ("reference/underway-logs.md", 0, True),
    ],
)
def test_the_manuals_control_files_are_valid(page, ties, shifted):
    (text,) = re.findall(r"(?s)```toml\n(.*?)```", (DOCS / page).read_text())
    cruise = read_cruise(open_input(text.encode()))
    assert (len(cruise.tie), bool(cruise.navigation.shift)) == (ties, shifted)
