"""Event trees against enumeration of every state, at every corner of the fuzzy inputs."""

import math
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import combinations, product
from multiprocessing import get_context

import pytest

import bnfta
from bnfta import Analysis, Event, EventSequence, EventTree, Gate, InputError, Interval, Model, Outcome, tuning
from bnfta.inference import engine

EVENTS = "ABCD"


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-15)


def plant(seed, fuzzy=False):
    """Three trees over shared supports. The paths of the last may overlap."""
    rng = random.Random(seed)

    def value(low, high, is_fuzzy):
        ends = sorted(rng.uniform(low, high) for _ in "ab")
        return Interval(*ends) if is_fuzzy else ends[0]

    gates = [Gate(f"G{at}", rng.choice(["and", "or"]), rng.sample(EVENTS, 2)) for at in range(3)]
    trees = []
    for at in range(3):
        first, second = rng.sample([gate.name for gate in gates], 2)
        paths = [[f"{first}=ok", f"{second}=ok"], [f"{first}=ok", second], [first], [second]][: 3 + (at == 2)]
        sequences = [EventSequence(f"S{n}", path, "Bad" if n else "Safe") for n, path in enumerate(paths)]
        trees.append(EventTree(f"T{at}", sequences, frequency=value(0.1, 3, fuzzy and at < 2), overlapping=at == 2))
    events = [Event(name, value(0.05, 0.6, fuzzy and name < "D")) for name in EVENTS]
    return Model(events=events, gates=gates, event_trees=trees, outcomes=[Outcome("Bad", 50.0)])


def corners(model):
    values = {e.name: e.probability for e in model.events} | {t.name: t.frequency for t in model.event_trees}
    ends = ((value.low, value.high) if isinstance(value, Interval) else (value,) for value in values.values())
    return [dict(zip(values, corner, strict=True)) for corner in product(*ends)]


def states(model, failed, forced=()):
    state = {name: name in failed for name in EVENTS} | dict(forced)
    for gate in model.gates:
        state.setdefault(gate.name, (all if gate.kind == "and" else any)(state[name] for name in gate.inputs))
    return state


def holds(state, text):
    return state[text.removesuffix("=ok")] != text.endswith("=ok")


def frequency(model, values, *wanted, forced=()):
    """How often a sequence occurs of which all of `wanted` are true."""
    total = 0
    for failed in (some for size in range(5) for some in combinations(EVENTS, size)):
        chance = math.prod(values[name] if name in failed else 1 - values[name] for name in EVENTS)
        state = states(model, failed, forced)
        for tree, one in [(t, s) for t in model.event_trees for s in t.sequences]:
            own = {tree.name, f"{tree.name}.{one.name}", *one.outcome}
            is_wanted = all(name in own or state.get(name, False) for name in wanted)
            total += values[tree.name] * chance * (is_wanted and all(holds(state, text) for text in one.path))
    return total


def check(row, model, measure):
    values = [measure(corner) for corner in corners(model)]
    assert (row["lower"], row["upper"], row["bounds"]) == (near(min(values)), near(max(values)), "exact"), row


@pytest.mark.parametrize("seed", range(4))
def test_frequencies_and_risks(seed):
    model = plant(seed, fuzzy=seed % 2)
    for given in ((), ("A",)):
        rows = Analysis(model, alpha=0).sequences(["Bad", "Safe", "T0.S1", "T2.S3"], given=given).rows
        assert {row["measure"] for row in rows} == {"probability", "frequency", "risk"}
        for row in rows:

            def measure(at, row=row, given=given):
                scale = {"probability": 1 / at.get(row.get("tree"), 1), "frequency": 1, "risk": 50}[row["measure"]]
                return scale * frequency(model, at, row["event"], *given) / (at["A"] if given else 1)

            check(row, model, measure)


@pytest.mark.parametrize("seed", range(4))
def test_given_an_outcome_each_tree_weighs_in_by_its_share(seed):
    model = plant(seed, fuzzy=seed % 2)
    rows = Analysis(model, alpha=0).diagnose(["Bad", "B"], ["A", "G0", "T1", "T2", "T2.S2", "Safe"]).rows
    assert len(rows) == 6
    for row in rows:
        check(
            row,
            model,
            lambda at, x=row["event"]: frequency(model, at, "Bad", "B", x) / frequency(model, at, "Bad", "B"),
        )


