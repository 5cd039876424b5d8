"""Explanations and the next inspection, against enumeration and closed forms."""

import math
from collections import Counter

import pytest
from models import ANY_KIND, COHERENT, random_diagram, random_tree
from oracle import Oracle

from bnfta.analysis.analysis import Analysis
from bnfta.budget import TimeLimits
from bnfta.errors import InputError
from bnfta.fuzzy.numbers import Triangular
from bnfta.model.elements import Event, Gate, Node, Row
from bnfta.model.model import Model

MODELS = [
    *(random_tree(seed, 7, 6, kinds) for seed in range(8) for kinds in (COHERENT, ANY_KIND)),
    *(random_diagram(seed) for seed in range(4)),
]


def entropy(*chances):
    return -sum(p * math.log2(p) for p in chances if p)


def explained(result):
    return {row["event"]: row["lower"] for row in result.tables["explanations"]}


@pytest.mark.parametrize("count", [3, 200])
@pytest.mark.parametrize("model", MODELS)
def test_against_enumeration(model, count):
    oracle = Oracle(model)
    (weights,) = oracle.corners(1)
    given = {"T": oracle.probability(weights, T=True) > 0}
    total, expected = oracle.probability(weights, **given), Counter()
    for world, weight in zip(oracle.worlds(), weights, strict=True):
        if world["T"] == given["T"]:
            expected[tuple(event.name for event in model.events if world[event.name])] += float(weight / total)
    tables = Analysis(model).diagnose(given, explanations=count, inspections=count).tables
    best = sorted(expected.values(), reverse=True)[:count]
    assert [row["lower"] for row in tables["explanations"]] == pytest.approx(best, rel=1e-9)
    assert [expected[tuple(row["members"])] for row in tables["explanations"]] == pytest.approx(best, rel=1e-9)
    posteriors = {event.name: oracle.posterior(weights, event.name, given) for event in model.events}
    gains = {name: entropy(p, 1 - p) for name, p in posteriors.items() if 0 < p < 1}
    assert [gains[row["event"]] for row in tables["inspections"]] == pytest.approx(sorted(gains.values())[::-1][:count])
    assert all(row["gain"] == pytest.approx(gains[row["event"]]) for row in tables["inspections"])


def test_costs_and_a_noisy_sensor():
    rows = [Row(["ok"], [0.9, 0.1]), Row(["failed"], [0.2, 0.8])]
    model = Model(
        top="T",
        events=[Event("A", 0.5, cost=10), Event("B", 0.5), Event("Unrelated", 0.5, cost=1)],
        gates=[Gate("T", "or", ["A", "B"])],
        nodes=[Node("Lamp", ["dark", "lit"], ["A"], rows, cost=2)],
    )
    lamp, a, b = Analysis(model).diagnose("T", inspections=5).tables["inspections"]
    lit = 2 / 3 * 0.8 + 1 / 3 * 0.1
    gain = entropy(lit, 1 - lit) - 2 / 3 * entropy(0.8, 0.2) - 1 / 3 * entropy(0.1, 0.9)
    assert (lamp["event"], lamp["gain_per_cost"]) == ("Lamp", pytest.approx(gain / 2))
    assert (a["event"], a["gain_per_cost"]) == ("A", pytest.approx(entropy(2 / 3, 1 / 3) / 10))
    assert (b["event"], b["gain_per_cost"]) == ("B", None)
    found = explained(Analysis(model).diagnose("Lamp=lit", explanations=5))
    assert found == pytest.approx({"A": 8 / 9, "(no cause has failed)": 1 / 9})


def test_fuzzy_inputs_stand_at_their_cores():
    events = [Event("A", Triangular(0, 0.1, 0.9)), Event("B", 0.2)]
    result = Analysis(Model(events=events, gates=[Gate("T", "or", ["A", "B"])])).diagnose(explanations=2)
    assert explained(result) == pytest.approx({"B": 0.18 / 0.28, "A": 0.08 / 0.28})
    assert "middle of its core" in result.findings[0]


def test_a_dynamic_model():
    events = [Event("A", rate=1.0), Event("B", rate=1.0, dormancy=0.0)]
    model = Model(time=1, events=events, gates=[Gate("T", "spare", ["A", "B"])])
    found = explained(Analysis(model).diagnose("T=ok", explanations=3))
    assert found == pytest.approx({"A": 0.5, "(no cause has failed)": 0.5})


def test_a_diagnosis_survives_what_cannot_be_added(monkeypatch):
    model = Model(events=[Event("A", Triangular(0, 0, 0.5))], gates=[Gate("T", "or", ["A"])])
    result = Analysis(model).diagnose("T", explanations=1, inspections=1)
    assert result.rows and not result.tables
    assert sum("are left out" in warning for warning in result.warnings) == 2
    monkeypatch.setattr(TimeLimits, "guidance", lambda *_: 0)
    result = Analysis(random_diagram(0)).diagnose("T", explanations=1)
    assert result.rows and any("ran out of time" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="whole number"):
        Analysis(model).diagnose("T", explanations=-1)
