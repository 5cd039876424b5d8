"""The table of experts: which of its columns say how much each expert counts."""

import re

from bnfta.errors import InputError, Place, listed
from bnfta.formats.tables.columns import HeadedTable, keyword
from bnfta.formats.tables.notation import read_number
from bnfta.formats.tables.records import Entry, Record, records_of
from bnfta.model.elements import Expert

_WEIGHT = re.compile(r"weight|^w ?[fij]?$|^share$|^importance$|gewicht|poids|peso|权重|가중치|^вес")
_TOTAL = re.compile(r"^(?:(?:total|overall|final|weight\w*) )?scores?$|^(?:total|sum)(?: of scores| points)?$")
_YEARS = re.compile(r"\b(?:age|years?|yrs|born)\b")
_HIGHEST_GRADE = 10


def read_experts(table: HeadedTable, notes: list[str]) -> list[Expert]:
    """A stated weight or total stands alone. Without one, scores are summed. What is not used is named."""
    numbers = {at: _numbers(table, at) for at in table.others}
    place = table.sheet.place(table.header)
    if "weight" not in table.columns and (at := _weight_column(table, numbers)) is not None:
        notes.append(f"{place}: the column {table.others[at]} was read as the experts' weights")
        table.columns["weight"] = [at]
        del table.others[at]
    scores = [at for at, heading in table.others.items() if "score" in keyword(heading)]
    if "weight" not in table.columns and (assumed := _assumed_scores(table, numbers, scores)):
        notes.append(f"{place}: the columns {_headings(table, assumed)} were summed as the experts' scores")
        scores += assumed
    experts = [_expert(record, scores, notes) for record in records_of(table, "expert")]
    if unused := [at for at in table.others if at not in scores or not any(expert.scores for expert in experts)]:
        notes.append(f"{place}: the columns {_headings(table, unused)} do not count towards the experts' weights")
    _require_weights(experts, _headings(table, unused), place)
    return experts


def _assumed_scores(table: HeadedTable, numbers: dict[int, list[float]], scores: list[int]) -> list[int]:
    """The columns that hold grades, though they are not headed as `scores` are."""
    assumed = [at for at in table.others if at not in scores and numbers[at]]
    # Larger numbers are facts, not grades, beside scores or under a heading such as "age".
    large = [at for at in assumed if max(numbers[at]) > _HIGHEST_GRADE]
    facts = [at for at in large if scores or _YEARS.search(keyword(table.others[at]))]
    return [at for at in assumed if at not in facts] if scores or facts != assumed else assumed


def _require_weights(experts: list[Expert], unused: str, place: Place) -> None:
    """A missing weight counts for 1, which would outweigh shares such as 0.3."""
    lacking = [expert for expert in experts if expert.weight is None and not expert.scores]
    if 0 < len(lacking) < len(experts):
        raise InputError(
            f"'{lacking[0].name}' has no weight or scores, while other experts have; fill it in", lacking[0].place
        )
    if len(lacking) == len(experts) and unused:
        raise InputError(f"the columns {unused} hold no numbers; add a `weight` or scores", place)


def _headings(table: HeadedTable, positions: list[int]) -> str:
    return listed(table.others[at] for at in positions)


def _numbers(table: HeadedTable, at: int) -> list[float]:
    texts = (line.cell(at).text for line in table.lines)
    return [number for text in texts if (number := read_number(text, "," in text)) is not None]


def _weight_column(table: HeadedTable, numbers: dict[int, list[float]]) -> int | None:
    """The one headed like a weight, or else holding shares of a whole, or else headed like a total."""
    words = {at: keyword(heading.partition("(")[0]) for at, heading in table.others.items()}
    headed = [at for at, word in words.items() if _WEIGHT.search(word) and "score" not in word]
    whole = {at: 100 if "%" in heading else 1 for at, heading in table.others.items()}
    shares = [
        at for at, own in numbers.items() if own and max(own) < whole[at] and abs(sum(own) / whole[at] - 1) < 0.03
    ]
    totals = [at for at, word in words.items() if _TOTAL.match(word)]
    if len(words) == 1 and not headed:
        return None
    for candidates in (headed, shares, totals):
        if len(candidates) == 1:
            return candidates[0]
    if 1 < len(rivals := headed or totals) < len(words):
        place = table.sheet.place(table.header)
        raise InputError(f"each of {_headings(table, rivals)} may be the experts' weights; head one `weight`", place)
    return None


def _expert(record: Record, columns: list[int], notes: list[str]) -> Expert:
    if not record.name:
        raise record.fault("names no expert; fill it in")
    weight, scores = record.number("weight"), record.numbers("scores") or []
    if weight is None:
        entries = [Entry(record.table, record.line, at) for at in sorted(columns)]
        scores[:0] = [entry.number(record.subject) for entry in entries if not entry.is_blank]
        if any(entry.is_blank for entry in entries):
            notes.append(f"{record.place}: {record.subject} has an empty score, which counts for 0")
    return Expert(record.name, weight, scores, label=record.label(), place=record.place)
