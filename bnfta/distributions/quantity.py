"""One value of a model, as a function of the unknowns and of time."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bnfta.arrays import Floats
from bnfta.distributions.base import Point
from bnfta.errors import InputError, Place
from bnfta.model.operators import OPERATORS
from bnfta.model.values import Role

# How far rounding may carry an expression past the end of its range.
_RANGE_SLACK = 1e-12


class Instruction(NamedTuple):
    """A constant (`payload` is the number), an unknown (its index), the time, or an operator on earlier steps."""

    operator: str
    payload: Any
    directions: dict[int, int]
    timed: bool = False
    signed: bool = False


class Quantity(NamedTuple):
    """One value. It is a `constant`, or exactly one `unknown`, or else an expression.

    `directions` has an entry for each unknown that it depends on. `timed` says that it depends on the time.
    """

    constant: float | None = None
    unknown: int | None = None
    directions: Mapping[int, int] = {}
    timed: bool = False
    program: tuple[tuple[int, Instruction], ...] = ()
    role: Role = Role.REAL
    owner: str = ""
    place: Place | None = None
    total: Hashable = None

    @property
    def identity(self) -> Hashable:
        """Equal for two quantities only if their values always are."""
        return self.constant, self.unknown, (self.program[-1][0], self.role) if self.program else None

    @property
    def scale(self) -> Hashable:
        """Equal for two quantities only if they are always in proportion, as the shares of one total are."""
        return self.identity if self.total is None else self.total

    def at(self, point: Point, time_slice: int = 0) -> Floats:
        """The value in each lane."""
        if self.constant is not None:
            return np.full(point.lanes, self.constant)
        if self.unknown is not None:
            return np.asarray(point.values[self.unknown])
        results: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for index, (operator, payload, *_) in self.program:
                if operator == "constant":
                    results[index] = np.float64(payload)
                elif operator in ("unknown", "time"):
                    results[index] = point.values[payload] if operator == "unknown" else point.times[time_slice]
                else:
                    results[index] = OPERATORS[operator].function(*(results[argument] for argument in payload))
        return self._in_range(np.zeros(point.lanes) + results[self.program[-1][0]], clip=bool(self.directions))

    def _in_range(self, values: Floats, clip: bool) -> Floats:
        clipped = np.clip(values, self.role.floor, self.role.ceiling)
        wrong = ~np.isfinite(clipped)
        if not clip:
            wrong |= ~np.isclose(values, clipped, rtol=_RANGE_SLACK, atol=0)
        if wrong.any():
            number = values[wrong][0]
            fault = "is undefined: an argument is out of range" if np.isnan(number) else f"comes to {number:.12g}"
            raise InputError(f"{self.owner} {fault}; it must be {self.role.accepted}", self.place)
        return clipped
