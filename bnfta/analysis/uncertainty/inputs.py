"""A model in which chosen inputs are unknowns with names, so that one compilation serves any values of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bnfta.analysis.asking import Asker
from bnfta.analysis.envelopes import is_intuitionistic
from bnfta.analysis.evidence.observations import Subject
from bnfta.analysis.service.measurements import measures_named, with_proof_tests
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.distributions.values import Values
from bnfta.errors import InputError
from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import LR, FuzzyNumber
from bnfta.graphs import postorder
from bnfta.model.deviates import DEVIATES
from bnfta.model.edits import with_fuzzy_values, with_spread
from bnfta.model.elements import Part, describe
from bnfta.model.model import SECTIONS, Model
from bnfta.model.operators import OPERATORS
from bnfta.model.random_values import RandomValue, is_random
from bnfta.model.slots import slots, with_slots
from bnfta.model.values import TIME, Expression, Value, folded, names_in
from bnfta.results.result import Result

_MAIN_FIELDS = ("value", "probability", "rate", "frequency", "loss")


@dataclass(frozen=True)
class NamedInput(LR):
    """Stands for `source`, a random or fuzzy value. Its spreads say only which signs that may have."""

    name: str = ""
    source: Any = field(default=None, compare=False, repr=False)
    number: int = 0


class NamedInputs:
    """`model` has a `NamedInput` for each random value, and with `fuzzy_too` for each fuzzy one. `listed` has them
    all, each after those that its arguments use."""

    def __init__(self, model: Model, spread: float | None, defuzzify: bool, fuzzy_too: bool = False) -> None:
        self.listed: list[NamedInput] = []
        self._definitions: dict[str, Value] = {}
        model = self._named(model, self._random)
        if spread is not None:
            model = with_spread(model, spread)
        if defuzzify:
            model = with_fuzzy_values(model, lambda n, role: n if isinstance(n, NamedInput) else role.clip(n.score()))
        self.model = self._named(model, lambda value, name: self._fuzzy(model, value, name)) if fuzzy_too else model

    def unknowns(self, values: Values) -> dict[int, NamedInput]:
        return {
            at: unknown.number for at, unknown in enumerate(values.unknowns) if isinstance(unknown.number, NamedInput)
        }

    @property
    def are_nested(self) -> bool:
        return any(isinstance(one.source, Expression) for one in self.listed)

    @cached_property
    def _alike(self) -> dict[tuple[str, int], tuple[list[int], Floats]]:
        """The inputs that can be drawn all at once, with their arguments as [input, argument]."""
        groups: dict[tuple[str, int], dict[int, Any]] = {}
        for one in self.listed:
            if isinstance(one.source, RandomValue) and (deviate := one.source.deviate):
                groups.setdefault((deviate.operator, len(deviate.arguments)), {})[one.number] = deviate.arguments
        return {key: (list(group), np.array(list(group.values()))) for key, group in groups.items()}

    def quantiles(self, chances: Mapping[int, Floats]) -> dict[int, Floats]:
        """For the random inputs with these numbers. One that a nested input needs and that is left out is its mean."""
        drawn: dict[int, Floats] = {}
        for (operator, _), (numbers, given) in self._alike.items():
            if rows := [at for at, number in enumerate(numbers) if number in chances]:
                own = [numbers[at] for at in rows]
                values = DEVIATES[operator].quantile(np.array([chances[n] for n in own]), *given[rows].T[:, :, None])
                drawn.update(zip(own, values, strict=True))
        for one in (one for one in self.listed if one.number in chances and one.number not in drawn):
            if isinstance(one.source, RandomValue):
                drawn[one.number] = one.source.quantile(chances[one.number])
                continue
            arguments = [self._evaluated(argument, drawn, one.name) for argument in one.source.arguments]
            with np.errstate(all="ignore"):
                drawn[one.number] = DEVIATES[one.source.operator].quantile(chances[one.number], *arguments)
            if not np.isfinite(drawn[one.number]).all():
                raise InputError(f"the distribution of '{one.name}' is given arguments outside their ranges")
        return drawn

    def _evaluated(self, value: Value, drawn: Mapping[int, Floats], user: str) -> Any:
        known: dict[str, Any] = {}

        def leaf(inner: Value) -> Any:
            if isinstance(inner, NamedInput):
                return drawn.get(inner.number, inner.mean)
            if isinstance(inner, FuzzyNumber | Opinions):
                remedy = "make it a fuzzy factor times a random one, with `mul`"
                raise InputError(
                    f"the distribution of '{user}' has a fuzzy argument, which cannot be sampled; {remedy}"
                )
            return known[inner] if isinstance(inner, str) else inner

        def join(operator: str, arguments: list[Any]) -> Any:
            if operator == TIME.operator:
                raise InputError(f"the distribution of '{user}' depends on the time, which cannot be sampled")
            return OPERATORS[operator].function(*map(np.asarray, arguments))

        with np.errstate(all="ignore"):
            for name in postorder(names_in(value), lambda name: names_in(self._definitions[name])):
                known[name] = folded(self._definitions[name], leaf, join)
            return folded(value, leaf, join)

    def _random(self, value: Value, name: str) -> Value:
        if not is_random(value):
            return value
        deviate = value.deviate if isinstance(value, RandomValue) else value
        mean = float(value) if isinstance(value, RandomValue) else float(self._evaluated(value, {}, name))
        is_signed = isinstance(deviate, Expression) and (
            deviate.operator == "normal-deviate"
            or (deviate.operator in ("uniform-deviate", "histogram") and self._may_be_negative(deviate.arguments[0]))
        )
        return self._input(mean, is_signed, name, value)

    @staticmethod
    def _may_be_negative(bound: Value) -> bool:
        return not isinstance(bound, float) or bound < 0

    def _fuzzy(self, model: Model, value: Value, name: str) -> Value:
        if isinstance(value, NamedInput) or not isinstance(value, FuzzyNumber | Opinions):
            return value
        number = model.fuzzy_number(value)
        return self._input(number.middle(), number.cut(0)[0] < 0, name, number)

    def _input(self, mean: float, is_signed: bool, name: str, source: Any) -> NamedInput:
        size = abs(mean) + 1
        self.listed.append(
            NamedInput(mean, size if is_signed else abs(mean), size, "linear", name, source, len(self.listed))
        )
        return self.listed[-1]

    def _named(self, model: Model, change: Callable[[Value, str], Value]) -> Model:
        def changed(part: Any) -> Any:
            names = _names(part)

            def whole(value: Value, _: object) -> Value:
                name, first = next(names), len(self.listed)

                def own(inner: Value) -> Value:
                    count = len(self.listed) - first
                    return change(inner, f"{name} #{count + 1}" if count else name)

                return folded(value, own, lambda operator, arguments: own(Expression(operator, tuple(arguments))))

            return with_slots(part, whole)

        parameters = {}
        for parameter in model.ordered_parameters():
            parameters[parameter.name] = changed(parameter)
            self._definitions.setdefault(parameter.name, parameters[parameter.name].value)
        sections: Any = {name: [*map(changed, getattr(model, name))] for name in SECTIONS if name != "parameters"}
        return replace(model, parameters=[parameters[parameter.name] for parameter in model.parameters], **sections)


def _names(part: Part) -> Iterator[str]:
    """For each of its values."""
    owner, fields = getattr(part, "name", None) or describe(part), [slot.field for slot in slots(part)]
    for at, name in enumerate(fields, 1):
        if fields.count(name) > 1:
            yield f"{owner}, {'entry' if name == 'p' else name} {at}"
        else:
            yield owner if name in _MAIN_FIELDS else f"{owner}.{name}"


def over_inputs(
    asker: Asker, ask: Callable[..., Result], subjects: Sequence[Subject], measure: str | None, fuzzy_too: bool
) -> Result:
    """What `ask` gives for a solver in whose model the random inputs, and perhaps the fuzzy ones, have names."""
    prepared, context = asker.prepared, asker.context()
    measures_named([measure] if measure else [], ["risk"])
    ordered = with_proof_tests(replace(prepared.stated, gates=prepared.final.gates))  # OWA gates keep their ranking.
    inputs = NamedInputs(ordered, prepared.spread, prepared.defuzzify, fuzzy_too)
    if is_intuitionistic(prepared.final):
        context.warn("intuitionistic numbers count by their outer triangles here")
    with asker.advising("an answer for each value of the inputs"):
        answer = ask(Solver(inputs.model, asker.settings), inputs, subjects, measure, context=context)
    warnings = [text for text in answer.warnings if "deviate stands for its mean" not in text]
    return replace(answer, warnings=warnings, trace=tuple(context.trace))
