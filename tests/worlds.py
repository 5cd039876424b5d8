"""Answers by listing the possible worlds of a model file's dictionary. It shares no code with bnfta.

A world gives a state to each leaf: every draw, every event that ages, every chain and every redrawn node. Between the
moments at which a test ends or a slice starts, the worlds form a Markov chain, whose exponential is summed as a series.
It knows constant rates, AND, OR, votes, spare gates that share nothing, FDEP, and common causes with a beta factor.
"""

import math
from functools import cache
from itertools import pairwise, product

import numpy as np
from scipy.sparse import csr_array

START = "which tree"


class Worlds:
    """For one set of `forced` states. Each method takes `values`, a number for each of the model's parameters."""

    def __init__(self, model, forced=None):
        self.model, self.forced = model, forced or {}
        self.events, self.gates = dict(model.get("events", {})), dict(model.get("gates", {}))
        self.nodes, self.chains, self.links = (model.get(key, {}) for key in ("nodes", "chains", "links"))
        self._add_common_causes()
        self._add_event_trees()
        self.draws = dict(self._draws())
        self.redrawn = [name for name, node in self.nodes.items() if "previous" in node]
        self.tested = {name: event for name, event in self.events.items() if "test_interval" in event}
        self.states_in = cache(self._states_in)
        self._explore()

    # What the parts of the model mean.

    def _add_common_causes(self):
        for group in self.model.get("common_causes", {}).values():
            shared = f"[{' '.join(group['members'])}]"
            for member in group["members"]:
                ((key, total),) = self.events.pop(member).items()
                self.events[f"[{member}]"] = {key: (total, ("rest", group["beta"]))}
                self.events[shared] = {key: (total, group["beta"])}
                self.gates[member] = {"or": [f"[{member}]", shared]}

    def _add_event_trees(self):
        trees = self.model.get("event_trees", {})
        self.frequencies = {name: tree["frequency"] for name, tree in trees.items() if "frequency" in tree}
        for name, tree in trees.items():
            self.gates[name] = {"and": [tree.get("initiator") or f"{START}={name}"]}
            for key, sequence in tree["sequences"].items():
                self.gates[f"{name}.{key}"] = {"and": [name, *sequence["path"]]}
                self.gates.setdefault(sequence["outcome"], {"or": []})["or"].append(f"{name}.{key}")

    def _draws(self):
        """Each leaf that is drawn once, with the weight of each of its states. Those of the trees are frequencies."""
        chances = {name: event["probability"] for name, event in self.events.items() if "probability" in event}
        chances |= {link["name"]: link["probability"] for link in self.links if "=" not in link["to"]}
        yield from ((name, {"ok": ("rest", p), "failed": p}) for name, p in chances.items())
        for name, node in self.nodes.items():
            if "table" not in node:
                own = {link["name"]: link["probability"] for link in self.links if link["to"].startswith(f"{name}=")}
                yield (name, "link"), {None: ("rest", *own.values()), **own}
            elif "previous" not in node:
                yield from (((name, *row["given"]), _row(node, row["p"])) for row in node["table"])
        if self.frequencies:
            yield START, self.frequencies

    def holds(self, world, text):
        name, _, state = text.partition("=")
        failed = self.chains[name]["failed"] if name in self.chains else ["failed"]
        return self.states_in(world)(name) in ([state] if state else failed)

    def _states_in(self, world):
        leaves = dict(world)

        @cache
        def state(name):
            if name in self.forced or name in leaves:
                return self.forced.get(name) or leaves[name]
            if name in self.nodes and "table" in self.nodes[name]:
                return leaves[name, *map(state, self.nodes[name]["parents"])]
            if name in self.nodes:
                links = (x for x in self.links if x["to"].startswith(f"{name}=") and self.holds(world, x["from"]))
                held = sorted(
                    (x for x in links if state(x["name"]) == "failed"), key=lambda x: x["name"] not in self.forced
                )
                return held[0]["to"].partition("=")[2] if held else self.nodes[name]["states"][0]
            return "failed" if self._is_failed(world, leaves, name) else "ok"

        return state

    def _is_failed(self, world, leaves, name):
        if gate := self.gates.get(name):
            inputs = gate.get("of") or next(iter(gate.values()))
            return sum(self.holds(world, x) for x in inputs) >= gate.get("atleast", 1 if "or" in gate else len(inputs))
        if into := [link for link in self.links if link["to"] == name]:
            return any(self.holds(world, x["name"]) and self.holds(world, x.get("from", x["name"])) for x in into)
        (link,) = (link for link in self.links if link["name"] == name)
        return leaves[link["to"].partition("=")[0], "link"] == name

    def _kept_failed(self, world):
        """The dependents of failed triggers, and the tested events with a failure that no test has cleared."""
        triggered = (x["dependents"] for x in self.model.get("dependencies", ()) if self.holds(world, x["trigger"]))
        hidden = [leaf[0] for leaf, state in world if leaf[1:] in (("found",), ("missed",)) and state == "failed"]
        return {*hidden, *(name for names in triggered for name in names)}

    def _with(self, world, changes, settle=True):
        world = tuple((dict(world) | changes).items())
        while settle and (due := [name for name in self._kept_failed(world) if dict(world)[name] == "ok"]):
            world = self._with(world, dict.fromkeys(due, "failed"), settle=False)
        return world

    def _moves(self, world):
        """Each next world with its rate."""
        leaves = dict(world)
        for name, event in ((name, event) for name, event in self.events.items() if "rate" in event):
            spares = (gate["spare"] for gate in self.gates.values() if name in gate.get("spare", ()))
            is_waiting = any(not self.holds(world, x) for inputs in spares for x in inputs[: inputs.index(name)])
            rate, coverage = (
                (event["rate"], event.get("dormancy", 1) if is_waiting else 1),
                event.get("test_coverage", 1),
            )
            parts = {(name, "found"): (rate, coverage), (name, "missed"): (rate, ("rest", coverage))}
            for leaf, own in parts.items() if name in self.tested else [(name, rate)]:
                if leaves.get(leaf) == "ok":
                    yield self._with(world, {leaf: "failed"}), own
            if "repair_rate" in event and leaves[name] == "failed" and name not in self._kept_failed(world):
                yield self._with(world, {name: "ok"}), event["repair_rate"]
        for name, chain in self.chains.items():
            for move in (move for move in chain["transitions"] if move["from"] == leaves[name]):
                yield self._with(world, {name: move["to"]}), move["rate"]

    def _due(self, time):
        """The leaves that are renewed at `time`."""
        renewed = []
        for name, event in self.tested.items():
            interval, overhaul = event["test_interval"], event.get("overhaul_interval")
            first = event.get("first_test", interval)
            schedules = {(name, "found"): (first, interval), name: (first + event.get("repair_time", 0), interval)}
            schedules |= {(name, "missed"): (first + overhaul - interval, overhaul)} if overhaul else {}
            renewed += [leaf for leaf, (at, every) in schedules.items() if time >= at and (time - at) % every == 0]
        return tuple(renewed)

    def _jumps(self, world, kind):
        """Each next world with its weight, by moves, by a new slice's table, or by the renewal of some leaves."""
        if kind in ("moves", "table"):
            return self._moves(world) if kind == "moves" else self._redrawn(world, kind)
        while due := [x for x in kind if dict(world)[x] == "failed" and x not in self._kept_failed(world)]:
            world = self._with(world, dict.fromkeys(due, "ok"), settle=False)
        return [(self._with(world, {}), 1)]

    def _redrawn(self, world, key):
        ways = [(world, 1)]
        for name, node in ((name, self.nodes[name]) for name in self.redrawn):
            before, ways = ways, []
            for earlier, weight in before:
                given = [*map(self.states_in(earlier), node["parents"]), *map(self.states_in(world), node["previous"])]
                row = (
                    node["initial"] if key == "initial" else next(x["p"] for x in node["table"] if x["given"] == given)
                )
                ways += [(self._with(earlier, {name: state}), (weight, p)) for state, p in _row(node, row).items()]
        return ways

    # The Markov chain over the worlds. Tests and slices must fall on multiples of a quarter.

    def _explore(self):
        fresh = {name: "ok" for name, event in self.events.items() if "rate" in event}
        fresh |= {(name, "found"): "ok" for name in self.tested}
        fresh |= {(name, "missed"): "ok" for name, event in self.tested.items() if "test_coverage" in event}
        fresh |= {name: chain["initial"] for name, chain in self.chains.items()} | dict.fromkeys(self.redrawn, "ok")
        opening = []
        for drawn in product(*(own.items() for own in self.draws.values())):
            world = self._with((), fresh | dict(zip(self.draws, (state for state, _ in drawn), strict=True)))
            opening += [(first, (p, *(p for _, p in drawn))) for first, p in self._redrawn(world, "initial")]
        self.worlds, places = [], {}

        def place(world):
            if world not in places:
                places[world] = len(self.worlds)
                self.worlds.append(world)
            return places[world]

        self._edges = {"opening": [(place(world), 0, weight) for world, weight in opening], "moves": [], "table": []}
        self._edges |= {self._due(quarter / 4): [] for quarter in range(65)}
        for source, world in enumerate(self.worlds):
            for kind in list(self._edges)[1:]:
                self._edges[kind] += [(place(target), source, weight) for target, weight in self._jumps(world, kind)]
        self._matrix, self._given, self.where = map(cache, (self._matrix, self._given, self.where))

    def _matrix(self, kind, values):
        """As [to, from]."""
        targets, sources, weights = zip(*self._edges[kind] or [(0, 0, 0)], strict=True)
        number = cache(lambda weight: _number(weight, dict(values)))
        return csr_array(([*map(number, weights)], (targets, sources)), (len(self.worlds),) * 2, dtype=float)

    def where(self, *texts):
        """For each world, whether all of these hold."""
        return np.array([all(self.holds(world, text) for text in texts) for world in self.worlds])

    def start(self, values):
        return self._matrix("opening", values).toarray()[:, 0]

    def advanced(self, values, weights, start, end, working=True):
        """The weights at the time `end`, without what has left the worlds that are `working`."""
        return self._course(values, weights, start, end, working)[0]

    def _course(self, values, weights, start, end, working):
        """And their integral. A test at `end` itself has not happened yet, but a slice that starts there has."""
        rates, integral = self._matrix("moves", values), 0
        exits = rates.sum(axis=0)
        times = [start, *(quarter / 4 for quarter in range(math.floor(4 * start) + 1, math.ceil(4 * end))), end]
        for now, later in pairwise(times) if end > start else ():
            if renewed := self._due(now):
                weights = self._matrix(renewed, values) @ weights * working
            term, integral = weights, integral + weights * (later - now)
            for order in range(1, 16):
                term = (rates @ term - exits * term) * working * (later - now) / order
                weights, integral = weights + term, integral + term * (later - now) / (order + 1)
            if self.redrawn and later % self.model["step"] == 0:
                weights = self._matrix("table", values) @ weights * working
        return weights, integral

    # The questions.

    def weight(self, values, *statements):
        """The probability, or the frequency, of all the `statements`, each a text and a time."""
        times = sorted({time for _, time in statements})
        moments = tuple((time, frozenset(text for text, at in statements if at == time)) for time in times)
        return self._given(values, moments).sum()

    def _given(self, values, moments):
        """The weights at the last of `moments`, each a time and what holds then."""
        if not moments:
            return self.start(values)
        *earlier, (time, texts) = moments
        if texts:
            return self._given(values, (*earlier, (time, frozenset()))) * self.where(*texts)
        return self.advanced(values, self._given(values, (*earlier,)), earlier[-1][0] if earlier else 0, time)

    def rate_into(self, values, weights, text):
        return (self._matrix("moves", values) @ (weights * ~self.where(text)))[self.where(text)].sum()

    def renewed_into(self, values, end, text):
        """How often a test itself makes `text` hold, up to the time `end`."""
        times = (quarter / 4 for quarter in range(math.ceil(4 * end)))
        before = ((time, self._given(values, ((time, frozenset()),)) * ~self.where(text)) for time in times)
        return sum((self._matrix(self._due(time), values) @ own)[self.where(text)].sum() for time, own in before)

    def integral(self, values, end):
        """The mean time spent in each world."""
        return self._course(values, self.start(values), 0, end, True)[1]

    def mean_time(self, values, text):
        working = ~self.where(text)
        weights, now, total = self.start(values) * working, 0, 0
        while weights.sum() > 1e-11:
            weights, spent = self._course(values, weights, now, now + 1, working)
            now, total = now + 1, total + spent.sum()
        return total


def _row(node, entries):
    rest = ("rest", *(entry for entry in entries if entry != "rest"))
    return {state: rest if entry == "rest" else entry for state, entry in zip(node["states"], entries, strict=True)}


def _number(value, values):
    """A number, a parameter's name, a tuple of factors, or what a tuple's entries after "rest" leave of 1."""
    if not isinstance(value, tuple):
        return values.get(value, value)
    if value[0] == "rest":
        return 1 - sum(_number(entry, values) for entry in value[1:])
    return math.prod(_number(factor, values) for factor in value)
