"""Arguments and options that several commands share."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

# Whether a file exists and can be read is for the readers to say; this type only brings shell completion.
FILE = click.Path(readable=False)


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """One decorator for several, which `--help` lists in the order given."""

    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def words(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> list[str] | None:
    """Everything in a repeatable option whose values are lists with commas."""
    return [word.strip() for text in texts for word in text.split(",")] or None


def _numbers(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> list[float] | None:
    return [_finite(word, "numbers with commas between them") for word in words(context, option, texts) or ()] or None


def number(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    return None if text is None else _finite(text, "a number such as 0.5")


def _finite(text: str, accepted: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a finite number; give {accepted}")


def assignments(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> dict[str, str] | None:
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE")
        if values.setdefault(name, value) != value:
            raise click.BadParameter(f"{name!r} is set to both {values[name]} and {value}; keep one")
    return values or None


models = click.argument("models", metavar="MODEL...", nargs=-1, required=True, type=FILE)

given = click.option(
    "--given",
    metavar="NAME[=STATE][@TIME]",
    multiple=True,
    help="An observation; by default failed, at the mission time. Repeatable.",
)

log = click.option(
    "--log",
    metavar="FILE",
    type=FILE,
    help="A CSV or XLSX file of observations: a column `time`, and one for each observed element.",
)
events = click.option(
    "--event",
    "events",
    metavar="NAME",
    multiple=True,
    callback=lambda _context, _option, names: list(names) or None,
    help="Report just this event. Repeatable.",
)

measures = click.option(
    "--measure",
    "measures",
    metavar="M,M,...",
    multiple=True,
    callback=words,
    help="Any of probability, frequency, failures, pfd_avg and pfh.",
)


def plot(subject: str) -> Callable[[Any], Any]:
    return click.option("--plot", metavar="FILE", type=FILE, help=f"Draw {subject} in a .svg, .png or .pdf file.")


model_settings = together(
    click.option("--top", metavar="NAME", help="Another top event."),
    click.option(
        "--time",
        metavar="T,T,...",
        multiple=True,
        callback=_numbers,
        help="The times to answer for. If the model has no mission time, the last is it.",
    ),
    click.option(
        "--set",
        metavar="NAME=VALUE",
        multiple=True,
        callback=assignments,
        help="Change a parameter, a house event, or an event's probability or rate. Repeatable.",
    ),
    click.option(
        "--spread",
        metavar="F",
        callback=number,
        help="Turn each crisp probability or rate v into the triangle (v(1-F), v, v(1+F)).",
    ),
    click.option("--defuzzify", is_flag=True, help="Replace each fuzzy input by its crisp score first."),
    click.option("--encoding", metavar="NAME", help="The encoding of the text files, such as cp1252 or gbk."),
)

solver_settings = together(
    click.option(
        "--alpha",
        metavar="A,A,...",
        multiple=True,
        callback=_numbers,
        help="The levels of the cuts.  [default: 0,0.1,...,1 for a fuzzy model]",
    ),
    click.option(
        "--budget",
        metavar="SECONDS",
        callback=number,
        help="When to stop tightening bounds and answer with what is proved.",
    ),
    click.option(
        "--engine",
        type=click.Choice(["auto", "bdd", "diagram", "elimination", "simulation"]),
        default="auto",
        help="How to calculate; diagram is another name for bdd. Simulation gives estimates.  [default: auto]",
    ),
    click.option(
        "--samples", metavar="N", type=click.IntRange(min=1), help="How many histories to simulate, or inputs to draw."
    ),
    click.option("--seed", metavar="N", type=click.IntRange(min=0), default=0, help="The seed of those samples."),
    click.option("--jobs", metavar="N", type=click.IntRange(min=1), help="Share long work among N processes."),
)

format = click.option(
    "--format",
    type=click.Choice(["table", "json", "csv"], case_sensitive=False),
    help="What to print. The table is a summary for people; the others hold every row.  [default: table]",
)

output_settings = together(
    format,
    click.option("--all", "full", is_flag=True, help="Show every row and measure, not one screen."),
    click.option("--explain", is_flag=True, help="Say on standard error how the answer was found."),
    click.option("-o", "--output", metavar="FILE", type=FILE, help="Write to a .csv, .json, .xlsx or .txt file."),
)
