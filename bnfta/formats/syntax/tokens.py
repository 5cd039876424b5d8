"""A cursor over the words of a C-like text format: BIF, Hugin NET and DOT."""

import re

from bnfta.errors import InputError, Place
from bnfta.formats.source import Source

QUOTED = r'"(?:[^"\\]|\\.)*+"'
C_COMMENT = r"//[^\n]*|/\*.*?\*/"


class Tokens:
    """`comment`, `word` and `mark` are the patterns of what is skipped, of a name or number, and of punctuation."""

    def __init__(self, source: Source, comment: str, word: str, mark: str) -> None:
        self._source = source
        self._tokens: list[tuple[str, bool, int]] = []
        self._at = 0
        line = 1
        for found in re.finditer(rf"(\s+|{comment})|(/\*)|({mark})|({QUOTED}|{word})|.", source.text, re.DOTALL):
            if found[3] or found[4]:
                self._tokens.append((found[0], bool(found[4]), line))
            elif not found[1]:
                raise InputError(f"`{found[0]}` is never closed, or does not belong here", source.place(line))
            line += found[0].count("\n")
        self._tokens.append(("", False, line))

    @property
    def next(self) -> str:
        """The next token as it is written; empty at the end."""
        return self._tokens[self._at][0]

    @property
    def at_word(self) -> bool:
        return self._tokens[self._at][1]

    @property
    def place(self) -> Place:
        return self._source.place(self._tokens[self._at][2])

    def accept(self, *wanted: str) -> bool:
        found = self.next.lower() in wanted
        self._at += found
        return found

    def expect(self, wanted: str) -> None:
        if not self.accept(wanted):
            raise self.unexpected(f"`{wanted}`")

    def word(self) -> str:
        if not self.at_word:
            raise self.unexpected("a name or a number")
        text = self.next
        self._at += 1
        return text[1:-1].replace('\\"', '"') if text.startswith('"') else text

    def words(self, end: str, between: tuple[str, ...] = (",",)) -> list[str]:
        """The words up to `end`, which is passed too."""
        found = []
        while not self.accept(end):
            if not self.accept(*between):
                found.append(self.word())
        return found

    def skip_past(self, end: str) -> None:
        while not self.accept(end):
            if not self.next:
                raise self.unexpected(f"`{end}`")
            self._at += 1

    def unexpected(self, expected: str) -> InputError:
        found = f"`{self.next[:40]}`" if self.next else "the end of the file"
        return InputError(f"expected {expected}, but found {found}", self.place)
