"""One frame of the page: the picture and the panels for a state, from what is known so far."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import ROUND_CEILING
from functools import cache
from hashlib import sha256
from typing import Any

from jinja2 import Template

from bnfta.analysis.analysis import FUZZY_LEVELS
from bnfta.analysis.evidence.observations import observations
from bnfta.errors import BnftaError
from bnfta.model.model import Model
from bnfta.printing.digits import BRIEF, as_typed, number
from bnfta.reporting.page.document import templates
from bnfta.reporting.pictures.colouring import observed_in, shade
from bnfta.results.rankings import diagnosed_groups
from bnfta.results.result import Result
from bnfta.results.series import Series, cut_cell, grouped, heading, series_of
from bnfta.serving.canvas import canvas_of, colouring_of
from bnfta.serving.details import details_of
from bnfta.serving.editions import Edition, Variant
from bnfta.serving.inquiries import Known
from bnfta.serving.state import PageState

PANELS = ("alerts", "observations", "legend", "ranking", "guidance", "outcomes", "details", "measures", "warnings")


def frame_of(edition: Edition, state: PageState, diagnosis: Known, importance: Known, fault: str) -> dict[str, Any]:
    variant = edition.timed(state.variant, state.given)
    time = edition.time if variant.time is None else variant.time
    try:
        analysis = edition.analysis(variant)
    except BnftaError:  # The diagnosis gives the reason.
        variant, analysis = Variant(), edition.analysis(Variant())
    model, elements = analysis.model, analysis.model.structure.elements
    given, understood = _spelled_out(model, state.given)
    levels = list(analysis.options.get("alpha") or FUZZY_LEVELS) if model.is_fuzzy else []
    alpha = min(levels, key=lambda level: abs(level - (state.alpha or 0)), default=None)
    shown = _series(diagnosis)
    dates = _dates(understood, model, time) if edition.is_timed else {}
    observed = observed_in(model, [text + dates.get(text, "") for text in understood])
    colouring = colouring_of(model, diagnosis, shown, alpha, observed)
    top, selected = (name if name in elements else None for name in (state.top, state.selected))
    canvas = canvas_of(edition.picture(variant, state.view, top), colouring, state)
    own = grouped(shown, "event").get(selected, [])
    facts = {
        "model": model,
        "state": state,
        "given": given,
        "dates": dates,
        "fault": fault,
        "diagnosis": diagnosis,
        "importance": importance,
        "alpha": None if diagnosis.crisp else alpha,
        "colouring": colouring,
        "notes": canvas.notes,
        "top": top,
        "groups": _groups(shown, given, model.time_unit),
        "selected": selected,
        "details": selected and details_of(model, selected),
        "own": own,
        "own_mark": _mark(own),
        "measures": _series(importance),
        "outcomes": _outcomes(diagnosis.sequences),
        "level": alpha,
        "warnings": _warnings(model, diagnosis),
    }
    return {
        "title": model.name,
        "doing": diagnosis.doing or ("measuring importance" if importance.doing and selected else ""),
        "given": given,
        "top": top or next(iter(model.top_candidates()), None),
        "picture": canvas.svg,
        "folds": canvas.folds,
        "revealed": canvas.revealed,
        "levels": levels,
        "alpha": alpha,
        "time": _time_control(model, time) if edition.is_timed else None,
        "panels": {name: _panels().render(facts, panel=name) for name in PANELS},
    }


def index_of(model: Model) -> list[tuple[str, str, Sequence[str]]]:
    """Each element's name, label and states, for searching and for the buttons."""
    structure = model.structure
    return [(name, structure.elements[name].label, structure.states(name)) for name in structure.reported()]


def _spelled_out(model: Model, given: Sequence[str]) -> tuple[list[str], list[str]]:
    """The observations with their states named, and those of them that the model understands."""
    spelled = {}
    for text in given:
        with suppress(BnftaError):
            spelled[text] = observations(model.structure, text)[0].text
    return list(dict.fromkeys(spelled.get(text, text) for text in given)), list(spelled.values())


def _series(known: Known) -> list[Series]:
    return series_of(known.result.rows) if known.result else []


def _warnings(model: Model, known: Known) -> list[str]:
    sources = model, known.result, known.guidance, known.sequences
    return list(dict.fromkeys(warning for source in sources if source for warning in source.warnings))


def _dates(observed: Sequence[str], model: Model, time: float | None) -> dict[str, str]:
    """An observation with no date is at the mission time, which has to be said while another time is shown."""
    if model.time is None or model.time == time:
        return {}
    return {text: f"@{as_typed(model.time)}" for text in observed if "@" not in text}


def _groups(shown: Sequence[Series], given: Sequence[str], unit: str) -> dict[str, list[Series]]:
    """By title. Once something is observed, a node shows only the state that rose most; selecting it shows all."""
    groups = {}
    for group, curves in diagnosed_groups(shown, given).items():
        members = [curve[-1] for curve in curves]
        risen = [max(states, key=lambda series: series.rise) for states in grouped(members, "event").values()]
        groups[heading(group, shown, {"time_unit": unit})] = risen if given else members
    return groups


def _outcomes(sequences: Result | None) -> list[Series]:
    """What a diagnosis does not tell of the outcomes."""
    rows = (row for row in (sequences.rows if sequences else ()) if row["kind"] == "outcome")
    return series_of(row for row in rows if row["measure"] != "probability")


def _time_control(model: Model, time: float | None) -> Mapping[str, Any]:
    return {
        "now": time,
        "mission": model.time,
        "unit": model.time_unit,
        "step": model.step if model.is_sliced else None,
    }


def _mark(own: Sequence[Series]) -> str:
    """Changes with the values, so that the browser fetches their plot again only then."""
    return sha256(repr([series.cuts for series in own]).encode()).hexdigest()[:16]


@cache
def _panels() -> Template:
    environment = templates(__package__)
    environment.globals.update(
        cut=lambda row, prefix: cut_cell(row, prefix, BRIEF).text,
        brief=lambda value: number(value, BRIEF),
        error=lambda value: number(value, 2, ROUND_CEILING),
        as_typed=as_typed,
        shade=shade,
    )
    return environment.get_template("panels.html")
