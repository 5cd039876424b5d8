import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from dynamic_trees import random_model

from bnfta.analysis.analysis import FUZZY_LEVELS, Analysis
from bnfta.analysis.evidence.observations import subjects
from bnfta.analysis.simulated.answers import Simulation
from bnfta.analysis.solving.solver import Solver
from bnfta.budget import TimeLimits
from bnfta.context import Context, Settings
from bnfta.errors import InputError, LimitError
from bnfta.formats.registry import load
from bnfta.fuzzy.numbers import Triangular
from bnfta.model.elements import Erlang, Event, Gate, Link, LogNormal, Node, Ref, Row, Weibull
from bnfta.model.model import Model
from bnfta.model.values import TIME, Expression
from bnfta.ranking import ranked


def simulation(model, time=(), samples=20_000, seed=0, budget=None, **context):
    settings = Settings(
        FUZZY_LEVELS if model.is_fuzzy else (1.0,), time, TimeLimits(budget), samples=samples, seed=seed, **context
    )
    return Simulation(Solver(ranked(model, None), settings), Context(settings))


def probability(model, names=None, mttf=False, **options):
    return simulation(model, **options).probability(subjects(model.structure, names or model.top_event()), [], mttf)


def diagnosis(model, given, likelihood=None, samples=20_000, **options):
    return Analysis(model, engine="simulation", samples=samples, **options).diagnose(given, likelihood=likelihood)


def assert_agree(estimated, exact):
    """Within about five standard errors."""
    key = ("event", "state", "measure", "time", "alpha")
    truths = {tuple(row[field] for field in key): row for row in exact.rows}
    assert len(estimated.rows) == len(truths)
    for row in estimated.rows:
        truth = truths[tuple(row[field] for field in key)]
        margin = 2.5 * (row["error"] or 0) + (truth.get("error") or 0)
        assert row["bounds"] == "estimate"
        assert [row["lower"], row["upper"]] == pytest.approx([truth["lower"], truth["upper"]], abs=margin), row


@pytest.mark.parametrize(
    ("event", "chance", "mttf"),
    [
        (Event("A", rate=2.0, repair_rate=3.0), 0.4 * (1 - math.exp(-5)), 0.5),
        (Event("A", lifetime=Weibull(2.0, 2.0)), 1 - math.exp(-0.25), math.sqrt(math.pi)),
        (Event("A", lifetime=LogNormal(0.0, 0.5)), 0.5, math.exp(0.125)),
        (Event("A", lifetime=Erlang(2, 1.0)), 1 - 2 / math.e, 2),
        (Event("A", 0.3), 0.3, math.inf),
    ],
)
def test_closed_forms(event, chance, mttf):
    rows = probability(Model(events=[event], time=1.0), mttf=True).rows
    assert [row["lower"] for row in rows] == pytest.approx([chance, mttf], rel=0.04)


@pytest.mark.parametrize("seed", range(45))
def test_dynamic_trees_agree_with_the_exact_path(seed):
    model = random_model(seed, repair=seed % 3 == 1, mixed=seed % 3 == 2)
    names = model.structure.reported()
    try:
        exact = Analysis(model, time=[0.4, 1]).probability(names)
    except InputError:
        with pytest.raises(InputError):
            probability(model, names)
    else:
        assert_agree(probability(model, names, time=[0.4, 1]), exact)


MIXED = Model(
    top="T",
    time=1.0,
    events=[Event("A", rate=0.5), Event("B", 0.4)],
    links=[Link("A", "X", 0.7), Link("X", "Y", 0.6, "L"), Link("Y", "X", 0.8), Link("B", "Y", 0.5)],
    nodes=[
        Node("N", ["a", "b", "c"], ["X"], [Row(["ok"], [0.6, 0.3, 0.1]), Row(["failed"], [0.1, "rest", 0.5])]),
        Node("M", ["bad", "good"], ["N"], [Row(["N", "c"], [0.7, 0.3]), Row([], [0.1, 0.9])], noisy_max=True),
    ],
    gates=[Gate("O", "owa", ["A", "B", "Y"], orness=0.6), Gate("T", "xor", ["O", "M=bad"])],
)


def test_diagnosis_with_a_timed_observation_and_a_likelihood():
    question = {"given": ["T", "A=ok@0.3"], "likelihood": {"N": [1, 0.5, 0.2]}}
    assert_agree(diagnosis(MIXED, samples=100_000, **question), Analysis(MIXED).diagnose(**question))


def test_importance():
    measures, names = ["birnbaum", "criticality", "raw", "rrw"], ["A", "L", "X", "O"]
    found = simulation(MIXED).importance(Ref("T"), names, measures)
    for row in Analysis(MIXED).importance(measures, names).rows:
        estimate = found[row["measure"]].take((names.index(row["event"]), 0, 0))
        assert abs(estimate.lower - row["lower"]) < 2 * estimate.error < 0.4


def test_fuzzy_ends_and_expressions_of_time():
    fuzzy = Model(events=[Event("A", rate=Triangular(1, 2, 3), repair_rate=Triangular(1, 2, 4))], time=1.0)
    timed = Model(events=[Event("A", Expression("exponential", (0.5, TIME)))])
    for model in (fuzzy, timed):
        found = probability(model, time=[1, 2])
        assert_agree(found, Analysis(model, time=[1, 2]).probability())
        assert not found.warnings
    assert "may be wider" in diagnosis(fuzzy, "A").warnings[0]


def test_the_seed_alone_decides():
    model = random_model(1, repair=True)
    with ThreadPoolExecutor(2) as pool:
        options = ({}, {"executor": pool}, {"seed": 1})
        alone, shared, other = (probability(model, samples=400_000, **o).rows for o in options)
    assert alone == shared != other


def test_rare_events_and_a_spent_budget_are_said():
    model = Model(events=[Event("A", 1e-12)])
    found = probability(model)
    assert (found.rows[0]["lower"], found.rows[0]["confidence_upper"]) == (0, pytest.approx(3.84 / 20_000, rel=0.01))
    assert "no failure" in found.warnings[0]
    assert "time ran out" in probability(model, budget=0).warnings[0]
    with pytest.raises(LimitError, match="matches the observations"):
        diagnosis(model, "A")


EVENTS = '"A" lambda=1 dorm=0.5;\n"B" lambda=0.7 dorm=0.2;\n"C" lambda=1.3 dorm=0.4;\n"D" lambda=0.9 dorm=1;\n'


@pytest.mark.parametrize(
    "gates",
    [
        '"T" pand "G" "H";\n"G" wsp "A" "C";\n"H" wsp "B" "C";\n"F" fdep "D" "A";',
        '"T" por "G" "D";\n"G" wsp "A" "H";\n"H" and "B" "C";',
        '"T" 2of3 "A" "B" "C";\n"S" seq "A" "B";\n"F" pdep=0.4 "D" "C";',
    ],
)
def test_the_simulator_agrees_with_storm(gates, tmp_path):
    storm, dft = pytest.importorskip("stormpy"), pytest.importorskip("stormpy.dft")
    path = tmp_path / "tree.dft"
    path.write_text(f'toplevel "T";\n{gates}\n{EVENTS}')
    formulas = storm.parse_properties('P=? [F<=1 "failed"]')
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
    (row,) = probability(load(path), time=[1.0], samples=100_000).rows
    assert row["lower"] == pytest.approx(dft.analyze_dft(tree, formulas)[0], abs=2.5 * row["error"])
