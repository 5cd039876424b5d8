"""Finds the definitions in Open-PSA files, and what each name means where it is used."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from bnfta.errors import InputError, LimitError, Place, listed, suggest
from bnfta.formats.numbers import parse_number
from bnfta.formats.source import Source
from bnfta.formats.xml import Element, parse_xml
from bnfta.model.draft import Draft

MAX_INCLUDES = 1000
MAX_CONTAINER_NESTING = 100
# Attributes that carry what the format has no place for.
OWN_NAME, HIDDEN, TOP, TIME = "bnfta-name", "bnfta-hidden", "bnfta-top", "bnfta-time"

_INCLUDE = "{http://www.w3.org/2001/XInclude}include"
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter", "define-CCF-group")
_NOT_ANALYSED = (
    *("define-event-tree", "define-initiating-event", "define-initiating-event-group", "define-rule"),
    *("define-consequence", "define-consequence-group", "define-extern-library", "define-extern-function"),
)
_CHANGE_THE_ANSWER = ("define-substitution", "define-alignment")
_REMARKS = ("label", "attributes")


class Scope(NamedTuple):
    """Where a definition stands: its file, the dotted path of its containers, and the role that it inherits."""

    file: str
    path: str = ""
    private: bool = False

    def place(self, element: Element) -> Place:
        return Place(self.file, element.sourceline)  # type: ignore[arg-type]

    def fault(self, element: Element, message: str) -> InputError:
        owner = next((e for e in (element, *element.iterancestors()) if e.tag in _DEFINITIONS), None)
        named = "" if owner is None else f"{owner.tag.removeprefix('define-')} '{owner.get('name', '')}': "
        return InputError(named + message, self.place(element))

    def required(self, element: Element, attribute: str) -> str:
        if not (text := element.get(attribute, "").strip()):
            raise self.fault(element, f"<{element.tag}> lacks the attribute `{attribute}`; add it")
        return text

    def only(self, element: Element, what: str) -> Element:
        found = content(element)
        if len(found) != 1:
            raise self.fault(element, f"<{element.tag}> holds {len(found)} elements; it needs exactly one {what}")
        return found[0]


class Definition(NamedTuple):
    name: str
    element: Element
    scope: Scope


def content(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in _REMARKS]


def label(element: Element) -> str:
    return " ".join((element[0].text or "").split()) if len(element) and element[0].tag == "label" else ""


def attribute(element: Element, name: str) -> str | None:
    for child in element:
        if child.tag == "attributes":
            return next((entry.get("value") for entry in child if entry.get("name") == name), None)
    return None


class Documents:
    """A public element goes by its own name, and a private one by its whole path."""

    def __init__(self, draft: Draft) -> None:
        self.definitions: list[Definition] = []
        self._draft = draft
        self._events: dict[str, Definition] = {}
        self._parameters: dict[str, Definition] = {}
        self._including: list[Path] = []
        self._includes = 0

    def add(self, source: Source) -> None:
        root, scope = _root(source), Scope(source.name)
        if root.tag != "opsa-mef":
            raise scope.fault(root, f"the root element is <{root.tag}>; an Open-PSA file starts with <opsa-mef>")
        self._including = [Path(source.name).resolve()]
        self._draft.name = self._draft.name or attribute(root, OWN_NAME) or root.get("name") or ""
        skipped: list[str] = []
        self._gather(root, scope, skipped, 0)
        if skipped:
            self._draft.notes.append(f"{source.name}: only fault trees are analysed; left out: {listed(skipped)}")
        if top := attribute(root, TOP):
            self._draft.settle("top", top, scope.place(root))
        if time := attribute(root, TIME):
            self._draft.settle("time", number(time, root, scope), scope.place(root))

    def resolve(self, reference: Element, scope: Scope) -> str:
        """The model's name for `reference`. One that is not defined here may be in a file of another format."""
        name = scope.required(reference, "name")
        table = self._parameters if reference.tag == "parameter" else self._events
        found, path = table.get(f"{scope.path}.{name}") or table.get(name), scope.path
        while found is None and (path := path.rpartition(".")[0]):
            found = table.get(f"{path}.{name}")
        if found is None:
            return name
        stated = reference.get("type", "event") if reference.tag == "event" else reference.tag
        actual = found.element.tag.removeprefix("define-")
        if stated not in ("event", actual):
            raise scope.fault(reference, f"'{name}' is used as a {stated} but is a {actual}; use <{actual}>")
        return found.name

    def _gather(self, container: Element, scope: Scope, skipped: list[str], depth: int) -> None:
        if depth > MAX_CONTAINER_NESTING:
            raise LimitError(f"components nest past the limit of {MAX_CONTAINER_NESTING}", scope.place(container))
        for element, inner in self._children(container, scope):
            tag = element.tag
            if tag in _DEFINITIONS:
                self.definitions.append(self._define(element, inner))
                if tag == "define-CCF-group":
                    for member in element.iterfind("members/basic-event"):
                        self._define(member, inner._replace(private=_is_private(element, inner)))
            elif tag in ("model-data", "opsa-mef"):
                self._gather(element, inner, skipped, depth + 1)
            elif tag in _CONTAINERS:
                path = f"{inner.path}.{inner.required(element, 'name')}".lstrip(".")
                self._gather(element, Scope(inner.file, path, _is_private(element, inner)), skipped, depth + 1)
            elif tag in _NOT_ANALYSED:
                skipped.append(f"{tag.removeprefix('define-').replace('-', ' ')} '{element.get('name', '')}'")
            elif tag in _CHANGE_THE_ANSWER:
                what = f"the {tag.removeprefix('define-')} '{element.get('name', '')}'"
                raise inner.fault(element, f"{what} would change the answer and is not supported; model it with gates")
            elif tag not in _REMARKS:
                raise inner.fault(element, f"<{tag}> is not known here; {suggest(tag, _DEFINITIONS + _CONTAINERS)}")

    def _define(self, element: Element, scope: Scope) -> Definition:
        own = scope.required(element, "name")
        path = f"{scope.path}.{own}" if scope.path else own
        name = path if _is_private(element, scope) else own
        definition = Definition(attribute(element, OWN_NAME) or name, element, scope)
        if element.tag != "define-CCF-group":
            table = self._parameters if element.tag == "define-parameter" else self._events
            if first := table.get(name) or table.get(path):
                where = first.scope.place(first.element)
                raise scope.fault(element, f"'{own}' is defined twice (first at {where}); remove or rename one")
            table[name] = table[path] = definition
        return definition

    def _children(self, container: Element, scope: Scope) -> Iterator[tuple[Element, Scope]]:
        for element in container:
            if element.tag != _INCLUDE:
                yield element, scope
                continue
            source = self._included(element, scope)
            root, inner = _root(source), scope._replace(file=source.name)
            self._draft.notes.extend(source.notes)
            self._including.append(Path(source.name).resolve())
            for part in _pointed_at(root, element, scope):
                yield part, inner
            self._including.pop()

    def _included(self, element: Element, scope: Scope) -> Source:
        href = scope.required(element, "href")
        if ":" in href or href.startswith(("/", "\\")) or element.get("parse", "xml") != "xml":
            raise scope.fault(element, f"the include '{href}' is not a local XML file; give a relative path")
        path = Path(scope.file).parent / unquote(href).replace("\0", "")
        if not path.is_file():
            raise scope.fault(element, f"the included file '{href}' does not exist; check its name and folder")
        if path.resolve() in self._including:
            raise scope.fault(element, f"the includes form a loop through '{href}'; remove one")
        self._includes += 1
        if self._includes > MAX_INCLUDES:
            raise LimitError(f"there are more includes than the limit of {MAX_INCLUDES}", scope.place(element))
        self._draft.sources.append(str(path))
        return Source.open(path)


