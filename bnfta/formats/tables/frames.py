"""Models from pandas DataFrames."""

from numbers import Real
from typing import TYPE_CHECKING, Any

from bnfta.errors import InputError
from bnfta.formats.tables.notation import fuzzy_text, names_text
from bnfta.formats.tables.reader import read_model
from bnfta.formats.tables.sheet import BLANK, Cell, Line, Sheet, number_cell, text_cell
from bnfta.fuzzy.numbers import FuzzyNumber
from bnfta.model.draft import Draft
from bnfta.model.model import Model

if TYPE_CHECKING:
    import pandas


def from_frames(*frames: "pandas.DataFrame") -> Model:
    """A model from DataFrames with the columns of a workbook's sheets. A named index counts as a column.

    A cell may also hold a fuzzy number, a list of names, or a tuple of two to four numbers.
    """
    if not frames or not all(hasattr(frame, "itertuples") for frame in frames):
        raise InputError("from_frames takes one or more pandas DataFrames, each as an argument of its own")
    draft = Draft()
    read_model([_sheet(f"DataFrame {at}", frame) for at, frame in enumerate(frames, 1)], draft)
    return draft.build()


def _sheet(name: str, frame: "pandas.DataFrame") -> Sheet:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    header = Line(-1, [text_cell(str(heading)) for heading in frame.columns])
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    lines = [Line(number, [_cell(value) for value in row]) for number, row in enumerate(rows)]
    return Sheet(name, [header, *(line for line in lines if line.filled())])


def _cell(value: Any) -> Cell:
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None:
        return BLANK
    if isinstance(value, FuzzyNumber):
        return Cell(fuzzy_text(value))
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, Real) for item in value):
            return Cell(f"({'; '.join(map(str, value))})")
        return text_cell(names_text(map(str, value)))
    return number_cell(value) if type(value) in (int, float) else text_cell(str(value))
