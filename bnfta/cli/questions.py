"""The commands that answer a question about a model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from inspect import signature
from typing import Any

import click

from bnfta.analysis.analysis import Analysis
from bnfta.analysis.importance.measures import MAIN_MEASURES
from bnfta.cli import options
from bnfta.cli.output import Output, complain, require_folder
from bnfta.cli.session import analysing, log_in
from bnfta.results.result import Result

_SHOWN_BY_DEFAULT = 3
_ABOUT_MAIN_MEASURES = (
    "criticality is the share of the risk that a perfect element removes, raw the factor by which its failure raises "
    "the risk, and birnbaum how often it decides the outcome. --all adds the other measures"
)


def _question(*own_options: Callable[[Any], Any]) -> Callable[[Callable[..., Result]], click.Command]:
    """Make a command of a function that takes an analysis and its own options, and returns a result."""

    def make_command(ask: Callable[..., Result]) -> click.Command:
        own_names = list(signature(ask).parameters)[1:]

        @wraps(ask)
        def command(format: str | None, full: bool, output: str | None, explain: bool, **settings: Any) -> None:
            wanted = Output(format, full, output)
            own: dict[str, Any] = {name: wanted if name == "output" else settings.pop(name) for name in own_names}
            with analysing(**settings) as analysis:
                result = ask(analysis, **own)
            if explain:
                complain(result.explain() + "\n")
            wanted.deliver(result)

        shared = options.model_settings, options.solver_settings, options.output_settings
        return click.command()(options.together(options.models, *own_options, *shared)(command))

    return make_command


def _plotted(path: str | None, ask: Callable[[], Result]) -> Result:
    if path is None:
        return ask()
    from bnfta.reporting.plots import plot_format, save_plot

    plot_format(path)
    require_folder(path)
    save_plot(result := ask(), path)
    complain(f"wrote {path}")
    return result


@_question(
    options.events,
    options.given,
    options.log,
    click.option("--mttf", is_flag=True, help="Add the mean time to failure."),
    options.measures,
    options.plot("the saw-tooth over the SIL bands"),
)
def analyze(
    analysis: Analysis,
    events: list[str] | None,
    given: Sequence[str],
    log: str | None,
    mttf: bool,
    measures: list[str] | None,
    plot: str | None,
) -> Result:
    """The probability of the top event, its frequency, PFDavg or PFH.

    \b
    Example:
      bnfta analyze cooling.yaml --time 100,500,1000
    """
    if plot is not None:
        if given or log:
            raise click.UsageError("--plot draws the saw-tooth, which takes no observations")
        _plotted(plot, lambda: analysis.saw_tooth(events[0] if events else None))
    return analysis.probability(events, given=given or None, mttf=mttf, log=log_in(log, analysis), measures=measures)


@_question(
    options.given,
    options.log,
    options.events,
    click.option("--every-slice", is_flag=True, help="Answer for each time slice, up to the latest time."),
    click.option("--history", is_flag=True, help="Add the most probable history of a model with time slices."),
    click.option(
        "--explanations",
        metavar="K",
        type=click.IntRange(min=0),
        help=f"The K most probable explanations.  [default: {_SHOWN_BY_DEFAULT} in a table]",
    ),
    click.option(
        "--inspections",
        metavar="K",
        type=click.IntRange(min=0),
        help=f"The K best things to inspect next.  [default: {_SHOWN_BY_DEFAULT} in a table]",
    ),
    click.option(
        "--cases",
        metavar="FILE",
        type=options.FILE,
        help="A CSV or XLSX file with one row of observations for each unit.",
    ),
)
def diagnose(
    analysis: Analysis,
    given: Sequence[str],
    events: list[str] | None,
    explanations: int | None,
    inspections: int | None,
    cases: str | None,
    log: str | None,
    history: bool,
    every_slice: bool,
    output: Output,
) -> Result:
    """The likely causes of what was observed, ranked.

    Without --given or --log, the top event is taken to have been observed.

    \b
    Example:
      bnfta diagnose cooling.yaml --given NoFlow --given Valve=ok
    """
    if cases is not None:
        if given or explanations or inspections:
            raise click.UsageError("--cases takes no --given, --explanations or --inspections; the file says it all")
        if log is not None or history or every_slice:
            raise click.UsageError("--cases takes no --log, --history or --every-slice; a log is of one unit")
        return analysis.diagnose_cases(cases, events, encoding=click.get_current_context().params["encoding"])
    if not given and log is None:
        given = [analysis.model.top_event()]
        complain(f"note: no --given, so the top event is observed: --given {given[0]}")
    default = _SHOWN_BY_DEFAULT if output.is_table and output.path is None and events is None else 0
    if default and analysis.model.is_sliced:  # There, a history is the explanation.
        default, history = 0, history or "engine" not in analysis.options
    return analysis.diagnose(
        given,
        events,
        explanations=default if explanations is None else explanations,
        inspections=default if inspections is None else inspections,
        log=log_in(log, analysis),
        history=history,
        every_slice=every_slice,
    )


@_question(
    click.option(
        "--measure",
        "measures",
        metavar="M,M,...",
        multiple=True,
        callback=options.words,
        help="Any of birnbaum, criticality, raw, rrw, posterior, rov, fussell_vesely, structural, fim and fuim.",
    ),
    options.events,
)
def importance(analysis: Analysis, measures: list[str] | None, events: list[str] | None, output: Output) -> Result:
    """How much each event, link and gate matters to the top event.

    The table has criticality, raw and birnbaum for the causes. --all, JSON and CSV have every measure, and gates too.

    \b
    Example:
      bnfta importance cooling.yaml --measure criticality,raw
    """
    if measures or not output.is_summary:
        return analysis.importance(measures, events)
    result = analysis.importance(MAIN_MEASURES, events, gates=False)
    return replace(result, findings=[*result.findings, _ABOUT_MAIN_MEASURES + ("." if events else ", and the gates.")])


@_question(
    click.option("--limit", metavar="N", type=click.IntRange(min=0), default=20, help="How many.  [default: 20]"),
    click.option("--max-order", metavar="N", type=click.IntRange(min=1), help="Only sets of at most N events."),
    click.option("--cutoff", metavar="P", callback=options.number, help="Only sets of probability P or more."),
    click.option("--disjoint", is_flag=True, help="Add the disjoint form, whose terms sum to the exact answer."),
)
def cutsets(analysis: Analysis, limit: int, max_order: int | None, cutoff: float | None, disjoint: bool) -> Result:
    """The minimal cut sets: their number, and the most probable.

    \b
    Example:
      bnfta cutsets cooling.yaml --limit 5 --max-order 2
    """
    return analysis.cut_sets(limit=limit, max_order=max_order, cutoff=cutoff, disjoint=disjoint)


@_question(options.given, options.log, options.events)
def sequences(analysis: Analysis, given: Sequence[str], log: str | None, events: list[str] | None) -> Result:
    """Every outcome and sequence of the event trees.

    \b
    Example:
      bnfta sequences gas-leak.yaml --given Power
    """
    return analysis.sequences(events, given=given or None, log=log_in(log, analysis))


@_question(
    options.events,
    click.option("--measure", metavar="M", help="What to sample: a measure of `analyze`, or risk."),
    options.plot("the histogram"),
)
def uncertainty(
    analysis: Analysis,
    events: list[str] | None,
    measure: str | None,
    plot: str | None,
    samples: int | None,
    seed: int,
) -> Result:
    """The spread of the answer over the random inputs, and what drives it.

    \b
    Example:
      bnfta uncertainty trip.yaml --measure pfd_avg --samples 20000
    """
    return _plotted(plot, lambda: analysis.uncertainty(events, measure=measure, samples=samples, seed=seed))


@_question(
    click.option(
        "--vary",
        metavar="NAME=A:B[:N[:log]]",
        multiple=True,
        callback=options.assignments,
        help="A value to move in N steps, 11 by default, or over A,B,C. Once or twice.",
    ),
    options.events,
    options.measures,
    options.plot("the sweep or the tornado"),
)
def sweep(
    analysis: Analysis,
    vary: dict[str, str] | None,
    events: list[str] | None,
    measures: list[str] | None,
    plot: str | None,
) -> Result:
    """The answer over a range of one or two values, or a tornado.

    Without --vary, each fuzzy or random input moves over its own range in turn.

    \b
    Example:
      bnfta sweep trip.yaml --vary interval=2190:17520 --measure pfd_avg
    """
    return _plotted(plot, lambda: analysis.sweep(vary, events, measures=measures))


@_question()
def compare(analysis: Analysis) -> Result:
    """The exact answer beside each classic method's.

    \b
    Example:
      bnfta compare cooling.yaml
    """
    return analysis.compare()


@_question()
def experts(analysis: Analysis, output: Output) -> Result:
    """Probabilities from experts' words, and with --all each step.

    \b
    Example:
      bnfta experts bird-strike.yaml -o steps.xlsx
    """
    result = analysis.elicitation()
    if not output.is_summary:
        return result
    return replace(result, tables={}, findings=[*result.findings, f"--all adds the steps: {', '.join(result.tables)}."])
