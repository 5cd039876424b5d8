"""The tables of settings, scale and experts, and the columns that hold opinions."""

import re
from collections.abc import Sequence
from typing import Any

from bnfta.errors import InputError, Place, listed, suggest
from bnfta.formats.tables.columns import OPINION_OF, HeadedTable, keyword, with_units
from bnfta.formats.tables.experts import read_experts
from bnfta.formats.tables.records import Entry, Record, records_of
from bnfta.formats.tables.sheet import DASHES
from bnfta.formats.tables.units import Unit, time_unit
from bnfta.fuzzy.elicitation import Elicitation, Opinions
from bnfta.fuzzy.numbers import BY_POINTS, Interval, Polygonal
from bnfta.model.draft import Draft

SETTINGS = ("name", "top", "time", "time unit", "pooling", "beta", "score")
_OTHER_SETTINGS = {"top event": "top", "mission time": "time", "title": "name"}
_NO_ANSWER = ("n/a", "na", "?")


class Panel:
    """Reads into `draft` all that is needed before opinions can be understood."""

    def __init__(self, tables: Sequence[HeadedTable], draft: Draft) -> None:
        self._draft = draft
        self._options: dict[str, Any] = {}
        self._place: Place | None = None
        self._times: dict[str, Place] = {}
        readers = {"settings": self._read_settings, "scale": self._read_scale, "experts": self._read_experts}
        for table in tables:
            if table.kind in ("settings", "scale", "opinions") and table.others:
                raise table.unknown(min(table.others))
            if table.kind in readers:
                readers[table.kind](table)
        self._settle_time_unit([table for table in tables if table.kind != "experts"])
        if self._options:
            draft.settle("elicitation", Elicitation(**self._options), self._place)
        self._elicitation = draft.elicitation or Elicitation()
        self._experts = {keyword(expert.name): expert.name for expert in draft.experts}
        # Those whose opinions are marked as such need no other column.
        self._heard = {heading.removeprefix(OPINION_OF) for table in tables for heading in table.others.values()}
        for table in (table for table in tables if table.kind == "opinions"):
            self._heard.update(line.cell(table.columns["expert"][0]).text for line in table.lines)

    def expert(self, text: str) -> str:
        """The name as the table of experts spells it."""
        exact = any(expert.name == text for expert in self._draft.experts)
        return text if exact else self._experts.get(keyword(text), text)

    def expert_columns(self, table: HeadedTable) -> dict[int, str]:
        """Whose opinions each further column holds. Numbers alone never make a column an expert's."""
        experts, assumed = {}, []
        self._reclaim(table)
        for at, heading in table.others.items():
            marked = heading.casefold().startswith(OPINION_OF)
            name = experts[at] = self.expert(heading[len(OPINION_OF) :].strip() if marked else heading)
            if marked or keyword(name) in self._experts:
                continue
            if self._experts:
                raise table.unknown(
                    at, f"; if it is an expert, add them to the experts {listed(self._experts.values())}"
                )
            silent = all(line.cell(at).text.casefold() in (*DASHES, *_NO_ANSWER) for line in table.lines)
            if not any(self._has_words(table, other) for other in (table.others if silent else [at])):
                raise table.unknown(at, f"; if it is an expert, write '{OPINION_OF}{heading}'")
            assumed.append(heading)
        if assumed:
            place = table.sheet.place(table.header)
            self._draft.notes.append(f"{place}: the columns {listed(assumed)} were read as experts of equal weight")
        return experts

    def _reclaim(self, table: HeadedTable) -> None:
        """An expert may be called Max or Operator. Only a heading proper, such as `rate`, is never taken for a name."""
        column_at = {at: column for column, positions in table.columns.items() for at in positions}
        for at, (heading, *_) in enumerate(table.header.cells):
            column = column_at.get(at)
            if at in table.others or heading in self._heard or column in (heading, "name", "from", "to", "inputs"):
                continue
            if self._experts:
                # In another letter case, it is the expert only in a table that has nothing but opinions.
                alone = not table.columns.keys() & {"type", "probability", "rate", "value"}
                is_expert = heading in self._experts.values() or (alone and keyword(heading) in self._experts)
            else:
                # Under other headings, H or L may be the name of a parameter or a gate.
                nameless = column in ("low", "high", "k") or keyword(heading) in ("operator", "logic")
                is_expert = nameless and self._has_words(table, at)
            if is_expert:
                table.others[at] = heading
                others = ((name, [p for p in held if p != at]) for name, held in table.columns.items())
                table.columns = {name: rest for name, rest in others if rest}
                self._draft.notes.append(f"{table.sheet.place(table.header, at)}: '{heading}' was read as an expert")

    def _has_words(self, table: HeadedTable, at: int) -> bool:
        return any(self._elicitation.term(line.cell(at).text) for line in table.lines)

    def _settle_time_unit(self, tables: Sequence[HeadedTable]) -> None:
        """Nothing is converted, so every unit of time that is stated must be the same."""
        draft = self._draft
        for table in tables:
            for entry in (Entry(table, line, at[0]) for at in table.columns.values() for line in table.lines):
                if entry.unit and not entry.is_blank:
                    self._times.setdefault(entry.unit.time, entry.place)
        for unit, place in self._times.items():
            if unit and not draft.time_unit:
                draft.time_unit = unit
                if unit != "h":
                    draft.notes.append(f"{place}: the unit of time is the {unit}, for the mission time and all rates")
            elif unit and time_unit(draft.time_unit) not in (unit, ""):
                fault = f"the unit of time is '{unit}' here and '{draft.time_unit}' elsewhere"
                raise InputError(f"{fault}; nothing is converted, so give all rates and times in one unit", place)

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

    def _read_settings(self, table: HeadedTable) -> None:
        seen = set()
        for record in records_of(table, "setting"):
            timed = (pair for pair in with_units(record.name) if pair[1] == Unit(time=pair[1].time) != Unit())
            word, unit = next(timed, (keyword(record.name), Unit()))
            setting = _OTHER_SETTINGS.get(word, word)
            self._times.setdefault(unit.time, record.place)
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

    def _read_scale(self, table: HeadedTable) -> None:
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

    def _read_experts(self, table: HeadedTable) -> None:
        self._draft.experts += read_experts(table, self._draft.notes)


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
    return BY_POINTS[len(points)](*points)
