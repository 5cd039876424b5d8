"""Tested events in dynamic modules, under --mttf and in simulation, against closed forms and the possible worlds."""

import math
import random

import pytest
from worlds import Worlds

import bnfta
from bnfta import Analysis, InputError, LimitError, from_dict

TIMES = (0.9, 2.0, 2.125, 4.3)


def random_model(seed):
    """Tested events as triggers, dependents and spares, under logic that may negate them."""
    rng = random.Random(seed)

    def event():
        rate, kind = {"rate": rng.uniform(0.2, 0.8)}, rng.random()
        if kind < 0.3:
            return rate | ({"repair_rate": 1.5} if kind < 0.15 else {})
        interval = rng.choice([0.5, 1, 1, 2])
        options = [{"first_test": 0.25}, {"repair_time": 0.25}, {"test_coverage": 0.7}]
        options += [{"test_coverage": 0.6, "overhaul_interval": 2 * interval}]
        return rate | {"test_interval": interval} | {k: v for x in options if rng.random() < 0.3 for k, v in x.items()}

    events = {name: event() for name in "ABC"} | {"Z": {"rate": 0.3}}
    gates = {"G": {"and": ["B", rng.choice(["C", "C=ok", "A=ok"])]}, "T": {"or": ["G", "Z"]}}
    dependencies = [{"trigger": "A", "dependents": rng.choice([["B"], ["B", "C"], ["C"]])}]
    return {"top": "T", "events": events, "gates": gates, "dependencies": dependencies}


@pytest.mark.parametrize("seed", range(24))
def test_random_triggers_and_dependents(seed):
    file = random_model(seed)
    worlds, model = Worlds(file), from_dict(file)
    expected = [*(worlds.weight((), ("T", time)) for time in TIMES), worlds.mean_time((), "T")]
    exact = Analysis(model, time=TIMES).probability(mttf=True).rows
    assert [(row["lower"], row["bounds"]) for row in exact] == [(pytest.approx(x, rel=1e-9), "exact") for x in expected]
    for row, truth in zip(
        Analysis(model, time=TIMES, engine="simulation").probability(mttf=True).rows, expected, strict=True
    ):
        assert abs(row["lower"] - truth) < 2.5 * row["error"] < 0.05 * truth
    given = [("B", 0.9), ("C=ok", 2.125)]
    (row,) = Analysis(model, time=4.3).diagnose([f"{text}@{time}" for text, time in given], "B").rows
    assert row["lower"] == pytest.approx(worlds.weight((), ("B", 4.3), *given) / worlds.weight((), *given), rel=1e-9)
    (row,) = Analysis(model, time=4.3).probability(measures="pfd_avg").rows
    assert row["lower"] == pytest.approx(worlds.integral((), 4.3)[worlds.where("T")].sum() / 4.3, rel=1e-9)


def two_channels(rate, **others):
    channel = {"rate": rate, "test_interval": 8760}
    return from_dict({"events": {"A": channel, "B": channel | others}, "gates": {"T": {"and": ["A", "B"]}}})


def mean_time_of_two(rate, interval=8760):
    """Each test starts the pair afresh. Its mean working time in an interval, over its chance of failing there."""
    one = -math.expm1(-rate * interval)
    return (2 * one + math.expm1(-2 * rate * interval) / 2) / rate / one**2


@pytest.mark.parametrize("rate", [1e-3, 1e-6, 1e-10])
def test_the_mean_time_of_two_tested_channels(rate):
    row = Analysis(two_channels(rate), time=1).probability(mttf=True).rows[-1]
    assert (row["lower"], row["bounds"]) == (pytest.approx(mean_time_of_two(rate), rel=1e-10), "exact")


def test_fuzzy_rates_and_coverage_give_exact_ends():
    row = Analysis(two_channels({"interval": [1e-6, 3e-6]}), time=1, alpha=0).probability(mttf=True).rows[-1]
    expected = [mean_time_of_two(3e-6), mean_time_of_two(1e-6)]
    assert ([row["lower"], row["upper"]], row["bounds"]) == (pytest.approx(expected, rel=1e-9), "exact")
    means = [
        Analysis(two_channels(1e-5, test_coverage=coverage), time=1, alpha=0).probability(mttf=True).rows[-1]
        for coverage in ({"interval": [0.5, 0.9]}, 0.5, 0.9)
    ]
    assert [means[0]["lower"], means[0]["upper"]] == pytest.approx([means[1]["lower"], means[2]["lower"]], rel=1e-9)


