"""Which way the lines of a fault tree run, where it is drawn from the top down or without arrowheads."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple


class Connector(NamedTuple):
    source: str
    target: str
    has_head: bool


def turned_lines(
    lines: Sequence[Connector],
    events: Collection[str],
    gates: Collection[str],
    top: str | None,
    depths: Mapping[str, float],
) -> tuple[str, set[int]] | None:
    """The top event and the lines to turn, so that all lead from basic `events` to it. None if that is not clear.

    `depths` say how far down the page a shape lies, where the file tells.
    """
    arrows = [line for line in lines if line.has_head]
    is_top_down = any(line.target in events for line in arrows)
    touching = defaultdict(list)
    for at, line in enumerate(lines):
        touching[line.source].append(at)
        touching[line.target].append(at)
    causes = {*events, *(line.target if is_top_down else line.source for line in arrows)}
    root, by_position = _top(touching, causes, gates, top, depths, is_free=top is None and not arrows)
    if root is None or root in events:
        return None
    effects = _effects(lines, touching, root, events, is_top_down, depths if by_position else {})
    if len(effects) < len(lines):
        return None
    return root, {at for at, effect in effects.items() if effect != lines[at].target}


def _top(
    touching: Mapping[str, list[int]],
    causes: Collection[str],
    gates: Collection[str],
    top: str | None,
    depths: Mapping[str, float],
    is_free: bool,
) -> tuple[str | None, bool]:
    """The top event, and whether it was told by its position. Where the choice `is_free`, nothing else marks it."""
    tops = [name for name in touching if name not in causes and top in (None, name)]
    # A box with one line and no probability can only be the top.
    tops = [name for name in tops if name not in gates and len(touching[name]) == 1] or tops
    if (len(tops) > 1 or (is_free and any(name in gates for name in tops))) and depths.keys() >= touching.keys():
        return min(touching, key=depths.__getitem__), True
    return tops[0] if len(tops) == 1 else None, False


def _effects(
    lines: Sequence[Connector],
    touching: Mapping[str, list[int]],
    top: str,
    events: Collection[str],
    is_top_down: bool,
    depths: Mapping[str, float],
) -> dict[int, str]:
    """The end of each line that is nearer to the top. Empty if the lines contradict `depths` or one another."""
    reached, by_plain_line, waiting = {top}, {top}, [top]
    effects: dict[int, str] = {}
    while waiting:
        effect = waiting.pop()
        for at in touching[effect]:
            source, target, has_head = lines[at]
            if at in effects or (has_head and effect != (source if is_top_down else target)):
                continue
            cause, effects[at] = source if effect == target else target, effect
            # A ring of plain lines can be read in more than one way.
            is_ring = cause in reached and (cause in by_plain_line or not has_head)
            if is_ring or (depths and depths[cause] <= depths[effect]):
                return {}
            if cause not in events and cause not in reached:
                reached.add(cause)
                by_plain_line.update(() if has_head else [cause])
                waiting.append(cause)
    return effects


def ranked_lines(
    lines: Sequence[Connector], events: Collection[str], gates: Collection[str], top: str | None
) -> tuple[str, set[int]] | None:
    """As `turned_lines`, for plain lines that are all written from the top down, or all from the bottom up."""
    turned = turned_lines([line._replace(has_head=True) for line in lines], events, gates, top, {})
    inputs = Counter(line.source if turned and turned[1] else line.target for line in lines)
    # A gate left with one input suggests that a line was written the other way round.
    return turned if all(inputs[gate] > 1 for gate in gates) else None
