import pytest

from bnfta.analysis.elicitation import elicitation_result
from bnfta.errors import InputError
from bnfta.fuzzy.elicitation import Opinions, onisawa
from bnfta.model.elements import Event, Expert, Link, Node, Parameter, Row
from bnfta.model.model import Model

MODEL = Model(
    experts=[Expert("a", 3.0), Expert("b", scores=[0.5, 0.5])],
    parameters=[Parameter("p", Opinions({"a": "low"}))],
    events=[Event("A", Opinions({"a": "high", "b": "low"})), Event("B", "p")],
    links=[Link("A", "X", Opinions({"b": "very high"}))],
    nodes=[Node("N", ["x", "y"], ["A"], [Row(["ok"], [1.0, 0.0]), Row(["failed"], ["rest", Opinions({"a": "M"})])])],
)


def test_every_step_is_a_table():
    result = elicitation_result(MODEL)
    assert [row["event"] for row in result.rows] == ["p", "A", "A -> X", "N=y given failed"]
    assert [row["share"] for row in result.tables["experts"]] == [0.75, 0.25]
    assert [row["similarity"] for row in result.tables["similarities"]] == pytest.approx([0.4])
    assert [row["consensus"] for row in result.tables["consensus"]] == [1, 0.75, 0.25, 1, 1]
    pooled, row = result.tables["pooled"][1], result.rows[1]
    assert [pooled[field] for field in (*"abcd", "score")] == pytest.approx([0.55, 0.65, 0.65, 0.75, 0.65])
    assert (row["defuzzified"], row["widest_upper"]) == pytest.approx((onisawa(0.65), onisawa(0.75)))


def test_the_findings_name_where_the_routes_differ():
    assert (
        "A -> X: kept fuzzy, it reaches from 0.0355 to 1; defuzzified, it is 0.0979"
        in elicitation_result(MODEL).findings[1]
    )


def test_a_model_without_opinions_is_refused():
    with pytest.raises(InputError, match="no experts' opinions"):
        elicitation_result(Model(events=[Event("A", 0.1)]))
