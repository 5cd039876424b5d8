"""A model's values as functions of numbered unknowns and of time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from bnfta.arrays import Floats
from bnfta.distributions.base import EITHER, HUGE, RISES, Distribution, Point, reversed_direction
from bnfta.distributions.quantity import Instruction, Quantity
from bnfta.distributions.row_sums import Unknown, miss, narrow
from bnfta.distributions.rows import Simplex, normalised, row_distribution
from bnfta.errors import InputError
from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import FuzzyNumber
from bnfta.graphs import postorder
from bnfta.model.checks import lacks_value
from bnfta.model.elements import Event, Link, Node, Parameter, Part, describe
from bnfta.model.model import Model
from bnfta.model.operators import OPERATORS
from bnfta.model.slots import Slot, slots
from bnfta.model.values import REST, TIME, Expression, Role, Value, flattened

# A row may miss 1 by this much in its core, and is then scaled.
_ROW_SLACK = 2e-6
_NOWHERE = Point(np.zeros((0, 1)), np.zeros((1, 1)))


class Values:
    """Numbers the unknowns of a model once, so that all its translations agree on them."""

    def __init__(self, model: Model) -> None:
        self.unknowns: list[Unknown] = []
        self._model = model
        self._steps: list[Instruction] = []
        self._parameters: dict[str, int] = {}
        self._held: dict[int, list[tuple[str, Quantity]]] = {}
        self._missing = set(model.unquantified)
        for parameter in model.ordered_parameters():
            self._parameters[parameter.name] = self._compile(parameter.value)
        for part in model.parts() if model.values else ():
            held = list(slots(part)) if part.VALUES and not isinstance(part, Parameter) else []
            if any(type(slot.value) is not float for slot in held) and not self._is_missing(part):
                self._held[id(part)] = [(slot.field, self._quantity(part, slot)) for slot in held]
        self.timed = any(step.timed for step in self._steps)
        self._restrict_by_rows()

    def __reduce__(self) -> tuple[type["Values"], tuple[Model]]:
        return Values, (self._model,)

    def all_of(self, part: Part, field: str) -> list[Quantity]:
        """The values that `part` holds under `field`, in order: "p" for a node's rows, "rate" for a chain."""
        if self._is_missing(part):
            raise lacks_value(part, "the answer")
        if id(part) in self._held:
            return [quantity for name, quantity in self._held[id(part)] if name == field]
        return [Quantity(slot.value) for slot in slots(part) if slot.field == field and type(slot.value) is float]

    def of(self, part: Part, field: str) -> Quantity:
        """The one value under `field`, which may be a field of an event's lifetime."""
        plain = getattr(part, field, None)
        return Quantity(plain) if type(plain) is float else self.all_of(part, field)[0]

    def rows_of(self, node: Node, initial: bool = False) -> dict[Sequence[str], Distribution]:
        """Each row by what it is given. One with an expression that cannot be kept on the simplex is left out."""
        table = node.initial if initial else node.table
        if {type(entry) for row in table for entry in row.p} <= {float}:
            return {row.given: normalised(row.p) for row in table}
        skipped = sum(entry != REST for row in node.table for entry in row.p) if initial else 0
        quantities = iter(self.all_of(node, "p")[skipped:])
        rows = ((row.given, [None if entry == REST else next(quantities) for entry in row.p]) for row in table)
        return {given: row for given, entries in rows if (row := row_distribution(entries))}

    def choice_among(self, links: Sequence[Link]) -> Distribution:
        """Which of the links from one source to a node's states holds. The first outcome is none."""
        row = row_distribution([None, *(self.of(link, "probability") for link in links)])
        if row is None:
            fault = "shares its source with another link to that node, so it cannot take an expression"
            raise InputError(f"{describe(links[0])} {fault} of fuzzy values or of the time", links[0].place)
        return row

    @cached_property
    def frequencies(self) -> dict[str, Quantity]:
        """By tree, for those that start outside the model. Trees that state none count alike."""
        trees = (tree for tree in self._model.event_trees if tree.initiator is None)
        return {tree.name: Quantity(1.0) if tree.conditional else self.of(tree, "frequency") for tree in trees}

    def greatest(self, quantity: Quantity) -> float:
        """No less than the quantity ever is."""
        if EITHER in quantity.directions.values():
            return HUGE
        values = np.zeros((len(self.unknowns), 1))
        for unknown, direction in quantity.directions.items():
            low, high = np.clip(self.unknowns[unknown].cut(0), -HUGE, HUGE)
            values[unknown] = high if direction == RISES else low
        return float(quantity.at(Point(values, np.zeros((1, 1))))[0])

    def share_of(self, whole: Quantity, share: Quantity, rest: bool) -> Quantity:
        """`whole` times `share`, or times the `rest` that this leaves of 1."""

        def added(step: Instruction) -> int:
            self._steps.append(step)
            return len(self._steps) - 1

        def step_of(quantity: Quantity) -> int:
            if quantity.program:
                return quantity.program[-1][0]
            operator, payload = (
                ("unknown", quantity.unknown) if quantity.directions else ("constant", quantity.constant)
            )
            return added(Instruction(operator, payload, dict(quantity.directions)))

        one = step_of(Quantity(1.0))
        factor = added(self._application("min", (one, step_of(share))))
        if rest:
            factor = added(self._application("sub", (one, factor))._replace(signed=False))
        last = added(self._application("mul", (step_of(whole), factor)))
        product = whole._replace(constant=None, unknown=None, program=self._program(last), role=Role.RATE, total=None)
        product = product._replace(directions=self._steps[last].directions)
        return product if product.directions else Quantity(float(product.at(_NOWHERE)[0]))

    def is_timed(self, part: Part) -> bool:
        return any(quantity.timed for _, quantity in self._held.get(id(part), ()))

    def unknowns_of(self, part: Part) -> set[int]:
        return {unknown for _, quantity in self._held.get(id(part), ()) for unknown in quantity.directions}

    def nominal(self, times: Floats) -> Point:
        """Every unknown at the middle of its core, at `times[slice, lane]`."""
        middles = np.array([sum(unknown.cut(1)) / 2 for unknown in self.unknowns])
        return Point(np.repeat(middles[:, None], times.shape[1], axis=1), times)

    @property
    def formulas(self) -> list[Quantity]:
        """The values that are expressions of the unknowns or of the time."""
        return [quantity for held in self._held.values() for _, quantity in held if quantity.program]

    def check(self, times: Floats) -> None:
        """Refuse any expression whose nominal value is out of range at one of `times`. Elsewhere it is clipped."""
        if expressions := self.formulas:
            point = self.nominal(times[None, :])
            for quantity in expressions:
                quantity._replace(directions={}).at(point)

    def _restrict_by_rows(self) -> None:
        """Give each shared unknown the rows whose sums restrict it, and refuse rows that contradict one another."""
        uses = Counter(at for held in self._held.values() for _, quantity in held for at in quantity.directions)
        shared = {unknown for unknown, count in uses.items() if count > 1}
        rows = ((row, node) for row, node in self._rows(shared) if isinstance(row, Simplex))
        owners = {row: node for row, node in rows if not shared.isdisjoint(row.unknowns) and self._restricts(row)}
        for row in {row.driver: row for row in owners}.values():
            for index in shared.intersection(row.unknowns):
                self.unknowns[index] = self.unknowns[index]._replace(rows=(*self.unknowns[index].rows, row))
        if owners:
            low, high = np.array([unknown.cut(1) for unknown in self.unknowns], float).T[:, :, None]
            narrow(list(owners), shared, low, high)
            for node in (node for row, node in owners.items() if miss(row, low, high)[0] > _ROW_SLACK):
                raise InputError(
                    f"{describe(node)} has a row that cannot sum to 1 together with the other rows that use its "
                    "parameters; some values in their cores must suit them all",
                    node.place,
                )

    def _rows(self, shared: set[int]) -> Iterator[tuple[Distribution, Node]]:
        """Those of the tables that use a `shared` unknown, and those that links to states make."""
        for node in (node for node in self._model.nodes if not shared.isdisjoint(self.unknowns_of(node))):
            yield from ((row, node) for initial in (False, True) for row in self.rows_of(node, initial).values())
        for node in self._model.nodes:
            for group in self._model.structure.state_links.get(node.name, ()):
                yield self.choice_among(group.links), node

    def _restricts(self, row: Simplex) -> bool:
        """A row does not if `rest` always has something left to take."""
        given = [entry for entry in row.entries if entry]
        most = sum((e.constant or 0) if e.unknown is None else self.unknowns[e.unknown].cut(0)[1] for e in given)
        return len(given) == row.size or most > 1

    def _is_missing(self, part: Part) -> bool:
        return isinstance(part, Event) and part.name in self._missing

    def _quantity(self, part: Part, slot: Slot) -> Quantity:
        if type(slot.value) is float:
            return Quantity(slot.value)
        if isinstance(slot.value, FuzzyNumber):
            self.unknowns.append(Unknown(slot.value, slot.role.floor, slot.role.ceiling))
            return Quantity(None, len(self.unknowns) - 1, {len(self.unknowns) - 1: RISES})
        owner = f"the {'table entry' if slot.field == 'p' else slot.field.replace('_', ' ')} of {describe(part)}"
        last = self._compile(slot.value)
        step = self._steps[last]
        if step.operator == "unknown":
            self._narrow(step.payload, slot.role)
            return Quantity(unknown=step.payload, directions=step.directions)
        if step.timed and slot.field not in ("probability", "p"):
            raise InputError(f"{owner} depends on the time; only a probability may", slot.place)
        quantity = Quantity(None, None, step.directions, step.timed, self._program(last), slot.role, owner, slot.place)
        if not (step.directions or step.timed):
            return Quantity(float(quantity.at(_NOWHERE)[0]))
        if slot.field == "frequency" and step.operator == "mul":  # A frequency has no ceiling to be clipped at.
            first, *others = (self._steps[at] for at in step.payload if self._steps[at].directions)
            if first.operator == "unknown" and not others:
                return quantity._replace(total=Quantity(unknown=first.payload, directions=first.directions).identity)
        fraction = self._steps[step.payload[0]] if step.operator == "share" else None
        if fraction and not fraction.directions and not fraction.timed:
            is_part = 0 < Quantity(program=self._program(step.payload[0])).at(_NOWHERE)[0] <= 1
            return quantity._replace(total=step.payload[1]) if is_part else quantity
        return quantity

    def _program(self, last: int) -> tuple[tuple[int, Instruction], ...]:
        used = postorder([last], lambda at: self._steps[at].payload if type(self._steps[at].payload) is tuple else ())
        return tuple((index, self._steps[index]) for index in used)

    def _compile(self, value: Value) -> int:
        stack: list[int] = []
        for inner in flattened(value):
            if isinstance(inner, str):
                stack.append(self._parameters[inner])
                continue
            if isinstance(inner, FuzzyNumber | Opinions):
                step = self._unknown(self._model.fuzzy_number(inner))
            elif not isinstance(inner, Expression):
                step = Instruction("constant", float(inner), {}, signed=inner < 0)
            elif inner == TIME:
                step = Instruction("time", None, {}, timed=True)
            else:
                first = len(stack) - len(inner.arguments)
                step = self._application(inner.operator, tuple(stack[first:]))
                del stack[first:]
            stack.append(len(self._steps))
            self._steps.append(step)
        return stack[0]

    def _unknown(self, number: FuzzyNumber) -> Instruction:
        self.unknowns.append(Unknown(number, -np.inf, np.inf))
        last = len(self.unknowns) - 1
        return Instruction("unknown", last, {last: RISES}, signed=number.cut(0)[0] < 0)

    def _application(self, name: str, arguments: tuple[int, ...]) -> Instruction:
        operator = OPERATORS[name]
        steps = [self._steps[argument] for argument in arguments]
        for step, role in zip(steps, operator.roles, strict=False):
            if role and step.operator == "unknown":
                self._narrow(step.payload, role)
        signed = any(self._may_be_negative(step) for step in steps)
        directions: dict[int, int] = {}
        for position, step in enumerate(steps):
            slope = operator.slopes[min(position, len(operator.slopes) - 1)]
            if signed and name not in ("add", "sub", "min", "max"):
                slope = "?"
            for unknown, direction in step.directions.items():
                moved = {"+": direction, "-": reversed_direction(direction)}.get(slope, EITHER)
                directions[unknown] = directions.get(unknown, 0) | moved
        return Instruction(name, arguments, directions, any(step.timed for step in steps), signed or operator.signed)

    def _may_be_negative(self, step: Instruction) -> bool:
        return self.unknowns[step.payload].cut(0)[0] < 0 if step.operator == "unknown" else step.signed

    def _narrow(self, index: int, role: Role) -> None:
        number, floor, ceiling, _ = self.unknowns[index]
        self.unknowns[index] = Unknown(number, max(floor, role.floor), min(ceiling, role.ceiling))
