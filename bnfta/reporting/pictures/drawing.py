"""`draw`, and the picture that it returns."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from bnfta.analysis.analysis import Analysis
from bnfta.analysis.evidence.observations import Given
from bnfta.errors import InputError, suggest
from bnfta.export.plates import as_network
from bnfta.files import write_atomically
from bnfta.model.event_trees import EventTree, TreeGate
from bnfta.model.flattening import as_gates
from bnfta.model.model import Model
from bnfta.reporting.pictures.bow_tie import BowTie, bow_tie_of, bow_tie_sheet
from bnfta.reporting.pictures.cards import framed
from bnfta.reporting.pictures.colouring import Colouring, coloured_by, observed_in
from bnfta.reporting.pictures.graph import as_dot, graph_sheet
from bnfta.reporting.pictures.outline import Key, Outline, figures_of, outline_of, pruned
from bnfta.reporting.pictures.scene import Sheet, stacked
from bnfta.reporting.pictures.svg import as_svg
from bnfta.reporting.pictures.tree import tree_sheets

VIEWS = ("auto", "tree", "diagram", "network")
FORMATS = (".svg", ".png", ".pdf", ".dot")

MOST_TREE_BOXES = 6000
MOST_PNG_BOXES = 500
MOST_ARROWS = 400
"""Past these, the deepest gates are collapsed, and the picture says so."""

_COLLAPSED = "Too large to show whole: diamonds stand for what is not drawn. Draw a part with `top`."


@dataclass(frozen=True, repr=False)
class Picture:
    """A drawing of a model. It shows in a notebook, and `save` writes it."""

    _outline: Outline
    _colouring: Colouring
    _title: str
    _is_tree: bool
    _notes: Sequence[str] = ()
    _sources: Sequence[str] = ()
    _bow_ties: Sequence[BowTie] = ()
    _behind: Outline | None = None
    """With bow-ties, the fault trees that they do not show whole."""

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .svg, .png, .pdf or .dot file."""
        data: str | bytes
        if (suffix := _format_of(path)) == ".svg":
            data = self.to_svg()
        elif suffix == ".dot":
            data = as_dot(self._outline, self._colouring, self._title, "BT" if self._is_tree else "LR")
        else:
            from bnfta.reporting.pictures.printing import as_pdf, as_png

            data = as_pdf(sheets_of(self)) if suffix == ".pdf" else as_png(stacked(sheets_of(self, MOST_PNG_BOXES)))
        write_atomically(path, data, inputs=self._sources)

    def to_svg(self) -> str:
        """All the sheets, one below the other."""
        return as_svg(stacked(sheets_of(self)))

    def _repr_svg_(self) -> str:
        return as_svg(stacked(sheets_of(self, MOST_PNG_BOXES)))

    def __repr__(self) -> str:
        return f"<Picture {self._title!r}>"


def draw(
    subject: Analysis | Model,
    path: str | PathLike[str] | None = None,
    *,
    view: str = "auto",
    colour: str | None = None,
    given: Given | None = None,
    top: str | None = None,
    depth: int | None = None,
) -> Picture:
    """Draw a model as a fault `tree`, a causality `diagram` or the translated `network`, and write it to any `path`.

    By default, each event tree is drawn too, and a bow-tie has its fault tree on the left.
    `colour` is `probability`, `posterior` or an importance measure. The observations in `given` are marked, and are
    the evidence for `posterior`. `top` draws one element and what lies under it, and `depth` only so many levels.
    """
    if view not in VIEWS:
        raise InputError(f"'{view}' is not a view; {suggest(view, VIEWS)}")
    if depth is not None and depth < 1:
        raise InputError(f"the depth is {depth}; it must be 1 or more")
    if path is not None:
        _format_of(path)
    analysis = subject if isinstance(subject, Analysis) else Analysis(subject)
    colouring = _colouring(analysis, colour, given)
    picture = picture_of(analysis, colouring, view, top, depth)
    if path is not None:
        picture.save(path)
    return picture


def picture_of(
    analysis: Analysis, colouring: Colouring, view: str = "auto", top: str | None = None, depth: int | None = None
) -> Picture:
    model, top = analysis.model, top or analysis.options.get("top")
    notes: list[str] = []
    if view == "network":
        outline, colouring = _network(analysis, colouring, top, notes)
    else:
        outline = outline_of(model, top)
    outline = pruned(outline, depth, math.inf)
    if view == "auto" and (trees := _trees_shown(model, top)):
        figures = figures_of(model)
        ties = [bow_tie_of(model, tree, figures) for tree in trees]
        behind = pruned(_behind(outline_of(model, with_sequences=False), ties, top is None), depth, math.inf)
        return Picture(outline, colouring, model.name, True, notes, model.sources, ties, behind)
    if view == "auto":
        is_diagram = (model.links or model.nodes) and not pruned(outline, None, MOST_ARROWS).cut_short
        view = "diagram" if is_diagram else "tree"
    return Picture(outline, colouring, model.name, view == "tree", notes, model.sources)


