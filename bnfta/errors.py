"""Refusals. Each says where, what is wrong, and what would be accepted."""

import difflib
from collections.abc import Iterable
from typing import NamedTuple

_NAMES_LISTED = 12


class Place(NamedTuple):
    """Where something stands in a file. `detail` is for what a line cannot say, such as a sheet and a column."""

    file: str
    line: int | None = None
    detail: str = ""

    def __str__(self) -> str:
        located = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{located}: {self.detail}" if self.detail else located


class BnftaError(Exception):
    """Base of every refusal."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return located(self.message, self.place)


class InputError(BnftaError, ValueError):
    """A model, observation or option is wrong. The command exits with status 2."""


class ImpossibleEvidenceError(InputError):
    """The observations cannot all be true."""


class LimitError(BnftaError):
    """The work is past a size or time limit. The command exits with status 3."""


class TooLargeError(LimitError):
    """The exact engines cannot hold the model. What to do instead depends on the question, which adds that advice."""


def located(message: str, place: Place | None) -> str:
    return message if place is None else f"{place}: {message}"


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest known one, or else a list of them."""
    by_folded = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5):
        return f"did you mean '{by_folded[nearest[0]]}'?"
    return f"expected one of {listed(by_folded.values())}" if by_folded else "none is defined"


def listed(names: Iterable[str]) -> str:
    """Names for a message, cut short where there are many."""
    everything = list(names)
    hidden = len(everything) - _NAMES_LISTED
    return ", ".join(everything[:_NAMES_LISTED]) + (f" and {hidden} more" if hidden > 0 else "")
