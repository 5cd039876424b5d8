"""The commands under one name, and the exit status of each way in which they can end."""

import errno
from collections.abc import Sequence

import click

from bnfta.cli import INTERRUPTED, housekeeping, questions, serve
from bnfta.cli.output import complain
from bnfta.errors import InputError, LimitError

BAD_INPUT, PAST_LIMIT = 2, 3

_MODULES = questions, serve, housekeeping
_COMMANDS = [c for module in _MODULES for c in vars(module).values() if isinstance(c, click.Command)]


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group("bnfta", cls=_Program, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="bnfta", message="%(prog)s %(version)s")
def program() -> None:
    """Fault trees, causality diagrams and dynamic fault trees with fuzzy data, solved as Bayesian networks.

    \b
    Example:
      bnfta example cooling
      bnfta diagnose cooling.yaml --given NoFlow

    Exit status: 0 for an answer, 2 for bad input, 3 for a size or time limit.
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        program.main(list(arguments), prog_name="bnfta", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except InputError as error:
        complain(str(error))
        return BAD_INPUT
    except LimitError as error:
        complain(str(error))
        return PAST_LIMIT
    except MemoryError:
        complain("out of memory; ask for fewer events, times or levels")
        return PAST_LIMIT
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
        return PAST_LIMIT if error.errno == errno.ENOMEM else BAD_INPUT
    return 0
