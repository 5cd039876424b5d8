"""The Open-PSA Model Exchange Format: fault trees, model data and common cause."""

from bnfta.formats.openpsa.reader import read

__all__ = ["read"]
