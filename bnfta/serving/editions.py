"""The model as its files last had it, with the analyses that the page asks of it."""

import secrets
import threading
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from bnfta import tuning
from bnfta.analysis.analysis import Analysis
from bnfta.analysis.evidence.observations import observations
from bnfta.analysis.solving.solver import Solver
from bnfta.context import Settings
from bnfta.errors import BnftaError
from bnfta.formats.registry import load
from bnfta.model.edits import with_fuzzy_values
from bnfta.model.model import Model
from bnfta.reporting.pictures.colouring import Colouring
from bnfta.reporting.pictures.drawing import Picture, picture_of


class Variant(NamedTuple):
    """What the page may ask differently from the command line: values, as `--set` takes them, and the time."""

    changes: tuple[tuple[str, str], ...] = ()
    time: float | None = None


class Edition:
    """One good reading of the files, which `mark` tells from the others. `options` are those of `Analysis`."""

    def __init__(self, model: Model, options: Mapping[str, Any]) -> None:
        self._model, self._options, self.mark = model, options, secrets.token_hex(4)
        kept = lru_cache(tuning.ANALYSES_KEPT)
        self.analysis, self.crisp, self.picture = kept(self._analysis), kept(self._crisp), kept(self._picture)
        self.model: Model = self.analysis(Variant()).model
        self.is_timed = Solver(self.model, Settings()).timed_part is not None
        self.time: float | None = (options.get("time") or [self.model.time])[-1]

    def timed(self, variant: Variant, given: Sequence[str]) -> Variant:
        """With no time to go by: that of the latest observation, as for the commands, or else the first slice."""
        if variant.time is not None or self.time is not None or not self.is_timed:
            return variant
        try:
            times = [seen.time for seen in observations(self.model.structure, given) if seen.time is not None]
        except BnftaError:  # The diagnosis gives the reason.
            times = []
        return variant._replace(time=max(times, default=0.0 if self.model.is_sliced else None))

    def _analysis(self, variant: Variant, **others: Any) -> Analysis:
        changes = {**(self._options.get("set") or {}), **dict(variant.changes)}
        time = self._options.get("time") if variant.time is None else variant.time
        return Analysis(self._model, **{**self._options, "set": changes, "time": time, **others})

    def _crisp(self, variant: Variant) -> Analysis:
        """With each fuzzy input at the middle of its core."""
        fuzzy = self.analysis(variant)
        kept = {name: value for name, value in fuzzy.options.items() if name in ("time", "engine", "samples", "seed")}
        model = with_fuzzy_values(fuzzy.model, lambda number, role: role.clip(number.middle()))
        return Analysis(model, budget=fuzzy.options.get("budget"), **kept)

    def _picture(self, variant: Variant, view: str, top: str | None) -> Picture:
        return picture_of(self.analysis(variant), Colouring(), view, top)


class WatchedFiles:
    """`edition` is the last that could be read, and `fault` says what is wrong with the files now."""

    def __init__(self, paths: Sequence[str], encoding: str | None, options: Mapping[str, Any]) -> None:
        self._paths, self._encoding, self._options = paths, encoding, options
        self._lock, self._stamps = threading.Lock(), _stamps(paths)
        self.edition, self.fault, self.readings = self._read(), "", 1

    def refresh(self) -> None:
        with self._lock:
            if (stamps := _stamps(list(self._stamps))) == self._stamps:
                return
            self._stamps = stamps  # Taken before the reading, so that a save during it is noticed next time.
            try:
                self.edition, self.fault = self._read(), ""
            except BnftaError as refusal:
                self.fault = str(refusal)
            self.readings += 1

    def _read(self) -> Edition:
        model = load(*self._paths, encoding=self._encoding, set=self._options.get("set"))
        self._stamps = _stamps(model.sources) | self._stamps  # A file may include others.
        return Edition(model, self._options)


def _stamps(paths: Sequence[str]) -> dict[str, tuple[int, int, int] | None]:
    def stamp(path: str) -> tuple[int, int, int] | None:
        try:
            status = Path(path).stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size, status.st_ino

    return {path: stamp(path) for path in paths}