def number(text: str, element: Element, scope: Scope) -> float:
    if (found := parse_number(text)) is None:
        raise scope.fault(element, f"'{text}' is not a finite number; write one such as 1.5e-3")
    return found


def _pointed_at(root: Element, include: Element, scope: Scope) -> list[Element]:
    pointer = include.get("xpointer", "").replace(" ", "")
    if not pointer:
        return [root]
    steps = pointer.removeprefix("xpointer(/").removesuffix(")").split("/")
    plain = all(step == "*" or (step.replace("-", "").isalpha() and step[0] != "-") for step in steps)
    found = root.findall("/".join([".", *steps[1:]])) if plain and steps[0] in ("*", root.tag) else []
    if not found:
        raise scope.fault(include, f"'{pointer}' selects nothing; use a plain path such as xpointer(/opsa-mef/*)")
    return found


def _root(source: Source) -> Element:
    root = parse_xml(source)
    if root.tag.startswith("{") and root.tag != _INCLUDE:
        namespace = root.tag[: root.tag.index("}") + 1]
        for element in root.iter(f"{namespace}*"):
            element.tag = element.tag.removeprefix(namespace)
    return root


def _is_private(element: Element, scope: Scope) -> bool:
    role = element.get("role")
    if role not in (None, "public", "private"):
        raise scope.fault(element, f"'{role}' is not a role; expected public or private")
    return scope.private if role is None else role == "private"
