"""A model as the options of an analysis leave it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real

from bnfta.context import Step
from bnfta.errors import InputError
from bnfta.formats.native.values import value_from
from bnfta.fuzzy.elicitation import Opinions
from bnfta.model.edits import defuzzified, with_spread, with_values
from bnfta.model.model import Model
from bnfta.model.values import Value
from bnfta.ranking import ranked


class Prepared:
    """The model at each stage: as `given`; as `stated`, with its top event and values set; `with_opinions`, spread but
    not defuzzified; and `final`, with its OWA gates ranked at `time`."""

    def __init__(
        self,
        model: Model,
        top: str | None,
        changes: Mapping[str, Value | bool] | None,
        spread: float | None,
        defuzzify: bool,
        time: float | None,
    ) -> None:
        self.given, self.spread, self.defuzzify = model, spread, defuzzify
        if top is not None:
            model = replace(model, top=top, top_place=None)
        if changes:
            model = with_values(model, {name: _value(name, value) for name, value in changes.items()})
        self.stated, self.with_opinions = model, model if spread is None else with_spread(model, spread)
        self.final = ranked(defuzzified(self.with_opinions) if defuzzify else self.with_opinions, time)

    def steps(self) -> Iterator[Step]:
        """What was done to the values, for the trace."""
        if any(isinstance(value, Opinions) for value in self.with_opinions.values):
            yield Step("elicitation", "the opinions", f"{self.final.elicitation.pooling} pooling")
        if self.defuzzify:
            yield Step("elicitation", "the fuzzy inputs", "each replaced by its crisp score")


def _value(name: str, value: Value | bool) -> Value | bool:
    if not isinstance(value, str):
        return value
    if value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    try:
        return value_from(value.strip())
    except InputError as error:
        raise InputError(f"cannot set '{name}' to '{value}': {error.message}") from None


def checked_numbers(given: float | Iterable[float] | None, what: str, ceiling: float) -> list[float]:
    """The times or the levels of an option, each once."""
    numbers = [] if given is None else list(given) if isinstance(given, Iterable) else [given]
    for number in numbers:
        if not isinstance(number, Real) or not (0 <= number <= ceiling and math.isfinite(number)):
            accepted = "finite, and 0 or more" if ceiling == math.inf else f"between 0 and {ceiling}"
            raise InputError(f"the {what} is {number!r}; it must be a number, {accepted}")
    return list(dict.fromkeys(map(float, numbers)))
