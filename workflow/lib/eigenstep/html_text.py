"""Results as HTML. Everything is escaped here, so a user's words stay text."""

import re
from collections.abc import Mapping, Sequence
from html import escape

Table = Sequence[Sequence[str]]  # its first row is the header


def as_html(*parts: str | Table, warning: str = "") -> str:
    """Paragraphs and tables, under a `warning` in bold."""
    bold = f"<p><strong>{escape(warning)}</strong></p>\n" if warning else ""
    return _block(bold + elements(*parts))


def elements(*parts: str | Table) -> str:
    return "\n".join(
        f'<p style="white-space: pre-line">{escape(part)}</p>'
        if isinstance(part, str)
        else _table(part)
        for part in parts
        if part
    )


def parameter_table(parameters: Mapping[str, object]) -> Table:
    rows = [[name, f"{value:.12g}"] for name, value in parameters.items()]
    return [["parameter", "value"], *rows] if rows else []


def operator_html(text: str) -> str:
    """From an operator's text form, like `π_A^2 a_A`, with its indices lowered and raised."""
    text = re.sub(r"\b([πa])_(\w+)", r"\1<sub>\2</sub>", escape(text))
    return _block("<p>" + re.sub(r"\^(\d+)", r"<sup>\1</sup>", text) + "</p>")


def _table(rows: Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"


def _block(html: str) -> str:
    """The classes keep MathJax from typesetting a name with $ in it."""
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{html}\n</div>'
