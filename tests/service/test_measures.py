"""Frequencies and means over time, against closed forms and against enumeration with SciPy's quadrature."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import bnfta
from bnfta import Analysis, InputError, from_dict

ALL = ("probability", "frequency", "failures", "pfd_avg", "pfh")


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def ask(data, measures=ALL, **options):
    rows = Analysis(from_dict(data), **options).probability(measures=measures).rows
    return {row["measure"]: row for row in reversed(rows)}


def one(event, time, measures=ALL, **options):
    return ask({"events": {"A": event}, "time": time}, measures, **options)


def state_of(event, t):
    """The chance of being failed, and the flows into and out of that state."""
    if "probability" in event:
        return event["probability"], 0, 0
    rate, repair = event["rate"], event.get("repair_rate", 0)
    if "test_interval" in event and t > event["first_test"]:
        t = (t - event["first_test"]) % event["test_interval"]
    failed = rate / (rate + repair) * -math.expm1(-(rate + repair) * t)
    return failed, rate * (1 - failed), repair * failed


def holds(data, name, failed):
    if name in failed:
        return failed[name]
    ((kind, inputs),) = data["gates"][name].items()
    values = [holds(data, below, failed) for below in inputs]
    return {"and": all(values), "or": any(values), "nor": not any(values), "xor": sum(values) % 2 == 1}[kind]


def enumerated(data):
    names = list(data["events"])
    states = np.array(list(itertools.product((0, 1), repeat=len(names))))
    top = np.array([holds(data, "T", dict(zip(names, row, strict=True))) for row in states])

    def at(t):
        failed, into, out = np.array([state_of(data["events"][name], t) for name in names]).T
        chances, frequency = np.where(states, failed, 1 - failed), 0
        for i in range(len(names)):
            turns = ~top & top[np.arange(len(states)) ^ (1 << (len(names) - 1 - i))]
            frequency += (turns * np.where(states[:, i], out[i], into[i]) * np.delete(chances, i, 1).prod(1)).sum()
        return np.array([(chances.prod(axis=1) * top).sum(), frequency])

    return at


def random_tree(seed, kinds=("and", "or", "nor", "xor"), tested=True):
    choose = random.Random(seed)
    extras = [{}, {"repair_rate": 0.3}] + [{"test_interval": 30, "first_test": t} for t in (10, 30) if tested]
    events = {name: {"rate": 10 ** choose.uniform(-3.5, -1.5), **choose.choice(extras)} for name in "ABCD"}
    events["E"] = {"probability": 0.2}
    gates = {name: {choose.choice(kinds): choose.sample("ABCDE", 2)} for name in "GH"}
    return {"time": 95, "top": "T", "events": events, "gates": gates | {"T": {choose.choice(kinds): ["G", "H", "A"]}}}


@pytest.mark.parametrize("seed", range(12))
def test_random_trees_agree_with_enumeration(seed):
    data = (
        random_tree(seed)
        if seed % 3 == 0
        else random_tree(seed, ("and", "or"))
        if seed % 3 == 1
        else random_tree(seed, tested=False)
    )
    found, at = ask(data), enumerated(data)
    areas = integrate.quad_vec(at, 0, 95, points=[10, 30, 40, 60, 70, 90], epsrel=1e-11)[0]
    expected = {"probability": at(95)[0], "frequency": at(95)[1], "pfd_avg": areas[0] / 95}
    expected |= {"failures": areas[1], "pfh": areas[1] / 95} if seed % 3 else {}
    assert {name: found[name]["lower"] for name in expected} == near(expected)
    assert {found[name]["bounds"] for name in expected} == {"exact"}


@pytest.mark.parametrize("seed", range(4))
def test_fuzzy_answers_hold_crisp_runs_inside_the_cut(seed):
    data, choose = (
        random_tree(seed, tested=seed % 2, **{"kinds": ("and", "or")} if seed % 2 else {}),
        random.Random(seed),
    )
    data["events"]["A"]["rate"] = data["events"]["B"]["rate"] = "r"
    data["events"]["C"] = {"rate": 0.01, "repair_rate": "m"}
    data["gates"]["G"] = {"or": ["B", "C"]}
    data["parameters"] = {"r": {"interval": [0.002, 0.03]}, "m": {"interval": [0.05, 0.2]}}
    cuts = ask(data, ALL[1:4], alpha=0, budget=0.15)
    for r, m in [(0.002, 0.05), (0.03, 0.05), (0.03, 0.2), (choose.uniform(0.002, 0.03), 0.1), (0.0105, 0.2)]:
        for name, row in ask(data, ALL[1:4], set={"r": r, "m": m}).items():
            if cuts[name]["bounds"] != "estimate":
                assert cuts[name]["lower"] * (1 - 1e-9) <= row["lower"] <= cuts[name]["upper"] * (1 + 1e-9)


def test_a_fuzzy_frequency_peaks_inside_the_cut():
    row = one({"rate": {"interval": [0.001, 0.05]}}, 100, "frequency", alpha=0)["frequency"]
    assert row["bounds"] == "outer"
    assert 0.01 / math.e <= row["upper"] < 1.001 * 0.01 / math.e
    assert row["attained_lower"] == near(0.05 * math.exp(-5))


def test_a_fuzzy_beta_has_proved_bounds():
    event = {"rate": 1e-5, "test_interval": 1000}
    data = {"time": 3000, "events": {"A": event, "B": event}, "gates": {"T": {"and": ["A", "B"]}}}

    def with_beta(beta):
        return ask(data | {"common_causes": {"G": {"members": ["A", "B"], "beta": beta}}}, ALL[3:], alpha=0)

    cuts, least, most = with_beta({"interval": [0.02, 0.1]}), with_beta(0.02), with_beta(0.1)
    for name, cut in cuts.items():
        assert (cut["lower"], cut["upper"], cut["bounds"]) == (
            near(least[name]["lower"], 1e-8),
            near(most[name]["lower"], 1e-8),
            "exact",
        )


def test_a_tiny_integral_keeps_its_digits():
    data = {"time": 10, "events": {name: {"rate": 1e-7} for name in "ABCDEF"}, "gates": {"T": {"and": [*"ABCDEF"]}}}
    row = ask(data, "pfd_avg")["pfd_avg"]
    expected = integrate.quad(lambda t: math.expm1(-1e-7 * t) ** 6, 0, 10, epsabs=0)[0] / 10
    assert (row["lower"], row["bounds"]) == (near(expected), "exact")


def test_coverage_repair_time_and_overhaul():
    event = {"rate": 1e-4, "test_interval": 100, "test_coverage": 0.8, "repair_time": 10, "overhaul_interval": 300}
    for time, covered, missed in [(100, 100, 100), (105, 105, 105), (115, 15, 115), (305, 105, 305), (320, 20, 20)]:
        expected = -math.expm1(-1e-4 * (0.8 * covered + 0.2 * missed))
        assert one(event, time, None)["probability"]["lower"] == near(expected)
    simplified = 1e-8 * (0.8 * (100 / 2 + 10) + 0.2 * (300 / 2 + 10))
    assert one(event | {"rate": 1e-8}, 3e5, "pfd_avg")["pfd_avg"]["lower"] == near(simplified, 1e-3)


def test_a_test_renews_a_lifetime_and_nothing_is_proved_of_its_integral():
    found, life = (
        one({"weibull": {"shape": 0.7, "scale": 900}, "test_interval": 100}, 250),
        stats.weibull_min(0.7, 0, 900),
    )
    assert found["frequency"]["lower"] == near(life.pdf(50))
    assert found["failures"]["lower"] == near(2 * life.cdf(100) + life.cdf(50), 1e-6)
    mean = (2 * integrate.quad(life.cdf, 0, 100)[0] + integrate.quad(life.cdf, 0, 50)[0]) / 250
    assert (found["pfd_avg"]["lower"], found["pfd_avg"]["bounds"]) == (near(mean, 1e-7), "estimate")


@pytest.mark.parametrize(
    ("event", "life"),
    [
        ({"lognormal": {"mu": 4, "sigma": 0.5}}, stats.lognorm(0.5, scale=math.exp(4))),
        ({"erlang": {"phases": 3, "rate": 0.05}}, stats.gamma(3, scale=20)),
    ],
)
def test_the_frequency_of_a_lifetime_is_its_density(event, life):
    found = one(event, 40)
    assert (found["frequency"]["lower"], found["failures"]["lower"]) == (near(life.pdf(40)), near(life.cdf(40)))


def test_a_test_that_makes_a_negation_occur_is_counted():
    data = {"time": 250, "events": {"A": {"rate": 0.01, "test_interval": 100}}, "gates": {"T": {"not": ["A"]}}}
    found = ask(data)
    assert (found["frequency"]["lower"], found["failures"]["lower"]) == (0, near(2 * (1 - math.exp(-1)), 1e-7))


def test_observations_on_both_sides_of_a_test():
    model = from_dict({"events": {"A": {"rate": 0.01, "test_interval": 100, "test_coverage": 0.7}}})
    before, after = (row["lower"] for row in Analysis(model, time=[90, 130]).probability(given="A@50").rows)
    stays = -math.expm1(-0.003 * 50) / -math.expm1(-0.01 * 50)
    assert (before, after) == (near(1), near(1 - (1 - stays) * math.exp(-0.003 * 80 - 0.007 * 30)))


def test_a_chain_beside_a_tested_event():
    moves = [("new", "worn", 0.02), ("worn", "dead", 0.05), ("dead", "new", 0.2)]
    chain = {"states": ["new", "worn", "dead"], "initial": "new", "failed": ["dead"]}
    chain["transitions"] = [{"from": a, "to": b, "rate": rate} for a, b, rate in moves]
    valve = {"rate": 0.004, "test_interval": 30, "first_test": 30}
    data = {"time": 80, "chains": {"C": chain}, "events": {"V": valve}, "gates": {"T": {"or": ["C", "V"]}}}

    def at(t):
        _, worn, dead = linalg.expm(np.array([[-0.02, 0.02, 0], [0, -0.05, 0.05], [0.2, 0, -0.2]]) * t)[0]
        failed, into, _ = state_of(valve, t)
        return np.array([1 - (1 - dead) * (1 - failed), 0.05 * worn * (1 - failed) + into * (1 - dead)])

    found, means = ask(data), integrate.quad_vec(at, 0, 80, points=[30, 60])[0] / 80
    assert [found[name]["lower"] for name in ("frequency", "pfd_avg", "pfh")] == near([at(80)[1], *means])
    assert {row["bounds"] for row in found.values()} == {"exact"}


def test_a_spare_with_ageing_parts_is_an_estimate():
    events = {"A": {"weibull": {"shape": 2, "scale": 100}}, "B": {"rate": 0.01, "dormancy": 0}}
    row = ask({"time": 120, "events": events, "gates": {"T": {"spare": ["A", "B"]}}}, "frequency")["frequency"]
    expected = integrate.quad(lambda t: stats.weibull_min.pdf(t, 2, 0, 100) * 0.01 * math.exp(0.01 * (t - 120)), 0, 120)
    assert (row["lower"], row["bounds"]) == (near(expected[0], 1e-3), "estimate")


def test_the_level_that_is_certain_and_where_the_next_is_reached():
    model = from_dict(
        {"time": 1000, "events": {"A": {"rate": {"triangular": [1e-7, 1e-6, 4e-6]}, "test_interval": 1000}}}
    )
    result = Analysis(model).probability(measures="pfd_avg")
    assert [row["sil"] for row in result.rows] == [2] * 7 + [3] * 4
    assert (result.rows[0]["certain_sil"], result.rows[0]["next_sil_alpha"]) == (2, 0.67)
    assert "SIL 2 is certain" in result.to_text(width=200)


def test_the_bands_of_pfh_are_per_hour():
    data = {"time": 10, "events": {"A": {"rate": 5e-8, "repair_rate": 1}}}
    assert (ask(data, "pfh")["pfh"]["sil"], ask(data | {"time_unit": "s"}, "pfh")["pfh"]["sil"]) == (3, None)


def test_open_psa_periodic_tests_are_integrated_between_the_tests():
    plain = one({"rate": 1e-3, "test_interval": 100, "first_test": 40}, 500)
    same = one({"probability": {"periodic-test": [1e-3, 100, 40, {"time": []}]}}, 500)
    assert [row["lower"] for row in same.values()] == near([row["lower"] for row in plain.values()])
    quick = one({"probability": {"periodic-test": [1e-3, 1e5, 100, 40, {"time": []}]}}, 500, "pfd_avg")["pfd_avg"]
    assert quick["lower"] == near(plain["pfd_avg"]["lower"], 1e-5)


def test_a_bow_tie_passes_its_frequency_on():
    events = {"Pipe": {"rate": 1e-3, "repair_rate": 0.1}, "Power": {"rate": 2e-3, "repair_rate": 0.05}, "Sensor": 0.1}
    gates = {"Leak": {"or": ["Pipe", "Power"]}, "Blind": {"or": ["Sensor", "Power"]}}
    paths = {"S1": {"path": ["Blind=ok"], "outcome": "Safe"}, "S2": {"path": ["Blind"], "outcome": "Release"}}
    model = from_dict(
        {
            "time": 30,
            "events": events,
            "gates": gates,
            "event_trees": {"Gas": {"initiator": "Leak", "sequences": paths}},
        }
    )
    found = {row["event"]: row["lower"] for row in Analysis(model).sequences().rows if row["measure"] == "frequency"}
    both = (1 - state_of(events["Pipe"], 30)[0]) * (1 - state_of(events["Power"], 30)[0])
    expected = {"Gas": 3e-3 * both, "Gas.S1": 0.9e-3 * both, "Gas.S2": 2.1e-3 * both}
    assert found == near(expected | {"Safe": expected["Gas.S1"], "Release": expected["Gas.S2"]})
    assert Analysis(model).probability("Release", measures="frequency").rows[0]["lower"] == near(2.1e-3 * both)


def test_an_outside_initiator_is_counted_over_the_time():
    tree = {"frequency": {"interval": [0.1, 0.2]}, "sequences": {"S": {"path": ["A"], "outcome": "Harm"}}}
    data = {"time": 200, "events": {"A": {"rate": 1e-3, "test_interval": 100}}, "event_trees": {"Demand": tree}}
    row, mean = ask(data, "failures", alpha=0)["failures"], 1 + math.expm1(-0.1) / 0.1
    assert (row["lower"], row["upper"], row["bounds"]) == (near(20 * mean), near(40 * mean), "exact")


TESTED = {"rate": 1e-3, "test_interval": 100}


@pytest.mark.parametrize(
    ("event", "options", "question", "message"),
    [
        (0.1, {}, {"measures": "frequency"}, "nothing in the model has a rate"),
        (TESTED, {}, {"measures": "pfd_avg"}, "use --time"),
        (TESTED, {"time": 0}, {"measures": "pfh"}, "to a later time"),
        (TESTED, {"time": 9}, {"measures": "pfd"}, "did you mean 'pfh'|did you mean 'pfd_avg'"),
        (TESTED, {"time": 9}, {"measures": "pfh", "given": "A"}, "no observations"),
        (TESTED | {"repair_time": 100}, {"time": 9}, {"mttf": True}, "shorter than its `test_interval`"),
        (TESTED | {"test_interval": {"interval": [1, 2]}}, {"time": 9}, {}, "fuzzy or random `test_interval`"),
        (TESTED | {"repair_rate": 1}, {}, {}, "repair_time"),
        (TESTED | {"test_interval": 0}, {}, {}, "above 0"),
        (TESTED | {"test_coverage": 0.5, "overhaul_interval": 150}, {"time": 9}, {}, "a multiple"),
        ({"probability": 0.1, "test_interval": 5}, {}, {}, "needs a failure rate"),
        ({"rate": 0.1, "first_test": 5}, {}, {}, "needs a `test_interval`"),
        ({"probability": {"exponential": [0.1, {"time": []}]}}, {"time": 9}, {"measures": "pfh"}, "how often"),
    ],
)
def test_what_has_no_answer_is_refused(event, options, question, message):
    with pytest.raises(InputError, match=message):
        Analysis(from_dict({"events": {"A": event}}), **options).probability(**question)


def test_too_many_tests_are_refused():
    with pytest.raises(bnfta.LimitError, match="proof tests"):
        one({"rate": 1e-3, "test_interval": 1e-6}, 1e3, "pfd_avg")


def test_a_tested_event_may_stand_beside_a_dynamic_module_but_not_below_an_order_gate(tmp_path):
    events = {"V": TESTED, "P": {"rate": 0.01}, "S": {"rate": 0.01, "dormancy": 0}}
    model = from_dict({"time": 150, "events": events, "gates": {"T": {"or": ["V", "G"]}, "G": {"spare": ["P", "S"]}}})
    assert Analysis(model).cut_sets().fields["count"] == 2
    gates = {"T": {"or": ["V", "W", "G"]}, "G": {"spare": ["P", "S"]}}
    unlike = from_dict({"time": 150, "events": events | {"W": TESTED | {"rate": 0.01}}, "gates": gates})
    swings = {row["event"]: row["lower"] for row in Analysis(unlike).importance("birnbaum").rows}
    assert swings["W"] / swings["V"] == near(math.exp(0.45))
    bnfta.save(model, path := tmp_path / "m.bif", time=[60, 150])
    row = Analysis(bnfta.load(path)).probability().rows[-1]
    assert row["lower"] == near(1 - math.exp(-0.05) * 2.5 * math.exp(-1.5), 1e-6)
    with pytest.raises(InputError, match="proof-tested"):
        ask({"time": 150, "events": events, "gates": {"T": {"pand": ["V", "S"]}}}, None)
