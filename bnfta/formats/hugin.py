"""Hugin's NET language."""

from collections.abc import Sequence

from bnfta.errors import InputError
from bnfta.formats import bayesian
from bnfta.formats.bayesian import Variable, Variables, identifier, identifiers
from bnfta.formats.source import Source
from bnfta.formats.tokens import Tokens
from bnfta.model.draft import Draft
from bnfta.model.elements import Node
from bnfta.model.model import Model

_OTHER_KINDS = ("continuous", "decision", "utility", "function", "instance", "temporal")


def read(sources: Sequence[Source], draft: Draft) -> None:
    for source in sources:
        tokens = Tokens(source, r"%[^\n]*|//[^\n]*", r'[^\s{}();=|,"%]+', r"[{}();=|,]")
        variables, tables = Variables(), []
        while tokens.next:
            tokens.accept("discrete")
            place, kind = tokens.place, tokens.next
            if tokens.accept(*_OTHER_KINDS):
                tokens.accept("node")
                raise bayesian.not_chance(kind, tokens.word(), place)
            if tokens.accept("net"):
                _attributes(tokens)
            elif tokens.accept("node"):
                name, found = tokens.word(), _attributes(tokens)
                variables.declare(Variable(name, found.get("states", []), place, " ".join(found.get("label", []))))
            elif tokens.accept("potential"):
                tokens.expect("(")
                tables.append((tokens.word(), tokens.words(")", ("|", ",")), _attributes(tokens), place))
            else:
                raise tokens.unexpected("`net`, `node` or `potential`")
        for name, parents, found, place in tables:
            if found.get("model_data"):
                raise InputError(f"node '{name}' is given by expressions; save its table as `data` alone", place)
            variables.define_flat(name, parents, found.get("data", []), place)
        variables.add_to(draft, source)


def _attributes(tokens: Tokens) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    tokens.expect("{")
    while not tokens.accept("}"):
        place, key = tokens.place, tokens.word().lower()
        if key in found and key in ("states", "data"):
            raise InputError(f"`{key}` is given twice; keep one", place)
        tokens.expect("=")
        found[key] = tokens.words(";", ("(", ")", ",", "=") if key == "model_data" else ("(", ")", ","))
    return found


def write(model: Model, notes: list[str]) -> bytes:
    model = bayesian.without_noisy_max(model, notes)
    lines = ["net", "{", "}", *bayesian.preamble(model, notes, "% {}")]
    for node in model.nodes:
        states = " ".join(f'"{identifier(state)}"' for state in node.states)
        lines += [f"node {identifier(node.name)}", "{", f"  states = ({states});", "}"]
    for node in model.nodes:
        parents = f" | {identifiers(node.parents)}" if node.parents else ""
        lines += [f"potential ({identifier(node.name)}{parents})", "{", f"  data = {_nested(model, node)};", "}"]
    return bayesian.encoded(lines)


def _nested(model: Model, node: Node) -> str:
    parts = [f"({bayesian.spelled(entries)})" for _, entries in bayesian.ordered_rows(model, node)]
    for parent in reversed(node.parents):
        size = len(model.structure.states(parent))
        parts = [f"({' '.join(parts[at : at + size])})" for at in range(0, len(parts), size)]
    return parts[0]
