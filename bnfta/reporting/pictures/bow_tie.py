"""Lays an event tree out from left to right, and for a bow-tie, the fault tree of its initiator before it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bnfta.graphs import postorder
from bnfta.model.elements import FAILED, OK
from bnfta.model.event_trees import EventTree, barriers_of
from bnfta.model.model import Model
from bnfta.reporting.pictures import symbols
from bnfta.reporting.pictures.cards import LINE, SMALL, WIDTH, box, card_of, tagged
from bnfta.reporting.pictures.colouring import Colouring
from bnfta.reporting.pictures.outline import Figure, Input, Key, Outline, pruned
from bnfta.reporting.pictures.scene import FAINT, MARGIN, Group, Shape, Sheet, Text, circle, fitted, line
from bnfta.reporting.wording import value_text

_CAUSE_LEVELS, _CAUSES = 4, 24
"""What lies beyond these is developed on the sheets that follow."""

_GAP = 14
_COLUMN = WIDTH + _GAP
_LEVEL = WIDTH + symbols.HEIGHT + 3 * _GAP
_RULE = "#d5dae0"

Steps = tuple[tuple[int, str], ...]
Parts = list[Shape | Text | Group]


class Path(NamedTuple):
    """A sequence: the state at each column that it passes, and where it ends."""

    states: Sequence[tuple[int, str]]
    sequence: Figure
    outcomes: Sequence[Figure]


class BowTie(NamedTuple):
    """`causes` has one root, the knot. Without an initiator, it has nothing else."""

    title: str
    causes: Outline
    barriers: Sequence[Figure]
    paths: Sequence[Path]


def bow_tie_of(model: Model, tree: EventTree, items: Mapping[Key, Figure]) -> BowTie:
    structure = model.structure
    refs = [[structure.parse(text) for text in sequence.path] for sequence in tree.sequences]
    columns = {name: at for at, name in enumerate(barriers_of(refs))}
    losses = {end.name: f"loss {value_text(end.loss)}" for end in model.outcomes if end.loss is not None}
    paths = [
        Path(
            sorted((columns[ref.name], " or ".join(ref.states)) for ref in path),
            items[f"{tree.name}.{sequence.name}"],
            [replace(items[name], detail=losses.get(name, "")) for name in sequence.outcome],
        )
        for sequence, path in zip(tree.sequences, refs, strict=True)
    ]
    if tree.initiator is None:
        detail = "" if tree.frequency is None else f"frequency {value_text(tree.frequency)}"
        causes = Outline({tree.name: Figure("basic", tree.name, tree.label, detail=detail)}, [tree.name])
    else:
        knot = structure.parse(tree.initiator)
        causes = pruned(Outline(items, [knot.name]), _CAUSE_LEVELS, _CAUSES)
        if knot.name != tree.initiator:
            stated = replace(causes.items[knot.name], detail=f"= {' or '.join(knot.states)}")
            causes = causes._replace(items={**causes.items, knot.name: stated})
    return BowTie(tree.name, causes, [items[name] for name in columns], paths)


def bow_tie_sheet(tie: BowTie, colouring: Colouring) -> Sheet:
    def height(items: Sequence[Figure]) -> float:
        return max((card_of(item, colouring, with_detail=True).height for item in items), default=0)

    def painter(items: Sequence[Figure]) -> Callable[[Figure, float, float], Group]:
        """Puts a box with the middle of its left edge at a point. Those of `items` are equally tall."""
        tall = height(items)

        def card(item: Figure, x: float, y: float) -> Group:
            own = tagged(item, colouring, box(card_of(item, colouring, with_detail=True), colouring, tall, 4))
            return Group([own], x + WIDTH / 2, y - tall / 2)

        return card

    causes, ends = [*tie.causes.items.values()], [end for path in tie.paths for end in (path.sequence, *path.outcomes)]
    left = _Causes(tie.causes, painter(causes), height(causes) + _GAP, colouring)
    right = _Consequences(tie, painter(ends), height(ends) + _GAP)
    header = height(tie.barriers) + _GAP
    axis = MARGIN + max(left.knot, header + right.knot)
    knot, top = MARGIN + left.width, axis - right.knot
    heads: Parts = []
    for at, barrier in enumerate(tie.barriers):
        x = knot + _GAP + at * _COLUMN
        heads.append(Shape(line((x, top - _GAP / 2), (x, top + right.height)), stroke=_RULE, dashed=True))
        heads.append(painter(tie.barriers)(barrier, x + _GAP / 2, top - header / 2))
    parts = [*heads, Group(right.parts, knot, top), Group(left.parts, knot, axis - left.knot)]
    bottom = max(axis - left.knot + left.height, top + right.height)
    return Sheet(Group(parts), knot + right.width + MARGIN, bottom + MARGIN, tie.title)


class _Causes:
    """The fault tree on its side, with the knot's right edge at x = 0 and its middle at y = `knot`."""

    def __init__(
        self, outline: Outline, card: Callable[[Figure, float, float], Group], pitch: float, colouring: Colouring
    ) -> None:
        self._items, self._card, self._pitch, self._colouring = outline.items, card, pitch, colouring
        self._developed: set[Key] = set()
        self.parts: Parts = []
        self.width = self.height = 0.0
        self.knot = self._place(Input(outline.roots[0]), 0)

    def _place(self, source: Input, level: int) -> float:
        item, x = self._items[source.key], -level * _LEVEL - WIDTH
        self.width = max(self.width, -x)
        if item.inputs and (source.key in self._developed or level == _CAUSE_LEVELS):
            item = replace(item, inputs=(), detail="developed elsewhere")
        if item.inputs:
            self._developed.add(source.key)
            taps, bus = [self._place(arrow, level + 1) for arrow in item.inputs], x - symbols.HEIGHT - _GAP * 1.5
            y = (taps[0] + taps[-1]) / 2
            self.parts += [Shape(line((x + WIDTH - _LEVEL, tap), (bus, tap))) for tap in taps]
            self.parts += [Shape(line((bus, taps[0]), (bus, taps[-1]))), Shape(line((bus, y), (x, y)))]
            self.parts.append(_on_its_side(item, x - _GAP / 2, y, self._colouring.fill(item.name)))
        else:
            y, self.height = self.height + self._pitch / 2, self.height + self._pitch
        note = "; ".join(filter(None, (source.note, *self._colouring.link_lines(source.link))))
        self.parts += [
            Text(x + WIDTH + 3, y - 4, text, 8.5, FAINT, anchor="start") for text in fitted(note, 70, 8.5, 1)
        ]
        self.parts.append(self._card(item, x, y))
        return y


