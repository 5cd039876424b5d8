"""Trees written with one row for each child, which names its parent."""

from collections.abc import Iterator

from bnfta.formats.tables.columns import HeadedTable
from bnfta.formats.tables.notation import read_names
from bnfta.formats.tables.parts import is_gate
from bnfta.formats.tables.records import Record

_OF_A_GATE = ("type", "k", "orness", "weights")


def gathered(table: HeadedTable, rows: list[Record]) -> list[Record]:
    """One record for each element. A gate's inputs are its children, in the order of their rows."""
    names = {row.name for row in rows}
    parents = {row: _parents(row, names) for row in rows}
    records: list[Record] = []
    by_name: dict[str, Record] = {}
    for record in _by_subject(parents, table.lists_children):
        if record.name in by_name:
            by_name[record.name].absorb(record)
        else:
            records.append(record)
            by_name.update({record.name: record} if record.name else {})
    listed = {name: record.peek_inputs(names) for name, record in by_name.items() if "inputs" in record}
    for row in (row for row in rows if row.name):
        for parent in parents[row]:
            if parent not in listed:
                by_name[parent].add_input(row)
            elif row.name not in listed[parent]:
                raise row.fault(f"has the parent '{parent}', whose inputs leave it out; make them agree")
    return records


def _by_subject(parents: dict[Record, list[str]], lists_children: bool) -> Iterator[Record]:
    """What each row says of its parents, and then of itself."""
    children = {row.name for row, own in parents.items() if own}
    types_of_parents = lists_children and _has_typed_leaf(parents)
    for row, own in parents.items():
        if types_of_parents and not own and row.name not in children and not is_gate(row):
            raise row.fault("has no parent; fill it in on every row")
        columns = _OF_A_GATE if types_of_parents and own and is_gate(row) else ()
        yield from (row.part(parent, columns if row.name else None) for parent in own)
        row.drop(columns)
        if row.name or not own:
            yield row


def _has_typed_leaf(parents: dict[Record, list[str]]) -> bool:
    """In a list of parents and children, a gate's type beside a leaf can only be the parent's."""
    gates = {name for row, own in parents.items() if row.name for name in own}
    return any(is_gate(row) and row.name not in gates for row in parents if row.name)


def _parents(row: Record, names: set[str]) -> list[str]:
    text = row.text("parent")
    says_none = text.casefold() in ("none", "null", "n/a", "root", "0") and text not in names
    if not text or (says_none and not row.table.lists_children):
        return []
    return [text] if row.table.lists_children else read_names(text, names)