@pytest.mark.parametrize(("seed", "top"), [(0, "Bad"), (1, "Bad"), (3, "T0.S2")])
def test_importance_takes_the_frequency_for_q(seed, top):
    model = plant(seed, fuzzy=seed % 2)
    rows = Analysis(model, top=top, alpha=0).importance(["birnbaum", "criticality", "raw"], ["A", "D", "G1"]).rows
    assert len(rows) == 9
    for row in rows:

        def measure(at, row=row):
            q, q1, q0 = (frequency(model, at, top, forced=f) for f in ({}, {row["event"]: True}, {row["event"]: False}))
            return {"birnbaum": q1 - q0, "criticality": (q - q0) / q, "raw": q1 / q}[row["measure"]]

        check(row, model, measure)


def test_a_parameter_in_a_frequency_and_a_barrier_is_one_unknown():
    tree = EventTree("T", [EventSequence("Held", "A=ok", "Safe"), EventSequence("Lost", "A", "Bad")], frequency="p")
    model = Model(parameters=[bnfta.Parameter("p", Interval(0.2, 0.7))], events=[Event("A", "p")], event_trees=[tree])
    safe, bad = Analysis(model, alpha=0).sequences(["Safe", "Bad"]).rows
    assert (bad["lower"], bad["upper"], bad["bounds"]) == (near(0.04), near(0.49), "exact")
    assert (safe["lower"], safe["upper"]) == near((0.16, 0.25))


def minimal_sets(model, path):
    """The textbook way: the cut sets of what failed, less those that fail what held."""
    failing = [set(some) for size in range(5) for some in combinations(EVENTS, size)]
    failing = [some for some in failing if all(states(model, some)[text] for text in path if "=" not in text)]
    minimal = [some for some in failing if not any(other < some for other in failing)]
    return [some for some in minimal if all(holds(states(model, some), text) for text in path)]


@pytest.mark.parametrize("seed", range(2))
def test_delete_term(seed):
    model = plant(seed)
    [at] = corners(model)
    expected = sum(
        tree.frequency * (1 - math.prod(1 - math.prod(map(at.get, some)) for some in minimal_sets(model, one.path)))
        for tree in model.event_trees
        for one in tree.sequences[1:]
    )
    rows = {row["method"]: row for row in Analysis(model, top="Bad").compare().rows}
    assert (rows["delete-term"]["lower"], rows["exact"]["lower"]) == near((expected, frequency(model, at, "Bad")))


def two_initiators():
    cooling = [EventSequence("Held", "Cooling=ok", "Safe"), EventSequence("Lost", "Cooling", "Damage")]
    return Model(
        time=100,
        events=[Event("Main", rate=0.01), Event("Backup", rate=0.01, dormancy=0), Event("Valve", 0.1)],
        gates=[Gate("Cooling", "spare", ["Main", "Backup"])],
        event_trees=[
            EventTree("Fire", cooling, frequency=0.5),
            EventTree("Trip", [EventSequence("Lost", ["Valve", "Main"], "Damage")], frequency=2),
        ],
    )


def test_a_dynamic_barrier():
    fire, trip = 0.5 * (1 - 2 / math.e), 0.2 * (1 - 1 / math.e)
    analysis = Analysis(two_initiators(), top="Damage")
    assert analysis.probability().rows[0]["lower"] == near(fire + trip)
    assert analysis.diagnose("Damage", "Fire").rows[0]["lower"] == near(fire / (fire + trip))
    assert analysis.importance("raw", "Backup").rows[0]["lower"] == near(
        (0.5 * (1 - 1 / math.e) + trip) / (fire + trip)
    )
    assert Analysis(two_initiators(), set={"Trip": 4}).sequences("Damage").rows[0]["lower"] == near(fire + 2 * trip)


