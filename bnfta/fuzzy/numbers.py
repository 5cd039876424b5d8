"""Fuzzy numbers: α-cuts, membership and centroid."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise

from bnfta.errors import InputError, suggest

Corners = tuple[float, float, float, float]

LR_SHAPES = ("linear", "normal", "cusp")


class FuzzyNumber(ABC):
    """A quantity known only as nested intervals, one for each level α from 0 (widest) to 1 (the core)."""

    def cut(self, alpha: float) -> tuple[float, float]:
        """The lowest and highest value whose membership is at least `alpha`."""
        if not 0 <= alpha <= 1:
            raise InputError(f"the level α is {alpha}; it must lie between 0 and 1")
        return self._cut(alpha)

    @abstractmethod
    def _cut(self, alpha: float) -> tuple[float, float]: ...

    @abstractmethod
    def membership(self, x: float) -> float:
        """How possible the value `x` is, from 0 to 1."""

    @abstractmethod
    def centroid(self) -> float:
        """The centre of the area under the membership function."""

    def score(self) -> float:
        """The crisp value that stands for this number once it is defuzzified."""
        return self.centroid()

    def middle(self) -> float:
        """The middle of the core."""
        return sum(self.cut(1)) / 2


class Polygonal(FuzzyNumber):
    """A fuzzy number with straight sides."""

    @property
    @abstractmethod
    def corners(self) -> Corners:
        """Where the membership starts to rise, reaches 1, starts to fall and reaches 0."""

    def _cut(self, alpha: float) -> tuple[float, float]:
        a, b, c, d = self.corners
        return _between(a, b, alpha), _between(d, c, alpha)

    def membership(self, x: float) -> float:
        a, b, c, d = self.corners
        if b <= x <= c:
            return 1.0
        if a < x < b:
            return (x - a) / (b - a)
        return (d - x) / (d - c) if c < x < d else 0.0

    def centroid(self) -> float:
        a, b, c, d = self.corners
        if a == d:
            return a
        # Measured from a, in widths of the support, so that narrow and tiny numbers keep their digits.
        b, c = (b - a) / (d - a), (c - a) / (d - a)
        return a + (d - a) * (1 + c + c * c - b * b) / (3 * (1 + c - b))


@dataclass(frozen=True)
class Interval(Polygonal):
    """Every value from `low` to `high` is fully possible."""

    low: float
    high: float

    def __post_init__(self) -> None:
        require_ascending("an interval", self.low, self.high)

    @property
    def corners(self) -> Corners:
        return self.low, self.low, self.high, self.high


@dataclass(frozen=True)
class Triangular(Polygonal):
    """About `peak`, and surely between `low` and `high`.

    >>> Triangular(1, 2, 4).cut(0.5)
    (1.5, 3.0)
    """

    low: float
    peak: float
    high: float

    def __post_init__(self) -> None:
        require_ascending("a triangular number", self.low, self.peak, self.high)

    @property
    def corners(self) -> Corners:
        return self.low, self.peak, self.peak, self.high


@dataclass(frozen=True)
class Trapezoidal(Polygonal):
    """Most likely between `core_low` and `core_high`, and surely between `low` and `high`."""

    low: float
    core_low: float
    core_high: float
    high: float

    def __post_init__(self) -> None:
        require_ascending("a trapezoidal number", *self.corners)

    @property
    def corners(self) -> Corners:
        return self.low, self.core_low, self.core_high, self.high


@dataclass(frozen=True)
class LR(FuzzyNumber):
    """A mean with a spread on each side. At distance x and spread s, the membership is max(0, 1 - x/s) for the
    shape `linear`, exp(-(x/s)²) for `normal` and 1/(1 + x/s) for `cusp`."""

    mean: float
    left: float
    right: float
    shape: str = "linear"

    def __post_init__(self) -> None:
        if self.shape not in LR_SHAPES:
            raise InputError(f"'{self.shape}' is not a shape of an L-R number; {suggest(self.shape, LR_SHAPES)}")
        if not (math.isfinite(self.mean) and 0 <= self.left < math.inf and 0 <= self.right < math.inf):
            raise InputError(
                f"an L-R number has mean {self.mean}, left {self.left} and right {self.right}; "
                "all must be finite, and the spreads 0 or more"
            )

    def _cut(self, alpha: float) -> tuple[float, float]:
        if self.shape == "linear":
            reach = 1 - alpha
        elif alpha == 0:
            reach = math.inf
        else:
            reach = math.sqrt(abs(math.log(alpha))) if self.shape == "normal" else 1 / alpha - 1
        return self.mean - (self.left and self.left * reach), self.mean + (self.right and self.right * reach)

    def membership(self, x: float) -> float:
        spread = self.left if x < self.mean else self.right
        if spread == 0:
            return float(x == self.mean)
        distance = abs(x - self.mean) / spread
        if self.shape == "linear":
            return max(0.0, 1 - distance)
        return math.exp(-distance * distance) if self.shape == "normal" else 1 / (1 + distance)

    def centroid(self) -> float:
        """The area under a cusp is infinite, so its mean stands in for its centroid."""
        pull = {"linear": 1 / 3, "normal": 1 / math.sqrt(math.pi), "cusp": 0.0}[self.shape]
        return self.mean + pull * (self.right - self.left)


def require_ascending(what: str, *points: float) -> None:
    if not all(map(math.isfinite, points)) or any(a > b for a, b in pairwise(points)):
        raise InputError(f"the points of {what} are {list(points)}; they must be finite and in ascending order")


def _between(foot: float, shoulder: float, alpha: float) -> float:
    return float(foot if foot == shoulder else (1 - alpha) * foot + alpha * shoulder)


BY_POINTS: dict[int, type[Polygonal]] = {2: Interval, 3: Triangular, 4: Trapezoidal}