def _on_its_side(item: Figure, x: float, y: float, fill: str) -> Group:
    """Its output is at the point, and its inputs are to the left."""

    def turned(path: str) -> Iterator[str]:
        words = iter(path.split())
        for word in words:
            yield word if word.isalpha() else f"{-float(next(words)):g} {word}"

    upright = symbols.symbol(item.symbol, item.word, 0, 0, fill).parts
    shapes = [part._replace(path=" ".join(turned(part.path))) for part in upright if isinstance(part, Shape)]
    words = [part._replace(x=-symbols.HEIGHT / 2, y=3, size=8) for part in upright if isinstance(part, Text)]
    return Group([*shapes, *words], x, y)


@dataclass
class _Fork:
    """What follows one state at one column. `paths` end here."""

    following: "dict[tuple[int, str], _Fork]" = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    y: float = 0.0


class _Consequences:
    """The event tree, which starts at x = 0 and y = `knot`. Where a barrier holds, the path goes up."""

    def __init__(self, tie: BowTie, card: Callable[[Figure, float, float], Group], pitch: float) -> None:
        root = _Fork()
        starts: dict[Steps, _Fork] = {(): root}
        for path in tie.paths:
            fork = root
            for length, step in enumerate(path.states, 1):
                fork = starts[tuple(path.states[:length])] = fork.following.setdefault(step, _Fork())
            fork.paths.append(path)
        self.parts: Parts = []
        self.height, end = 0.0, 2 * _GAP + len(tie.barriers) * _COLUMN
        self.width = end + (1 + max(len(path.outcomes) for path in tie.paths)) * _COLUMN - _GAP

        def onward(steps: Steps) -> list[Steps]:
            return [(*steps, step) for step in sorted(starts[steps].following, key=lambda at: (at[0], at[1] != OK))]

        for steps in postorder([*starts][:1], onward):
            fork, rows = starts[steps], list[float]()
            branches = [(own[-1], starts[own].y) for own in onward(steps)]
            x = min((_GAP + column * _COLUMN for (column, _), _ in branches), default=end)
            for path in fork.paths:
                rows.append(y := self.height + pitch / 2)
                self.height += pitch
                self.parts.append(Shape(line((min(x, end - _GAP), y), (end + len(path.outcomes) * _COLUMN, y))))
                cards = enumerate((path.sequence, *path.outcomes))
                self.parts += [card(item, end + at * _COLUMN, y) for at, item in cards]
            x, rows = min(x, end - _GAP), [*(y for _, y in branches), *rows]
            fork.y = (rows[0] + rows[-1]) / 2
            start = _GAP + steps[-1][0] * _COLUMN if steps else 0
            self.parts += [Shape(line((start, fork.y), (x, fork.y))), Shape(line((x, rows[0]), (x, rows[-1])))]
            if len(rows) > 1:
                self.parts.append(Shape(circle(x, fork.y, 2), FAINT))
            for (column, state), y in branches:
                at = _GAP + column * _COLUMN
                self.parts.append(Shape(line((x, y), (at, y))))
                words = fitted(state, WIDTH, SMALL, 1)
                self.parts += [
                    Text(at + _COLUMN / 2, y - LINE / 3, word, SMALL, bold=state == FAILED) for word in words
                ]
        self.knot = root.y