def test_cut_sets_have_their_initiating_event_and_a_frequency():
    model = replace(two_initiators(), gates=[Gate("Cooling", "or", ["Main", "Valve"])])
    aged, analysis = 1 - 1 / math.e, Analysis(model, top="Damage")
    rows = analysis.cut_sets().rows
    expected = {"Fire: Main": 0.5 * aged, "Trip: Main & Valve": 0.2 * aged, "Fire: Valve": 0.05}
    assert [row["event"] for row in rows] == list(expected)
    assert [row["lower"] for row in rows] == near(list(expected.values()))
    assert analysis.cut_sets(cutoff=0.1).fields["count_by_order"] == {"1": 1, "2": 1}
    total = 0.5 * (1 - 0.9 / math.e) + 0.2 * aged
    assert analysis.importance("fussell_vesely", "Valve").rows[0]["lower"] == near((0.05 + 0.2 * aged) / total)


def test_cut_sets_of_several_trees_rank_by_the_middles_of_the_cores():
    events = [Event("A", Interval(0.01, 0.5)), Event("B", Interval(0.01, 0.5)), Event("C", 0.1)]
    paths = {"T": ["A", "B"], "U": ["C"]}
    trees = [EventTree(name, [EventSequence("S", path, "Bad")], frequency=1.0) for name, path in paths.items()]
    # A & B has 0.255² = 0.065 there, though the middle of its own cut is 0.125.
    rows = Analysis(Model(events=events, event_trees=trees), alpha=0).cut_sets().rows
    assert [row["event"] for row in rows] == ["U: C", "T: A & B"]


def test_an_outcome_with_a_dynamic_barrier_has_cut_sequences():
    answer = Analysis(two_initiators(), top="Damage").cut_sets()
    (row,) = (row for row in answer.rows if row["tree"] == "Fire")
    assert (row["event"], row["lower"]) == ("Fire: Main -> Backup", near(0.5 * (1 - 2 / math.e)))
    assert answer.fields["sequences"] and answer.fields["complete"] and "in this order" in answer.findings[-1]


def test_a_fuzzy_frequency_leaves_the_monitor_exact_until_it_matters():
    frequencies = {"A": Interval(1, 2), "B": 1.0}
    trees = [EventTree(f"T{name}", [EventSequence("S", name, "Bad")], frequency=f) for name, f in frequencies.items()]
    monitor = Analysis(Model(events=[Event("A", 0.1), Event("B", 0.2)], event_trees=trees), alpha=0).monitor(
        ["A", "TA"]
    )
    assert [(row["event"], row["upper"], row["bounds"]) for row in monitor.observe(time=0).rows] == [
        ("A", near(0.1), "exact")
    ]
    share = monitor.observe("Bad", time=1).rows[1]
    assert (share["lower"], share["upper"], share["bounds"]) == (near(1 / 3), near(1 / 2), "estimate")


def test_a_bow_tie_is_plain_logic_for_every_engine(tmp_path):
    model = bnfta.load(*bnfta.copy_example("gas-leak", tmp_path))
    crisp = Analysis(model, defuzzify=True, set={"Power": 0.5})
    fire = crisp.sequences("Fire").rows[0]["lower"]
    assert fire == near(crisp.probability().rows[0]["lower"])
    [simulated] = Analysis(crisp.model, engine="simulation").probability().rows
    assert simulated["confidence_lower"] < fire < simulated["confidence_upper"]
    assert "became gates" in " ".join(bnfta.save(crisp.model, tmp_path / "network.bif"))
    assert Analysis(bnfta.load(tmp_path / "network.bif")).probability("Fire=failed").rows[0]["lower"] == near(fire)


def test_bow_ties_that_can_occur_together_are_added_with_a_warning():
    trees = [EventTree(f"After{name}", [EventSequence("S", [], "Bad")], initiator=name) for name in "AB"]
    analysis = Analysis(Model(events=[Event("A", 0.5), Event("B", 0.4)], event_trees=trees))
    summed = analysis.sequences("Bad")
    assert summed.rows[0]["lower"] == near(0.9) and "may occur together" in summed.warnings[0]
    assert analysis.probability().rows[0]["lower"] == near(0.7)


def test_an_executor_shares_the_trees_out(monkeypatch):
    monkeypatch.setattr(tuning, "HEAVY_TREE_VERTICES", 0)
    model, stages = plant(1, fuzzy=True), set()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        shared = Analysis(model, top="Bad", alpha=0, executor=pool, progress=lambda stage, *_: stages.add(stage))
        rows = [*shared.sequences().rows, *shared.importance("raw").rows]
    alone = Analysis(model, top="Bad", alpha=0)
    assert rows == [*alone.sequences().rows, *alone.importance("raw").rows] and "solving event trees" in stages


