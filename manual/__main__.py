"""Make the manual.

    python -m manual             rewrites the generated reference, and builds the site
    python -m manual reference   only rewrites
    python -m manual check       only builds

A warning fails the build, and so does a broken link or anchor, or a page that docs/index.md omits.
"""

import gc
import shutil
import sys

from sphinx.cmd.build import build_main

from manual import DOCS, ROOT, reference

SITE = DOCS / "_build"


def main(arguments: list[str]) -> int:
    if arguments not in ([], ["reference"], ["check"]):
        sys.exit(__doc__)
    if arguments != ["check"]:
        for path, text in reference.pages().items():
            path.write_text(text, encoding="utf-8")
    return 0 if arguments == ["reference"] else build()


def build() -> int:
    """Build the site from nothing, so that no warning hides in a page that has not changed."""
    shutil.rmtree(SITE, ignore_errors=True)
    # Most objects live until the end, so collecting often only searches them again and again.
    gc.set_threshold(200_000)
    options = ["--fail-on-warning", "--quiet", "--conf-dir", str(ROOT / "manual")]
    status = build_main([*options, str(DOCS), str(SITE)])
    if status == 0:
        print(f"The manual is built: {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
