"""A small model of each kind, and of each pair of kinds, as the dictionary of a model file.

Each kind reads one element and gives another. The first reads the event `Supply`, and the second reads the first. Each
has one parameter, which in a fuzzy model is an interval.
"""

TIME = 2.125  # Inside a slice, and while the tested event is being repaired.
TWO = ["ok", "failed"]


def tree(source):
    gates = {"Vote": {"atleast": 2, "of": [source, "A", "B"]}}
    return {"events": {"A": {"probability": "tree"}, "B": {"probability": 0.4}}, "gates": gates}, "Vote"


def diagram(source):
    spreads = {"name": "Spreads", "from": source, "to": "Fire", "probability": "diagram"}
    return {"links": [spreads, {"name": "Spark", "to": "Fire", "probability": 0.05}]}, "Fire"


def tables(source):
    rows = [{"given": ["ok"], "p": [0.9, 0.1]}, {"given": ["failed"], "p": ["rest", "tables"]}]
    return {"nodes": {"Meter": {"states": TWO, "parents": [source], "table": rows}}}, "Meter"


def state_links(source):
    links = [
        {"name": "Fills", "from": source, "to": "Level=high", "probability": "state_links"},
        {"name": "Drains", "from": source, "to": "Level=low", "probability": 0.2},
    ]
    nodes = {"Level": {"states": ["normal", "high", "low"]}}
    return {"nodes": nodes, "links": links, "gates": {"Spill": {"or": ["Level=high"]}}}, "Spill"


def dynamic(source):
    events = {"Main": {"rate": 0.2}, "Standby": {"rate": "dynamic", "dormancy": 0.25}}
    gates, dependencies = {"Pumps": {"spare": ["Main", "Standby"]}}, [{"trigger": source, "dependents": ["Main"]}]
    return {"events": events, "gates": gates, "dependencies": dependencies}, "Pumps"


def chains(source):
    moves = [{"from": "new", "to": "worn", "rate": "chains"}, {"from": "worn", "to": "seized", "rate": 0.3}]
    bearing = {"states": ["new", "worn", "seized"], "initial": "new", "failed": ["seized"], "transitions": moves}
    gates = {"Strain": {"and": ["Bearing=worn", source]}, "Stall": {"or": ["Bearing", "Strain"]}}
    return {"chains": {"Bearing": bearing}, "gates": gates}, "Stall"


def slices(source):
    chances = {("ok", "ok"): 0.05, ("failed", "ok"): "slices", ("ok", "failed"): 0.6, ("failed", "failed"): 0.9}
    rows = [{"given": list(given), "p": ["rest", p]} for given, p in chances.items()]
    wear = {"states": TWO, "parents": [source], "previous": ["Wear"], "initial": [0.9, 0.1], "table": rows}
    return {"step": 1, "nodes": {"Wear": wear}}, "Wear"


def bow_tie(source):
    ends = {"Held": {"path": ["Guard=ok"], "outcome": "Scare"}, "Lost": {"path": ["Guard"], "outcome": "Harm"}}
    trees = {"Leak": {"initiator": source, "sequences": ends}}
    return {"events": {"Guard": {"probability": "bow_tie"}}, "event_trees": trees}, "Harm"


def proof_tests(source):
    events = {"Valve": {"rate": "proof_tests", "test_interval": 1, "repair_time": 0.25}, "Demand": {"probability": 0.5}}
    gates = {"Missed": {"and": [source, "Demand"]}, "Trip": {"or": ["Valve", "Missed"]}}
    return {"events": events, "gates": gates}, "Trip"


def common_causes(source):
    groups = {"Fans": {"members": ["F1", "F2"], "beta": "common_causes"}}
    gates = {"Heat": {"atleast": 2, "of": ["F1", "F2", source]}}
    return {"events": {name: {"rate": 0.1} for name in ("F1", "F2")}, "common_causes": groups, "gates": gates}, "Heat"


def frequencies(source):
    """Nothing can read what has a frequency, so it comes last."""
    storm = {"Safe": {"path": [f"{source}=ok"], "outcome": "Calm"}, "Lost": {"path": [source], "outcome": "Damage"}}
    quake = {"Lost": {"path": ["Supply"], "outcome": "Damage"}, "Safe": {"path": ["Supply=ok"], "outcome": "Calm"}}
    trees = {"Storm": {"frequency": "frequencies", "sequences": storm}, "Quake": {"frequency": 0.1, "sequences": quake}}
    return {"event_trees": trees}, "Damage"


KINDS = (tree, diagram, tables, state_links, dynamic, chains, slices, bow_tie, proof_tests, common_causes, frequencies)
CRISP, CUT = 0.45, (0.3, 0.6)
SHOCK = {"distribution": "uniform", "low": 0.4, "high": 0.6}
"""The rate of an event that fails the gate `Down` by itself."""


def model_of(kinds, fuzzy):
    """The model. Its top event is `Down`, or `Damage` if it has trees with frequencies."""
    parameters = {kind.__name__: {"interval": list(CUT)} if fuzzy else CRISP for kind in kinds} | {"shock": SHOCK}
    model = {"time": TIME, "parameters": parameters, "events": {"Supply": {"rate": 0.25}, "Shock": {"rate": "shock"}}}
    last = "Supply"
    for kind in (kind for kind in kinds if kind is not frequencies):
        last = _add(model, *kind(last))
    last = _add(model, {"gates": {"Down": {"or": [last, "Shock"]}}}, "Down")
    model["top"] = _add(model, *frequencies(last)) if frequencies in kinds else last
    return model


def _add(model, sections, output):
    for key, held in sections.items():
        if isinstance(held, dict):
            held = model.get(key, {}) | held
        model[key] = [*model.get(key, ()), *held] if isinstance(held, list) else held
    return output