def test_the_table_leads_with_outcomes_then_trees_then_sequences():
    text = Analysis(plant(0)).sequences().to_text(width=120)
    assert text.index("Outcomes") < text.index("Trees") < text.index("Sequences") and "share of" in text


@pytest.mark.parametrize(
    ("trees", "gates", "words"),
    [
        ([EventTree("T", [EventSequence("S1", "A"), EventSequence("S2", "B")], frequency=1)], [], "'S1' and 'S2'"),
        ([EventTree("T", [EventSequence("S", "A")])], [], "exactly one of"),
        ([EventTree("T", [EventSequence("S", "A")], frequency=-1)], [], "0 or more"),
        ([EventTree("T", [EventSequence("S", "C")], frequency=1)], [], "sequence 'T.S' names 'C'"),
        ([EventTree("T", [EventSequence("S", "A", "B")], frequency=1)], [], "has the name of"),
        ([EventTree("T", [EventSequence("S", "A")], frequency=1)], [Gate("G", "or", "T.S")], "outside the model"),
        ([EventTree("T", [EventSequence("S", "A", "End")], initiator="End")], [], "cycle"),
        (
            [
                EventTree("T", [EventSequence("S", "A", "End")], frequency=1),
                EventTree("U", [EventSequence("S", "A", "End")], initiator="B"),
            ],
            [],
            "cannot be added",
        ),
    ],
)
def test_a_wrong_tree_is_refused(trees, gates, words):
    with pytest.raises(InputError, match=words):
        Model(events=[Event("A", 0.1), Event("B", 0.2)], gates=gates, event_trees=trees)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda model: Analysis(model).diagnose(["T0", "T1"]), "impossible"),
        (lambda model: Analysis(model).diagnose("Bad=ok"), "overlap"),
        (lambda model: Analysis(model).diagnose("A", "Bad"), "only once"),
        (lambda model: Analysis(model, top="T0").importance(), "name a sequence or an outcome"),
        (lambda model: Analysis(model, top="Bad").probability(mttf=True), "mttf"),
    ],
)
def test_a_question_with_no_meaning_is_refused(ask, words):
    with pytest.raises(InputError, match=words):
        ask(plant(0))


@pytest.mark.parametrize(("seed", "given"), [(0, ["Bad"]), (1, ["Bad", "B"]), (2, ["Bad", "T1"]), (3, ["T0.S2"])])
def test_explanations_and_inspections_weigh_the_trees(seed, given):
    model = plant(seed)
    [values] = corners(model)
    total = frequency(model, values, *given)
    tables = Analysis(model).diagnose(given, explanations=200, inspections=4).tables
    for row in tables["inspections"]:
        p = frequency(model, values, *given, row["event"]) / total
        assert row["gain"] == near(-p * math.log2(p) - (1 - p) * math.log2(1 - p))
    rows, found = tables["explanations"], {}
    assert sum(row["lower"] for row in rows) == near(1)
    assert Analysis(model).diagnose(given, explanations=3).tables["explanations"] == rows[:3]
    for row in rows:
        key = row["event"][:2], frozenset(row["members"])
        found[key] = found.get(key, 0) + row["lower"]
    causes = {name for row in rows for name in row["members"]}
    for (tree, failed), posterior in found.items():
        chance = math.prod(values[name] if name in failed else 1 - values[name] for name in causes)
        fixed = values | {name: float(name in failed) for name in causes}
        assert posterior == near(chance * frequency(model, fixed, *given, tree) / total)


@pytest.mark.parametrize("given", [[], ["A"], ["Bad"], ["T0.S2"], ["T0.S2=ok", "T2=ok"], ["T1", "B"]])
def test_simulation_weighs_the_trees_too(given):
    model = plant(1)
    exact, played = Analysis(model), Analysis(model, engine="simulation", samples=4000)
    if given in ([], ["A"]):
        rows = [[a.probability("Bad", given=given).rows[0]] for a in (exact, played)]
    else:
        rows = [a.diagnose(given, ["C", "T0", "T1.S2", "Bad"]).rows for a in (exact, played)]
    expected = {(row["event"], row["kind"], row["measure"]): row["lower"] for row in rows[0]}
    assert len(rows[1]) == len(expected)
    for row in rows[1]:
        assert abs(row["lower"] - expected[row["event"], row["kind"], row["measure"]]) <= 2 * row["error"] < 0.4


