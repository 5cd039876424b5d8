"""One browser tab's inquiries. A newer click cancels those that it makes pointless, and keeps the others."""

import threading
import time
from collections.abc import Iterator
from functools import partial

from bnfta.serving import inquiries
from bnfta.serving.editions import Edition, WatchedFiles
from bnfta.serving.inquiries import WATCH_SECONDS, Inquiry, Known
from bnfta.serving.state import PageState

_LONGEST_POLL_SECONDS = 20.0  # A browser gives up a request that stays silent much longer.


class Tab:
    """The script counts its `turn`s, so that a request that arrives late cannot undo a newer one."""

    def __init__(self, files: WatchedFiles) -> None:
        self._files, self._changed = files, threading.Condition()
        self._turn = self._revision = 0
        self.inquiries: dict[str, Inquiry] = {}

    def news(self, state: PageState, turn: int, shown: str | None) -> tuple[str, Edition, Known, Known] | None:
        """A mark, and the diagnosis and importance once the mark is not `shown`. `None` if there is nothing to say."""
        started = time.monotonic()
        while (waited := time.monotonic() - started) < _LONGEST_POLL_SECONDS:
            self._files.refresh()
            with self._changed:
                if turn < self._turn:
                    return None
                if turn > self._turn:
                    self._turn = turn
                    self._changed.notify_all()
                readings, edition = self._files.readings, self._files.edition
                diagnosis, importance = self._ask(edition, state)
                mark = f"{readings}.{self._revision}"
                # A picture with no numbers would only flash up, if they come as soon as they mostly do.
                is_early = not (diagnosis.result or diagnosis.refusal) and waited < WATCH_SECONDS
                if mark != shown and not is_early:
                    return mark, edition, diagnosis, importance
                self._changed.wait(WATCH_SECONDS)
        return None

    def shown(self, known: Known) -> None:
        if (inquiry := self.inquiries.get("diagnosis")) and inquiry.known is known and known.result:
            inquiry.first_shown.set()

    def close(self) -> None:
        with self._changed:
            while self.inquiries:
                self.inquiries.popitem()[1].cancelled.set()
            self._turn += 1

    def _ask(self, edition: Edition, state: PageState) -> tuple[Known, Known]:
        variant = edition.timed(state.variant, state.given)
        diagnosis = self._inquire("diagnosis", partial(inquiries.diagnosis, edition, variant, state.given))
        importance = partial(inquiries.importance, edition, variant, state.selected)
        return diagnosis, self._inquire("importance", importance)

    def _inquire(self, question: str, stages: "partial[Iterator[Known]]") -> Known:
        older = self.inquiries.get(question)
        if older is None or older.subject != stages.args:
            if older:
                older.cancelled.set()
            self.inquiries[question] = Inquiry(stages.args, stages, self._tell)
        return self.inquiries[question].known

    def _tell(self) -> None:
        with self._changed:
            self._revision += 1
            self._changed.notify_all()
