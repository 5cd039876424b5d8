"""Results go to standard output or a file; warnings and refusals go to standard error."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from bnfta.errors import InputError
from bnfta.printing.terminal import render
from bnfta.printing.text import encodable, printable
from bnfta.results.export import format_of
from bnfta.results.result import Result
from bnfta.results.views import views


@dataclass(frozen=True)
class Output:
    """Where and how a result is wanted. It is checked before the work starts."""

    format: str | None = None
    full: bool = False
    path: str | None = None

    def __post_init__(self) -> None:
        if self.path is not None:
            format_of(self.path)
            require_folder(self.path)

    @property
    def is_table(self) -> bool:
        return self.format in (None, "table")

    @property
    def is_summary(self) -> bool:
        """Whether all that is wanted is one screen."""
        return self.is_table and self.path is None and not self.full

    def deliver(self, result: Result, summary: str | None = None) -> None:
        """With a file to write, print only if a format is named too. `summary` stands in for the table."""
        for warning in result.warnings:
            complain(f"warning: {warning}")
        if "samples" in result.fields and "csv" in (self.format, Path(self.path or "").suffix.lower()[1:]):
            complain(f"note: from {result.fields['samples']:,} samples, with the seed {result.fields['seed']}")
        if self.path is not None:
            result.save(self.path)
            complain(f"wrote {self.path}")
            if self.format is None:
                return
        if self.format == "json":
            print_data(result.to_json() + "\n")
        elif self.format == "csv":
            print_data(result.to_csv())
        else:
            print_text(summary or self._table(result))

    def _table(self, result: Result) -> str:
        tables, width = views(result, full=self.full), shutil.get_terminal_size().columns
        encoding, see_all = sys.stdout.encoding, "--all shows them"
        return render(tables, result.findings, width=width, encoding=encoding, see_all=see_all, full=self.full)


def require_folder(path: str) -> None:
    if not (folder := Path(path).parent).is_dir():
        raise InputError(f"cannot write {path}: there is no folder {folder}; create it first")


@contextmanager
def _unless_closed(stream: TextIO) -> Iterator[None]:
    """A reader such as `head` may leave early. What is still buffered must then go nowhere, or exiting would fail."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def print_text(text: str) -> None:
    """For people, so in the console's own encoding."""
    with _unless_closed(sys.stdout):
        print(encodable(text, sys.stdout.encoding), flush=True)


def print_data(text: str) -> None:
    """For programs, so in UTF-8 whatever the console uses."""
    with _unless_closed(sys.stdout):
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.buffer.flush()


def complain(message: str) -> None:
    with _unless_closed(sys.stderr):
        text = "\n".join(map(printable, message.split("\n")))
        print(encodable(text, sys.stderr.encoding), file=sys.stderr, flush=True)
