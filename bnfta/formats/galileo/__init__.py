"""Dynamic fault trees in the Galileo format."""

from bnfta.formats.galileo.reader import read
from bnfta.formats.galileo.writer import write

__all__ = ["read", "write"]
