"""Models as tables: CSV, TSV, XLSX and DataFrames."""

from collections.abc import Sequence

from bnfta.formats.source import Source
from bnfta.formats.tables.columns import is_heading
from bnfta.formats.tables.frames import from_frames
from bnfta.formats.tables.grids import read_sheets, read_table
from bnfta.formats.tables.reader import read_model
from bnfta.formats.tables.writer import write_csv, write_tsv, write_xlsx
from bnfta.model.draft import Draft

__all__ = ["from_frames", "read", "read_table", "write_csv", "write_tsv", "write_xlsx"]


def read(sources: Sequence[Source], draft: Draft) -> None:
    """Call this after every other reader, since a row for something that `draft` has replaces its numbers."""
    read_model([sheet for source in sources for sheet in read_sheets(source, is_heading)], draft)
