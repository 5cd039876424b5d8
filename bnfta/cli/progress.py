"""A progress bar on standard error: only on a terminal, and only once the work has proved long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bnfta.printing.text import printable

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_FRAMES = 0.1


class _Bar(threading.Thread):
    """Draws from a thread of its own, so that the clock runs while one long step reports nothing."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.latest = ("working", 0, 0)
        self.finished = threading.Event()

    def report(self, stage: str, done: int, total: int) -> None:
        self.latest = (stage, done, total)

    def run(self) -> None:
        if self.finished.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
            task = bar.add_task("", total=None)
            shown = bar.tasks[0]
            while not self.finished.wait(_SECONDS_BETWEEN_FRAMES):
                stage, done, total = self.latest
                # A full bar would stop the clock, though later stages may follow.
                shown.total = total if done < total else None
                bar.update(task, description=printable(stage), completed=done, refresh=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    bar = _Bar()
    bar.start()
    try:
        yield bar.report
    finally:
        bar.finished.set()
        bar.join()