def test_a_tested_cold_spare():
    """Both are renewed at each test, so at one interval it is a plain cold spare, and so it is at the next."""
    tested = {"rate": 0.5, "test_interval": 2}
    model = from_dict({"events": {"S": tested | {"dormancy": 0}, "P": tested}, "gates": {"T": {"spare": ["P", "S"]}}})
    (row,) = Analysis(model, time=2).probability().rows
    assert row["lower"] == pytest.approx(1 - 2 / math.e, rel=1e-10)
    exact, played = (
        Analysis(model, time=5.5, engine=engine).probability(mttf=True) for engine in ("auto", "simulation")
    )
    for truth, estimate in zip(exact.rows, played.rows, strict=True):
        assert abs(estimate["lower"] - truth["lower"]) < 2.5 * estimate["error"] < 0.05 * truth["lower"]


@pytest.mark.parametrize(
    "other", [{"weibull": {"shape": 2, "scale": 2}, "test_interval": 1}, {"rate": 0.5, "test_interval": math.pi / 3}]
)
def test_what_no_chain_can_follow_is_sent_to_simulation_which_answers(other):
    model = from_dict(
        {"events": {"A": {"rate": 0.5, "test_interval": 1}, "B": other}, "gates": {"T": {"and": ["A", "B"]}}}
    )
    with pytest.raises(LimitError, match="use --engine simulation"):
        Analysis(model, time=2.9).probability(mttf=True)
    played, mean = Analysis(model, time=2.9, engine="simulation").probability(mttf=True).rows
    assert abs(played["lower"] - Analysis(model, time=2.9).probability().rows[0]["lower"]) < 2.5 * played["error"]
    assert 5 < mean["lower"] < 20


def test_each_advice_on_a_question_that_simulation_cannot_answer_leads_to_an_answer():
    events = {"A": {"weibull": {"shape": 2, "scale": 2}, "test_interval": 1}, "B": {"rate": 0.1}}
    model = from_dict(
        {"time": 3, "top": "B", "events": events, "dependencies": [{"trigger": "A", "dependents": ["B"]}]}
    )
    with pytest.raises(LimitError, match="smaller part with --top, or for the probability"):
        Analysis(model).probability(measures="pfd_avg")
    assert Analysis(model, engine="simulation", samples=100).probability().rows
    assert Analysis(model, top="A").probability(measures="pfd_avg").rows
    with pytest.raises(InputError, match="leave out --engine"):
        Analysis(model, top="A", engine="simulation").probability(measures="pfd_avg")


def test_a_test_finds_what_a_trigger_caused_and_a_warning_says_so():
    events = [
        bnfta.Event("Trigger", rate=0.004, test_interval=100),
        bnfta.Event("Unit", rate=0.001, test_interval=100, test_coverage=0),
    ]
    model = bnfta.Model(events=events, dependencies=[bnfta.Dependency("Trigger", ["Unit"])], top="Unit", time=101)
    answer = bnfta.Analysis(model).probability()
    assert answer.rows[0]["lower"] == pytest.approx(-math.expm1(-0.001 * 101 - 0.004), rel=1e-9)
    assert any("a test finds every failure that a trigger causes" in warning for warning in answer.warnings)


def test_a_chain_with_two_failed_states_has_no_one_importance():
    moves = [bnfta.Transition("good", "worn", 0.01), bnfta.Transition("worn", "dead", 0.02)]
    chain = bnfta.Chain("C", ["good", "worn", "dead"], "good", ["worn", "dead"], moves)
    model = bnfta.Model(
        events=[bnfta.Event("E", 0.1)], chains=[chain], gates=[bnfta.Gate("T", "and", ["C", "E"])], time=9
    )
    answer = bnfta.Analysis(model).importance("raw")
    assert "C" not in {row["event"] for row in answer.rows}
    assert any(warning.startswith("left out: C ") for warning in answer.warnings)
