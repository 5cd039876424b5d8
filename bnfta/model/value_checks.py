"""Rules on a model's numbers: parameters, ranges, and rows that must sum to 1."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real

from bnfta.errors import InputError, Place, located, suggest
from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import LR, FuzzyNumber
from bnfta.graphs import shortest_path, strong_components
from bnfta.model.common_causes import SUM_TOLERANCES
from bnfta.model.elements import CommonCause, Node, Parameter, Part, Row, StateLinks, describe
from bnfta.model.operators import OPERATORS
from bnfta.model.random_values import Observed
from bnfta.model.slots import Slot, slots
from bnfta.model.values import REST, Expression, Role, Value, flattened, names_in

Resolver = Callable[[FuzzyNumber | Opinions], FuzzyNumber]

# What single-precision files lose, and the most that rounding is ever believed to explain.
_UNNOTICED_ROUNDING = 1e-6
_LARGEST_ROUNDING = 0.02


def check_values(
    parts: Iterable[Part], parameters: Sequence[Parameter], resolve: Resolver, linked: Mapping[str, list[StateLinks]]
) -> list[str]:
    """Refuse what is wrong, and return warnings about what is merely odd."""
    checker = _Checker(_final_values(parameters), resolve)
    warnings = []
    for part in parts:
        for slot in slots(part):
            if type(slot.value) is not float or not slot.role.floor <= slot.value <= min(slot.role.ceiling, 1e308):
                checker.check(part, slot)
                if not isinstance(part, Parameter) and (misplaced := checker.misplaced_opinions(slot)):
                    message = f"{describe(part)}: opinions give a probability, but it is used as the {misplaced}"
                    warnings.append(located(message, slot.place))
        if isinstance(part, CommonCause):
            warnings += checker.doubts_on_factors(part)
        if isinstance(part, Node):
            rounded = [
                row
                for row in (*part.table, *part.initial, *map(_as_row, linked.get(part.name, ())))
                if checker.row_is_rounded(part, row)
            ]
            if rounded:
                message = f"{describe(part)}: {len(rounded)} row(s) missed 1 by rounding and were normalised"
                warnings.append(located(message, rounded[0].place or part.place))
    return warnings


def _as_row(group: StateLinks) -> Row:
    """The links from one source exclude one another, as the entries of a row do."""
    entries = (REST, *(link.probability for link in group.links))
    return Row([group.links[0].source or "leak"], entries, place=group.links[0].place)


def _final_values(parameters: Sequence[Parameter]) -> dict[str, Value]:
    """What each parameter stands for, once names of other parameters are followed."""
    by_name: dict[str, Parameter] = {}
    for parameter in parameters:
        if parameter.name in by_name or parameter.name == REST:
            fault = "is defined twice" if parameter.name in by_name else "has a name that table rows reserve"
            raise InputError(f"{describe(parameter)} {fault}; rename it", parameter.place)
        by_name[parameter.name] = parameter
    uses = {
        name: [used for used in names_in(parameter.value) if used in by_name] for name, parameter in by_name.items()
    }
    final: dict[str, Value] = {}
    for group in strong_components(uses, uses.__getitem__):
        name = group[0]
        if following := [used for used in uses[name] if used in group]:
            path = " -> ".join([name, *shortest_path(following[0], name, uses.__getitem__)])
            raise InputError(f"parameter '{name}' is part of the cycle {path}; give one a number", by_name[name].place)
        value = by_name[name].value
        final[name] = final.get(value, value) if isinstance(value, str) else value
    return final


class _Checker:
    def __init__(self, parameters: dict[str, Value], resolve: Resolver) -> None:
        self._parameters = parameters
        self._resolve = resolve

    def check(self, part: Part, slot: Slot) -> None:
        what = {"p": "a table entry", "value": "the value"}.get(slot.field) or f"the {slot.field.replace('_', ' ')}"
        try:
            for inner in flattened(slot.value):
                self._check_form(inner)
            span = self._span(slot.value, 0, slot.role)
            _check_field_data(self._final(slot.value), slot.role)
        except InputError as error:
            raise InputError(f"{describe(part)}, in {what}: {error.message}", slot.place) from None
        for end in span or ():
            if not (slot.role.floor <= end <= slot.role.ceiling and math.isfinite(end)):
                verb = "is" if span and span[0] == span[1] else "reaches"
                named = f" (parameter '{slot.value}')" if isinstance(slot.value, str) else ""
                raise InputError(
                    f"{describe(part)}: {what}{named} {verb} {end:.12g}; it must be {slot.role.accepted}", slot.place
                )

    def misplaced_opinions(self, slot: Slot) -> str | None:
        """What opinions stand for in `slot`, if that is no probability."""
        value, field = self._final(slot.value), slot.field.replace("_", " ")
        if isinstance(value, Expression) and value.operator == "exponential":
            value, field = self._final(value.arguments[0]), "rate"
        elif slot.role in (Role.PROBABILITY, Role.FACTOR):
            return None
        return field if isinstance(value, Opinions) else None

    def _final(self, value: Value) -> Value:
        return self._parameters.get(value, value) if isinstance(value, str) else value

    def _check_form(self, value: Value) -> None:
        if isinstance(value, str):
            if value not in self._parameters:
                if re.match(r"[-+]?[0-9. ]*,[0-9]", value):
                    raise InputError(f"'{value}' has a comma; write a decimal point, and no separator of thousands")
                raise InputError(f"'{value}' is neither a number nor a parameter; {suggest(value, self._parameters)}")
        elif isinstance(value, Expression):
            if value.operator not in OPERATORS:
                raise InputError(f"'{value.operator}' is not an operator; {suggest(value.operator, OPERATORS)}")
            arities, count = OPERATORS[value.operator].arities, len(value.arguments)
            if count not in arities if arities else count == 0:
                accepted = " or ".join(map(str, arities)) or "at least 1"
                raise InputError(f"`{value.operator}` has {count} arguments; it takes {accepted}")
        elif isinstance(value, Opinions):
            self._resolve(value)
        elif isinstance(value, bool) or not isinstance(value, Real | FuzzyNumber):
            raise InputError(f"{value!r} is not a number, a parameter's name or a fuzzy number")

    def _span(self, value: Value, alpha: float, role: Role) -> tuple[float, float] | None:
        """The value's cut; unknown for an expression, which is checked when it is evaluated."""
        if isinstance(value, str):
            value = self._parameters[value]
        if isinstance(value, Expression | str):
            return None
        if isinstance(value, LR):  # Its cuts are clipped, so only its mean can be out of range.
            return value.mean, value.mean
        if isinstance(value, FuzzyNumber | Opinions):
            return self._resolve(value).cut(alpha)
        return float(value), float(value)

    def doubts_on_factors(self, group: CommonCause) -> list[str]:
        """On phi factors that are not all plain numbers. Those that cannot sum to 1 are refused."""
        kind, factors = group.factors
        if kind != "phi":
            return []
        cores = [span for factor in factors if (span := self._span(factor, 1, Role.FACTOR))]
        low, high = (math.fsum(core[end] for core in cores) for end in (0, 1))
        if low > 1 + SUM_TOLERANCES[kind] or (len(cores) == len(factors) and high < 1 - SUM_TOLERANCES[kind]):
            amount = f"{low:.6g}" if low == high else f"between {low:.6g} and {high:.6g}"
            raise InputError(f"{describe(group)} has factors that sum to {amount}; they must sum to 1", group.place)
        if all(type(self._final(factor)) in (int, float) for factor in factors):
            return []
        doubt = "are not held to a sum of 1 as they vary; `alpha` and `mgl` keep the members' total"
        return [located(f"the phi factors of {describe(group)} {doubt}", group.place)]

    def row_is_rounded(self, node: Node, row: Row) -> bool:
        """Whether the row misses 1 by rounding. One that misses it by more is refused."""
        entries = [entry for entry in row.p if entry != REST]
        place = row.place or node.place
        which = f"{describe(node)}: the row" + (f" given {list(row.given)}" if row.given else "")
        if len(entries) < len(row.p) - 1:
            raise InputError(f"{which} has `rest` more than once; only one entry can take the rest", place)
        spans = [(e, e) if type(e) is float else self._span(e, 1, Role.PROBABILITY) for e in entries]
        cores = [span for span in spans if span is not None]
        return len(cores) == len(spans) and _is_rounded(cores, len(entries) < len(row.p), which, place)


