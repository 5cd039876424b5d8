"""The commands that check a model or write a file."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from bnfta.cli import options
from bnfta.cli.output import Output, print_data, require_folder
from bnfta.cli.session import analysing, log_in
from bnfta.model.model import census
from bnfta.printing.text import printable
from bnfta.results.result import Result


def _announce(paths: Iterable[str | Path], format: str | None, warnings: Sequence[str] = ()) -> None:
    rows = [{"file": str(path)} for path in paths]
    Output(format).deliver(Result("files", rows, warnings), "\n".join(f"wrote {printable(r['file'])}" for r in rows))


def _beside(models: Sequence[str], extension: str) -> str:
    """The default name of a file that is made from `models`, in the current folder."""
    return Path(models[0]).stem + extension


@click.command()
@options.together(options.models, options.model_settings, options.format)
def validate(format: str | None, **settings: Any) -> None:
    """Check a model without solving it.

    \b
    Example:
      bnfta validate cooling.yaml
    """
    with analysing(**settings) as analysis:
        warnings = analysis.validate()
    rows = [{"part": kind, "count": len(parts)} for kind, parts in census(analysis.model).items()]
    counts = ", ".join(f"{row['part']} {row['count']:,}" for row in rows)
    summary = printable(f"{', '.join(settings['models'])}: valid ({counts})")
    Output(format).deliver(Result("validation", rows, warnings, {"model": analysis.model.name, "valid": True}), summary)


@click.command()
@click.argument("models", metavar="MODEL... [OUT]", nargs=-1, required=True, type=options.FILE)
@click.option("-o", "--output", metavar="OUT", type=options.FILE, help="The file to write.")
@click.option("--to", metavar="FORMAT", help="The format to write, where the extension does not say.")
@options.together(options.model_settings, options.format)
def convert(models: Sequence[str], output: str | None, to: str | None, format: str | None, **settings: Any) -> None:
    """Write a model in another format.

    The extension of OUT says which. Whatever that format cannot hold is named in a warning.

    \b
    Example:
      bnfta convert cooling.yaml cooling.bif --defuzzify
    """
    from bnfta.export.saving import save

    if output is None:
        # With more names, a forgotten OUT would cost the user the last of their input files.
        if len(models) != 2:
            raise click.UsageError("name the file to write: convert MODEL OUT, or convert MODEL... -o OUT")
        models, output = models[:1], models[1]
    require_folder(output)
    with analysing(models, **settings) as analysis:
        notes = save(analysis.model, output, to, settings["time"])
    _announce([output], format, [*analysis.model.warnings, *notes])


@click.command()
@options.models
@click.option("-o", "--output", metavar="FILE", type=options.FILE, help="A .svg, .png, .pdf or .dot file.")
@click.option(
    "--view",
    type=click.Choice(["auto", "tree", "diagram", "network"]),
    default="auto",
    help="The fault tree, the causality diagram or the translated network.  [default: auto]",
)
@click.option("--colour", "--color", metavar="WHAT", help="Colour by probability, posterior or an importance measure.")
@click.option("--depth", metavar="N", type=click.IntRange(min=1), help="Collapse what lies more than N gates down.")
@options.together(options.given, options.model_settings, options.solver_settings, options.format)
def draw(
    output: str | None,
    view: Any,
    colour: str | None,
    depth: int | None,
    given: Sequence[str],
    format: str | None,
    **settings: Any,
) -> None:
    """Draw a model, by default to MODEL.svg.

    \b
    Example:
      bnfta draw cooling.yaml --given NoFlow --colour posterior -o causes.png
    """
    from bnfta.reporting.pictures import drawing

    output = output or _beside(settings["models"], ".svg")
    require_folder(output)
    with analysing(**settings) as analysis:
        drawing.draw(analysis, output, view=view, colour=colour, given=given or None, depth=depth)
    _announce([output], format, analysis.model.warnings)


@click.command()
@options.models
@click.option("-o", "--output", metavar="FILE", type=options.FILE, help="The HTML file to write.")
@options.together(options.given, options.log, options.model_settings, options.solver_settings, options.format)
def report(output: str | None, given: Sequence[str], log: str | None, format: str | None, **settings: Any) -> None:
    """Write a self-contained HTML report, by default to MODEL.html.

    \b
    Example:
      bnfta report cooling.yaml --given NoFlow -o review.html
    """
    from bnfta.reporting.page import document

    output = output or _beside(settings["models"], ".html")
    require_folder(output)
    with analysing(**settings) as analysis:
        document.report(analysis, output, given=given or None, log=log_in(log, analysis))
    _announce([output], format, analysis.model.warnings)


def _example_names(_context: click.Context, _argument: click.Parameter, typed: str) -> list[str]:
    from bnfta.examples import EXAMPLES

    return [name for name in EXAMPLES if name.startswith(typed)]


@click.command()
@click.argument("name", required=False, shell_complete=_example_names)
@click.argument("folder", required=False, type=options.FILE)
@click.option("-o", "--output", metavar="FOLDER", type=options.FILE, help="Where to copy it.  [default: here]")
@options.format
def example(name: str | None, folder: str | None, output: str | None, format: str | None) -> None:
    """Copy out a bundled example, or list them all.

    \b
    Example:
      bnfta example cooling
    """
    from bnfta.examples import EXAMPLES, copy_example

    if folder and output:
        raise click.UsageError("two folders are named; keep one")
    if name is None:
        Output(format).deliver(Result("examples", [{"name": n, "description": d} for n, d in EXAMPLES.items()]))
    else:
        _announce(copy_example(name, Path(folder or output or ".")), format)


@click.command()
@click.option("--format", type=click.Choice(["json"]), expose_value=False, hidden=True)
def schema() -> None:
    """Print the JSON Schema of the model file, for editors.

    \b
    Example:
      bnfta schema > bnfta.schema.json
    """
    from bnfta.formats.native.schema import json_schema

    print_data(json.dumps(json_schema(), indent=2, ensure_ascii=False) + "\n")


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@options.format
@click.pass_context
def completion(context: click.Context, shell: str, format: str | None) -> None:
    """Print the script that gives a shell completion.

    \b
    Example:
      eval "$(bnfta completion bash)"
    """
    from click.shell_completion import BashComplete, FishComplete, ZshComplete

    completer = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    script = completer(context.find_root().command, {}, "bnfta", "_BNFTA_COMPLETE").source()
    if Output(format).is_table:
        print_data(script)
    else:
        Output(format).deliver(Result("completion", [{"shell": shell, "script": script}]))
