"""A model as tables: the sheets of a workbook, or one under another in a text file."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from bnfta.formats.numbers import parse_number
from bnfta.formats.tables.columns import COLUMNS, OPINION_OF
from bnfta.formats.tables.delimited import write_delimited
from bnfta.formats.tables.event_trees import event_tree_rows
from bnfta.formats.tables.notation import fuzzy_text, names_text, random_text
from bnfta.formats.tables.sheet import text_cell
from bnfta.formats.tables.workbook import write_workbook
from bnfta.formats.writing import cannot_hold
from bnfta.fuzzy.elicitation import Elicitation, Opinions
from bnfta.fuzzy.numbers import FuzzyNumber, Triangular
from bnfta.model.common_causes import folded_up
from bnfta.model.elements import (
    TEST_FIELDS,
    CommonCause,
    Dependency,
    Event,
    Gate,
    Link,
    Mutex,
    Parameter,
    Part,
    describe,
)
from bnfta.model.model import Model
from bnfta.model.operators import constant_of, constants_of
from bnfta.model.random_values import RandomValue, is_random
from bnfta.model.values import TIME, Expression, Value, flattened

Row: TypeAlias = dict[str, Any]
Grid: TypeAlias = list[list[str | float]]


def write_csv(model: Model, notes: list[str]) -> bytes:
    return _stacked(model, notes, ",")


def write_tsv(model: Model, notes: list[str]) -> bytes:
    return _stacked(model, notes, "\t")


def write_xlsx(model: Model, notes: list[str]) -> bytes:
    return write_workbook(_Writer(model, notes).grids())


def _stacked(model: Model, notes: list[str], delimiter: str) -> bytes:
    rows = [row for grid in _Writer(model, notes).grids().values() for row in ([], *grid)]
    return write_delimited(rows[1:], delimiter)


class _Writer:
    def __init__(self, model: Model, notes: list[str]) -> None:
        self._model = model
        self._notes = notes
        self._evaluated: set[str] = set()
        values = {parameter.name: parameter.value for parameter in model.parameters}
        self._constants = constants_of(values, values, model.time)

    def grids(self) -> dict[str, Grid]:
        model = self._model
        for part in (*model.nodes, *model.chains):
            raise cannot_hold(part, "has states of its own")
        stated = folded_up(model, self._notes)
        elements = (*stated["gates"], *stated["events"], *model.node_events, *stated["dependencies"], *model.mutexes)
        elements += tuple(stated["common_causes"])
        tables = {
            "elements": [self._row(part) for part in (*elements, *model.parameters)],
            "links": [self._row(link) for link in model.links],
            "event trees": list(event_tree_rows(model, self._cell)),
            "experts": [
                {"expert": e.name, "weight": None if e.scores else e.total, "scores": _list(e.scores), "label": e.label}
                for e in model.experts
            ],
            "scale": self._scale(),
            "settings": self._settings(),
        }
        if self._evaluated:
            when = f" at the time {model.time:g}" if model.time is not None and TIME in model.values else ""
            self._notes.append(f"{len(self._evaluated)} formula(s) were replaced by their values{when}")
        if hidden := sum(gate.hidden for gate in model.gates):
            self._notes.append(f"{hidden} unnamed gate(s) were written as ordinary gates")
        return {kind.capitalize(): _grid(kind, rows) for kind, rows in tables.items() if rows}

    def _row(self, part: Any) -> Row:
        name = part.name or ""
        if name != text_cell(name).text or name in ("-", "–", "—") or name.startswith("# "):
            raise cannot_hold(part, "has a name that a cell would not keep")
        row = {"name": name, "label": part.label, "cost": getattr(part, "cost", None)}
        match part:
            case Gate():
                kind = f"{part.k}oo{len(part.inputs)}" if part.k else part.kind
                row |= {
                    "type": f"{kind} exclusive" if part.exclusive else kind,
                    "inputs": names_text(part.inputs),
                    "orness": part.orness,
                }
                return row | {"weights": _list(part.weights)}
            case Event():
                return row | self._event(part)
            case Parameter():
                if parse_number(name, "," in name) is not None:
                    raise cannot_hold(part, "has a name that reads as a number")
                return row | {"type": "parameter"} | self._main(part, "value", part.value)
            case Link():
                return (
                    row | {"from": part.source, "to": part.target} | self._main(part, "probability", part.probability)
                )
            case Dependency():
                row |= {"type": "fdep", "inputs": names_text([part.trigger, *part.dependents])}
                if part.probability != 1:
                    row |= {"type": "pdep"} | self._main(part, "probability", part.probability)
                return row
            case CommonCause():
                kind, factors = part.factors
                cells = self._cell(part, factors[0]) if kind == "beta" else "; ".join(map(str, factors))
                return row | {"type": kind, "inputs": names_text(part.members), "factors": cells}
            case Mutex():
                return row | {"type": "mutex", "inputs": names_text(part.members)}
        return row | {"type": "node"}

    def _event(self, event: Event) -> Row:
        row: Row = {} if event.dormancy == 1 else {"dormancy": self._cell(event, event.dormancy)}
        if event.repair_rate is not None:
            row["repair rate"] = self._cell(event, event.repair_rate)
        tests = {field.replace("_", " "): getattr(event, field) for field in TEST_FIELDS}
        row |= {column: self._cell(event, value) for column, value in tests.items() if value is not None}
        if event.house is not None:
            return {"type": "house", "value": str(event.house).lower()}
        if event.lifetime is not None:
            cells = {column: self._cell(event, value) for column, value in vars(event.lifetime).items()}
            return row | cells | {"type": type(event.lifetime).__name__.lower()}
        match event.probability:
            case Expression("exponential", (rate, time)) if time == TIME and not self._model.is_dynamic:
                return row | self._main(event, "rate", rate)
            case None:
                return row | self._main(event, "rate", event.rate or 0.0)
        return row | self._main(event, "probability", event.probability)

    def _main(self, part: Part, column: str, value: Value) -> Row:
        if isinstance(value, Triangular):
            return {column: value.peak, "low": value.low, "high": value.high}
        if isinstance(value, Opinions) and column != "rate":
            return {OPINION_OF + expert: self._cell(part, said) for expert, said in value.by_expert.items()}
        return {column: self._cell(part, value)}

    def _cell(self, part: Part, value: Value) -> str | float:
        if isinstance(value, FuzzyNumber):
            return fuzzy_text(value)
        if isinstance(value, Opinions):
            raise cannot_hold(part, "has opinions on something other than a probability")
        if isinstance(value, RandomValue) and (text := random_text(value)):
            return text
        if any(map(is_random, flattened(value))):
            self._notes.append(f"a cell cannot spell the random value of {describe(part)}; its mean was written")
        if not isinstance(value, Expression):
            return float(value) if isinstance(value, RandomValue) else value
        if (number := constant_of(value, self._constants, self._model.time)) is None:
            raise cannot_hold(part, "has a formula of fuzzy numbers, or of a time that the model does not give")
        self._evaluated.add(describe(part))
        return number

    def _scale(self) -> list[Row]:
        scale = self._model.elicitation.scale
        terms = () if scale == Elicitation().scale else scale.items()
        return [{"term": word, "value": fuzzy_text(term)} for word, term in terms]

    def _settings(self) -> list[Row]:
        model, default = self._model, Elicitation()
        settings = {"name": model.name, "top": model.top, "time": model.time, "time unit": model.time_unit}
        options = ("pooling", "beta", "score")
        settings |= {o: chosen for o in options if (chosen := getattr(model.elicitation, o)) != getattr(default, o)}
        return [{"setting": setting, "value": value} for setting, value in settings.items() if value not in (None, "")]


def _list(numbers: Sequence[float] | None) -> str:
    return "; ".join(map(str, numbers or ()))


def _grid(kind: str, rows: list[Row]) -> Grid:
    filled = dict.fromkeys(column for row in rows for column, value in row.items() if value not in (None, ""))
    if kind == "links":
        filled["from"] = None
    if kind == "event trees":
        filled |= {"sequence": None, "path": None}
    header = [*(column for column in COLUMNS[kind] if column in filled), *(c for c in filled if c not in COLUMNS[kind])]
    return [[*header], *([("" if row.get(column) is None else row[column]) for column in header] for row in rows)]
