"""The model file, in YAML or JSON."""

from bnfta.formats.native.reader import from_dict, read

__all__ = ["from_dict", "read"]
