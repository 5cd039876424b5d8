"""From experts' words to a fuzzy probability: scale, pooling (Hsu and Chen 1996), score, conversion (Onisawa 1988)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bnfta.errors import InputError, suggest
from bnfta.fuzzy.numbers import FuzzyNumber, Interval, Polygonal, Trapezoidal, Triangular

POOLINGS = ("weighted", "similarity", "weighted-similarity")
SCORES = ("centroid", "left-right")

_SEVEN_TERMS: dict[tuple[str, str], Polygonal] = {
    ("very low", "VL"): Trapezoidal(0, 0, 0.1, 0.2),
    ("low", "L"): Triangular(0.1, 0.2, 0.3),
    ("fairly low", "FL"): Trapezoidal(0.2, 0.3, 0.4, 0.5),
    ("medium", "M"): Triangular(0.4, 0.5, 0.6),
    ("fairly high", "FH"): Trapezoidal(0.5, 0.6, 0.7, 0.8),
    ("high", "H"): Triangular(0.7, 0.8, 0.9),
    ("very high", "VH"): Trapezoidal(0.8, 0.9, 1, 1),
}
SEVEN_TERM_SCALE: Mapping[str, Polygonal] = {word: term for words, term in _SEVEN_TERMS.items() for word in words}

_ONISAWA = 2.301


def onisawa(score: float) -> float:
    """The probability that a possibility score stands for."""
    return 0.0 if score <= 0 else float(10 ** (-_ONISAWA * (max(0.0, 1 - score) / score) ** (1 / 3)))


@dataclass(frozen=True)
class Opinions:
    """What each expert said: a word of the scale, or a fuzzy score between 0 and 1. An expert may be left out."""

    by_expert: Mapping[str, str | Polygonal]


@dataclass(frozen=True)
class Assessment(FuzzyNumber):
    """Pooled opinions as a fuzzy probability, with every step on the way. Tuples have one entry for each expert."""

    experts: tuple[str, ...]
    scores: tuple[Polygonal, ...]
    weights: tuple[float, ...]
    similarities: tuple[tuple[float, ...], ...]
    agreements: tuple[float, ...]
    relative_agreements: tuple[float, ...]
    consensus: tuple[float, ...]
    pooled: Trapezoidal
    crisp_score: float

    def _cut(self, alpha: float) -> tuple[float, float]:
        low, high = self.pooled.cut(alpha)
        return onisawa(low), onisawa(high)

    def membership(self, x: float) -> float:
        if not 0 <= x <= 1:
            return 0.0
        return self.pooled.membership(0.0 if x == 0 else 1 / (1 + (-math.log10(x) / _ONISAWA) ** 3))

    def centroid(self) -> float:
        steps = 1000
        cuts = [self.cut((step + 0.5) / steps) for step in range(steps)]
        area = sum(high - low for low, high in cuts)
        return sum((high - low) * (high + low) / 2 for low, high in cuts) / area if area else cuts[0][0]

    def score(self) -> float:
        return onisawa(self.crisp_score)


@dataclass(frozen=True)
class Elicitation:
    """How opinions become probabilities. `beta` is the share of an expert's own weight, against their agreement."""

    scale: Mapping[str, Polygonal] = field(default_factory=lambda: SEVEN_TERM_SCALE)
    pooling: str = "weighted"
    beta: float = 0.5
    score: str = "centroid"

    def __post_init__(self) -> None:
        if self.pooling not in POOLINGS:
            raise InputError(f"'{self.pooling}' is not a pooling; {suggest(self.pooling, POOLINGS)}")
        if self.score not in SCORES:
            raise InputError(f"'{self.score}' is not a score; {suggest(self.score, SCORES)}")
        if not 0 <= self.beta <= 1:
            raise InputError(f"beta is {self.beta}; it must lie between 0 and 1")
        for word, term in self.scale.items():
            _require_score(f"the term '{word}'", term)
            if self._terms[_plain(word)] != term:
                raise InputError(f"the scale has '{word}' twice, but for case or hyphens; rename one")

    @cached_property
    def _terms(self) -> dict[str, Polygonal]:
        return {_plain(word): term for word, term in self.scale.items()}

    def term(self, word: str) -> Polygonal | None:
        """What a word of the scale stands for. Case, hyphens and extra spaces do not matter."""
        return self._terms.get(_plain(word))

    def assess(self, opinions: Opinions, expert_weights: Mapping[str, float]) -> Assessment:
        """Pool `opinions`. Weights are normalised over those who answered; with no weights, all count alike."""
        experts = tuple(opinions.by_expert)
        if not experts:
            raise InputError("no opinion is given; at least one expert must answer")
        for expert in experts:
            if expert_weights and expert not in expert_weights:
                raise InputError(f"'{expert}' is not one of the experts; {suggest(expert, expert_weights)}")
        scores = tuple(self._score_of(expert, opinions.by_expert[expert]) for expert in experts)
        weights = _shares([expert_weights.get(expert, 1.0) for expert in experts])
        similarities = tuple(tuple(_similarity(a, b) for b in scores) for a in scores)
        agreements = tuple(self._agreement(i, similarities[i], weights) for i in range(len(experts)))
        # Experts who could not disagree more all agree equally little.
        relative = _shares(list(agreements) if any(agreements) else [1.0] * len(experts))
        consensus = weights
        if self.pooling != "weighted":
            consensus = tuple(self.beta * w + (1 - self.beta) * r for w, r in zip(weights, relative, strict=True))
        corners = (math.fsum(w * s.corners[i] for w, s in zip(consensus, scores, strict=True)) for i in range(4))
        pooled = Trapezoidal(*(min(1.0, corner) for corner in corners))
        steps = weights, similarities, agreements, relative, consensus
        return Assessment(experts, scores, *steps, pooled, self._crisp(pooled))

    def _score_of(self, expert: str, opinion: str | Polygonal) -> Polygonal:
        if not isinstance(opinion, str):
            _require_score(f"the score from '{expert}'", opinion)
            return opinion
        if (term := self.term(opinion)) is None:
            raise InputError(f"'{opinion}' from '{expert}' is not on the scale; {suggest(opinion, self.scale)}")
        return term

    def _agreement(self, expert: int, similarities: tuple[float, ...], weights: tuple[float, ...]) -> float:
        weighted = self.pooling == "weighted-similarity"
        others = {j: weight if weighted else 1.0 for j, weight in enumerate(weights) if j != expert}
        total = sum(others.values())
        return sum(similarities[j] * weight for j, weight in others.items()) / total if total else 1.0

    def _crisp(self, pooled: Trapezoidal) -> float:
        if self.score == "centroid":
            return pooled.centroid()
        a, b, c, d = pooled.corners
        return (d / (1 + d - c) + 1 - (1 - a) / (1 + b - a)) / 2


def _require_score(what: str, score: Polygonal) -> None:
    if not isinstance(score, Interval | Triangular | Trapezoidal):
        raise InputError(f"{what} is {score!r}; it must be an interval, a triangle or a trapezoid")
    if score.corners[0] < 0 or score.corners[3] > 1:
        raise InputError(f"{what} is {list(score.corners)}; it must lie between 0 and 1")


def _plain(word: str) -> str:
    return " ".join(word.replace("_", " ").replace("-", " ").casefold().split())


def _similarity(first: Polygonal, second: Polygonal) -> float:
    return 1 - sum(abs(a - b) for a, b in zip(first.corners, second.corners, strict=True)) / 4


def _shares(amounts: list[float]) -> tuple[float, ...]:
    total = sum(amounts)
    if total <= 0:
        raise InputError("every expert who answered has the weight 0; give one of them a positive weight")
    return tuple(amount / total for amount in amounts)
