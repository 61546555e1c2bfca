"""Makes the manual: the reference from the code, and the site from the pages in docs/."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
