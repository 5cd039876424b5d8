"""Writes a model in any format."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from os import PathLike

from bnfta.export.plates import as_network, as_plate
from bnfta.export.tables import without_noisy_max
from bnfta.files import write_atomically
from bnfta.formats.registry import format_to_write
from bnfta.model.flattening import as_gates
from bnfta.model.model import Model


def save(
    model: Model, path: str | PathLike[str], format: str | None = None, time: float | Sequence[float] | None = None
) -> list[str]:
    """Write `model` in `format`, or else as the extension says, and return notes on what had to change.

    `time` gives the times at which a model that changes with time is turned into a Bayesian network.
    """
    entry, notes, written = format_to_write(path, format), list[str](), model
    module = import_module(f"bnfta.formats.{entry.module}")
    if entry.module != "native":
        model.require_values("this format")
    if entry.module not in ("native", "trees.openpsa", "tables"):
        model = written = as_gates(model, notes)
    if entry.network:
        times = [time] if isinstance(time, int | float) else list(time or ())
        if model.is_sliced and hasattr(module, "HOLDS_PLATES"):
            written = replace(as_plate(model, notes), time=max(times, default=model.time))
        else:
            holds = getattr(module, "holds_noisy_max", lambda *_: False)
            written = without_noisy_max(as_network(model, notes, times), notes, holds)
    write_atomically(path, getattr(module, str(entry.writer))(written, notes), inputs=model.sources)
    return notes