def _is_rounded(cores: Sequence[tuple[float, float]], has_rest: bool, which: str, place: Place | None) -> bool:
    low, high = math.fsum(core[0] for core in cores), math.fsum(core[1] for core in cores)
    total = low if low > 1 or has_rest else min(high, 1)
    miss = total - 1 if has_rest else abs(total - 1)
    if miss <= _UNNOTICED_ROUNDING:
        return False
    if low == high and not has_rest and miss < 0.999 * min(_rounding(core[0] for core in cores), _LARGEST_ROUNDING):
        return True
    amount = f"{total:.10g}" if low == high else f"{'at least' if low > 1 else 'at most'} {total:.10g} in its core"
    raise InputError(f"{which} sums to {amount}; it must sum to 1 (`rest` takes what the others leave)", place)


def _check_field_data(value: Value, role: Role) -> None:
    if isinstance(value, Observed) and role is (Role.RATE if "demands" in value.data else Role.PROBABILITY):
        raise InputError("failures in `demands` give a probability, and failures in an `exposure` give a rate")


def _rounding(numbers: Iterable[float]) -> float:
    """How far from 1 the sum can get by rounding each number to the digits that it shows, two at least."""
    exponents = (Decimal(repr(float(number))).as_tuple().exponent for number in numbers if 0 < number < 1)
    return sum(0.5 * 10.0 ** min(int(exponent), -2) for exponent in exponents)
