"""Tables as HTML: in the report, on the page and in a notebook."""

from collections.abc import Sequence
from html import escape

from bnfta.printing.table import Cell, Column, Table
from bnfta.printing.text import printable

_NOTEBOOK_STYLE = (
    ".bnfta table :is(.key, .text) { text-align: left } .bnfta .number { white-space: nowrap } "
    ".bnfta th { white-space: pre-line } .bnfta .note { font-size: smaller }"
)


def escaped(text: str) -> str:
    return escape(printable(text))


def table_html(table: Table, see_all: str = "", sortable: bool = False) -> str:
    """The table and its notes, without its title. In a `sortable` one, each heading is a button."""

    def heading(column: Column) -> str:
        title = "\n".join(map(escaped, column.title.split("\n")))
        return f'<th class="{column.role}">{f"<button>{title}</button>" if sortable else title}</th>'

    def entry(column: Column, cell: Cell) -> str:
        value = f' data-value="{cell.value}"' if sortable and cell.value is not None else ""
        return f'<td class="{column.role}"{value}>{escaped(cell.text)}</td>'

    head = f"<thead><tr>{''.join(map(heading, table.columns))}</tr></thead>"
    body = "".join(f"<tr>{''.join(map(entry, table.columns, row))}</tr>\n" for row in table.rows)
    notes = " ".join([f"{table.omission(see_all)}.", *table.notes] if table.omitted else table.notes)
    return f'<div class="scroll"><table>{head}<tbody>{body}</tbody></table></div><p class="note">{escaped(notes)}</p>'


def notebook_html(tables: Sequence[Table], paragraphs: Sequence[str], see_all: str = "") -> str:
    parts = [f"<p><strong>{escaped(table.title)}</strong></p>{table_html(table, see_all)}" for table in tables]
    parts += [f"<p>{escaped(text)}</p>" for text in paragraphs]
    # The last two classes keep MathJax from reading a label with two dollar signs as a formula.
    return f'<div class="bnfta tex2jax_ignore mathjax_ignore"><style>{_NOTEBOOK_STYLE}</style>{"".join(parts)}</div>'
