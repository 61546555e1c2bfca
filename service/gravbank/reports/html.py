"""Self-contained HTML reports. Any plain string is escaped; only `Html` passes as markup."""

import base64
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A report runs no script and loads nothing. Send this as a header too when serving one.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WHOLE, _REAL = (int, np.integer), (float, np.floating)
_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1c2733;
  max-width:62rem;margin:2rem auto;padding:0 1rem}
h1{font-size:1.6rem;margin-bottom:.3rem}
h2{font-size:1.15rem;margin-top:2.2rem;border-bottom:1px solid #d5dbe1}
.table{overflow-x:auto}
table{border-collapse:collapse;margin:.8rem 0;font-size:.9rem}
th,td{padding:.25rem .7rem;border-bottom:1px solid #e4e8ec;text-align:left;vertical-align:top}
thead th{border-bottom:2px solid #9aa7b3;vertical-align:bottom}
.number{text-align:right;font-variant-numeric:tabular-nums}
figure{margin:1.2rem 0}img{max-width:100%}figcaption{color:#52606d;font-size:.9rem}
"""


class Html(str):
    """Markup that is safe as it stands."""


def page(title: str, *blocks: str) -> str:
    """A whole document. A block that is a plain string becomes a paragraph."""
    body = "\n".join(block if isinstance(block, Html) else paragraph(block) for block in blocks)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{body}\n</body></html>\n"
    )


def heading(text: str) -> Html:
    """A section's title."""
    return Html(f"<h2>{escape(text)}</h2>")


def paragraph(text: str) -> Html:
    """A paragraph of plain text."""
    return Html(f"<p>{escape(text)}</p>")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, decimals: int = 2) -> Html:
    """A table. Numbers are set right, floats with `decimals`; None and NaN are left blank."""
    cells = [list(row) for row in rows]
    kinds = [
        ' class="number"' if any(_is_number(row[column]) for row in cells) else ""
        for column in range(len(header))
    ]

    def line(tag: str, values: Sequence[object]) -> str:
        shown = zip(kinds, values, strict=True)
        inner = [f"<{tag}{kind}>{_text(value, decimals)}</{tag}>" for kind, value in shown]
        return f"<tr>{''.join(inner)}</tr>"

    body = "\n".join(line("td", row) for row in cells)
    return Html(
        f'<div class="table"><table><thead>{line("th", header)}</thead>'
        f"<tbody>\n{body}</tbody></table></div>"
    )


def facts(values: Mapping[str, object], *, decimals: int = 2) -> Html:
    """A table of names and values."""
    rows = "".join(
        f"<tr><th>{escape(name)}</th><td>{_text(value, decimals)}</td></tr>"
        for name, value in values.items()
    )
    return Html(f'<div class="table"><table>{rows}</table></div>')


def figure(drawing: "Figure | str", caption: str) -> Html:
    """An SVG document as it is, or a matplotlib figure as PNG, embedded as an image."""
    if isinstance(drawing, str):
        media_type, content = "image/svg+xml", drawing.encode()
    else:
        drawing.savefig(image := io.BytesIO(), format="png", dpi=130, metadata={"Software": None})
        media_type, content = "image/png", image.getvalue()
    source = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    text = escape(caption)
    return Html(
        f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>'
    )


def _is_number(value: object) -> bool:
    return isinstance(value, _WHOLE + _REAL) and not isinstance(value, bool)


def _text(value: object, decimals: int) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if isinstance(value, _WHOLE):
        return f"{value:,}"
    if isinstance(value, _REAL):
        return "" if math.isnan(value) else f"{float(value):z.{decimals}f}"
    return escape(str(value))