def _trees_shown(model: Model, top: str | None) -> list[EventTree]:
    """All, or those that `top` is a part of."""
    if top is None:
        return [*model.event_trees]
    structure = model.structure
    if not isinstance(gate := structure.elements[structure.parse(top).name], TreeGate):
        return []
    names = {gate.tree} if gate.tree else {term.tree for term in structure.terms if gate.name in term.gates}
    return [tree for tree in model.event_trees if tree.name in names]


def _behind(whole: Outline, ties: Sequence[BowTie], with_others: bool) -> Outline:
    """The gates that are still to develop. An event that nothing uses is left out."""
    drawn = [pair for tie in ties for pair in tie.causes.items.items()]
    shown = {key for key, item in drawn if item.inputs == whole.items.get(key, item).inputs}
    barriers = [barrier.name for tie in ties for barrier in tie.barriers]
    wanted: list[Key] = [*barriers, *(key for key, _ in drawn if key not in shown)]
    shown.difference_update(barriers)
    wanted += [key for key in whole.roots if with_others and key not in shown]
    return whole._replace(
        roots=[key for key in dict.fromkeys(wanted) if key in whole.items and whole.items[key].inputs]
    )


def _network(analysis: Analysis, colouring: Colouring, top: str | None, notes: list[str]) -> tuple[Outline, Colouring]:
    """Where the network is unrolled over time, results and observations go on its last slice."""
    model, times = analysis.model, analysis.options.get("time")
    network = as_network(as_gates(model, notes), notes, times)
    last = max(times) if times else model.time or 0

    def node(name: str) -> str:
        return name if name in network.structure.elements else f"{name}@{last:.15g}"

    def dated(name: str, states: str) -> str:
        when = "" if node(name) == name or model.time in (None, last) else f"@{model.time:.12g}"
        return ", ".join(state if "@" in state else state + when for state in states.split(", "))

    moved = replace(
        colouring,
        observed={node(name): dated(name, states) for name, states in colouring.observed.items()},
        values={node(name): lines for name, lines in colouring.values.items()},
        scores={node(name): score for name, score in colouring.scores.items()},
    )
    return outline_of(network, top and node(model.structure.parse(top, "the top of the drawing").name)), moved


def bare_sheets(
    picture: Picture, most_boxes: int = MOST_TREE_BOXES, folded: Container[Key] = ()
) -> tuple[list[Sheet], list[str]]:
    """The picture's pages, and the notes that go with them."""
    colouring = picture._colouring
    outline = pruned(picture._behind or picture._outline, None, most_boxes if picture._is_tree else MOST_ARROWS, folded)
    ties = (tie._replace(causes=pruned(tie.causes, None, math.inf, folded)) for tie in picture._bow_ties)
    sheets = [bow_tie_sheet(tie, colouring) for tie in ties]
    if outline.roots:
        sheets += tree_sheets(outline, colouring) if picture._is_tree else [graph_sheet(outline, colouring)]
    return sheets, [*picture._notes, _COLLAPSED] if outline.cut_short else [*picture._notes]


def sheets_of(picture: Picture, most_boxes: int = MOST_TREE_BOXES) -> list[Sheet]:
    """The picture's pages, each with its title and legend."""
    colouring = picture._colouring
    sheets, notes = bare_sheets(picture, most_boxes)
    if len(sheets) == 1:
        return [framed(sheets[0], picture._title, colouring, notes)]
    opening = f"{picture._title}: " if picture._title else ""
    titles = (f"{opening}sheet {at + 1} of {len(sheets)}" for at in range(len(sheets)))
    return [framed(sheet, title, colouring, notes) for sheet, title in zip(sheets, titles, strict=True)]


def _colouring(analysis: Analysis, colour: str | None, given: Given | None) -> Colouring:
    model = analysis.model
    if colour == "posterior":
        result = analysis.diagnose(given)
        return coloured_by(result, "Posterior probability", model, observed_in(model, result.fields["given"]))
    observed = observed_in(model, given)
    if colour is None:
        return Colouring(observed)
    if colour == "probability":
        colouring = coloured_by(analysis.probability(model.structure.reported()), "Probability", model, observed)
    else:
        result = analysis.importance([colour])
        if not result.rows:
            raise InputError(f"this model cannot be coloured by {colour}: {'; '.join(result.warnings)}")
        colouring = coloured_by(result, f"Importance ({colour}) for {model.top_event()}", model, observed)
    return (
        replace(colouring, notes=[*colouring.notes, "These values ignore the observations."]) if observed else colouring
    )


def _format_of(path: str | PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in FORMATS:
        raise InputError(f"cannot draw to '{path}'; the name must end in one of {', '.join(FORMATS)}")
    return suffix
