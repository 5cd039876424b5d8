"""From the options of a command to an `Analysis`."""

import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from typing import Any

import click

from bnfta.analysis.analysis import Analysis
from bnfta.analysis.evidence.logs import Logged, read_log
from bnfta.cli.process import stop_workers
from bnfta.cli.progress import progress_bar
from bnfta.errors import LimitError
from bnfta.formats.registry import load


@contextmanager
def analysing(
    models: Sequence[str], *, encoding: str | None, jobs: int | None = None, **settings: Any
) -> Iterator[Analysis]:
    """Load `models`, and keep a progress bar and worker processes for as long as the analysis is in use."""
    with progress_bar() as progress, workers(jobs) as executor:
        model = load(*models, encoding=encoding, set=settings["set"])
        yield Analysis(model, executor=executor, progress=progress, **settings)


def log_in(path: str | None, analysis: Analysis) -> Logged | None:
    """The file of --log, read in the command's --encoding."""
    return None if path is None else read_log(analysis.model, path, click.get_current_context().params["encoding"])


@contextmanager
def workers(count: int | None) -> Iterator[Executor | None]:
    if count in (None, 1):
        yield None
        return
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Forking a process that has threads can deadlock. Ctrl-C is for the parent, which ends the workers.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BrokenExecutor as error:
            raise LimitError("a worker process died, most likely for want of memory; use fewer --jobs") from error
        except BaseException:
            stop_workers()
            raise
