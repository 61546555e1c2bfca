"""What the site adds to the Markdown of docs/: navigation, equations and a fuller reference."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

from manual.reference import http, python

log = getLogger(__name__)
_PAGE_LINK = re.compile(r"\]\(([\w/-]+)\.md\)")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _extend)
    app.connect("autodoc-process-docstring", _keep_bars)
    # The theme's own handler has the priority 500.
    app.connect("html-page-context", _list_pages_only, priority=400)
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
    return {"parallel_read_safe": False}


def navigation(index: str) -> str:
    """Make a hidden table of contents of the pages that each section of the index links to."""
    trees = []
    for section in re.split(r"^#{2,3} ", index, flags=re.MULTILINE)[1:]:
        if pages := _PAGE_LINK.findall(section):
            caption = section.partition("\n")[0]
            trees.append(
                "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"])
            )
    return "\n\n".join(trees)


def _extend(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "index":
        source[0] += "\n\n" + navigation(source[0])
    elif name == "reference/python":
        source[0] = python.page(whole_docstrings=True)
    elif name == "reference/http":
        source[0] = http.page(schemas=True)
    source[0] = _unlink_outside(source[0], Path(app.env.doc2path(name)), Path(app.srcdir))


def _unlink_outside(text: str, page: Path, docs: Path) -> str:
    """Keep only the text of a link to a file outside docs/, which the site does not hold."""

    def replace(link: re.Match[str]) -> str:
        target = (page.parent / link[2]).resolve()
        # A link to nothing stays, so that the build reports it.
        return link[1] if target.exists() and not target.is_relative_to(docs) else link[0]

    return re.sub(r"(?<!!)\[([^\]]*)\]\((\.\./[^)#]*)[^)]*\)", replace, text)


def _list_pages_only(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: object
) -> None:
    """Spare the theme from copying every heading of every page for a sidebar that shows none."""
    if toctree := context.get("toctree"):
        context["toctree"] = lambda **options: toctree(**options | {"collapse": True})


def _keep_bars(
    app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    """Keep the bars of |x| in a docstring, which reStructuredText would take for a substitution."""
    lines[:] = [it if ">>>" in it else re.sub(r"(`[^`]*`)|\|", _escaped, it) for it in lines]


def _escaped(found: re.Match[str]) -> str:
    return found[1] or r"\|"


def _write_math(writer: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    """Write TeX as MathML, which a browser draws with no script and no network."""
    block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if block else "inline")
    # As in TeX, a function's name stands apart, and a bar keeps its size unless `\left` asks.
    markup = re.sub(r"<mi>([a-z]{2,})</mi>", r'<mi class="function">\1</mi>', markup)
    markup = re.sub(r"<mo>(&#x02016;|&#x0007C;)", r'<mo stretchy="false">\1', markup)
    # The converter prints a command that it does not know as it stands.
    if unknown := re.findall(r"\\[A-Za-z]+", markup):
        log.warning("the equation has unknown commands: %s", ", ".join(unknown), location=node)
    writer.body.append(f'<div class="equation">{markup}</div>' if block else markup)
    raise nodes.SkipNode
