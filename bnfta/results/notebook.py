"""Tables as HTML for a notebook."""

from collections.abc import Sequence
from html import escape

from bnfta.results.digits import counted
from bnfta.results.table import Table
from bnfta.results.text import printable

_STYLES = {"number": "text-align:right;white-space:nowrap", "key": "text-align:left", "text": "text-align:left"}


def render(tables: Sequence[Table], paragraphs: Sequence[str], *, see_all: str) -> str:
    parts = [*(_table(table, see_all) for table in tables), *(f"<p>{_text(text)}</p>" for text in paragraphs)]
    # The classes keep MathJax from reading a label with two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(text: str) -> str:
    return escape(printable(text))


def _table(table: Table, see_all: str) -> str:
    def line(tag: str, contents: Sequence[str]) -> str:
        cells = zip(table.columns, contents, strict=True)
        return "<tr>" + "".join(f'<{tag} style="{_STYLES[c.role]}">{html}</{tag}>' for c, html in cells) + "</tr>"

    head = line("th", ["<br>".join(map(_text, column.title.split("\n"))) for column in table.columns])
    body = "".join(line("td", [_text(cell.text) for cell in row]) for row in table.rows)
    omitted = [f"... and {counted(table.omitted, 'more row')}; {see_all}"] if table.omitted else []
    notes = "<br>".join(map(_text, [*omitted, *table.notes]))
    return (
        f"<p><strong>{_text(table.title)}</strong></p>"
        f"<table><thead>{head}</thead><tbody>{body}</tbody></table><p><small>{notes}</small></p>"
    )
