"""`report`: asks every question that applies, and fills the page with the answers."""

import hashlib
import platform
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from bnfta.analysis.analysis import Analysis
from bnfta.analysis.evidence.logs import Log, Logged, read_log
from bnfta.analysis.evidence.observations import Given, observations
from bnfta.analysis.service.measurements import is_tested
from bnfta.analysis.solving.sliced import slice_times
from bnfta.errors import BnftaError, InputError
from bnfta.files import write_atomically
from bnfta.model.model import SECTIONS, Model
from bnfta.printing.html import table_html
from bnfta.printing.table import Table
from bnfta.printing.text import printable
from bnfta.reporting.page.findings import findings
from bnfta.reporting.page.inputs import fuzzy_inputs, input_tables
from bnfta.reporting.pictures.colouring import Colouring, coloured_by, observed_in
from bnfta.reporting.pictures.drawing import picture_of, sheets_of
from bnfta.reporting.pictures.svg import as_svg
from bnfta.reporting.plots import as_data_url, plot
from bnfta.reporting.service_plots import plots_of
from bnfta.results.explanation import explanation
from bnfta.results.result import Result
from bnfta.results.views import views

MOST_ELEMENTS_FULLY_MEASURED = 150
"""A larger model gets the importance measures that cost least, and for its basic events only."""

_QUICK_MEASURES = ("birnbaum", "criticality", "raw", "rrw")
_SOLVER_OPTIONS = ("alpha", "budget", "engine", "samples", "seed")
_CURVE_STEPS = 12
_COURSE_POINTS = 300


@dataclass(frozen=True)
class Section:
    """A `result` with its tables and plots, or the `reason` that there is none."""

    title: str
    result: Result | None = None
    tables: Sequence[Table] = ()
    plots: Sequence[tuple[str, str]] = ()
    reason: str = ""
    note: str = ""


