"""The command that serves the page."""

import os
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any
from urllib.parse import urlencode

import click

from bnfta.analysis.evidence.observations import observations
from bnfta.cli import options
from bnfta.cli.output import Output
from bnfta.cli.session import workers
from bnfta.results.result import Result

_PORT = 8642


@click.command()
@options.models
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65535),
    default=_PORT,
    help=f"The port on this computer; 0 is any free one.  [default: {_PORT}]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.together(options.given, options.model_settings, options.solver_settings, options.format)
def serve(
    models: Sequence[str],
    port: int,
    no_browser: bool,
    given: Sequence[str],
    encoding: str | None,
    jobs: int | None,
    format: str | None,
    **settings: Any,
) -> None:
    """Diagnose by clicking, on a page on this computer.

    \b
    Example:
      bnfta serve cooling.yaml
    """
    from bnfta.serving.editions import WatchedFiles
    from bnfta.serving.server import Site

    if len(settings["time"] or ()) > 1:
        raise click.UsageError("the page shows one time, and has a slider for others; give --time just one")
    with workers(jobs) as executor, ExitStack() as stack:
        files = WatchedFiles(models, encoding, {**settings, "executor": executor})
        model = files.edition.model
        query = urlencode([("given", seen.text) for seen in observations(model.structure, given)])
        site = stack.enter_context(closing(Site(files, port)))
        address = f"{site.address}&{query}" if query else site.address
        Output(format).deliver(Result("page", [{"address": address}], model.warnings), f"{address}\nCtrl-C stops it.")
        if not no_browser and _has_screen():
            import webbrowser

            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        site.server.serve_forever()
    raise click.Abort  # The server returns only after Ctrl-C, which it keeps to itself.


def _has_screen() -> bool:
    """Without one, a text browser would take over the terminal."""
    has_windows = sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return has_windows and sys.stdout.isatty()
