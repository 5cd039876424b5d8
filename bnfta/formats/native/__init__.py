"""The model file, in YAML or JSON."""

from bnfta.formats.native.reader import from_dict, read
from bnfta.formats.native.writer import to_dict, write, write_json

__all__ = ["from_dict", "read", "to_dict", "write", "write_json"]
