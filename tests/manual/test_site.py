"""A small manual, built with the real settings. `./run check` builds the whole one."""

from io import StringIO

import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from manual import ROOT

# myst-parser uses names that Sphinx means to remove.
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
PAGES = {
    "outside.md": "# Outside",
    "docs/index.md": "# Manual\n\n## Second\n\n[B](b.md)\n\n## First\n\n[A](a.md)",
    "docs/a.md": "# A\n\n$g^2$ and [a file](../outside.md).\n\n$$\\frac{1}{2}$$",
    "docs/b.md": "# B\n\n[One](a.md#none), [two](none.md), [three](../none.py), $\\nosuch$.",
    "docs/unlisted.md": "# Unlisted",
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder, warnings = tmp_path_factory.mktemp("manual"), StringIO()
    (folder / "docs").mkdir()
    for name, text in PAGES.items():
        (folder / name).write_text(text)
    with docutils_namespace():
        places = folder / "docs", ROOT / "manual", folder / "site", folder / "trees"
        Sphinx(*places, "html", status=None, warning=warnings).build()
    return (folder / "site/a.html").read_text(), warnings.getvalue().splitlines()


def test_the_navigation_follows_the_index(built):
    page, _ = built
    assert 0 < page.index(">Second<") < page.index(">First<")


def test_equations_need_no_script_and_no_network(built):
    page, _ = built
    assert "<msup><mi>g</mi><mn>2</mn></msup>" in page
    assert "<mfrac>" in page
    assert 'src="http' not in page


def test_each_fault_is_one_warning_and_a_sound_page_has_none(built):
    _, warnings = built
    faults = ["'none'", "none.md", "none.py", "nosuch", "unlisted.md"]
    assert [any(fault in line for line in warnings) for fault in faults] == [True] * 5
    assert len(warnings) == 5
