"""Lifetimes whose rate of failure changes with age."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from bnfta.arrays import Floats
from bnfta.distributions.base import EITHER, FALLS
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.values import Values
from bnfta.model.elements import Event, Weibull


@dataclass(frozen=True)
class Clock:
    """A Weibull lifetime by its scale and shape, or a log-normal one by its mu and sigma."""

    is_weibull: bool
    size: Quantity
    form: Quantity

    @classmethod
    def of(cls, event: Event, values: Values) -> "Clock":
        is_weibull = isinstance(event.lifetime, Weibull)
        return cls(is_weibull, *(values.of(event, f) for f in (("scale", "shape") if is_weibull else ("mu", "sigma"))))

    @property
    def identity(self) -> Hashable:
        return self.is_weibull, self.size.identity, self.form.identity

    @property
    def pulls(self) -> list[tuple[Quantity, int]]:
        """How each parameter hastens the failure."""
        return [(self.size, FALLS), (self.form, EITHER)]

    def hazard(self, age: Floats, size: float, form: float) -> Floats:
        """The cumulative hazard, -ln P(still working at `age`)."""
        if self.is_weibull:
            return np.minimum((age / size) ** form, 1e300)
        from scipy.special import log_ndtr

        return np.asarray(-log_ndtr((size - np.log(age)) / form))

    def age(self, hazard: Floats, size: float, form: float) -> Floats:
        """The inverse of `hazard`."""
        if self.is_weibull:
            return np.asarray(size * hazard ** (1 / form))
        from scipy.special import ndtri_exp

        return np.asarray(np.exp(size - form * ndtri_exp(-hazard)))


Lifetime = tuple[Clock, float, float]
"""A clock with its size and form."""
