import pytest

from bnfta.errors import InputError
from bnfta.fuzzy.elicitation import POOLINGS, Elicitation, Opinions, onisawa
from bnfta.fuzzy.numbers import Interval, Triangular

WORDS = Opinions({"a": "High", "b": "L", "c": "fairly_low"})
WEIGHTS = {"a": 43, "b": 33, "c": 24}


def test_onisawa():
    assert (onisawa(0), onisawa(1)) == (0, 1)
    assert onisawa(0.5) == pytest.approx(0.005, rel=1e-4)


@pytest.mark.parametrize(
    ("pooling", "agreements"),
    [
        ("similarity", [0.475, 0.625, 0.7]),
        (
            "weighted-similarity",
            [(33 * 0.4 + 24 * 0.55) / 57, (43 * 0.4 + 24 * 0.85) / 67, (43 * 0.55 + 33 * 0.85) / 76],
        ),
    ],
)
def test_agreement_moves_the_weights(pooling, agreements):
    found = Elicitation(pooling=pooling, beta=0.25).assess(WORDS, WEIGHTS)
    consensus = [0.25 * w / 100 + 0.75 * a / sum(agreements) for w, a in zip(WEIGHTS.values(), agreements, strict=True)]
    assert found.similarities[0] == pytest.approx([1, 0.4, 0.55])
    assert found.consensus == pytest.approx(consensus)
    assert found.pooled.low == pytest.approx(0.7 * consensus[0] + 0.1 * consensus[1] + 0.2 * consensus[2])


@pytest.mark.parametrize("pooling", POOLINGS)
def test_an_expert_may_skip_or_stand_alone_or_oppose(pooling):
    method = Elicitation(pooling=pooling)
    assert method.assess(Opinions({"b": "M"}), WEIGHTS).pooled.corners == (0.4, 0.5, 0.5, 0.6)
    assert method.assess(Opinions({"a": Interval(0, 0), "b": Interval(1, 1)}), {}).crisp_score == 0.5


def test_the_routes_part_at_the_top_of_the_scale():
    found = Elicitation().assess(Opinions({"a": "very high"}), {})
    assert found.cut(1)[1] == 1
    assert found.score() == pytest.approx(0.098, rel=5e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Elicitation().assess(Opinions({"a": "hihg"}), {}), "did you mean 'high'"),
        (lambda: Elicitation().assess(Opinions({"z": "high"}), WEIGHTS), "not one of the experts"),
        (lambda: Elicitation().assess(Opinions({"a": Triangular(0, 1, 2)}), {}), "between 0 and 1"),
        (lambda: Elicitation().assess(Opinions({}), {}), "at least one"),
        (lambda: Elicitation().assess(Opinions({"a": "low"}), {"a": 0}), "weight 0"),
        (lambda: Elicitation({"m": Interval(0, 1), "M": Interval(0, 0.5)}), "twice"),
        (lambda: Elicitation(beta=2), "beta"),
    ],
)
def test_nonsense_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
