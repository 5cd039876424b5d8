"""Dynamic gates against formulas worked out by hand."""

from math import comb, exp, expm1, factorial

import numpy as np
import pytest
from dynamic_trees import joint
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import gamma, lognorm, weibull_min

from bnfta import tuning
from bnfta.analysis.analysis import Analysis
from bnfta.errors import InputError, LimitError
from bnfta.model.elements import Chain, Dependency, Erlang, Event, Gate, LogNormal, Mutex, Transition, Weibull
from bnfta.model.model import Model


def close(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


def rates(dormancy=1.0, **named):
    return [Event(name, rate=rate, dormancy=dormancy) for name, rate in named.items()]


def by(rate, time=1.0):
    return -expm1(-rate * time)


def test_pand_and_por():
    model = Model(events=rates(A=1, B=2), gates=[Gate("P", "pand", ["A", "B"]), Gate("O", "por", ["A", "B"])])
    assert joint(model, ["O"]) == close(by(3) / 3)
    assert joint(model, ["P"]) == close(by(2) - by(3) * 2 / 3)


@pytest.mark.parametrize("kind", ["pand", "por"])
@pytest.mark.parametrize("exclusive", [False, True])
def test_ties(kind, exclusive):
    gates = [Gate("L", "or", ["A"]), Gate("R", "or", ["A"]), Gate("T", kind, ["L", "R"], exclusive=exclusive)]
    assert joint(Model(events=rates(A=1), gates=gates), ["T"]) == close(0 if exclusive else by(1))


def test_mutex_and_seq():
    model = Model(events=rates(A=1, B=2, C=3), gates=[Gate("S", "seq", ["B", "C"])], mutexes=[Mutex(["A", "B"])])
    assert joint(model, ["A", "B"]) == 0
    assert joint(model, ["A"]) == close(by(3) / 3)
    assert joint(model, ["S"]) == close(2 / 3 * gamma.cdf(3, 2))


def test_cold_spares_keep_the_digits_of_a_tiny_probability():
    events = rates(0.0, **{f"E{at}": 1e-9 for at in range(6)})
    model = Model(events=events, gates=[Gate("T", "spare", [event.name for event in events])])
    assert joint(model, ["T"]) == close(1e-54 / factorial(6), 1e-8)
    assert joint(model, ["T=ok"], [2e11]) == close(gamma.sf(200, 6), 1e-10)


def test_a_pool_of_identical_units_is_lumped():
    units = [f"P{at}" for at in range(30)]
    gates = [Gate(f"G{unit}", "spare", [unit, "S"]) for unit in units]
    events = [*rates(**dict.fromkeys(units, 0.1)), Event("S", rate=0.0)]
    model = Model(events=events, gates=[*gates, Gate("T", "atleast", [gate.name for gate in gates], k=10)])
    expected = sum(comb(30, k) * by(0.1) ** k * exp(-0.1 * (30 - k)) for k in range(11, 31))
    assert joint(model, ["T"]) == close(expected)


def test_one_trigger_of_many_spare_gates_stays_outside_them():
    events = rates(0.0, **{f"{role}{at}": 0.01 * (at + 1) for at in range(40) for role in "PS"})
    gates = [Gate(f"U{at}", "spare", [f"P{at}", f"S{at}"]) for at in range(40)]
    model = Model(
        events=[*events, Event("Bus", rate=0.2)],
        gates=[*gates, Gate("T", "or", [gate.name for gate in gates])],
        dependencies=[Dependency("Bus", [event.name for event in events], 0.5)],
    )
    alone = np.prod([gamma.sf(0.01 * (at + 1), 2) for at in range(40)])
    assert joint(model, ["T=ok"]) == close((1 - by(0.2) / 2) * alone)


def test_triggers_in_a_loop_do_not_sustain_themselves():
    model = Model(events=rates(A=1, B=2), dependencies=[Dependency("A", ["B"]), Dependency("B", ["A"], 0.5)])
    assert joint(model, ["B"]) == close(by(3))
    assert joint(model, ["A=ok"]) == close(exp(-1) * (1 - by(2) / 2))


def test_dormancy_scales_every_erlang_phase():
    events = [Event("P", rate=0.0), Event("S", lifetime=Erlang(3, 2.0), dormancy=0.25)]
    assert joint(Model(events=events, gates=[Gate("T", "spare", ["P", "S"])]), ["S"]) == close(gamma.cdf(0.5, 3))


def test_repair_of_a_cold_standby_pair():
    events = [Event(name, rate=1.0, repair_rate=5.0, dormancy=0.0) for name in "AB"]
    model = Model(events=events, gates=[Gate("T", "spare", ["A", "B"])])
    generator = np.array([[-1, 1, 0], [5, -6, 1], [0, 10, -10]])
    assert joint(model, ["T"], [2.0]) == close(expm(2 * generator)[0, 2])


def test_a_dependent_outlasts_its_repaired_trigger():
    events = [Event("X", rate=1.0, repair_rate=3.0), Event("A", rate=0.0)]
    model = Model(events=events, dependencies=[Dependency("X", ["A"], 0.5)])
    generator = np.array([[-1, 0.5, 0.5], [3, -3, 0], [0, 0, 0]])
    assert joint(model, ["A"]) == close(expm(generator)[0, 2])


def test_a_stiff_chain_reaches_its_balance():
    moves = [Transition("up", "down", 1e-9), Transition("down", "up", 1e4)]
    model = Model(chains=[Chain("C", ["up", "down"], "up", ["down"], moves)])
    assert joint(model, ["C"], [1e9]) == close(1e-9 / (1e4 + 1e-9))


def test_many_observations_of_a_chain():
    states = ["a", "b", "c"]
    moves = [Transition(state, states[at - 2], at + 1.0) for at, state in enumerate(states)]
    step = expm(0.5 * np.array([[-1, 1, 0], [0, -2, 2], [3, 0, -3]]))
    seen = [1, 2, 2, 0, 1, 0, 2, 1, 1, 0, 0, 2, 1, 0, 2, 2, 1]
    statements = [(f"C={states[state]}", at) for at, state in enumerate(seen)]
    found = joint(Model(chains=[Chain("C", states, "a", (), moves)]), statements, 0.5 * np.arange(1, len(seen) + 1))
    assert found == close(step[[0, *seen[:-1]], seen].prod())


@pytest.mark.parametrize("dormancy", [0.0, 0.4])
@pytest.mark.parametrize("time", [1e-3, 1.0, 4.0])
def test_ageing_spares_are_within_their_stated_error(dormancy, time):
    events = [Event("P", lifetime=Weibull(0.7, 1.5)), Event("S", lifetime=LogNormal(0.1, 1.8), dormancy=dormancy)]
    (row,) = Analysis(Model(events=events, gates=[Gate("T", "spare", ["P", "S"])]), time=time).probability().rows
    first, second = weibull_min(0.7, scale=1.5), lognorm(1.8, scale=exp(0.1))
    expected = quad(lambda q: second.cdf(time - (1 - dormancy) * first.ppf(q)), 0, first.cdf(time), epsabs=0)[0]
    assert row["bounds"] == "estimate"
    assert abs(row["lower"] - expected) <= row["error"] + 1e-8 * expected < 1e-4 * expected


def test_hot_spares_with_any_lifetime_are_exact():
    events = [Event(name, lifetime=Weibull(2.0, 1.0)) for name in "PS"]
    (row,) = Analysis(Model(events=events, gates=[Gate("T", "spare", ["P", "S"])]), time=1).probability().rows
    assert (row["lower"], row["bounds"]) == (close(by(1) ** 2), "exact")


def test_a_forced_spare_gate_still_claims():
    gates = [Gate("G", "spare", ["P", "S"]), Gate("H", "spare", ["Q", "S"])]
    model = Model(events=[Event("P", 1.0), Event("Q", rate=1.0), Event("S", rate=0.0)], gates=gates)
    assert joint(model, ["H"], forced={"G": False}) == close(by(1))
    assert joint(model, ["H"], forced={"P": False}) == 0


@pytest.mark.parametrize(("top", "warns"), [("G", True), ("T", False)])
def test_the_order_of_dependents_is_reported_only_where_it_matters(top, warns):
    gates = [Gate("G", "spare", ["P", "S"]), Gate("H", "spare", ["Q", "S"]), Gate("T", "and", ["G", "H"])]
    model = Model(events=rates(0.5, P=1, Q=1, S=2, X=1), gates=gates, dependencies=[Dependency("X", ["P", "Q"])])
    warnings = Analysis(model, top=top, time=1).probability().warnings
    assert any("order in which the dependents P, Q fail" in warning for warning in warnings) == warns


def test_refusals_name_the_element(monkeypatch):
    repaired = Model(events=[Event("A", rate=1, repair_rate=1), *rates(B=1)], gates=[Gate("T", "pand", ["A", "B"])])
    with pytest.raises(InputError, match="event 'A' is repaired, and stands below gate 'T'"):
        joint(repaired, ["T"])
    with pytest.raises(InputError, match="mutex of A, B can be broken at time 0"):
        joint(Model(events=[Event("A", 0.1), Event("B", 0.1)], mutexes=[Mutex(["A", "B"])]), ["A"])
    monkeypatch.setattr(tuning, "MOST_STATES", 100)
    events = rates(**{f"E{at}": at + 1.0 for at in range(10)})
    gates = [Gate("G", "and", [event.name for event in events[1:]]), Gate("T", "pand", ["G", "E0"])]
    with pytest.raises(LimitError, match="module of 'T' has more than 100 states"):
        joint(Model(events=events, gates=gates), ["T"])


@pytest.mark.parametrize(("kind", "known", "expected"), [("pand", "B", 0.0), ("por", "A", 1.0)])
def test_an_order_gate_stays_one_when_a_constant_parts_its_inputs(kind, known, expected):
    events, gates = [Event(name, rate=1.0) for name in "ABC"], [Gate("T", kind, ["A", "B", "C"])]
    assert joint(Model(events=events, gates=gates), ["T"], forced={known: True}) == expected
    events = [Event(known, house=True) if event.name == known else event for event in events]
    assert joint(Model(events=events, gates=gates), ["T"]) == expected


@pytest.mark.parametrize(("kind", "count", "time"), [("pand", 6, 0.3), ("spare", 5, 1e-3)])
def test_many_lifetimes_in_a_row_at_a_small_probability(kind, count, time):
    """Like events fail in any order alike. At first a Weibull lifetime is a power, which has simple convolutions."""
    events = [Event(f"E{at}", lifetime=Weibull(3.0, 1.0), dormancy=0.0) for at in range(count)]
    model = Model(events=events, gates=[Gate("T", kind, [event.name for event in events])])
    in_order = (-expm1(-(time**3))) ** count / factorial(count)
    in_turn = (6 * time**3) ** count / factorial(3 * count)
    assert joint(model, ["T"], [time]) == pytest.approx(in_order if kind == "pand" else in_turn, rel=1e-3, abs=0)


def test_a_long_pand_of_unlike_lifetimes():
    shapes = [0.5, 3.0, 1.5, 0.8, 6.0, 2.0, 1.2]
    events = [Event(f"E{at}", lifetime=Weibull(shape, 1.0)) for at, shape in enumerate(shapes)]
    model = Model(events=events, gates=[Gate("T", "pand", [event.name for event in events])])
    times = np.linspace(0, 1, 20_001) ** 4
    in_order = np.ones_like(times)
    for shape in shapes:
        in_order = np.append(0, np.cumsum((in_order[1:] + in_order[:-1]) / 2 * np.diff(weibull_min.cdf(times, shape))))
    assert joint(model, ["T"]) == pytest.approx(in_order[-1], rel=1e-4, abs=0)
