"""Rewrite the generated pages of docs/reference: `python -m manual`."""

from manual import reference

for path, text in reference.pages().items():
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
