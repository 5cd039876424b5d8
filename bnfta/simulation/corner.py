"""A model's values as plain numbers, with every fuzzy number at one end of a cut."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnfta.arrays import Floats
from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import FuzzyNumber
from bnfta.model.elements import Parameter
from bnfta.model.model import Model
from bnfta.model.operators import OPERATORS
from bnfta.model.slots import slots
from bnfta.model.values import REST, TIME, Role, Value, folded

# The more of these, the fewer failures.
PROTECTIVE = ("repair_rate", "scale", "mu", "test_coverage")
_HUGE = 1e100


class Corner:
    """The `worst` or the best end at level `alpha`. A value has one entry for each of `times` if it depends on them."""

    def __init__(self, model: Model, alpha: float, worst: bool, times: Sequence[float]) -> None:
        self._model, self._alpha, self._worst, self._times = model, alpha, worst, np.array(times)
        uses = (slot for part in model.parts() if not isinstance(part, Parameter) for slot in slots(part))
        protective = {slot.value for slot in uses if isinstance(slot.value, str) and slot.field in PROTECTIVE}
        self._parameters: dict[str, Floats] = {}
        for parameter in model.ordered_parameters():
            self._parameters[parameter.name] = self._evaluate(parameter.value, worst != (parameter.name in protective))

    def of(self, value: Value, role: Role, protective: bool = False) -> Floats:
        return np.clip(self._evaluate(value, self._worst != protective), role.floor, role.ceiling)

    def number(self, value: Value, role: Role, protective: bool = False) -> float:
        return value if type(value) is float else float(self.of(value, role, protective)[0])

    def row(self, entries: Sequence[Value]) -> Floats:
        """A distribution within the entries' cuts, as [state, time]. The ends fill the states in opposite orders."""
        ends = ([self._evaluate(int(up) if p == REST else p, up) for p in entries] for up in (False, True))
        low, high = (np.array(np.broadcast_arrays(*end)).clip(0, 1) for end in ends)
        others = [state for state, entry in enumerate(entries) if entry != REST]
        rest = [state for state, entry in enumerate(entries) if entry == REST]
        order = others + rest
        for state in order if self._worst else order[::-1]:
            low[state] += np.maximum(np.minimum(high[state] - low[state], 1 - low.sum(axis=0)), 0)
        return low

    def _evaluate(self, value: Value, upper: bool) -> Floats:
        def leaf(inner: Any) -> Floats:
            if isinstance(inner, FuzzyNumber | Opinions):
                return np.clip([self._model.fuzzy_number(inner).cut(self._alpha)[upper]], -_HUGE, _HUGE)
            return self._parameters[inner] if isinstance(inner, str) else np.array([float(inner)])

        def join(operator: str, arguments: list[Floats]) -> Floats:
            return np.atleast_1d(self._times if operator == TIME.operator else OPERATORS[operator].function(*arguments))

        with np.errstate(all="ignore"):
            return folded(value, leaf, join)
