"""Where the order of what happens at one instant may matter."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from bnfta.graphs import postorder
from bnfta.network.dynamic.circuit import LEAVES, RESTRICTIONS, Cell, Circuit, Kind, lasting_cells

Key = TypeVar("Key", bound=Hashable)


def connected(groups: Iterable[Sequence[Key]]) -> dict[Key, int]:
    """The same number for all keys that share a group, directly or through others."""
    neighbours: dict[Key, list[Key]] = {}
    for first, *others in groups:
        neighbours.setdefault(first, []).extend(others)
        for other in others:
            neighbours.setdefault(other, []).append(first)
    numbers: dict[Key, int] = {}
    for key in neighbours:
        if key not in numbers:
            numbers.update(dict.fromkeys(postorder([key], neighbours.__getitem__), len(numbers)))
    return numbers


def dependent_classes(circuit: Circuit) -> list[int]:
    """A class for each entry of `due`. Dependents of different classes may fail in any order, to the same end."""
    if not circuit.due:
        return []
    cells = circuit.cells
    lasting = lasting_cells(cells, range(len(cells)))
    causes = {cause for cause, _ in circuit.due}
    dependents = {dependent for _, dependent in circuit.due}
    groups: list[list[int]] = [[dependent] for dependent in dependents]
    for index, cell in enumerate(cells):
        if cell.kind is Kind.SPARE:
            sensitive = bool(cell.peers) or any(cells[spare].kind not in LEAVES for spare in cell.inputs)
        else:
            sensitive = cell.kind in (Kind.FIRST, *RESTRICTIONS) or (index in causes and index not in lasting)
        if sensitive:
            below = postorder([index], lambda at: cells[at].inputs + cells[at].causes)
            rivals = cell.peers if cell.kind is Kind.SPARE else ()
            victims = [dependent for cause, dependent in circuit.due if cause == index and index not in lasting]
            groups.append([index, *rivals, *victims, *dependents.intersection(below)])
    numbers = connected(groups)
    return [numbers[dependent] for _, dependent in circuit.due]


def may_race(circuit: Circuit) -> bool:
    """Whether two spare gates may want the same input in one step."""
    cells = circuit.cells
    gates = [index for index, cell in enumerate(cells) if cell.kind is Kind.SPARE and cell.peers]
    spares = {spare for gate in gates for spare in cells[gate].inputs}
    firsts = [cells[gate].inputs[0] for gate in gates]
    below = [index for spare in spares for index in postorder([spare], lambda at: cells[at].inputs)]
    at_start = any(may_start_failed(cells[index]) for index in below)
    lasting = lasting_cells(cells, below).issuperset(below)
    return at_start or not lasting or len(set(firsts)) < len(firsts) or len(set(below)) < len(below)


def may_start_failed(cell: Cell) -> bool:
    if cell.kind is Kind.EVENT:
        return bool(cell.setting.outcomes)
    return cell.kind is Kind.PROCESS or (cell.is_constant and cell.setting == 0) or cell.kind is Kind.NOT
