"""The tables of settings, scale and experts, and the columns that hold opinions."""

import re
from collections.abc import Sequence
from typing import Any

from bnfta.errors import InputError, Place, listed, suggest
from bnfta.formats.tables.columns import OPINION_OF, Table, keyword
from bnfta.formats.tables.notation import polygon
from bnfta.formats.tables.records import Entry, Record, records_of
from bnfta.fuzzy.elicitation import Elicitation, Opinions
from bnfta.fuzzy.numbers import Interval, Polygonal
from bnfta.model.draft import Draft
from bnfta.model.elements import Expert

SETTINGS = ("name", "top", "time", "time unit", "pooling", "beta", "score")
_OTHER_SETTINGS = {"top event": "top", "mission time": "time", "title": "name"}
_NO_ANSWER = ("n/a", "na", "?")


class Panel:
    """Reads into `draft` all that is needed before opinions can be understood."""

    def __init__(self, tables: Sequence[Table], draft: Draft) -> None:
        self._draft = draft
        self._options: dict[str, Any] = {}
        self._place: Place | None = None
        readers = {"settings": self._read_settings, "scale": self._read_scale, "experts": self._read_experts}
        for table in tables:
            if table.kind in ("settings", "scale", "opinions") and table.others:
                raise table.unknown(min(table.others))
            if table.kind in readers:
                readers[table.kind](table)
        if self._options:
            draft.settle("elicitation", Elicitation(**self._options), self._place)
        self._elicitation = draft.elicitation or Elicitation()
        self._experts = {keyword(expert.name): expert.name for expert in draft.experts}

    def expert(self, text: str) -> str:
        """The name as the table of experts spells it."""
        exact = any(expert.name == text for expert in self._draft.experts)
        return text if exact else self._experts.get(keyword(text), text)

    def expert_columns(self, table: Table) -> dict[int, str]:
        """Whose opinions each further column holds. Numbers alone never make a column an expert's."""
        experts, assumed = {}, []
        for at, heading in table.others.items():
            marked = heading.casefold().startswith(OPINION_OF)
            name = experts[at] = self.expert(heading[len(OPINION_OF) :].strip() if marked else heading)
            if marked or keyword(name) in self._experts:
                continue
            if self._experts:
                raise table.unknown(
                    at, f"; if it is an expert, add them to the experts {listed(self._experts.values())}"
                )
            if not any(self._elicitation.term(line.cell(at).text) for line in table.lines):
                raise table.unknown(at, f"; if it is an expert, write '{OPINION_OF}{heading}'")
            assumed.append(heading)
        if assumed:
            place = table.sheet.place(table.header)
            self._draft.notes.append(f"{place}: the columns {listed(assumed)} were read as experts of equal weight")
        return experts

    def opinions(self, record: Record) -> Opinions | None:
        """Takes them from `record`."""
        entries, record.opinions = record.opinions, {}
        answered = {name: entry for name, entry in entries.items() if entry.cell.text.casefold() not in _NO_ANSWER}
        return Opinions({name: self._opinion(record.subject, e) for name, e in answered.items()}) if answered else None

    def lone_opinion(self, text: str) -> Opinions | None:
        """A word of the scale in place of a probability, in a model with no panel of experts."""
        return Opinions({"expert": text}) if not self._experts and self._elicitation.term(text) else None

    def _opinion(self, subject: str, entry: Entry) -> str | Polygonal:
        text = entry.text(subject)
        if self._elicitation.term(text):
            return text
        if not re.search(r"[0-9]", text):
            raise entry.fault(subject, f"is not on the scale; {suggest(text, self._elicitation.scale)}")
        return _score(subject, entry)

    def _read_settings(self, table: Table) -> None:
        seen = set()
        for record in records_of(table, "setting"):
            setting = _OTHER_SETTINGS.get(keyword(record.name), keyword(record.name))
            if setting not in SETTINGS:
                raise record.fault(f"is not a setting; {suggest(record.name, SETTINGS)}")
            if setting in seen or setting in self._options:
                raise record.fault("is set twice; keep one")
            seen.add(setting)
            if "value" not in record:
                continue
            value = record.number("value") if setting in ("time", "beta") else record.text("value")
            if setting == "name":
                self._draft.name = str(value)
            elif setting in ("top", "time", "time unit"):
                self._draft.settle(setting.replace(" ", "_"), value, record.place)
            else:
                self._set(setting, keyword(value).replace(" ", "-") if isinstance(value, str) else value, record.place)

    def _set(self, option: str, value: Any, place: Place) -> None:
        try:
            Elicitation(**{option: value})
        except InputError as error:
            raise InputError(error.message, place) from None
        self._options[option], self._place = value, place

    def _read_scale(self, table: Table) -> None:
        scale = dict(self._options.get("scale", {}))
        for record in records_of(table, "term"):
            if not record.name:
                raise record.fault("has no term; fill it in")
            term = _score(record.subject, record.take("value")) if "value" in record else _corners(record)
            for word in dict.fromkeys(filter(None, (record.name, record.text("abbreviation")))):
                if word in scale:
                    raise record.fault(f"repeats the term '{word}'; keep one")
                scale[word] = term
            record.finish("a term that has a value")
            self._set("scale", dict(scale), record.place)

    def _read_experts(self, table: Table) -> None:
        if table.others and "weight" in table.columns:
            for at in (at for at, heading in table.others.items() if "score" not in keyword(heading)):
                raise table.unknown(at)
        if assumed := [heading for heading in table.others.values() if "score" not in keyword(heading)]:
            place = table.sheet.place(table.header)
            self._draft.notes.append(f"{place}: the columns {listed(assumed)} were summed as the experts' scores")
        records = list(records_of(table, "expert"))
        experts = [_expert(record) for record in records]
        # A missing weight counts for 1, which would outweigh shares such as 0.3.
        if any(expert.weight is not None or expert.scores for expert in experts):
            for record, expert in zip(records, experts, strict=True):
                if expert.weight is None and not expert.scores:
                    raise record.fault("has no weight or scores, while other experts have; fill it in")
        self._draft.experts += experts


def _expert(record: Record) -> Expert:
    if not record.name:
        raise record.fault("names no expert; fill it in")
    entries = [Entry(record.table, record.line, at) for at in record.table.others]
    scores = [entry.number(record.subject) for entry in entries if not entry.is_blank]
    scores += record.numbers("scores") or []
    return Expert(record.name, record.number("weight"), scores, label=record.label(), place=record.place)


def _score(subject: str, entry: Entry) -> Polygonal:
    value = entry.value(subject, ())
    score = Interval(value, value) if isinstance(value, float) else value
    if not isinstance(score, Polygonal) or score.corners[0] < 0 or score.corners[3] > 1:
        raise entry.fault(subject, "is not a score; write one to four numbers between 0 and 1")
    return score


def _corners(record: Record) -> Polygonal:
    points = [point for column in "abcd" if (point := record.number(column)) is not None]
    if len(points) < 2 or points != sorted(points):
        raise record.fault(f"has the points {points}; give two to four ascending numbers under a, b, c and d")
    return polygon(points)
