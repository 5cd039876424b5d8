"""The Bayesian Interchange Format."""

from collections.abc import Sequence

from bnfta.errors import InputError, Place
from bnfta.formats.networks import writing
from bnfta.formats.networks.names import identifier, identifiers, original
from bnfta.formats.networks.variables import Variable, Variables, not_chance, numbers
from bnfta.formats.networks.writing import spelled
from bnfta.formats.source import Source
from bnfta.formats.syntax.tokens import C_COMMENT, Tokens
from bnfta.model.draft import Draft
from bnfta.model.elements import Row
from bnfta.model.model import Model

_Entry = tuple[str | list[str], list[str], Place]


def read(sources: Sequence[Source], draft: Draft) -> None:
    for source in sources:
        tokens = Tokens(source, C_COMMENT, r'(?:[^\s{}()\[\],;|"/]|/(?![/*]))+', r"[{}()\[\],;|]")
        variables, tables = Variables(), []
        while tokens.next:
            place = tokens.place
            if tokens.accept("network"):
                name = " ".join(tokens.words("{"))
                draft.name = draft.name or ("" if name == "unknown" else original(name))
                tokens.skip_past("}")
            elif tokens.accept("variable"):
                variables.declare(_variable(tokens))
            elif tokens.accept("probability"):
                tokens.expect("(")
                tables.append((tokens.word(), tokens.words(")", (",", "|")), _entries(tokens), place))
            else:
                raise tokens.unexpected("`network`, `variable` or `probability`")
        for name, parents, entries, place in tables:
            variables.define(name, parents, _rows(variables, name, parents, entries), place)
        variables.add_to(draft, source)


def _variable(tokens: Tokens) -> Variable:
    place, name, states = tokens.place, tokens.word(), list[str]()
    tokens.expect("{")
    while not tokens.accept("}"):
        if tokens.accept("property"):
            tokens.skip_past(";")
            continue
        tokens.expect("type")
        if not tokens.accept("discrete"):
            raise not_chance(tokens.word(), name, place)
        tokens.expect("[")
        count = " ".join(tokens.words("]"))
        tokens.expect("{")
        states += tokens.words("}")
        tokens.accept(";")
        if count != str(len(states)):
            raise InputError(f"node '{name}' announces {count} states and lists {len(states)}; make them agree", place)
    return Variable(name, states, place)


def _entries(tokens: Tokens) -> list[_Entry]:
    entries: list[_Entry] = []
    tokens.expect("{")
    while not tokens.accept("}"):
        place, keyword = tokens.place, tokens.next.lower()
        if tokens.accept("property"):
            tokens.skip_past(";")
        elif tokens.accept("table", "default"):
            entries.append((keyword, tokens.words(";"), place))
        elif tokens.accept("("):
            entries.append((tokens.words(")"), tokens.words(";"), place))
        else:
            raise tokens.unexpected("`table`, `default`, or the parents' states in brackets")
    return entries


def _rows(variables: Variables, name: str, parents: list[str], entries: list[_Entry]) -> list[Row]:
    rows: list[Row] = []
    default = None
    for key, words, place in entries:
        flat = numbers(words, name, place)
        if isinstance(key, list):
            rows.append(Row(key, flat, place=place))
        elif key == "table":
            # In `table` the node's own state varies slowest.
            conditions = variables.conditions(name, parents, place)
            by_row = [entry for at in range(len(conditions)) for entry in flat[at :: len(conditions)]]
            rows += variables.rows(name, conditions, by_row, place)
        elif default:
            raise InputError(f"node '{name}' has two `default` rows; keep one", place)
        else:
            default = flat, place
    if default:
        flat, place = default
        listed = {row.given for row in rows}
        rows += [
            Row(given, flat, place=place) for given in variables.conditions(name, parents, place) if given not in listed
        ]
    return rows


def write(model: Model, notes: list[str]) -> bytes:
    model = writing.without_noisy_max(model, notes)
    lines = [f"network {identifier(model.name or 'unknown')} {{", "}", *writing.preamble(model, notes, "// {}")]
    for node in model.nodes:
        states = f"  type discrete [ {len(node.states)} ] {{ {identifiers(node.states, ', ')} }};"
        lines += [f"variable {identifier(node.name)} {{", states, "}"]
    for node in model.nodes:
        parents = f" | {identifiers(node.parents, ', ')}" if node.parents else ""
        lines.append(f"probability ( {identifier(node.name)}{parents} ) {{")
        for given, entries in writing.ordered_rows(model, node):
            key = f"({identifiers(given, ', ')})" if given else "table"
            lines.append(f"  {key} {spelled(entries, ', ')};")
        lines.append("}")
    return writing.encoded(lines)