def test_a_simulated_birnbaum_is_a_frequency_too():
    model = plant(1)
    tree = replace(model.event_trees[0], frequency=100 * model.event_trees[0].frequency)
    simulation = Analysis(replace(model, event_trees=[tree]), top="T0.S2", engine="simulation", samples=4000)
    for row in simulation.importance("birnbaum", list(EVENTS)).rows:
        [exact] = Analysis(model, top="T0.S2").importance("birnbaum", row["event"]).rows
        assert abs(row["lower"] - 100 * exact["lower"]) <= 2 * row["error"] < 50


def test_a_probable_event_that_barely_moved_does_not_lead_the_causes():
    events = [Event("LineUp", 0.5), Event("Valve", 1e-4), Event("Pump", 1e-3), Event("Bus", 2e-3)]
    gates = [Gate("Train", "and", ["LineUp", "Valve"]), Gate("Lost", "or", ["Train", "Pump", "Bus"])]
    tree = EventTree("Trip", [EventSequence("S", ["Lost"], "Bad")], frequency=1.0)
    answer = Analysis(Model(events=events, gates=gates, event_trees=[tree])).diagnose("Bad", [e.name for e in events])
    assert [row["event"] for row in answer.rows] == ["Bus", "Pump", "Valve", "LineUp"]
    assert "twice as likely" in answer.findings[0]


def test_a_simulated_diagnosis_is_ranked_by_the_same_rule():
    events = [Event("LineUp", 0.5), Event("Valve", 0.1), Event("Pump", 0.15)]
    gates = [Gate("Train", "and", ["LineUp", "Valve"]), Gate("Lost", "or", ["Train", "Pump"])]
    tree = EventTree("Trip", [EventSequence("S", ["Lost"], "Bad")], frequency=1.0)
    model = Model(events=events, gates=gates, event_trees=[tree])
    # LineUp rises from 0.5 to 0.61, and Valve from 0.1 to 0.30: only the odds of the second have doubled.
    for choice in ("auto", "simulation"):
        rows = Analysis(model, engine=choice).diagnose("Bad", ["LineUp", "Valve", "Trip"]).rows
        assert [row["event"] for row in rows] == ["Trip", "Valve", "LineUp"]


def wide_plant(selector):
    """Too many fuzzy events for corners, in three trees, or under a node that picks one of them."""
    rng, frequencies = random.Random(0), {"T0": 0.5, "T1": 2.0, "T2": 0.1}
    events = [Event(f"E{at}", Interval(p := rng.uniform(0.01, 0.1), 2 * p)) for at in range(30)]
    gates = [Gate(f"G{at}", "and", [f"E{at}", f"E{(7 * at + 3) % 30}"]) for at in range(30)]
    gates += [Gate(f"B{tree}", "or", [f"G{at}" for at in range(30) if at % 3 == int(tree[1])]) for tree in frequencies]
    if not selector:
        trees = [EventTree(t, [EventSequence("S", f"B{t}", "Bad")], frequency=f) for t, f in frequencies.items()]
        return Model(events=events, gates=gates, event_trees=trees)
    which = bnfta.Node("Which", list(frequencies), table=[bnfta.Row((), [f / 2.6 for f in frequencies.values()])])
    gates += [Gate(f"S{tree}", "and", [f"Which={tree}", f"B{tree}"]) for tree in frequencies]
    return Model(events=events, nodes=[which], gates=[*gates, Gate("Bad", "or", [f"S{tree}" for tree in frequencies])])


