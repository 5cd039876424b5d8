"""Results laid over a drawing: a value and a shade for each element, and what was observed."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bnfta.analysis.evidence.observations import Given, observations
from bnfta.model.model import Model
from bnfta.printing.digits import number
from bnfta.reporting.pictures.scene import PAPER
from bnfta.results.result import Result
from bnfta.results.series import Series, at_last_time, bounds_notes, cut_cell, grouped, heading, middle, series_of

# Light enough throughout for dark text, and ordered by lightness for grey print.
_RAMP = ((255, 250, 230), (254, 217, 142), (253, 164, 92), (240, 108, 84))
_STATES_SHOWN = 6
_WIDEST_LINEAR_RATIO = 100
_MOST_DECADES = 12


class Scale(NamedTuple):
    low: float
    high: float
    logarithmic: bool = False

    def share(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> list[str]:
        centre = math.sqrt(self.low) * math.sqrt(self.high) if self.logarithmic else (self.low + self.high) / 2
        kind = " (log scale)" if self.logarithmic else ""
        return [number(self.low, 2), number(centre, 2) + kind, number(self.high, 2)]


@dataclass(frozen=True)
class Colouring:
    """`values` are the lines to write in an element's box, and `scores` decide its shade."""

    observed: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Sequence[str]] = field(default_factory=dict)
    scores: Mapping[str, float] = field(default_factory=dict)
    scale: Scale | None = None
    title: str = ""
    notes: Sequence[str] = ()

    def fill(self, name: str) -> str:
        return shade(self.scale.share(self.scores[name])) if self.scale and name in self.scores else PAPER

    def link_lines(self, name: str) -> list[str]:
        """A link has no box, so its result and observation are written on its line."""
        seen = [f"seen {self.observed[name]}"] if name in self.observed else []
        return [*(f"→ {value}" for value in self.values.get(name, ())), *seen]


def shade(share: float) -> str:
    position = share * (len(_RAMP) - 1)
    at = min(int(position), len(_RAMP) - 2)
    channels = (round(a + (b - a) * (position - at)) for a, b in zip(*_RAMP[at : at + 2], strict=True))
    return "#" + bytes(channels).hex()


def observed_in(model: Model, given: Given | None) -> dict[str, str]:
    """The states and times in which each element was seen."""
    seen: dict[str, list[str]] = {}
    for observation in observations(model.structure, given):
        seen.setdefault(observation.ref.name, []).append(observation.text[len(observation.ref.name) + 1 :])
    return {
        name: ", ".join(states) if len(states) <= _STATES_SHOWN else f"{len(states):,} times, last {states[-1]}"
        for name, states in seen.items()
    }


def coloured_by(result: Result, subject: str, model: Model, observed: Mapping[str, str]) -> Colouring:
    """Each element's core at the last time of `result`."""
    all_series = series_of(result.rows)
    if result.question == "sequences":
        all_series, subject = _of_sequences(all_series, subject)
    shown = at_last_time(all_series)
    by_element = grouped(shown, "event")
    values, scores, notes = {}, {}, bounds_notes(shown)
    for name, states in by_element.items():
        values[name] = _lines(states, model.structure.states(name))
        if (score := _score(states, model.structure.failed_states(name))) is not None:
            scores[name] = score
    if any(series.is_fuzzy for series in shown):
        notes.append(f"Values are fuzzy; shown is the cut at α = {number(shown[0].get('alpha') or 1)}.")
    if any(len(states) > 1 for states in by_element.values()):
        notes.append("A node is shaded by its failed states, or else by all but its likeliest prior state.")
    if result.question != "importance":
        # A strong link is probable whatever happened, and its shade would draw the eye from the causes.
        for link in model.links:
            if link.name and link.source:
                scores.pop(link.name, None)
    scale = _scale(scores.values(), bounded=result.question == "diagnosis")
    return Colouring(observed, values, scores, scale, heading(subject, shown, result.fields), notes)


def _of_sequences(all_series: Sequence[Series], subject: str) -> tuple[list[Series], str]:
    """One measure of each element: its frequency if it has one."""
    frequent = {series.name for series in all_series if series.get("measure") == "frequency"}
    kept = [s for s in all_series if s.get("measure") == ("frequency" if s.name in frequent else "probability")]
    return kept, f"{subject}, or for trees, sequences and outcomes the frequency" if frequent else subject


def _lines(states: Sequence[Series], order: Sequence[str]) -> list[str]:
    if len(states) == 1 and states[0].get("state") in (None, "failed"):
        return [cut_cell(states[0].core, digits=3).text]
    by_state = {series.get("state"): series for series in states}
    lines = [f"{state}: {cut_cell(by_state[state].core, digits=3).text}" for state in order if state in by_state]
    return lines if len(lines) <= _STATES_SHOWN else [*lines[: _STATES_SHOWN - 1], "…"]


def _score(states: Sequence[Series], failed: Sequence[str]) -> float | None:
    if len(states) == 1:
        return middle(states[0].core)
    if failed:
        return sum(middle(series.core) or 0 for series in states if series.get("state") in failed)
    usual = max(states, key=lambda series: middle(series.core, "prior_" if "prior_lower" in series.core else "") or 0)
    return sum(middle(series.core) or 0 for series in states if series is not usual)


def _scale(scores: Collection[float], bounded: bool) -> Scale:
    finite = [score for score in scores if math.isfinite(score)]
    low, high = min(finite, default=0.0), max(finite, default=0.0)
    if bounded or low == high == 0:
        return Scale(0, 1)
    least = min((score for score in finite if score > 0), default=high)
    if low >= 0 and high > _WIDEST_LINEAR_RATIO * least:
        ceiling = math.ceil(math.log10(high))
        return Scale(10.0 ** max(math.floor(math.log10(least)), ceiling - _MOST_DECADES), 10.0**ceiling, True)
    return Scale(min(low, 0), max(high, 0))
