"""Which format a file is in, and loading from any of them. A format's module is imported when first used."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from bnfta.errors import InputError, Place, listed, suggest
from bnfta.formats.native.values import value_from
from bnfta.formats.source import OLD_WORKBOOK, ZIP_ARCHIVE, Source
from bnfta.model.draft import Draft
from bnfta.model.model import Model


class Format(NamedTuple):
    """`writer` is a function of `module`. A `network` format holds crisp tables only."""

    module: str
    extensions: tuple[str, ...]
    writer: str | None = "write"
    network: bool = False


# In the order of reading. Tables come last, since they may replace the numbers of the others.
FORMATS = {
    "yaml": Format("native", (".yaml", ".yml")),
    "json": Format("native", (".json",), "write_json"),
    "openpsa": Format("trees.openpsa", (".xml", ".opsa")),
    "galileo": Format("trees.galileo", (".dft",)),
    "storm": Format("trees.storm", (), None),
    "saphsolve": Format("trees.saphsolve", (".jsinp",), None),
    "bif": Format("networks.bif", (".bif",), network=True),
    "xmlbif": Format("networks.xmlbif", (".xmlbif", ".bifxml"), network=True),
    "net": Format("networks.hugin", (".net",), network=True),
    "xdsl": Format("networks.xdsl", (".xdsl",), network=True),
    "eq": Format("diagrams.equations", (".eq",)),
    "graphml": Format("diagrams.graphml", (".graphml",)),
    "dot": Format("diagrams.dot", (".dot", ".gv")),
    "drawio": Format("diagrams.drawio", (".drawio",)),
    "csv": Format("tables", (".csv",), "write_csv"),
    "tsv": Format("tables", (".tsv", ".tab"), "write_tsv"),
    "xlsx": Format("tables", (".xlsx", ".xlsm"), "write_xlsx"),
}
_BY_EXTENSION = {extension: name for name, entry in FORMATS.items() for extension in entry.extensions}
_BY_XML_ROOT = {
    "opsa-mef": "openpsa",
    "bif": "xmlbif",
    "smile": "xdsl",
    "graphml": "graphml",
    "workbook": "xlsx",
    "mxfile": "drawio",
    "mxgraphmodel": "drawio",
    "svg": "drawio",
}
# The reader of tables says what these are, and reads the text files that some programs save under such names.
_OTHER_SHEETS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")
_XML_ROOT = re.compile(r"<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.DOTALL)
_BY_CONTENT = {
    "yaml": r"^bnfta *:",
    "json": r'"bnfta"\s*:',
    "saphsolve": r'"saphiresolveinput"\s*:',
    "storm": r'"toplevel"\s*:\s*["\d-]|"group"\s*:\s*"nodes"',
    "galileo": r"^[ \t]*toplevel\s",
}


def load(*paths: str | PathLike[str], encoding: str | None = None, set: Mapping[str, Any] | None = None) -> Model:
    """One model from files in any formats, or folders of them. `set` gives values to parameters left open."""
    if not paths:
        raise InputError("no file is named; name at least one model file")
    notes: list[str] = []
    files = [file for path in paths for file in _files_of(path, notes)]
    sources = [Source.open(file, encoding) for file in files]
    sources[0].notes += notes
    return read_sources(sources, set, Path(paths[0]).resolve().name if Path(paths[0]).is_dir() else "")


def _files_of(path: str | PathLike[str], notes: list[str]) -> Sequence[str | PathLike[str]]:
    """A folder stands for the files in it whose extensions name a format."""
    if not (folder := Path(path)).is_dir():
        return [path]
    held = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    files = [file for file in held if file.suffix.lower() in _BY_EXTENSION and file.is_file()]
    if not files:
        raise InputError(f"the folder holds no model file; expected {', '.join(_BY_EXTENSION)}", Place(str(path)))
    if others := [file.name for file in held if file not in files]:
        notes.append(f"{path}: not read, as they are no model files: {listed(others)}")
    return files


def read_sources(sources: Sequence[Source], settings: Mapping[str, Any] | None = None, name: str = "") -> Model:
    draft = Draft(sources=[source.name for source in sources])
    by_module: dict[str, list[Source]] = {entry.module: [] for entry in FORMATS.values()}
    for source in sources:
        by_module[FORMATS[format_of(source)].module].append(source)
    for module, group in by_module.items():
        if group:
            import_module(f"bnfta.formats.{module}").read(group, draft)
    _fill_open_parameters(draft, settings or {})
    draft.notes[:0] = [note for source in sources for note in source.notes if note not in draft.notes]
    draft.name = draft.name or name or Path(sources[0].name).stem
    return draft.build()


def _fill_open_parameters(draft: Draft, settings: Mapping[str, Any]) -> None:
    """A reader marks a parameter that has no value by making it stand for itself."""
    for at, parameter in enumerate(draft.parameters):
        if parameter.value == (name := parameter.name):
            if name not in settings:
                raise InputError(f"parameter '{name}' has no value; give one with --set {name}=VALUE", parameter.place)
            draft.parameters[at] = replace(parameter, value=value_from(settings[name]))


def format_of(source: Source) -> str:
    """The extension decides. The content is asked only where formats share an extension, or it is unknown."""
    named = _BY_EXTENSION.get(Path(source.name.lower().removesuffix(".png")).suffix)
    if named not in (None, "json", "openpsa", "bif"):
        return str(named)
    if source.data.startswith((OLD_WORKBOOK, ZIP_ARCHIVE)) or source.name.lower().endswith(_OTHER_SHEETS):
        return "xlsx"
    text = source.text
    if text.lstrip().startswith("<") and named != "json":
        root = next((match[1] for match in _XML_ROOT.finditer(text) if match[1]), "")
        return _BY_XML_ROOT.get(root.lower(), "openpsa")
    match = next((name for name, sign in _BY_CONTENT.items() if re.search(sign, text, re.MULTILINE)), None)
    if chosen := (match if named is None or (named == "json" and match in ("storm", "saphsolve")) else named):
        return chosen
    raise InputError(f"the format is not known; name the file with one of {', '.join(_BY_EXTENSION)}", source.place())


def format_to_write(path: str | PathLike[str], format: str | None) -> Format:
    writable = [name for name, entry in FORMATS.items() if entry.writer]
    word = (format or Path(path).suffix).lower().lstrip(".").replace("-", "")
    name = _BY_EXTENSION.get(f".{word}", word)
    if name in writable:
        return FORMATS[name]
    if format:
        raise InputError(f"'{format}' is not a format that can be written; {suggest(format, writable)}")
    extensions = listed(FORMATS[name].extensions[0] for name in writable)
    raise InputError(f"the extension names no format; use one of {extensions}, or --to", Place(str(path)))