def test_a_fuzzy_posterior_over_trees_is_as_good_as_with_a_selector_node(monkeypatch):
    def posteriors(model):
        rows = Analysis(model, alpha=0).diagnose("Bad", ["E0", "E7", "BT1"]).rows
        return {row["event"]: (row["lower"], row["upper"], row["bounds"]) for row in rows}

    expected = posteriors(wide_plant(selector=True))
    assert posteriors(wide_plant(selector=False)) == {
        k: (near(a), near(b), "exact") for k, (a, b, _) in expected.items()
    }
    # Where the trees are too large for one BDD, the bounds are wider, and still hold.
    monkeypatch.setattr(engine.Engine, "_chosen", tree_by_tree)
    for name, (lower, upper, bounds) in posteriors(wide_plant(selector=False)).items():
        least, most, _ = expected[name]
        assert bounds == "outer" and least / 3 < lower <= least * (1 + 1e-12) and most * (1 - 1e-12) <= upper


def tree_by_tree(self, question, forcible, has_fallback, context, chosen=engine.Engine._chosen):
    if len(branches := list(engine.branches_of(self.network, question.given).values())) > 1:
        return self._mixture(branches, question.wanted, forcible, context)
    return chosen(self, question, forcible, has_fallback, context)


@pytest.mark.parametrize("seed", [1, 3])
def test_tree_by_tree_the_fuzzy_answers_are_the_same(seed, monkeypatch):
    def answers():
        analysis = Analysis(plant(seed, fuzzy=True), top="Bad", alpha=0)
        rows = [*analysis.diagnose("Bad").rows, *analysis.importance(["birnbaum", "raw"]).rows]
        return {(row["event"], row["measure"], end): row[end] for row in rows for end in ("lower", "upper")}

    whole = answers()
    monkeypatch.setattr(engine.Engine, "_chosen", tree_by_tree)
    assert answers() == near(whole)


def test_rare_evidence_is_not_called_impossible():
    events = [*(Event(name, 1e-200) for name in "AB"), Event("C", 0.1), Event("D", 0.2)]
    trees = [EventTree(f"T{x}", [EventSequence("S", ["A", x], "Bad")], frequency=f) for x, f in (("C", 1), ("D", 3))]
    analysis = Analysis(Model(events=events, event_trees=trees))
    assert analysis.diagnose(["Bad", "B"], "TC").rows[0]["lower"] == near(1 / 7)
    assert analysis.sequences("Bad", given=["A", "B"]).rows[0]["lower"] == near(0.7)


@pytest.mark.parametrize("given", [["Fire", "Flood=ok"], ["Fire", "Flood"], ["Break"]])
def test_two_paths_that_may_overlap_are_not_taken_to_exclude_each_other(given):
    sequences = [EventSequence("Burns", "A", "Fire"), EventSequence("Fills", "B", "Flood")]
    tree = EventTree("Break", sequences, frequency=1, overlapping=True)
    analysis = Analysis(Model(events=[Event("A", 0.1), Event("B", 0.2)], event_trees=[tree]))
    with pytest.raises(InputError, match="may overlap"):
        analysis.diagnose(given)
    assert analysis.diagnose("Fire", "B").rows[0]["lower"] == near(0.2)


def test_a_tree_whose_paths_overlap_still_counts_once():
    model = plant(0)
    first, _, last = (tree.frequency for tree in model.event_trees)
    assert Analysis(model).diagnose("T1=ok", "T2").rows[0]["lower"] == near(last / (first + last))


def test_frequencies_in_proportion_keep_importance_exact():
    trees = {"X": ("f", "V"), "Y": ({"mul": [2, "f"]}, "S"), "Z": (1, "V")}
    model = bnfta.from_dict(
        {
            "time": 250,
            "parameters": {"f": {"interval": [1, 2]}},
            "events": {"V": 0.3, "B": {"rate": 0.003}, "C": {"rate": 0.003, "dormancy": 0}},
            "gates": {"S": {"spare": ["B", "C"]}},
            "event_trees": {
                name: {"frequency": frequency, "sequences": {"L": {"path": [barrier], "outcome": "Bad"}}}
                for name, (frequency, barrier) in trees.items()
            },
        }
    )
    (row,) = Analysis(model, alpha=0).importance("criticality", "B").rows
    both = 1 - 1.75 * math.exp(-0.75)
    least, most = (2 * f * both / (2 * f * both + 0.3 * (f + 1)) for f in (1, 2))
    assert (row["lower"], row["upper"], row["bounds"]) == (near(least), near(most), "exact")
