"""What the results come to, in plain words."""

from collections.abc import Iterator, Mapping

from bnfta.printing.digits import as_typed, counted, number
from bnfta.results.result import Result
from bnfta.results.series import Series, at_last_time, bounds_notes, cut_cell, heading, middle, series_of

_NAMED = 3
_UNDERSTATED = 0.995


def findings(results: Mapping[str, Result]) -> list[str]:
    """`results` are by question."""
    said: list[str] = []
    for question, result in results.items():
        if question in _WORDS:
            said += _WORDS[question](result, at_last_time(series_of(result.rows)))
    return said


def _probability(result: Result, shown: list[Series]) -> Iterator[str]:
    if len({series.get("event") for series in shown}) > 1:
        yield "The model has no single top event, so the probability of every element is listed."
        return
    for series in shown:
        text = f"{heading(f'The probability of {_name(series)}', [series], result.fields)} is {_value(series)}."
        if (widest := cut_cell(series.widest, digits=3).text) != cut_cell(series.core, digits=3).text:
            level = as_typed(min(series.cuts))
            text += f" With the inputs anywhere in their widest ranges (α = {level}), it lies in {widest}."
        yield " ".join([text, *bounds_notes([series])])


def _sequences(_result: Result, shown: list[Series]) -> Iterator[str]:
    ends = [series for series in shown if series.get("kind") == "outcome"]
    measure = next((m for m in ("risk", "frequency", "probability") if any(s.get("measure") == m for s in ends)), None)
    largest = sorted((s for s in shown if s.get("measure") == measure), key=lambda s: -(middle(s.core) or 0))
    for end in [series for series in largest if series.get("kind") == "outcome"][:_NAMED]:
        text = f"The outcome {_name(end)} has the {measure} {_value(end)}"
        leading = [series for series in largest if series.get("outcome") == end.name][:1]
        yield "".join([text, *(f"; its dominant sequence is {_name(s)}, with {_value(s)}" for s in leading), "."])


def _diagnosis(result: Result, shown: list[Series]) -> Iterator[str]:
    given = result.fields["given"]
    unseen = [series for series in shown if not any(text.startswith(f"{series.get('event')}=") for text in given)]
    causes = _leading([series for series in unseen if series.get("kind") in ("event", "chain")])
    subject = "The basic events most likely to have occurred"
    if not causes:
        causes = sorted(unseen, key=lambda series: -series.rise)[:_NAMED]
        subject = "The states whose probability rose most"
    if causes:
        named = (f"{_name(s)}, {_value(s)} against a prior of {cut_cell(s.core, 'prior_', 3).text}" for s in causes)
        yield f"{heading(subject, causes, result.fields)}: {'; '.join(named)}."


def _importance(_result: Result, shown: list[Series]) -> Iterator[str]:
    for series in _leading([series for series in shown if series.get("measure") == "criticality"])[:1]:
        text = f"Preventing {_name(series)} would remove the largest share of the top event's probability"
        tied = " The data do not set it apart from the next in rank." if series.get("tied") else ""
        yield f"{text} (criticality {_value(series)}).{tied}"


def _cut_sets(result: Result, _found: list[Series]) -> Iterator[str]:
    single = result.fields.get("count_by_order", {}).get("1", 0)
    alone = f"single points of failure: {single or 'none'}"
    noun = "minimal cut sequence" if result.fields.get("sequences") else "minimal cut set"
    qualifier = "" if result.fields.get("complete", True) else "at least "
    yield f"The top event has {qualifier}{counted(result.fields['count'], noun)}; {alone}."


def _comparison(_result: Result, shown: list[Series]) -> Iterator[str]:
    low = [series for series in shown if series.get("ratio") is not None and series.get("ratio") < _UNDERSTATED]
    if low:
        named = ", ".join(f"{series.get('method')} gives {number(series.get('ratio'), 3)}" for series in low)
        yield f"Not every classic method is safe here. As a share of the exact probability, {named}."


def _uncertainty(result: Result, shown: list[Series]) -> Iterator[str]:
    own = {series.get("measure"): series for series in reversed(shown)}
    ends = number(own["p05"].core["lower"], 3), number(own["p95"].core["upper"], 3)
    text = f"Over the random inputs, the {own['mean'].get('of')} of {_name(own['mean'])} has the mean"
    yield f"{text} {cut_cell(own['mean'].core, digits=3).text}, and 90% lie from {ends[0]} to {ends[1]}."


def _leading(shown: list[Series]) -> list[Series]:
    positive = (series for series in shown if (middle(series.widest) or 0) > 0)
    causes = [series for series in positive if series.get("kind") not in ("gate", "node event")]
    return sorted(causes, key=lambda series: series.get("rank") or 0)[:_NAMED]


def _name(series: Series) -> str:
    return series.name + (f" ({series.get('label')})" if series.get("label") else "")


def _value(series: Series) -> str:
    guarantee = {"outer": "within ", "estimate": "an estimated "}.get(series.core.get("bounds", ""), "")
    return guarantee + cut_cell(series.core, digits=3).text


_WORDS = {
    "probability": _probability,
    "sequences": _sequences,
    "saw-tooth": lambda result, _shown: iter(result.findings),
    "uncertainty": _uncertainty,
    "diagnosis": _diagnosis,
    "importance": _importance,
    "cut sets": _cut_sets,
    "comparison": _comparison,
}