def report(
    subject: Analysis | Model, path: str | PathLike[str], *, given: Given | None = None, log: "Log | None" = None
) -> None:
    """Write one HTML file that needs no other: findings, diagram, results, inputs and how to repeat the run.

    `given` and `log` are the evidence for the diagnosis; without them, the top event is taken as observed.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report to '{path}'; the name must end in .html")
    analysis = subject if isinstance(subject, Analysis) else Analysis(subject)
    logged = None if log is None else read_log(analysis.model, log)
    sources = [*analysis.model.sources, *(logged.sources if logged else ())]
    write_atomically(path, as_html(analysis, given, logged), inputs=sources)


def templates(package: str) -> Environment:
    """The templates in `package`. They escape users' text, and `plain` spells out its control codes."""
    loader = PackageLoader(package, ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["plain"] = printable
    environment.globals["table_html"] = table_html
    return environment


def as_html(analysis: Analysis, given: Given | None, logged: Logged | None = None) -> str:
    model = analysis.model
    seen = [observation.text for observation in observations(model.structure, given)]
    analysis = _until_last_reading(analysis, seen, logged)
    sections = list(_sections(analysis, seen, logged))
    results: dict[str, Result] = {}
    for section in sections:
        if section.result:
            results.setdefault(section.result.question, section.result)
    sheets = sheets_of(picture_of(analysis, _colouring(model, results)))
    warnings = [*model.warnings, *(warning for result in results.values() for warning in result.warnings)]
    inputs = Section("Inputs", tables=input_tables(model))
    if numbers := fuzzy_inputs(model):
        inputs = replace(inputs, plots=[("Membership functions of the first fuzzy inputs", as_data_url(plot(numbers)))])
    methods = [replace(explanation(part.result.trace), title=part.title) for part in sections if part.result]
    template = templates(__package__).get_template("template.html")
    return template.render(
        title=model.name or (Path(model.sources[0]).stem if model.sources else "Reliability analysis"),
        findings=findings(results),
        sheets=[(sheet.title, as_svg(sheet)) for sheet in sheets],
        sections=[*sections, inputs, Section("How the numbers were obtained", tables=methods)],
        warnings=list(dict.fromkeys(warnings)),
        record=list(_record(analysis, seen, logged)),
    )


def _sections(analysis: Analysis, seen: Sequence[str], log: Logged | None) -> Iterator[Section]:
    model = analysis.model
    has_top = len(model.top_candidates()) == 1
    every = model.structure.reported()
    # With no clear top event, a network's question is the probability of everything.
    events = None if has_top or not model.nodes else every
    is_bare = model.event_trees and not (
        has_top and not model.structure.has_frequency(model.structure.parse(model.top_event()).name)
    )
    if not is_bare:
        yield _with_curve(_section("Probability", lambda: analysis.probability(events), InputError), analysis)
    if model.event_trees:
        yield _section("Event trees", analysis.sequences, InputError if is_bare else ())
    yield from _in_service(analysis) if has_top or model.event_trees else ()
    is_small_tree = len(model.events) <= MOST_ELEMENTS_FULLY_MEASURED and not (model.is_dynamic or model.nodes)
    # Its first bounds are quick, and their last digits may take minutes.
    brisk = analysis._hurried() if is_small_tree and "engine" not in analysis.options else analysis
    # Observations that cannot be true are the user's to correct, and no gap in the report.
    history = model.is_sliced and "engine" not in analysis.options
    diagnosis = _section(
        "Diagnosis",
        lambda: brisk.diagnose(seen or None, log=log, history=history),
        InputError if seen or log else (),
    )
    yield _with_course(diagnosis, analysis, seen, log) if model.is_sliced else diagnosis
    if len(every) <= MOST_ELEMENTS_FULLY_MEASURED:
        yield _section("Importance", brisk.importance)
    else:
        section = _section("Importance", lambda: brisk.importance(_QUICK_MEASURES, gates=False))
        yield replace(section, note="The model is large, so gates and further measures need `importance --all`.")
    yield _section("Cut sets", analysis.cut_sets)
    yield _section("Exact against classic", analysis.compare)


def _in_service(analysis: Analysis) -> Iterator[Section]:
    model = analysis.model
    if is_tested(model):
        yield _section("In service", lambda: analysis.probability(measures=("pfd_avg", "pfh")))
        yield _section("Between proof tests", analysis.saw_tooth)
    if analysis.has_random_values:
        brief = analysis._with_options(alpha=analysis.options.get("alpha") or (0, 1)) if model.is_fuzzy else analysis
        yield _section("Uncertainty", lambda: brief.uncertainty(measure="pfd_avg" if is_tested(model) else None))


def _section(title: str, ask: Callable[[], Result], fatal: type[BnftaError] | tuple[()] = ()) -> Section:
    try:
        result = ask()
    except fatal:
        raise
    except BnftaError as refusal:
        return Section(title, reason=refusal.message)
    plots = [(f"{title}: {kind}", as_data_url(plot(result, kind))) for kind in _plot_kinds(result)]
    return Section(title, result, views(result, full=True), plots)


def _with_curve(section: Section, analysis: Analysis) -> Section:
    """Where one time was asked for, add the way there."""
    model, rows = analysis.model, section.result.rows if section.result else ()
    ages = model.chains or any(event.rate is not None or event.lifetime for event in model.events)
    if (
        not ages
        or is_tested(model)
        or len({(row["event"], row["time"]) for row in rows}) != 1
        or not (end := rows[0]["time"])
    ):
        return section
    times = [end * step / _CURVE_STEPS for step in range(1, _CURVE_STEPS + 1)]
    try:
        curve = _at(analysis, times).probability()
    except BnftaError as refusal:
        return replace(section, note=f"The curve over time is left out: {refusal.message}.")
    return replace(section, plots=[*section.plots, ("Probability over time", as_data_url(plot(curve)))])


def _until_last_reading(analysis: Analysis, seen: Sequence[str], log: Logged | None) -> Analysis:
    """A model with slices and no time of its own is reported at the time of the latest observation."""
    model = analysis.model
    if not model.is_sliced or model.time is not None or "time" in analysis.options:
        return analysis
    every = [*observations(model.structure, seen), *(log.observations if log else ())]
    times = [observation.time for observation in every if observation.time is not None]
    return _at(analysis, [max(times)]) if times else analysis


def _at(analysis: Analysis, times: Sequence[float]) -> Analysis:
    options = {name: value for name, value in analysis.options.items() if name in _SOLVER_OPTIONS}
    other = Analysis(analysis.model, time=times, **options)
    other.options = analysis.options | other.options
    return other


def _with_course(section: Section, analysis: Analysis, seen: Sequence[str], log: Logged | None) -> Section:
    """Add each posterior over time, at every slice or at evenly spaced ones."""
    if section.result is None:
        return section
    every = [*observations(analysis.model.structure, seen), *(log.observations if log else ())]
    try:
        *times, last = slice_times(analysis.model, analysis.options.get("time", ()), every)
        shown = [*times[:: 1 + len(times) // _COURSE_POINTS], last]
        course = _at(analysis, shown).diagnose(seen or None, log=log)
        return replace(section, plots=[("Posteriors over time", as_data_url(plot(course, "course"))), *section.plots])
    except BnftaError as refusal:
        return replace(section, note=f"The posteriors over time are left out: {refusal.message}.")


def _plot_kinds(result: Result) -> list[str]:
    if not result.rows:
        return []
    if own := plots_of(result):
        return [*own]
    if all(row.get("measure") in ("pfd_avg", "pfh") for row in result.rows):
        return []
    if result.question != "probability":
        kind = {"diagnosis": "posterior", "importance": "importance", "comparison": "comparison"}.get(result.question)
        return [kind] if kind else []
    kinds = ["membership"] if any(row["lower"] != row["upper"] for row in result.rows) else []
    return [*kinds, "probability"] if len({row["time"] for row in result.rows}) > 1 else kinds


def _colouring(model: Model, results: dict[str, Result]) -> Colouring:
    if result := results.get("diagnosis"):
        return coloured_by(result, "Posterior probability", model, observed_in(model, result.fields["given"]))
    if result := results.get("sequences") or results.get("probability"):
        return coloured_by(result, "Probability", model, {})
    return Colouring()


def _record(analysis: Analysis, seen: Sequence[str], log: Logged | None) -> Iterator[tuple[str, str]]:
    """What is needed to repeat the run."""
    yield "Version", f"bnfta {version('bnfta')}, NumPy {version('numpy')}, Python {platform.python_version()}"
    yield "Options", ", ".join(f"{name}={value!r}" for name, value in analysis.options.items()) or "the defaults"
    yield "Observations", ", ".join([*seen, *([f"{len(log.observations):,} from the log"] if log else ())]) or "none"
    yield "SHA-256 of the model as analysed", _fingerprint(analysis.model)
    for source in map(Path, [*analysis.model.sources, *(log.sources if log else ())]):
        if source.is_file():
            yield f"SHA-256 of {source.name}", hashlib.sha256(source.read_bytes()).hexdigest()


def _fingerprint(model: Model) -> str:
    """Of all that decides the answers, so not of labels or of the file's layout."""
    meaning = [getattr(model, part) for part in ("top", "time", "elicitation", *SECTIONS)]
    if model.is_sliced:
        meaning.append(model.step)
    return hashlib.sha256(repr(meaning).encode()).hexdigest()
