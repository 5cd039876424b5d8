"""A model built in Python is understood, or refused by name."""

import pytest

from bnfta import (
    Analysis,
    Chain,
    Dependency,
    Event,
    Gate,
    InputError,
    Interval,
    Link,
    Model,
    Node,
    Parameter,
    Row,
    from_dict,
)

A, B = Event("A", 0.1), Event("B", 0.2)


def node(*p):
    return Node("N", [f"s{at}" for at in range(len(p))], [], [Row([], p)])


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({}, "empty"),
        ({"events": [A, A]}, "has the name of event 'A'"),
        ({"events": [Event("A")]}, "no value"),
        ({"events": [Event("A", 0.1, rate=1.0)]}, "both probability and rate"),
        ({"events": [Event("A", float("nan"))]}, "between 0 and 1"),
        ({"events": [Event("A", Interval(0.5, 1.5))]}, "reaches 1.5"),
        ({"events": [Event("A", "pp")], "parameters": [Parameter("p", 0.1)]}, "did you mean 'p'"),
        ({"events": [Event("A", "p")], "parameters": [Parameter("p", "q"), Parameter("q", "p")]}, "p -> q -> p"),
        ({"events": [Event("Pump", 0.1)], "gates": [Gate("T", "or", ["Pmup"])]}, "did you mean 'Pump'"),
        ({"events": [A], "gates": [Gate("T", "or", ["A=broken"])]}, "no state 'broken'"),
        ({"events": [A, B], "gates": [Gate("T", "atleast", ["A", "B"], k=3)]}, "3 of its 2"),
        ({"events": [A], "gates": [Gate("T", "xor", ["A", "A"])]}, "twice"),
        ({"gates": [Gate("G", "or", ["H"]), Gate("H", "or", ["K"]), Gate("K", "or", ["G"])]}, "G -> H -> K -> G"),
        ({"gates": [Gate("G", "not", ["X"])], "links": [Link("G", "X")]}, "G -> X -> G; a loop through a negation"),
        ({"links": [Link("X=ok", "Y"), Link("Y", "X")]}, "a loop through a negation"),
        ({"events": [A, B], "links": [Link("A", "B")]}, "leads into event 'B'"),
        ({"nodes": [node(0.5, 0.4)]}, "sums to 0.9"),
        ({"nodes": [node(0.5, 0.49)]}, "sums to 0.99"),
        ({"nodes": [node("rest", 0.6, Interval(0.5, 0.6))]}, "at least 1.1"),
        ({"nodes": [node(0.5, 0.5)], "gates": [Gate("T", "or", ["N"])]}, "without a state"),
        ({"events": [A], "nodes": [Node("N", ["x"], ["A"], [Row(["ok"], [1.0])])]}, "no row given \\['failed'\\]"),
        ({"chains": [Chain("C", ["up", "down"], "upp")]}, "did you mean 'up'"),
        ({"events": [A], "gates": [Gate("G", "or", ["A"])], "dependencies": [Dependency("A", ["G"])]}, "basic events"),
    ],
)
def test_refusals(sections, words):
    with pytest.raises(InputError, match=words):
        Model(**sections)


@pytest.mark.parametrize("third", [0.33, 0.3333])
def test_a_rounded_row_is_normalised_with_a_warning(third):
    result = Analysis(Model(nodes=[node(third, third, third)])).probability()
    assert [row["lower"] for row in result.rows] == pytest.approx([1 / 3] * 3, rel=1e-15)
    assert "normalised" in result.warnings[0]


def test_an_unclear_top_event_lists_the_candidates():
    model = Model(events=[A, B], gates=[Gate("G", "or", ["A"]), Gate("H", "or", ["B"])])
    with pytest.raises(InputError, match="one of G, H"):
        model.top_event()


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ({"div": [1, 0]}, "comes to inf"),
        ({"add": [0.7, 0.7]}, "comes to 1.4"),
        ({"GLM": [2, 1e-3, 1, 100]}, "undefined"),
    ],
)
def test_an_expression_out_of_range_is_refused(expression, words):
    with pytest.raises(InputError, match=f"event 'A' .*{words}"):
        Analysis(from_dict({"events": {"A": {"probability": expression}}})).probability()
