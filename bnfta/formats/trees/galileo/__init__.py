"""Dynamic fault trees in the Galileo format."""

from bnfta.formats.trees.galileo.reader import read
from bnfta.formats.trees.galileo.writer import write

__all__ = ["read", "write"]
