"""Dynamic fault trees in the Galileo format."""

from bnfta.formats.galileo.reader import read

__all__ = ["read"]
