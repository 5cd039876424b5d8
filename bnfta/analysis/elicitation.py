"""Every step from the experts' words to probabilities, as tables."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from bnfta.errors import InputError
from bnfta.fuzzy.elicitation import Assessment, Opinions
from bnfta.fuzzy.numbers import Polygonal
from bnfta.model.elements import Link, Node, Part, describe
from bnfta.model.model import Model
from bnfta.model.slots import slots
from bnfta.model.values import Value, flattened
from bnfta.results.result import Record, Result


class _Judged(NamedTuple):
    name: str
    label: str
    opinions: Opinions
    steps: Assessment


def elicitation_result(model: Model) -> Result:
    """One row for each value that experts judged, with its probability by both routes.

    The tables `experts`, `opinions`, `similarities`, `consensus` and `pooled` hold the steps, in that order.
    """
    weights = {expert.name: expert.total for expert in model.experts}
    judged = [
        _Judged(name, part.label, inner, model.elicitation.assess(inner, weights))
        for part in model.parts()
        for name, value in _named_values(part)
        for inner in flattened(value)
        if isinstance(inner, Opinions)
    ]
    if not judged:
        raise InputError("the model has no experts' opinions; give some with `opinions`, or in a sheet of opinions")
    tables = {
        "experts": _experts(model, judged),
        "opinions": [row for item in judged for row in _opinions(item)],
        "similarities": [row for item in judged for row in _similarities(item)],
        "consensus": [row for item in judged for row in _consensus(item)],
        "pooled": [{"event": j.name, **_corners(j.steps.pooled), "score": j.steps.crisp_score} for j in judged],
    }
    options = model.elicitation
    fields = {"model": model.name, "pooling": options.pooling, "beta": options.beta, "score": options.score}
    rows = [_both_routes(item) for item in judged]
    return Result("elicitation", rows, model.warnings, fields, tables, _findings(model, judged), model.sources)


def _named_values(part: Part) -> Iterator[tuple[str, Value]]:
    if isinstance(part, Node):
        for row in part.table:
            given = f" given {', '.join(row.given)}" if row.given else ""
            yield from ((f"{part.name}={state}{given}", p) for state, p in zip(part.states, row.p, strict=True))
        return
    name = getattr(part, "name", None)
    if name is None and isinstance(part, Link):
        name = f"{part.source or 'leak'} -> {part.target}"
    for slot in slots(part):
        which = "" if slot.field in ("probability", "value") else f" ({slot.field.replace('_', ' ')})"
        yield (name or describe(part)) + which, slot.value


def _both_routes(item: _Judged) -> Record:
    row: Record = {"event": item.name, "label": item.label, "defuzzified": item.steps.score()}
    for cut, alpha in (("core", 1), ("widest", 0)):
        row[f"{cut}_lower"], row[f"{cut}_upper"] = item.steps.cut(alpha)
    return row


def _experts(model: Model, judged: list[_Judged]) -> list[Record]:
    weights = {expert.name: expert.total for expert in model.experts}
    weights = weights or {expert: 1.0 for item in judged for expert in item.steps.experts}
    total = sum(weights.values())
    return [{"expert": expert, "weight": weight, "share": weight / total} for expert, weight in weights.items()]


def _corners(number: Polygonal) -> Record:
    return dict(zip("abcd", map(float, number.corners), strict=True))


def _opinions(item: _Judged) -> Iterator[Record]:
    for expert, score in zip(item.steps.experts, item.steps.scores, strict=True):
        said = item.opinions.by_expert[expert]
        word = said if isinstance(said, str) else "(own score)"
        yield {"event": item.name, "expert": expert, "opinion": word, **_corners(score)}


def _similarities(item: _Judged) -> Iterator[Record]:
    for (i, expert), (j, other) in combinations(enumerate(item.steps.experts), 2):
        yield {"event": item.name, "expert": expert, "other": other, "similarity": item.steps.similarities[i][j]}


def _consensus(item: _Judged) -> Iterator[Record]:
    steps = item.steps
    for at, expert in enumerate(steps.experts):
        yield {
            "event": item.name,
            "expert": expert,
            "weight": steps.weights[at],
            "agreement": steps.agreements[at],
            "relative_agreement": steps.relative_agreements[at],
            "consensus": steps.consensus[at],
        }


def _findings(model: Model, judged: list[_Judged]) -> list[str]:
    widest = max(judged, key=lambda item: item.steps.cut(0)[1] / (item.steps.score() or 1))
    low, high = widest.steps.cut(0)
    findings = [
        "There are two routes from opinions to a probability. By default each cut of the pooled number is "
        "converted, so the experts' vagueness reaches the result. With --defuzzify the number is scored first and "
        "the score is converted, as most papers do.",
        f"The routes differ most for {widest.name}: kept fuzzy, it reaches from {low:.3g} to {high:.3g}; "
        f"defuzzified, it is {widest.steps.score():.3g}. They part furthest at the ends of the scale, where a score "
        "of 1 means certainty.",
    ]
    if model.elicitation.pooling == "weighted":
        findings.append("The pooling is `weighted`, so similarities and agreement are shown but change no weight.")
    if skipped := sum(len(item.steps.experts) < len(model.experts) for item in judged):
        findings.append(f"{skipped} value(s) lack an expert's opinion; the other experts' weights were rescaled.")
    return findings
